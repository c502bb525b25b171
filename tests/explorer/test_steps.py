"""The names of the steps of m(t), and the sentence that leads the status line."""

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import drt_core as drt
from drt_core.explorer.point import Point
from drt_core.explorer.sentences.headline import headline
from drt_core.explorer.work.requests import Request
from drt_core.explorer.work.steps import CHAINS, FORKS, GIANT, LONE, shares, steps_of


def read(k=3, p=0.35, T=0.3, theta=0.0, m0=0.9, t_max=10**6):
    point = Point(k, p, T, theta, m0, t_max, True)
    run = Request.of("quick_level", point, level=2).run(lambda fraction: None)
    steps = steps_of(point, run.t, run.m)
    return point, steps, headline(point, run.t, run.m, steps)


def diluted(point, size):
    """The bonds of a graph of the ensemble, and the kind of cluster that each site is in."""
    rng = np.random.default_rng(0)
    edges = np.sort(rng.permutation(np.arange(size).repeat(point.k)).reshape(-1, 2))
    bonds = np.unique(edges[(rng.random(len(edges)) < point.p) & (np.ptp(edges, 1) > 0)], axis=0)
    _, cluster = connected_components(
        coo_array((np.ones(len(bonds)), bonds.T), (size, size)), False
    )
    degree = np.bincount(bonds.ravel(), minlength=size)
    giant, forked = (np.bincount(cluster, x)[cluster] for x in (None, degree > 2))
    return bonds, np.select(
        [giant > size / 5, forked > 0, degree > 0], [GIANT, FORKS, CHAINS], LONE
    )


@pytest.mark.parametrize(("k", "p"), [(2, 0.6), (3, 0.35), (3, 0.7), (6, 0.1)])
def test_the_shares_are_those_of_a_random_graph(k, p):
    point = Point(k, p, 1.0, 0.0, 0.9, 10, False)
    _, kinds = diluted(point, 300_000)
    for kind, share in shares(point).items():
        assert np.mean(kinds == kind) == pytest.approx(share, abs=0.008)


@pytest.mark.parametrize("setting", [{}, {"T": 0.37}, {"k": 4, "p": 0.2, "m0": -0.5}])
def test_each_step_is_made_by_the_clusters_that_it_is_named_after(setting):
    point, steps, _ = read(**setting)
    assert [step.kinds for step in steps] == [(LONE,), (CHAINS,), (FORKS,)]
    bonds, kinds = diluted(point, 4000)
    graph = nx.empty_graph(kinds.size)
    graph.add_edges_from(bonds.tolist())
    times = np.outer([step.time for step in steps], [0.25, 1.5]).ravel()
    model = drt.Model.from_graph(graph)
    run = drt.simulate(model, point.T, point.m0, times, runs=8, per_site=True, progress=False)
    for step, drop in zip(steps, run.m_sites[::2] - run.m_sites[1::2], strict=True):
        assert drop[kinds == step.kinds[0]].sum() / drop.sum() > 0.8


@pytest.mark.parametrize(
    ("setting", "named", "said"),
    [
        ({}, [(LONE,), (CHAINS,), (FORKS,)], "forks, 24% of the spins, remember until"),
        ({"t_max": 100}, [(LONE,), (CHAINS, FORKS)], "still remember at t = 100"),
        ({"t_max": 100, "T": 0.5, "p": 0.2}, [(LONE,), (CHAINS, FORKS)], "49% of the spins"),
        ({"k": 4, "p": 0.25, "t_max": 1000}, [(LONE,), (CHAINS, FORKS)], "still partly remember"),
        ({"p": 1, "T": 1.7, "m0": 0.05, "t_max": 10}, [], "m grows from 0.05"),
        ({"T": 5, "m0": 0, "theta": 0.1}, [], "In this field m goes from 0.00"),
        ({"k": 2}, [(LONE,), (CHAINS,)], "but chains, 58% of the spins, remember until"),
        ({"p": 0}, [(LONE,)], "every spin is alone"),
        (
            {"p": 0.6, "m0": 1},
            [(LONE,), (CHAINS,), (FORKS, GIANT)],
            "the giant cluster, 70% of the spins, never",
        ),
        ({"T": 3}, [], "Nothing orders"),
        ({"p": 0.9, "m0": 1}, [], "stays magnetised for good"),
        ({"p": 1, "T": 1, "m0": 0.1}, [], "m grows from 0.10 to 0.99"),
        ({"m0": 0}, [], "only the energy relaxes"),
        ({"theta": 0.5}, [], "In this field m goes from 0.90 to 0.98"),
        ({"p": 1, "theta": -0.1, "t_max": 100}, [], "has yet to turn"),
    ],
)
def test_steps_are_named_only_where_there_are_steps(setting, named, said):
    _, steps, sentence = read(**setting)
    assert [step.kinds for step in steps] == named and said in sentence
