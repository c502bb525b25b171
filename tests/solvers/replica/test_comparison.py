"""The note that says where the paper's closure misses the true dynamics."""

import re

import networkx as nx
import numpy as np
import pytest

import drt_core as drt
from drt_core.solvers.neighbourhoods import quick

F = drt.diluted_ferromagnet
LATE_FIELD = drt.Schedule([0, 1e5, 1e5], [0, 0, 1])


def noted(*problem, **options):
    """The time from which the closure is said to be off, and by how much; or None."""
    for note in drt.solve(*problem, **options).notes:
        if note.kind == "closure_regime":
            start, size = re.search(r"from t=(\S+)\. .* up to ([\d.]+)", note).groups()
            return float(start), float(size)
    return None


def test_a_quench_from_random_spins_is_noted_for_its_energy():
    assert noted(F(3, 1), 0.5, 0, [100]) is not None


def test_the_missed_plateau_is_noted_with_its_height_and_its_start():
    start, size = noted(F(3, 0.2), 0.25, 0.9, [1e5])
    t = [start / 3, 3 * start, 3e4]
    miss = drt.exact(F(3, 0.2), 0.25, 0.9, t, max_size=9).m - drt.solve(F(3, 0.2), 0.25, 0.9, t).m
    assert miss[0] < 0.012 < miss[1] and size == pytest.approx(miss[2], rel=0.25)


def test_asking_for_more_times_changes_neither_the_note_nor_its_start():
    spans = [9e4], [9e4, 2e5], np.linspace(0, 1e6, 7)
    starts = {noted(F(3, 0.45), 0.25, 0.9, t, theta=LATE_FIELD)[0] for t in spans}
    assert len(starts) == 1


def test_a_brief_cold_spell_is_noted():
    T = drt.Schedule([0, 500, 500, 600, 600], [4, 4, 0.4, 0.4, 4])
    start, _ = noted(F(3, 1), T, 0, [1e5])
    assert 500 < start < 600


@pytest.mark.parametrize(
    "problem",
    [(F(3, 0.2), 0.5, 0.9, [100]), (F(3, 0.3), 1.0, 0.9, [1e4]), (F(3, 1), 1.0, 0.9, [1e6])],
)
def test_a_miss_below_one_in_a_hundred_is_not_noted(problem):
    assert noted(*problem) is None


@pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")
def test_any_model_is_compared_with_something_or_says_that_it_is_not():
    star, hubs = drt.Model.from_graph(nx.star_graph(3)), drt.Model(drt.poisson(1.0))
    forest = drt.Model.from_graph(nx.disjoint_union(nx.star_graph(3), nx.path_graph(2)))
    assert noted(star, 2.0, 0.9, [100]) is None
    for model in (forest, hubs):
        assert noted(model, 0.4, 0.9, [1e3])[1] > 0.05
    (note,) = drt.solve(drt.Model({8: 1}, {1: 0.5, -1: 0.5}), 8, 0.9, [1]).notes
    assert note.kind == "rough_errors" and "simulate" in note


def test_the_explorer_solves_level_2_once_for_its_preview_and_for_the_note(monkeypatch):
    calls, follow = [], quick.follow
    monkeypatch.setattr(quick, "follow", lambda *given: calls.append(given) or follow(*given))
    quick._kept_for.cache_clear()
    panel = drt.explore(T=0.3, p=0.35, t_max=10**5, exact=False, simulation=False)
    notes = panel.results["theory"].notes
    panel.close()
    assert [note.kind for note in notes] == ["closure_regime"] and len(calls) == 1
