"""Schedules, the Metropolis rule, ageing and single sites, in `simulate` and `exact`."""

import tracemalloc

import networkx as nx
import numpy as np
import pytest
from brute_force import BruteForce, driven
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import quad
from scipy.special import expit
from solvers.clusters.test_exact import GRAPHS, TIMES
from test_simulation import EDGES, KERNELS, PAPER, assert_within, copies, intervals_of, use_only

import drt_core as drt
from drt_core.dynamics import RULES, Dynamics
from drt_core.solvers.simulation import bounds, intervals, lone

both_rules = pytest.mark.parametrize("rule", RULES)
START = np.array([1, -1, 0.3, -1, 1, -0.8])
PROTOCOLS = {
    "cooling to zero": (drt.Schedule([0, 12], [3, 0]), drt.Schedule([0], [0.2])),
    "a loop at T=0": (drt.Schedule([0], [0]), drt.Schedule([0, 6, 20], [-2.2, 2.2, -1.2])),
    "jumps": (drt.Schedule([1, 6, 6], [0.3, 2, 0.5]), drt.Schedule([3, 3, 20], [1, -1, 0.5])),
    "a quench": (drt.Schedule([0], [0.6]), drt.Schedule([0], [0.0])),
}


@both_rules
@pytest.mark.parametrize("name", PROTOCOLS)
def test_each_kernel_follows_the_driven_master_equation(name, rule, monkeypatch):
    (T, theta), t = PROTOCOLS[name], [0, 0.5, 3, 6, 12, 20]
    m, E = driven(6, EDGES, theta, T, rule, START, t)
    model, m0 = copies(EDGES, 6, 1000, theta=5), np.tile(START, 1000)
    for kernel in KERNELS:
        use_only(kernel, monkeypatch)
        run = drt.simulate(model, T, m0, t, theta=theta, rule=rule, per_site=True, runs=25)
        by_site = run.m_sites.reshape(6, 1000, 6).mean(axis=1)
        assert_within(by_site, m, np.sqrt((1 - m**2).clip(0) / 25_000), 1e-4)
        assert_within(run.E, E, run.E_error, 1e-4)
        assert_allclose(run.m_sites.mean(axis=1), run.m, atol=1e-12)
        assert run.rule == rule and run.notes == ()


@both_rules
def test_the_kernels_rates_are_those_of_the_schedules_and_lie_within_their_bounds(rule):
    T, theta = drt.Schedule([0, 1e6], [2, 0]), drt.Schedule([0, 1e6], [-1.5, 0.8])
    dynamics, reached = Dynamics.of(PAPER, T, 0, theta, rule), 0
    for within, start, stop in intervals_of(dynamics, [1e6]).leading_to(0):
        assert start == reached
        t = 0.3 * start + 0.7 * stop
        w = np.array([bounds.rate_of(within.leg, code, 0.0, t) for code in range(14)])
        x = 2 * np.outer(PAPER.fields + theta(t), [-1, 1]).ravel() / T(t)
        expected = expit(-x) if rule == "glauber" else np.exp(-x.clip(0))
        assert_allclose(w, expected, rtol=1e-6, atol=1e-300)
        assert np.all(within.lower / bounds.CERTAIN <= w + 1e-15)
        assert np.all(within.upper / bounds.CERTAIN >= w - 1e-15)
        reached = stop
    assert reached == 1e6


@pytest.mark.parametrize(("T", "span"), [(0.7, 5), (0.05, 300), (0, 7), (1, 1e12)])
def test_lone_spins_in_a_moving_field(T, span):
    # dm/dt = −m + tanh βθ(t)
    theta, t = drt.Schedule([0, span], [-1, 2]), span * np.array([0.1, 0.34, 0.5, 1])

    def mean(t):
        def pull(ago):
            return np.exp(-ago) * np.tanh(theta(t - ago) / (T or 1e-300))

        return quad(pull, 0, min(t, 40), points=[np.clip(t - span / 3, 0, 40)])[0]

    m = 0.5 * np.exp(-t) + [mean(s) for s in t]
    free = drt.diluted_ferromagnet(3, 0)
    table = intervals_of(Dynamics.of(free, T, 0, theta), t)
    p = 0.75
    for (rise, fall), truth in zip(lone.lone_flips(table, lambda _: None), m, strict=True):
        p += (1 - p) * rise - p * fall
        assert p == pytest.approx((1 + truth) / 2, abs=1e-7)
    run = drt.simulate(free, T, 0.5, t, theta=theta, N=10**6, runs=30)
    assert_within(run.m, m, run.m_error, 1e-7)
    assert_allclose([run.E, run.E_std], [-theta(t) * run.m, abs(theta(t)) * run.m_std], atol=1e-12)


