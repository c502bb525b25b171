"""The explorer's picture of the spins."""

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist

import drt_core as drt
from drt_core.explorer.point import MARKS, Point
from drt_core.explorer.work.sample import SITES, Picture, bonds_of, memory_at


def request(colouring, k=3, p=0.35, T=0.35, theta=0.0, m0=0.9, t_max=1000):
    point = Point(k, p, T, theta, m0, t_max, True)
    if colouring == "spins":
        return Picture(point)
    theory = drt.solve(point.model, T, m0, point.times, quality="coarse", progress=False)
    return memory_at(point, theory)


def run(picture):
    return picture.run(lambda fraction: None)


def by_band(sample):
    return {band.name: sample.values[:, band.sites].mean(1) for band in sample.arrangement.bands}


@pytest.mark.parametrize(("k", "p"), [(3, 0), (3, 0.45), (3, 0.6), (2, 1), (6, 0.15), (6, 1)])
def test_every_site_has_its_own_place_in_the_right_band(k, p):
    sample = run(request("spins", k, p, T=5, t_max=5))
    graph = nx.empty_graph(SITES)
    graph.add_edges_from(sample.bonds.tolist())
    assert graph.number_of_edges() == round(p * k * SITES / 2)
    xy, bands, width = sample.arrangement
    assert pdist(xy).min() > 0.75 and xy.min() >= 0 and xy[:, 0].max() <= width
    names = {int(site): band.name for band in bands for site in band.sites}
    clusters = sorted(nx.connected_components(graph), key=len)
    if p > 1 / (k - 1):
        assert {names[site] for site in clusters.pop()} == {"giant cluster"}
    for cluster in clusters:
        most = max(graph.degree[site] for site in cluster)
        name = "forks" if most > 2 else "chains" if most else "lone spins"
        assert {names[site] for site in cluster} == {name}
    assert sample.values.shape == (MARKS, SITES) and set(np.unique(sample.values)) == {-1, 1}


@pytest.mark.parametrize("m0", [-1, 0, 0.1, 0.9])
def test_the_spins_start_from_exactly_m0(m0):
    assert run(Picture(Point(3, 1, 1, 0, m0, 5, False), reach=0)).values.mean() == pytest.approx(m0)


def test_raising_p_only_adds_bonds():
    assert set(map(tuple, bonds_of(4, 0.2))) < set(map(tuple, bonds_of(4, 0.21)))


def test_the_spins_move_on_the_bonds_that_are_drawn():
    sample = run(request("spins", m0=0.0))
    agree = sample.values[:, sample.bonds].prod(axis=2).mean(axis=1)
    assert abs(agree[0]) < 0.2 and agree[-1] > 0.95  # tanh(1/T) = 0.993


def test_lone_spins_forget_then_chains_while_forks_hold_on():
    picture = request("memory")
    memory, t = by_band(run(picture)), picture.point.marks
    assert memory["lone spins"] == pytest.approx(np.exp(-t), abs=0.03)
    assert memory["chains"][t < 10].min() > 0.8 and memory["chains"][-1] < 0.2
    assert memory["forks"][-1] > 0.6


def test_following_a_field_is_not_memory():
    picture = request("memory", p=0, theta=1.0, t_max=10)
    assert by_band(run(picture))["lone spins"] == pytest.approx(
        np.exp(-picture.point.marks), abs=0.02
    )


def test_a_costly_memory_takes_fewer_runs_and_then_stops(monkeypatch):
    monkeypatch.setattr("drt_core.explorer.work.sample.BUDGET", 2e6)
    picture = request("memory", T=5, t_max=10**6)
    sample, t = run(picture), picture.point.marks
    assert len(sample.runs) == len(sample.values) < MARKS and sample.runs[-1] == 40
    assert sample.runs[:10] == [200] * 10 and 50 < t[len(sample.runs) - 1] <= 100
    assert by_band(sample)["lone spins"] == pytest.approx(np.exp(-t[: len(sample.runs)]), abs=0.06)
