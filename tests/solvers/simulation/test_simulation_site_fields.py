"""A field on every site, against brute force."""

import networkx as nx
import numpy as np
import pytest
from brute_force import BruteForce, driven
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array
from test_simulation import EDGES, assert_within, copies, kinds, use_only

import drt_core as drt
from drt_core.dynamics import RULES
from drt_core.solvers.simulation.gibbs import _redraw_forest

COPIES, RUNS = 400, 25
START = np.array([1, -1, 0.3, -1, 1, -0.8])
UNEVEN = np.array([0.37, -1.21, np.pi / 10, 0.0, -0.05, 0.61])
CANCELLING = np.array([2.0, -0.5, 0.1, -1.0, 0.5, 0.0])  # some flips cost nothing
COOLING = drt.Schedule([0, 3, 3, 12], [3, 1, 2, 0])


def many(fields, edges=EDGES):
    return copies(edges, 6, COPIES, np.tile(fields, COPIES))


def assert_sites(run, m):
    by_site = run.m_sites.reshape(-1, COPIES, 6).mean(axis=1)
    assert_within(by_site, m, np.sqrt((1 - m**2).clip(0) / (COPIES * RUNS)), 3e-4)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("T", "fields"),
    [(0.7, UNEVEN), (0, CANCELLING), (COOLING, UNEVEN)],
    ids=["warm", "0", "cooled"],
)
def test_each_kernel_follows_the_master_equation(T, fields, rule, monkeypatch):
    t = [0, 0.5, 3, 12, 15]
    m, E = driven(6, EDGES, lambda _: fields, T if callable(T) else lambda _: T, rule, START, t)
    model, m0 = many(fields), np.tile(START, COPIES)
    for kernel in ("sequential", "rejection_free"):
        use_only(kernel, monkeypatch)
        run = drt.simulate(model, T, m0, t, rule=rule, per_site=True, runs=RUNS)
        assert_sites(run, m)
        assert_within(run.E, E, run.E_error, 1e-4)
        assert_allclose(run.E_runs.mean(axis=0), run.E, atol=1e-12)


def test_a_cold_run_reaches_long_times():
    # Update by update this would take 10¹⁴ steps.
    edges, fields = [(0, 1, 1.0), (2, 3, 1.0), (3, 4, 1.0)], [0.01, 0.03, -0.1, 0.02, 0.07, 0.04]
    truth, t = BruteForce(6, edges, np.array(fields), 0.1), [10, 1e8, 1e9]
    run = drt.simulate(many(fields, edges), 0.1, -1, t, per_site=True, runs=RUNS)
    assert_sites(run, truth.laws(-1, t) @ truth.spins)
    assert run.m[-1] - run.m[0] > 0.5


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("pin", [0.0, 1e30])
def test_autocorrelation_starts_in_equilibrium(pin, rule):
    pinned = np.array([1, 0, 0, 0, -1, 0])
    truth, t = BruteForce(6, EDGES, UNEVEN + min(pin, 30) * pinned, 0.8, rule), [0, 0.5, 4]
    options = {"method": "simulation", "rule": rule, "per_site": True, "runs": RUNS}
    run = drt.autocorrelation(many(UNEVEN + pin * pinned), 0.8, t, **options)
    assert_within(run.C, truth.autocorrelation(t), run.C_error)
    weight = np.exp(-(truth.H - truth.H.min()) / 0.8)
    assert_sites(run, np.tile(weight @ truth.spins / weight.sum(), (3, 1)))


def test_opposite_pins_on_a_cold_loop_are_both_obeyed():
    ring, fields = [(i, (i + 1) % 6, 1.0) for i in range(6)], np.array([1e9, 0, 0, -1e9, 0, 0])
    options = {"method": "simulation", "per_site": True, "runs": RUNS}
    run = drt.autocorrelation(many(fields, ring), 0.05, [0], **options)
    assert_sites(run, np.array([[1, 1 / 3, -1 / 3, -1, -1 / 3, 1 / 3]]))
    assert kinds(run) == []


def test_fields_that_trap_a_cold_start_are_flagged():
    # The two triangles should point opposite ways, but nothing can turn one of them over.
    edges = [(0, 1, 1), (1, 2, 1), (0, 2, 1), (3, 4, 1), (4, 5, 1), (3, 5, 1), (0, 3, 0.5)]
    model = drt.Model.from_graph(edges, np.repeat([0.3, -0.25], 3))
    for seed in range(4):
        with pytest.warns(drt.ReliabilityWarning):
            run = drt.autocorrelation(model, 0.05, [0], method="simulation", runs=1, seed=seed)
        assert "unequilibrated" in kinds(run)


def test_redrawing_forests_keeps_the_boltzmann_distribution():
    edges = [*EDGES, (4, 5, -1.0), (5, 1, 0.5), (3, 0, 1.0)]
    truth, rng = BruteForce(6, edges, UNEVEN, 1.5), np.random.default_rng(0)
    K, spin = csr_array(np.kron(np.eye(100), truth.J / 1.5)), np.ones(600, np.int8)
    counts, h = np.zeros(64), np.tile(UNEVEN, 100) / 1.5
    for step in range(4000):
        _redraw_forest(K.indptr, K.indices, K.data, h, spin, rng)
        if step % 20 == 19:
            counts += np.bincount((spin.reshape(-1, 6) > 0) @ 2 ** np.arange(6)[::-1], minlength=64)
    weight = np.exp(-truth.H / 1.5) / np.exp(-truth.H / 1.5).sum()
    assert_within(counts / counts.sum(), weight, np.sqrt(weight / counts.sum()))


def test_cold_random_fields_reach_equilibrium_and_a_glass_in_them_does_not():
    edges, rng = np.array(nx.random_regular_graph(3, 600, seed=1).edges), np.random.default_rng(1)
    model = drt.Model.from_graph(edges, rng.normal(0, 2, 600))
    run, rest = (
        drt.autocorrelation(model, 0.3, [0], method="simulation", runs=5),
        drt.equilibrium(model, 0.3),
    )
    assert kinds(run) == []
    assert_within(run.m, rest.m, run.m_error)
    assert_within(run.E, rest.E, run.E_error)
    rows = np.column_stack([edges, rng.choice([-1, 1], 900)])
    glass = drt.Model.from_graph(rows, rng.normal(0, 0.2, 600))
    with pytest.warns(drt.ReliabilityWarning, match="did not reach equilibrium"):
        drt.autocorrelation(glass, 0.15, [0], method="simulation", runs=1)


def test_fields_and_starts_go_by_label():
    model = drt.Model.from_graph([("b", "a"), ("a", "c")], used_only=True)
    theta, m0 = {"a": 0, "b": -50, "c": 50}, {"c": -1, "b": 1, "a": 1}
    run = drt.simulate(model, 1, m0, [0, 50], theta=theta, per_site=True)
    b, c = (model.nodes.index(node) for node in "bc")
    assert_array_equal(run.m_sites[:, [b, c]], [[1, -1], [-1, 1]])
    assert_allclose(run.E, [100 / 3, -100 / 3])