def test_lone_metropolis_spins_forget_twice_as_fast():
    free, t = drt.diluted_ferromagnet(3, 0), np.array([0, 0.2, 1, 1e3])
    options = {"rule": "metropolis"}
    assert_allclose(drt.exact(free, 1, 0.8, t, **options).m, 0.8 * np.exp(-2 * t), atol=1e-9)
    assert_allclose(drt.autocorrelation(free, 1, t, **options).C, np.exp(-2 * t), atol=1e-9)
    assert drt.cluster_shapes(PAPER, 1, 2, **options)[0].relaxation_time == pytest.approx(0.5)
    run = drt.simulate(free, drt.Schedule([0, 1], [1, 0]), 0.8, t, runs=30, **options)
    assert_within(run.m, 0.8 * np.exp(-2 * t), run.m_error)


def test_the_chain_under_cooling():
    # Glauber's chain: dm/dt = −(1 − tanh 2β(t)) m
    T, t = drt.Schedule([0, 8], [2.5, 0.3]), [1, 4, 8, 15]
    m = [0.9 * np.exp(-quad(lambda s: 1 - np.tanh(2 / T(s)), 0, end)[0]) for end in t]
    run = drt.simulate(drt.diluted_ferromagnet(2, 1), T, 0.9, t, N=20_000, runs=25)
    assert_within(run.m, m, run.m_error)


def test_pairs_under_very_slow_cooling():
    # A pair has dm/dt = −(1 − tanh β(t)) m. Each update in turn would take 10¹⁵ of them.
    T, t = drt.Schedule([0, 1e10], [0.095, 0]), [1e8, 1e9, 1e10]
    m = [np.exp(-quad(lambda s: 2 * np.exp(-2 / T(s)), 0, min(end, 5e9))[0]) for end in t]
    run = drt.simulate(drt.Model({1: 1}), T, 1, t, N=10_000, runs=25)
    assert 0.3 < m[-1] < 0.8
    assert_within(run.m, m, run.m_error)


def test_a_constant_schedule_gives_the_constant_result():
    flat = drt.Schedule([0, 5], [0.5, 0.5])
    for solver, options in [(drt.simulate, {"N": 2000}), (drt.exact, {"max_size": 8})]:
        plain = solver(PAPER.with_theta(0.5), 0.5, 0.9, [1, 30], **options)
        same = solver(PAPER, flat, 0.9, [1, 30], theta=flat, **options)
        assert_array_equal([plain.m, plain.E], [same.m, same.E])


@pytest.mark.parametrize("name", ["tree", "frustrated", "complete"])
@pytest.mark.parametrize(("T", "theta"), [(0, 0), (0, 1), (0.1, 0.4), (2, -0.3)])
def test_exact_metropolis_from_a_start_for_each_node(name, T, theta):
    model = drt.Model.from_graph(np.array(GRAPHS[name], float))
    truth = BruteForce(model.graph.size, GRAPHS[name], theta, T, "metropolis")
    m0 = np.resize(START, model.graph.size)
    run = drt.exact(model, T, m0, TIMES, theta=theta, rule="metropolis", per_site=True)
    _, E, P = truth.quench(m0, TIMES, run.fields)
    assert np.all(abs(run.P - P) <= run.P_error) and np.all(abs(run.E - E) <= run.E_error)
    assert_allclose(run.m_sites, truth.laws(m0, TIMES) @ truth.spins, atol=2e-9, rtol=0)
    if T:
        C = drt.autocorrelation(model, T, TIMES, theta=theta, rule="metropolis")
        assert np.all(abs(C.C - truth.autocorrelation(TIMES)) <= C.C_error)


