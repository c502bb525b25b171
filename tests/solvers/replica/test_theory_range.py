"""`solve` over the whole range of the sliders: the corners, and a seeded scatter."""

import itertools
import warnings

import numpy as np
import pytest
from reference import repairs

import drt_core as drt
from drt_core.solvers.replica.solver import QUALITIES

TIMES = np.concatenate([[0], np.geomspace(0.01, 1e6, 25)])
CORNERS = list(itertools.product([2, 6], [0, 1], [0.2, 5], [-1, 1], [-1, 1]))
EDGES = [
    (3, 0.5, 0.2, 0, 1),  # the percolation threshold
    (6, 0.2, 0.2, -1, 1),
    (3, 0.51, 0.2, 0, -0.3),
    (2, 0.99, 0.2, 0, 0.5),
    (6, 0.01, 0.2, 1, -1),
    (6, 0.99, 0.2, 0, 0.4),  # a nearly regular graph that freezes
    (3, 0.99, 0.2, -1, 1),
    (4, 0.99, 0.2, 0, 0),
    (3, 0.7, 1.116, 0, 1),  # T_c
    (3, 1, 1.820478, 0, 1),
    (6, 0.5, 0.2, 0, 0.01),  # a deep quench
]


def scatter(count):
    rng = np.random.default_rng(7)
    for _ in range(count):
        p, theta, m0 = rng.uniform([0, -1, -1], 1).round(2).tolist()
        T = round(0.2 * 25 ** rng.random(), 2)
        yield int(rng.integers(2, 7)), p, T, theta * int(rng.integers(2)), m0


def solved(point, quality, times=TIMES):
    k, p, T, theta, m0 = point
    with warnings.catch_warnings(record=True) as warned, repairs() as repaired:
        warnings.simplefilter("always")
        run = drt.solve(drt.diluted_ferromagnet(k, p, theta=theta), T, m0, times, quality=quality)
    assert {str(warning.message) for warning in warned} <= set(run.notes)
    assert not any(note.kind == "stalled" for note in run.notes)
    assert np.isfinite([run.m_error, run.E_error]).all()
    assert repaired[0] < QUALITIES[quality].tolerance
    odd = run.P[:, :, run.fields % 2 == 1].sum(axis=(1, 2))  # sites of odd degree stay so
    np.testing.assert_allclose(odd, odd[0], atol=2e-3)
    assert run.m[0] == pytest.approx(m0, abs=1e-6)
    return run


@pytest.mark.parametrize("point", CORNERS + EDGES, ids=str)
def test_corners_and_edges(point):
    solved(point, "coarse")


@pytest.mark.parametrize("point", list(scatter(24)), ids=str)
def test_scatter_ends_in_a_stationary_state(point):
    run = solved(point, "fine", np.append(TIMES, [1e11, 1e12]))  # cold clusters outlast t = 10⁶
    _, _, T, theta, _ = point
    rest = drt.equilibrium(run.model, T)
    np.testing.assert_allclose(run.P[-1], run.P[-2], atol=1e-3)
    metastable = run.m[-1] * theta < 0 and drt.phase(run.model, T) == "ferromagnetic"
    if not metastable:
        assert (abs(run.m[-1]), run.E[-1]) == pytest.approx((abs(rest.m), rest.E), abs=5e-3)


@pytest.mark.parametrize(
    "point", [(4, 0.69, 4.19, 0, -0.01), (3, 0.96, 3.51, -0.7, 0.95), (3, 0.9, 3.51, -0.7, 0.95)]
)
def test_a_paramagnet_settles_in_equilibrium_and_takes_no_more_work(point):
    (k, p, T, theta, m0), passes = point, {}
    model = drt.diluted_ferromagnet(k, p, theta=theta)
    for end in (100, 1e12):
        reports = []  # one for each iteration and each step
        run = drt.solve(model, T, m0, [end], progress=reports.append)
        passes[end], rest = len(reports), drt.equilibrium(model, T)
        assert (run.m[0], run.E[0]) == pytest.approx((rest.m, rest.E), abs=2e-4)
    assert passes[1e12] < 2 * passes[100]


def test_a_distribution_that_needs_a_large_repair_is_reported(monkeypatch):
    monkeypatch.setattr("drt_core.solvers.replica.stepper.formulas.interpolate", lambda *_: 0.1)
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.solve(drt.diluted_ferromagnet(), 1, 0.5, [1], quality="coarse")
    assert "failed_check" in {note.kind for note in run.notes}
