"""The theory on a graph of one's own warns where loops matter, and only there."""

from functools import cache

import networkx as nx
import numpy as np
import pytest

import drt_core as drt
from drt_core.solvers.cavity.loops import short_loop_share, weigh_loops
from drt_core.solvers.cavity.validity import loop_warning


def stretched(graph):
    """Each edge as a chain of three."""
    chains = ([a, (a, b, 0), (a, b, 1), b] for a, b in graph.edges)
    return nx.Graph([edge for chain in chains for edge in nx.utils.pairwise(chain)])


def communities():
    """Five random graphs of 600 nodes, each joined to the next by three edges."""
    graph = nx.disjoint_union_all([nx.random_regular_graph(3, 600, n) for n in range(5)])
    graph.add_edges_from(
        (600 * n + i, (600 * n + 650 + i) % 3000) for n in range(5) for i in range(3)
    )
    return graph


GRAPHS = {
    "communities": communities,
    "honeycomb": lambda: nx.hexagonal_lattice_graph(40, 40, periodic=True),
    "loops of 18": lambda: stretched(nx.hexagonal_lattice_graph(10, 10, periodic=True)),
    "cubic": lambda: nx.grid_graph([10] * 3, periodic=True),
    "cliques": lambda: nx.ring_of_cliques(100, 5),
    "ladder": lambda: nx.circular_ladder_graph(500),
    "petersen": nx.petersen_graph,
    "ring": lambda: nx.cycle_graph(20),
    "two hubs": lambda: nx.complete_bipartite_graph(2, 200),
    "many small": lambda: nx.disjoint_union_all([nx.random_regular_graph(3, 100, 0)] * 40),
    "random 1000": lambda: nx.random_regular_graph(3, 1000, 0),
    "random 3200": lambda: nx.random_regular_graph(3, 3200, 0),
    "poisson": lambda: nx.gnm_random_graph(4000, 6000, 0),
    "tree": lambda: nx.balanced_tree(3, 6),
}


@cache
def model(name):
    return drt.Model.from_graph(GRAPHS[name]())


@pytest.mark.parametrize(
    ("name", "T"),
    [
        ("honeycomb", 1.65), ("loops of 18", 0.9), ("cubic", 4.75), ("cliques", 2),
        ("ladder", 1.2), ("petersen", 1.5), ("many small", 1.6), ("random 1000", 1.77),
        ("communities", 1.76),
    ],
)  # fmt: skip
def test_order_that_the_graph_does_not_keep_is_flagged(name, T):
    with pytest.warns(drt.ReliabilityWarning, match="loops"):
        rest = drt.equilibrium(model(name), T)
    run = drt.simulate(model(name), T, 0.9, [1500], runs=4 if name != "petersen" else 100)
    assert rest.m - run.m[0] > 0.15 and "simulate" in rest.notes[-1]


@pytest.mark.parametrize(("name", "T"), [("honeycomb", 1.65), ("petersen", 1.5)])
def test_solve_warns_too(name, T):
    with pytest.warns(drt.ReliabilityWarning, match="loops of this graph matter"):
        drt.solve(model(name), T, 0.9, [1], quality="coarse")


@pytest.mark.parametrize(("name", "T"), [("ring", 0.5), ("two hubs", 20), ("honeycomb", 2)])
def test_loops_matter_without_order_too(name, T):
    assert "loops" in loop_warning(model(name), T)


@pytest.mark.parametrize(
    ("name", "T"),
    [
        ("honeycomb", 4), ("cubic", 15), ("petersen", 10), ("ring", 1.5), ("tree", 0.2),
        ("random 3200", 1.65), ("random 3200", 0.3), ("random 1000", 2.2), ("poisson", 0.5),
        ("poisson", 2.5), ("poisson", 3.5),
    ],
)  # fmt: skip
def test_no_false_alarm(name, T):
    assert loop_warning(model(name), T, until=1000) is None


def test_a_finite_graph_reverses_in_the_end_unless_a_field_holds_it():
    graph = model("random 1000")
    assert loop_warning(graph, 1.6, until=100) is None
    assert "too small" in loop_warning(graph, 1.6, until=1e12)
    assert loop_warning(graph.with_theta(0.2), 1.6, until=1e12) is None


def test_a_tree_with_bonds_of_both_signs_is_no_spin_glass():
    rows = [(a, b, (-1) ** b) for a, b in GRAPHS["tree"]().edges]
    assert drt.equilibrium(drt.Model.from_graph(rows), 0.3).notes == ()


def test_the_sampled_sum_over_loops_is_the_high_temperature_series():
    t = np.tanh(1 / 5)
    loops = weigh_loops(model("honeycomb").graph, 1, 5)
    assert loops.weight == pytest.approx(6 * t**6, rel=0.1)
    assert loops.energy == pytest.approx(3 * t**5 * (1 - t**2), rel=0.1)


def test_weak_bonds_close_no_loop_that_matters():
    ladder = nx.ladder_graph(300)
    nx.set_edge_attributes(ladder, {(i, i + 300): 0.01 for i in range(300)}, "weight")
    assert loop_warning(drt.Model.from_graph(ladder), 1) is None
    assert loop_warning(drt.Model.from_graph(ladder, weight=None), 1)


def test_the_share_on_triangles_and_squares():
    pytest.importorskip("networkx", "3.1")  # for cycles of a bounded length
    graph = nx.gnm_random_graph(60, 90, 0)
    on_short = {node for loop in nx.simple_cycles(graph, 4) for node in loop}
    assert short_loop_share(drt.Model.from_graph(graph).graph) == len(on_short) / 60 > 0