def test_metropolis_relaxation_times_are_spectral_gaps():
    model = drt.Model(drt.poisson(0.5), {1: 0.5, -2: 0.5}, 0.3)
    for shape in drt.cluster_shapes(model, 1, 4, rule="metropolis"):
        edges = [(i, j, J) for (i, j), J in zip(shape.edges, shape.bonds, strict=True)]
        Q = BruteForce(shape.size, edges, 0.3, 1, "metropolis").Q
        assert 1 / shape.relaxation_time == pytest.approx(np.sort(-np.linalg.eigvals(Q).real)[1])


@pytest.mark.parametrize("each_node", [False, True])
def test_sites_keep_their_order_among_shuffled_copies(each_node):
    rng, path = np.random.default_rng(0), [(0, 1, 1.0), (1, 2, -0.5)]
    nodes = rng.permutation(48).reshape(12, 4)  # more copies than states; the last site is lone
    rows = [(copy[i], copy[j], J) for copy in nodes for i, j, J in path]
    model, t = drt.Model.from_graph(rows, 0.3, size=48), [0, 1, 200]
    m0 = rng.uniform(-1, 1, 48) if each_node else 0.7
    truth, m = BruteForce(4, path, 0.3, 0.5), np.empty((3, 48))
    for copy in nodes:
        m[:, copy] = truth.laws(np.broadcast_to(m0, 48)[copy], t) @ truth.spins
    run = drt.exact(model, 0.5, m0, t, per_site=True)
    assert_allclose(run.m_sites, m, atol=1e-9)
    assert_allclose(run.m, m.mean(axis=1), atol=1e-9)
    run = drt.simulate(model, 0.5, m0, t, per_site=True, runs=600, progress=False)
    assert_within(run.m_sites, m, np.sqrt((1 - m**2) / 600))
    run = drt.simulate(model, 0.5, m0, t, runs=100)
    assert run.m_sites is None
    assert_within(run.m, m.mean(axis=1), run.m_error)


def test_one_run_gives_its_very_spins():
    graph = nx.gnp_random_graph(200, 0.004, seed=1)
    spins = np.random.default_rng(0).choice([-1, 1], 200)
    run = drt.simulate(drt.Model.from_graph(graph), 0.3, spins, [0, 2, 1e4], per_site=True, runs=1)
    assert_array_equal(run.m_sites[0], spins)
    assert_array_equal(abs(run.m_sites), 1)
    assert_allclose(run.E, [-s @ nx.to_numpy_array(graph) @ s / 400 for s in run.m_sites])


@both_rules
@pytest.mark.parametrize(("T", "waited"), [(0.6, 0), (0.6, 0.7), (0, 5)])
def test_ageing_matches_brute_force(T, waited, rule):
    truth, t = BruteForce(6, EDGES, 0.2, T, rule), np.array([0, 0.5, 8])
    options = {"method": "simulation", "m0": -0.4, "waited": waited, "rule": rule, "runs": 25}
    run = drt.autocorrelation(copies(EDGES, 6, 1000, 0.2), T, t, **options)
    assert_within(run.C, truth.correlation(truth.laws(-0.4, [waited])[0], t), run.C_error)
    assert_within(run.m, truth.quench(-0.4, waited + t, run.fields)[0], run.m_error)
    assert (run.m0, run.settings["waited"], run.t.tolist()) == (-0.4, waited, t.tolist())


def test_ageing_under_a_schedule_is_where_the_refusal_leads():
    T, theta = drt.Schedule([2, 2], [2.0, 0.4]), drt.Schedule([3, 3], [0.3, -0.6])
    model, options = copies(EDGES, 6, 1000, 0), {"method": "simulation", "theta": theta}
    with pytest.raises(ValueError, match="m0"):
        drt.autocorrelation(model, T, [4], **options)
    run = drt.autocorrelation(model, T, [4], m0=0.0, waited=1, runs=25, **options)
    hot, cold, turned = (BruteForce(6, EDGES, *at) for at in [(0.3, 2), (0.3, 0.4), (-0.6, 0.4)])
    waited, onwards = hot.laws(0.0, [1])[0], hot.propagator(1) @ cold.propagator(1)
    onwards = onwards @ turned.propagator(2)
    assert_within(run.C, waited @ (hot.spins * (onwards @ hot.spins)).mean(axis=1), run.C_error)
    assert_within(run.E, waited @ onwards @ turned.H / 6, run.E_error)


