"""Every run's result, runs in opposite directions, and runs that are continued."""

import warnings

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from test_simulation import PAPER, assert_within, kinds

import drt_core as drt
from drt_core.solvers.simulation import seeds
from drt_core.solvers.simulation.remarks import ordered_oppositely

RING = drt.Model.from_graph(nx.cycle_graph(2000))
CLUB = drt.Model.from_graph(nx.karate_club_graph(), weight=None)
BETHE = drt.diluted_ferromagnet(3, 1)  # T_c = 1.82


@pytest.fixture(autouse=True)
def no_earlier_calls(monkeypatch):
    monkeypatch.setattr(seeds, "_starts_before", {})


def test_every_run_is_returned_and_saved(tmp_path):
    field = drt.Schedule([0, 5], [1, -1])
    run = drt.simulate(PAPER, 1, 0.5, [0, 1, 5], theta=field, N=500, runs=7, workers=2)
    for runs, mean, std in [(run.m_runs, run.m, run.m_std), (run.E_runs, run.E, run.E_std)]:
        assert runs.shape == (7, 3)
        assert_allclose([runs.mean(axis=0), runs.std(axis=0, ddof=1)], [mean, std], atol=1e-14)
    fewer = drt.simulate(PAPER, 1, 0.5, [0, 1, 5], theta=field, N=500, runs=2)
    assert_array_equal(fewer.m_runs, run.m_runs[:2])
    run.save(tmp_path / "run.npz")
    assert_array_equal(drt.load(tmp_path / "run.npz").E_runs, run.E_runs)


def test_opposite_runs_are_noted_and_the_advice_gives_the_order():
    run = drt.simulate(BETHE, 1.5, 0, [1, 300], N=2000, runs=12)
    assert kinds(run) == ["opposite_runs"]
    order = drt.equilibrium(BETHE, 1.5).m
    assert_within(abs(run.m_runs).mean(axis=0)[-1], order, abs(run.m_runs[:, -1]).std() / 12**0.5)
    assert kinds(drt.simulate(CLUB, 1, 0, [200])) == ["opposite_runs"]


@pytest.mark.parametrize("runs", [2, 10, 100])
@pytest.mark.parametrize(
    ("model", "T", "m0", "N"),
    [(BETHE, 2.2, 0, 500), (BETHE, 1.5, 0.9, 500), (CLUB, 10, 0, None), (PAPER, 1, 0, 4)],
    ids=["paramagnet", "one way", "hot club", "four spins"],
)
def test_fluctuations_and_order_in_one_direction_are_not_noted(model, T, m0, N, runs):
    assert kinds(drt.simulate(model, T, m0, np.arange(0, 60, 3), N=N, runs=runs)) == []


@pytest.mark.parametrize("runs", [2, 3, 10, 5000])
def test_two_peaks_are_told_from_a_gaussian(runs):
    noise = np.random.default_rng(0).normal(0, 0.005, (runs, 200))
    assert not ordered_oppositely(noise, 10**6).any()
    assert not ordered_oppositely(noise + np.linspace(0.02, 0, 200), 10**6).any()  # decaying
    signs = (-1) ** np.arange(runs)[:, None]
    assert ordered_oppositely(0.2 * signs + noise, 10**6).all()
    if runs > 100:  # many runs reveal even a weak order
        assert ordered_oppositely(0.02 * signs + noise, 10**6).all()


def continued(model, T, spins, calls, **options):
    for _ in range(calls):
        spins = drt.simulate(model, T, spins, [1], runs=1, per_site=True, **options).m_sites[-1]
    return spins


@pytest.mark.parametrize("start", [1, np.ones(2000)], ids=["number", "array"])
def test_a_continued_run_gets_fresh_random_numbers_and_is_repeatable(start):
    # On Glauber's chain m = exp(−(1 − tanh 2β) t), which one run meets to about 0.04.
    spins = continued(RING, 2.0, start, 20)
    assert abs(spins.mean() - np.exp(-20 * (1 - np.tanh(1)))) < 0.12
    assert_array_equal(continued(RING, 2.0, start, 20), spins)


@pytest.mark.parametrize("T", [0.3, 50.0], ids=["unchanged", "a longer circle"])
@pytest.mark.parametrize("seed", [0, 7])
def test_a_run_that_returns_to_an_earlier_start_warns(T, seed):
    with warnings.catch_warnings(record=True, action="always") as caught:
        continued(drt.Model.from_graph(nx.cycle_graph(4)), T, np.ones(4), 18, seed=seed)
    assert {each.message.kind for each in caught} == {"repeated_seed"}


@pytest.mark.parametrize("copied", [False, True])
def test_a_loop_that_changes_T_warns_when_it_replays(copied):
    """Copied spins cannot be told from a fresh start until the loop comes back to an earlier T."""
    square, spins = drt.Model.from_graph(nx.cycle_graph(4)), np.ones(4)
    with pytest.warns(drt.ReliabilityWarning, match="replays"):
        for T in [0.1, 0.2, 0.1] if copied else [0.1, 0.2]:
            spins = continued(square, T, spins.copy() if copied else spins, 1)


def test_independent_calls_from_one_start_do_not_warn():
    square = drt.Model.from_graph(nx.cycle_graph(4))
    start = continued(square, 0.1, 1, 1)
    calls = [{"T": T} for T in (0.1, 0.2, drt.Schedule([0, 1], [0.1, 0.2]))]
    calls += [{"theta": 0.5}, {"theta": [1, 0, 0, 0]}, {"rule": "metropolis"}, {"times": [2]}]
    calls += [{"model": drt.Model.from_graph([(*edge, 2) for edge in square.graph.edges])}]
    runs = []
    for changes in calls:
        call = {"model": square, "T": 0.1, "times": [1]} | changes
        runs.append(drt.simulate(**call, m0=start, runs=1, per_site=True))
    assert all(run.m[-1] == 1 and kinds(run) == ["single_run"] for run in runs)


def test_one_generator_for_the_loop_gives_the_right_answer():
    # A pair has m = exp(−(1 − tanh β) t), and most calls leave it as it was.
    pair, rng = drt.Model.from_graph([(0, 1)]), np.random.default_rng(0)
    m = [continued(pair, 0.7, np.ones(2), 6, seed=rng).mean() for _ in range(100)]
    assert_within(np.mean(m), np.exp(-6 * (1 - np.tanh(1 / 0.7))), np.std(m) / 10)


def test_a_first_call_or_a_new_seed_does_not_warn():
    for seed in range(3):
        run = drt.simulate(RING, 0, np.ones(2000), [1], runs=1, per_site=True, seed=seed)
        assert kinds(run) == ["single_run"]
