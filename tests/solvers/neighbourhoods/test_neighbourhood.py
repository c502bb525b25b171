"""The closure on neighbourhoods solves its own equations, and those have the right limits."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from brute_force import driven
from scipy import stats
from scipy.integrate import quad
from scipy.special import ive

import drt_core as drt
from drt_core.dynamics import Dynamics, initial_law
from drt_core.observables import energy, magnetisation
from drt_core.solvers.neighbourhoods import default_level, highest_level, stepper
from drt_core.solvers.neighbourhoods.flow import drift
from drt_core.solvers.neighbourhoods.jacobian import ShiftedJacobian
from drt_core.solvers.neighbourhoods.states import Support, count_states, list_states
from drt_core.solvers.neighbourhoods.tables import flow_of

TABLE = np.genfromtxt(
    Path(__file__).parents[2] / "data/neighbourhood.csv", delimiter=",", names=True
)
POINTS = TABLE[["k", "p", "T", "theta", "m0", "level"]]
MIXED = drt.Model({0: 0.2, 1: 0.3, 3: 0.5}, {1: 0.7, -0.5: 0.3})
SPARSE = drt.Model({1: 0.9, 2: 0.1}, {1: 0.6, -1: 0.4})
CHAIN = drt.diluted_ferromagnet(2, 1)


def law(model, T, m0, t, level, **protocol):
    """P from one level alone, before any repair."""
    path = stepper.follow(Dynamics.of(model, T, m0, **protocol), level, t[-1], lambda done: None)
    assert path.stalled_at is None
    return path(np.array(t, float))


def solve(*problem, **options):
    return drt.solve(*problem, method="neighbourhood", **options)


@pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")
@pytest.mark.parametrize("point", np.unique(POINTS).tolist(), ids=str)
def test_reference_values(point):
    k, p, T, theta, m0, level = point
    rows = TABLE[[row == point for row in POINTS.tolist()]]
    run = solve(drt.diluted_ferromagnet(k, p, theta=theta), T, m0, rows["t"], level=level)
    np.testing.assert_allclose([run.m, run.E], [rows["m"], rows["E"]], atol=2e-4)
    assert run.label == f"theory (neighbourhood, level {level:g})"


@pytest.mark.parametrize("level", [1, 2, 3])
@pytest.mark.parametrize(
    "support", [((0, 1, 3), (1,)), ((2,), (-1, 2)), ((0,), ()), ((1, 2), (1,))]
)
def test_states_are_counted_before_they_are_listed(support, level):
    listed = list_states(Support(*support), level)
    assert len(listed) == len(set(listed)) == count_states(Support(*support), level)


@pytest.mark.parametrize(("model", "level"), [(MIXED, 1), (MIXED, 2), (SPARSE, 3)])
def test_every_level_starts_and_ends_in_the_right_law(model, level):
    P = law(model, 1.5, -0.6, [0, 1e8], level)
    np.testing.assert_allclose(P[0], initial_law(model, -0.6), atol=1e-14)
    np.testing.assert_allclose(P[1], drt.equilibrium(model, 1.5).P, atol=1e-8)


@pytest.mark.parametrize("rule", ["glauber", "metropolis"])
def test_each_level_is_nearer_to_the_exact_dynamics(rule):
    model, t = drt.Model({1: 0.9, 2: 0.1}, -1, theta=0.3), np.geomspace(0.1, 1e4, 21)
    truth = drt.exact(model, 0.5, -0.8, t, rule=rule, max_size=8)
    misses = [abs(law(model, 0.5, -0.8, t, n, rule=rule) - truth.P).max() for n in (1, 3, 5)]
    assert misses[0] > 3 * misses[1] > 9 * misses[2] and misses[2] < 3e-5


def test_level_1_is_the_papers_theory_on_an_undiluted_graph():
    """`solve` would hand the ensemble to level 1 itself, so its messages run on a given graph."""
    model, t = drt.diluted_ferromagnet(4, 1, theta=-0.2), [0.5, 3, 30, 300]
    graph = drt.Model.from_graph(nx.random_regular_graph(4, 50, seed=0), theta=-0.2)
    with pytest.warns(drt.ReliabilityWarning, match="loops"):  # which the messages do not feel
        by_messages = drt.solve(graph, 2, 0.7, t, quality="finest")
    np.testing.assert_allclose(law(model, 2, 0.7, t, 1), by_messages.P, atol=2e-4)


def test_the_chain_approaches_glaubers_energy_at_zero_temperature():
    t = np.linspace(0, 10, 21)
    truth = -1 + ive(0, 2 * t) + ive(1, 2 * t)
    misses = [abs(energy(CHAIN, law(CHAIN, 0, 0, t, n)) - truth).max() for n in (1, 3, 5, 7)]
    assert np.all(np.diff(misses) < 0) and misses[-1] < misses[0] / 8


@pytest.mark.parametrize(("span", "coldest"), [(20, 0.0), (1e4, 0.1), (1e6, 0.2)])
def test_the_chain_under_cooling(span, coldest):
    """Glauber: dm/dt = −(1 − tanh 2β) m, at every level."""
    T = drt.Schedule([0, span], [4 / np.log(2 * span), coldest])
    t = span * np.array([0.03, 0.3, 1, 2])

    def decay(time):
        return 1 - np.tanh(2 / max(T(time), 1e-3))

    truth = [np.exp(-quad(decay, 0, time, points=[min(span, time)])[0]) for time in t]
    np.testing.assert_allclose(magnetisation(law(CHAIN, T, 1, t, 2)), truth, atol=3e-5)


@pytest.mark.parametrize("rule", ["glauber", "metropolis"])
@pytest.mark.parametrize("level", [1, 2])
def test_pairs_follow_a_field_that_moves_and_jumps(rule, level):
    theta = drt.Schedule([0, 3, 3, 150, 150.5, 151], [1, -2, 0.5, -0.5, 3, 0])
    T, t = drt.Schedule([1, 200], [1, 0.4]), [0, 1, 3, 3.2, 20, 120, 150, 150.5, 151, 152, 220]
    m, E = driven(2, [(0, 1, 1)], theta, T, rule, 0.4, t)
    run = solve(drt.Model({1: 1}), T, 0.4, t, theta=theta, rule=rule, level=level)
    np.testing.assert_allclose([run.m, run.E], [m[:, 0], E], atol=3e-5)
    assert run.m_error.max() < 1e-3 and (run.T, run.theta, run.rule) == (T, theta, rule)


@pytest.mark.parametrize("span", [2, 2e4])
def test_lone_spins_at_zero_temperature_turn_when_the_field_does(span):
    t, theta = span / 2 + np.array([-0.5, 0.5, 0.9]), drt.Schedule([0, span], [1, -1])
    m = solve(drt.diluted_ferromagnet(3, 0), 0, 1, t, theta=theta).m
    np.testing.assert_allclose(m, 2 * np.exp(-(t - span / 2).clip(0)) - 1, atol=1e-4)


def test_lone_spins_under_metropolis():
    t = np.linspace(0, 3, 13)
    run = solve(drt.diluted_ferromagnet(3, 0), 1, 0.9, t, rule="metropolis")
    np.testing.assert_allclose(run.m, 0.9 * np.exp(-2 * t), atol=1e-5)


def test_implicit_steps_agree_with_explicit_ones(monkeypatch):
    problem = drt.diluted_ferromagnet(3, 0.7, theta=0.05), 0.6, -0.7, np.geomspace(1, 3000, 30), 2
    implicit = law(*problem)
    monkeypatch.setattr(stepper, "_JACOBIAN_ENTRIES", 0)
    np.testing.assert_allclose(implicit, law(*problem), atol=2e-5)


@pytest.mark.parametrize("level", [1, 2, 3])
def test_the_factored_jacobian_is_that_of_the_drift(level):
    flow, rng = flow_of(Support((0, 1, 2), (-1, 2)), level), np.random.default_rng(0)
    (P, b), w = 0.1 + rng.random((2, len(flow.states))), rng.random(len(flow.bins))
    x = ShiftedJacobian(flow, P, w, 0.7).solve(b)
    Jx = (drift(flow.tables, P + 1e-6 * x, w) - drift(flow.tables, P - 1e-6 * x, w)) / 2e-6
    np.testing.assert_allclose(0.7 * x - Jx, b, atol=1e-6)


@pytest.mark.parametrize(
    ("k", "p", "T", "theta", "m0"),
    [(3, 0.45, 0.2, 0, 1), (3, 0.8, 1.3, 0, 0.9), (6, 0.3, 0.2, 0.4, -1), (4, 0.7, 0, 0, 0.1)],
)
def test_corners_need_no_repair_to_the_longest_time(k, p, T, theta, m0):
    model = drt.diluted_ferromagnet(k, p, theta=theta)
    P = law(model, T, m0, np.geomspace(1e-3, 1e8, 200), default_level(model))
    assert P.min() > -1e-7 and abs(P.sum(axis=(1, 2)) - 1).max() < 1e-7


def test_symmetry_holds_and_the_smallest_bias_breaks_it():
    model = drt.diluted_ferromagnet(6, 1)
    assert abs(magnetisation(law(model, 1, 0, [50, 1e4], 2))).max() < 1e-12
    assert magnetisation(law(model, 1, -1e-9, [1e4], 2)) == pytest.approx(-1, abs=1e-4)


def test_default_levels():
    for p in (0.01, 0.5, 1):
        levels = [default_level(drt.diluted_ferromagnet(k, p)) for k in range(2, 7)]
        assert min(levels[:2]) >= 3 and min(levels) >= 2


@pytest.mark.parametrize(
    ("model", "options", "said"),
    [
        (drt.diluted_ferromagnet(3, 0.5), {"level": 5}, "level must be at most 4"),
        (drt.diluted_ferromagnet(6, 0.5), {"level": 10**9}, "level must be at most 2"),
        (drt.diluted_ferromagnet(3, 1), {"level": 5}, "level must be at most 4 .* beyond"),
        (CHAIN, {"level": 0}, "level"),
        (CHAIN, {"level": 1.5}, "level"),
        (CHAIN, {"quality": "fine"}, "quality applies only"),
        (drt.Model.from_graph([(0, 1)]), {}, "use simulate"),
        (drt.Model(drt.poisson(3), stats.norm()), {}, "even for level 1"),
    ],
)
def test_refusals_say_what_is_possible(model, options, said):
    with pytest.raises(ValueError, match=said):
        solve(model, 1, 0.5, [1e6], **options)


def test_the_highest_level_is_counted_for_any_degree():
    assert highest_level(drt.Model(drt.regular(1000))) == 1
    with pytest.raises(ValueError, match="level applies only"):
        drt.solve(CHAIN, 1, 0.5, [1], level=2)
