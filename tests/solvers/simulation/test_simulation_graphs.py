from collections import Counter
from itertools import combinations, combinations_with_replacement

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import drt_core as drt
from drt_core.model.graph import Graph
from drt_core.solvers.simulation import layout, sampling, wiring


def sample(model, N, seed=0):
    return sampling.sample_layout(model, N, np.random.default_rng(seed), lambda _: None)[0]


def stubs(net):
    """Rows (site, neighbour, bond)."""
    site = np.arange(net.size).repeat(np.diff(net.start))
    return np.column_stack([site, net.neighbour, net.bond])


@pytest.mark.parametrize("N", [40, 1000, 150_000])
@pytest.mark.parametrize(
    "model",
    [
        drt.diluted_ferromagnet(3, 0.2),
        drt.diluted_ferromagnet(5, 1.0),
        drt.Model(drt.poisson(2.0), {1: 0.5, -2: 0.25, 0: 0.25}),
        drt.Model(drt.power_law(3.0, 1, 30)),
    ],
    ids=repr,
)
def test_graphs_are_simple_symmetric_and_of_the_ensemble(model, N):
    net = sample(model, N)
    i, j, bond = stubs(net).T
    assert np.all(i != j)
    assert np.unique(i * N + j).size == i.size
    there, back = np.argsort(i * N + j), np.argsort(j * N + i)
    np.testing.assert_array_equal([i[there], bond[there]], [j[back], bond[back]])
    degrees = np.bincount(np.bincount(i, minlength=N), minlength=model.degree_law.size)
    np.testing.assert_allclose(degrees / N, model.degree_law, atol=2.5 / np.sqrt(N))
    for step, share in zip(*model.bond_law, strict=True):
        assert np.mean(bond == step) == pytest.approx(share, abs=3 / np.sqrt(i.size))
    cuts = layout.blocks(net)
    block = np.arange(len(cuts)).repeat([stop - first for first, stop in cuts])
    assert block.size == net.size
    np.testing.assert_array_equal(block[i], block[j])


@pytest.mark.parametrize("degrees", [[2] * 6, [3] * 6, [1, 4, 2, 2, 1, 2]], ids=str)
def test_small_graphs_are_uniform(degrees):
    possible = [
        frozenset(edges)
        for edges in combinations(combinations(range(6), 2), sum(degrees) // 2)
        if np.bincount(np.ravel(edges), minlength=6).tolist() == degrees
    ]
    rng = np.random.default_rng(1)
    draws = (sampling.simple_graph(np.array(degrees), rng, lambda _: None) for _ in range(2000))
    seen = Counter(frozenset(map(tuple, np.sort(edges).tolist())) for edges in draws)
    assert set(seen) == set(possible)
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


def test_a_graph_is_found_exactly_when_one_exists():
    rng = np.random.default_rng(2)
    for degrees in combinations_with_replacement(range(1, 8), 7):
        if sum(degrees) % 2 == 0:
            edges = sampling.simple_graph(np.array(degrees), rng, lambda _: None)
            assert (edges is not None) == nx.is_graphical(degrees)
            if edges is not None:
                graph = nx.Graph(edges.tolist())
                assert tuple(graph.degree[i] for i in range(7)) == degrees


def test_pairings_are_simple_as_often_as_uniform_ones():
    # Of the 945 pairings of sites with degrees 1, 2, 2, 2, 3, each of 6 simple graphs has 48.
    rng, counts, simple = np.random.default_rng(3), np.array([0, 1, 3, 1]), 0
    for _ in range(5000):
        pairing = wiring.Wiring.blank(5, 10)
        wiring.pair_at_random(pairing, counts, rng)
        simple += wiring.clashes(pairing.start, pairing.owner[pairing.mate]).size == 0
    assert stats.binomtest(simple, 5000, 6 * 48 / 945).pvalue > 1e-3


def test_clusters_have_their_exact_density():
    model, N = drt.Model(drt.poisson(1.6), {1: 0.5, 0: 0.5}), 400_000
    rows = stubs(sample(model, N))
    sizes = np.bincount(np.bincount(Graph(N, rows[:, :2], rows[:, 2]).components()))[1:11]
    expected = N * drt.cluster_density(model, 10)[1:]
    assert np.all(np.abs(sizes - expected) < 4 * np.sqrt(expected))


def test_dilution_removes_whole_edges():
    # Removing stubs one by one would give the same mean, but half this variance.
    rng = np.random.default_rng(4)
    counts = np.array([5, 100, 0, 300])
    draws = np.array([sampling.diluted(counts, 0.3, rng) for _ in range(1500)])
    edges = draws @ np.arange(4) / 2
    assert np.all(draws.sum(axis=1) == 405)
    assert edges.mean() == pytest.approx(500 * 0.3, rel=0.01)
    assert edges.var() == pytest.approx(500 * 0.3 * 0.7, rel=0.15)


def test_awkward_sizes_work():
    assert stubs(sample(drt.Model(drt.regular(199)), 200)).shape == (200 * 199, 3)
    assert sample(drt.Model({1: 0.5, 2: 0.5}), 3).size == 3
    assert sample(drt.Model(drt.regular(0)), 1).size == 0
    assert sample(drt.diluted_ferromagnet(3, 0.0), 4).size == 0
    assert np.diff(sample(drt.Model(drt.power_law(1.8, 1, 1000)), 3000).start).max() > 300


@pytest.mark.parametrize(
    ("degrees", "N", "cause"),
    [
        ({3: 1}, 100_001, "N must be even"),
        ({1: 0.5, 3: 0.5}, 7, "N must be even"),
        ({4: 1}, 4, "N=4 is too small"),
        ({1: 0.5, 100: 0.5}, 100, "N=100 is too small"),
    ],
)
def test_impossible_graphs_are_refused(degrees, N, cause):
    with pytest.raises(ValueError, match=cause):
        drt.simulate(drt.Model(degrees), 1, 0, [1], N=N)


def test_a_degree_law_bent_by_a_small_N_is_flagged():
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.simulate(drt.Model({2: 0.9, 30: 0.1}), 1, 0, [1], N=20, progress=False)
    assert [note.kind for note in run.notes] == ["rare_degrees"]
    larger = drt.simulate(drt.Model({2: 0.9, 30: 0.1}), 1, 1, [0], N=1000, progress=False)
    assert abs(larger.E[0] + 4.8 / 2) < 4 * larger.E_error[0]  # half the mean degree