def oscillating(half_periods):
    steps = np.arange(half_periods + 1)
    return drt.Schedule(1000.0 * steps, 3.5 * (-1) ** steps)


def test_a_cold_oscillating_field_keeps_only_the_times_of_its_intervals():
    dynamics, reports = Dynamics.of(PAPER, 0.02, 0, oscillating(1000)), []
    intervals_of(dynamics, [1])  # compiled or loaded
    tracemalloc.start()
    table = intervals.Intervals(dynamics, np.array([1e6]), reports.append)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.edges.size > 50_000 and peak < 50 * table.edges.size
    assert len(reports) == 1000  # each a chance to cancel


def test_a_schedule_with_too_many_intervals_can_be_split(monkeypatch):
    monkeypatch.setattr(intervals, "MAX_RATES", 1000)
    pairs, rng = copies([(0, 1, 1.0)], 2, 50, 0), np.random.default_rng(0)
    options = {"runs": 1, "per_site": True, "seed": rng}
    with pytest.raises(ValueError, match="intervals"):
        drt.simulate(pairs, 0.02, 1, [1e4], theta=oscillating(10), **options)
    spins = 1
    for sign in (1, -1, 1):
        part = drt.Schedule([0, 1000], [3.5 * sign, -3.5 * sign])
        spins = drt.simulate(pairs, 0.02, spins, [1000], theta=part, **options).m_sites[-1]
        assert_array_equal(spins, -sign)


def test_a_larger_field_step_needs_fewer_intervals(monkeypatch):
    monkeypatch.setattr(intervals, "MAX_RATES", 10_000)
    fine, coarse = (drt.Model(drt.regular(1), field_step=step) for step in (0.01, 1.0))
    with pytest.raises(ValueError, match="field_step"):
        drt.simulate(fine, 0.02, 1, [1000], theta=oscillating(1), N=100)
    assert drt.simulate(coarse, 0.02, 1, [1000], theta=oscillating(1), N=100).m[0] == -1


def test_metropolis_autocorrelation_by_both_methods():
    t, options = [0.5, 3, 30], {"rule": "metropolis", "theta": 0.2, "progress": False}
    truth = drt.autocorrelation(PAPER, 0.7, t, max_size=8, **options)
    run = drt.autocorrelation(PAPER, 0.7, t, method="simulation", N=20_000, runs=20, **options)
    assert_within(run.C, truth.C, run.C_error)


@pytest.mark.parametrize("seed", [None, np.random.default_rng(5)], ids=["None", "Generator"])
def test_a_drawn_seed_is_recorded(seed):
    first, second = (drt.simulate(PAPER, 1, 0, [1], N=1000, seed=seed) for _ in range(2))
    assert first.seed != second.seed
    assert_array_equal(first.P, drt.simulate(PAPER, 1, 0, [1], N=1000, seed=first.seed).P)


RAMP = drt.Schedule([0, 1], [1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: drt.exact(PAPER, RAMP, 0, [1]), "T must be a number for exact.*simulate"),
        (lambda: drt.exact(PAPER, 1, 0, [1], theta=RAMP), "theta must be a number"),
        (lambda: drt.cluster_shapes(PAPER, RAMP), "T must be a number"),
        (lambda: drt.autocorrelation(PAPER, RAMP, [1]), "T and theta must be constant.*simulation"),
        (lambda: drt.autocorrelation(PAPER, RAMP, [1], method="simulation"), "T must be a number"),
        (lambda: drt.autocorrelation(PAPER, 1, [1], m0=0, waited=5), "waited.*simulation"),
        (lambda: drt.autocorrelation(PAPER, 1, [1], method="simulation", waited=5), "needs m0"),
        (lambda: drt.autocorrelation(PAPER, 1, 1, method="simulation", m0=0, waited=-1), "waited"),
        (lambda: drt.exact(PAPER, 1, 0, [1], per_site=True), "per_site.*from_graph"),
        (lambda: drt.simulate(PAPER, 1, 0, [1], per_site=True), "per_site.*from_graph"),
        (lambda: drt.simulate(PAPER, 1, 0, [1], rule="kawasaki"), "rule"),
        (lambda: drt.simulate(PAPER, drt.Schedule([0, 1e12], [2, 0]), 0, [1e12]), "flips"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(call, message):
    with pytest.raises(ValueError, match=message):
        call()
