"""The paper's algorithm, with small populations, against the reference values and `solve`."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import curves, repairs

import drt_core as drt

PAPER = drt.diluted_ferromagnet(3, 0.2)
QUICK = {"method": "population", "population": 1000, "sweeps": 20, "progress": False}
REFERENCES = [
    *(curve for curve in curves("theory.csv") if curve.values[1] in (0.25, 0.5, 2)),
    *curves("theory_giant.csv"),
    *curves("theory_undiluted.csv"),
]


def assert_within_errors(run, m, E, slack):
    assert run.m_error.max() < 0.02 and run.E_error.max() < 0.04
    assert np.all(abs(run.m - m) <= run.m_error + slack)
    assert np.all(abs(run.E - E) <= run.E_error + slack)


@pytest.mark.parametrize(("model", "T", "m0", "rows"), REFERENCES)
def test_reference_values(model, T, m0, rows):
    rows = rows[rows["t"] <= 5]
    with repairs() as repaired:
        run = drt.solve(model, T, m0, rows["t"], **QUICK)
    assert_within_errors(run, rows["m"], rows["E"], slack=5e-4)
    assert run.method == "population" and {note.kind for note in run.notes} <= {"closure_regime"}
    assert np.all((run.kl_residual >= 0) & (run.kl_residual < 1e-2))
    assert repaired[0] < 1e-3


@pytest.mark.parametrize(
    ("model", "T", "m0"),
    [
        (drt.Model(drt.poisson(2), {1: 0.75, -1: 0.25}, 0.1), 1.5, 0.9),
        (drt.Model(drt.power_law(2.5, 1, 10), {0.5: 0.5, 1.5: 0.5}, -0.3), 2, 0.5),
        (drt.diluted_ferromagnet(3, 0.6), 1, -1),
    ],
)
def test_general_ensembles_match_the_default_method(model, T, m0):
    t = [0, 0.33, 1, 2]
    run = drt.solve(model, T, m0, t, **QUICK | {"population": 5000})
    other = drt.solve(model, T, m0, t, progress=False)
    assert_within_errors(run, other.m, other.E, slack=1e-3)
    bond, degree = (np.dot(list(law), list(law.values())) for law in (model.bonds, model.degrees))
    assert run.E[0] == pytest.approx(-degree * bond * m0**2 / 2 - model.theta * m0)
    assert_allclose(run.P, other.P, atol=0.01)


def test_free_spins_show_the_euler_error_and_no_more():
    model, rest = drt.diluted_ferromagnet(3, 0, theta=0.3), np.tanh(0.3)
    run = drt.solve(model, 1, -1, [1, 1.05], step=0.1, **QUICK)
    assert_allclose(run.m, rest - (1 + rest) * 0.9**10 * np.array([1, 0.95]))
    error = abs(run.m - (rest - (1 + rest) * np.exp(-run.t)))
    assert np.all((error < run.m_error) & (run.m_error < 3 * error))


def test_the_seed_decides_the_noise():
    a, b, c = (drt.solve(PAPER, 1, 0.9, [0.5], seed=seed, **QUICK) for seed in (1, 1, 2))
    assert np.array_equal(a.P, b.P) and not np.array_equal(a.P, c.P)
    assert a.settings == {"population": 1000, "sweeps": 20, "step": 0.05, "seed": 1}


def test_too_small_a_population_is_reported_and_the_advice_mends_it():
    model, small = drt.diluted_ferromagnet(3, 1), {"population": 100, "sweeps": 10, "step": 0.1}
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.solve(model, 1, 0.1, np.arange(31), **QUICK | small)
    assert run.kl_residual.max() > 1e-2 and run.m_error[-1] > 0.1
    assert any(note.kind == "unconverged" for note in run.notes)
    larger = drt.solve(model, 1, 0.1, [30], **QUICK | small | {"population": 1000, "sweeps": 20})
    assert abs(larger.m - drt.solve(model, 1, 0.1, [30]).m) < larger.m_error < 0.1


def test_a_distribution_that_needs_a_large_repair_is_reported():
    """With k=6 an Euler step of 0.5 empties the commonest bins more than once over."""
    with pytest.warns(drt.ReliabilityWarning), repairs() as repaired:
        run = drt.solve(drt.diluted_ferromagnet(6, 1), 50, 1, [0.5], step=0.5, **QUICK)
    assert repaired[0] > 0.05 and any(note.kind == "failed_check" for note in run.notes)


def test_progress_rises_and_can_cancel():
    seen = []
    drt.solve(PAPER, 1, 0.9, [0.5], **QUICK | {"progress": seen.append})
    assert seen == sorted(seen) and 0.9 < seen[-1] <= 1

    def cancel(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        drt.solve(PAPER, 1, 0.9, [1e4], method="population", progress=cancel)


@pytest.mark.parametrize(
    "change",
    [
        {"population": 5},
        {"sweeps": 0},
        {"step": 0},
        {"step": 2},
        {"seed": -1},
        {"times": [1e8]},
        {"model": drt.Model.from_graph(nx.path_graph(3))},
    ],
)
def test_bad_input(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        drt.solve(**{"model": PAPER, "T": 1, "m0": 0.9, "times": [1], **QUICK, **change})
