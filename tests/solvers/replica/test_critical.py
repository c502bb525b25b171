"""The paper's theory near T_c, where m is slow and the sample's own T_c matters."""

import numpy as np
import pytest

import drt_core as drt
from drt_core.solvers.replica.sample import sample_network
from drt_core.solvers.replica.stepper import implicit

F, TIMES = drt.diluted_ferromagnet, np.geomspace(1, 1e6, 61)


@pytest.mark.parametrize(
    "model",
    [F(3, 0.6), F(6, 0.5), drt.Model(drt.poisson(3)), drt.Model({3: 1}, {1: 0.5, 0.5: 0.5})],
    ids=repr,
)
def test_the_sample_has_the_critical_temperature_of_the_ensemble(model):
    """At T_c, a small field neither grows nor dies as it is passed along the edges."""
    net = sample_network(model, 4000, seed=0)
    site = np.arange(net.weight.size).repeat(np.diff(net.start))
    t = np.tanh(model.field_step * net.bond / drt.critical_temperature(model))
    u = np.ones(site.size)
    for _ in range(1000):
        before, u = u, (u + t * (np.bincount(site, u)[site] - u)[net.reverse]) / 2
    assert u.sum() / before.sum() == pytest.approx(1, abs=2e-7)


@pytest.mark.parametrize(("p", "T", "m0"), [(0.7, 1.12, 0.9), (0.6, 0.85, -0.9)])
def test_a_paramagnet_is_never_magnetised_backwards(p, T, m0):
    run = drt.solve(F(3, p), T, m0, TIMES)
    assert np.min(run.m * np.sign(m0)) > -2e-4
    assert abs(run.m[-1]) <= min(run.m_error[-1], 5e-4)


def test_at_the_critical_point_m_falls_as_one_over_the_root_of_t():
    run = drt.solve(F(3, 0.8), drt.critical_temperature(F(3, 0.8)), 1, [1e4, 1e6])
    assert run.m[1] == pytest.approx(0.004, abs=6e-4)
    assert run.m[0] / run.m[1] == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize(("k", "p", "T"), [(3, 0.8, 1.36), (4, 0.53, 1.345), (4, 1, 2.85)])
def test_a_curve_at_rest_is_within_its_error_of_equilibrium(k, p, T):
    run, rest = drt.solve(F(k, p), T, -0.9, [1e6]), drt.equilibrium(F(k, p), T)
    assert abs(run.m[0] + rest.m) <= run.m_error[0] < 0.01
    assert abs(run.E[0] - rest.E) <= run.E_error[0] < 0.01


def test_a_sample_with_too_few_loops_shows_that_in_its_error():
    model = F(3, 0.51)
    T = 0.98 * drt.critical_temperature(model)
    with pytest.warns(drt.ReliabilityWarning, match="numerical error"):
        run = drt.solve(model, T, 0.9, [1e3, 1e6])
    assert abs(run.m[-1] - drt.equilibrium(model, T).m) <= run.m_error[-1]


def test_a_curve_that_loses_its_sign_ends_there(monkeypatch):
    monkeypatch.setattr(implicit, "_QUICK", np.inf)  # the iteration then stops too soon
    with pytest.warns(drt.ReliabilityWarning, match="the curve ends there"):
        run = drt.solve(F(3, 0.7), 1.12, 0.9, TIMES)
    assert run.m.min() >= 0 and run.m_error[0] < 0.01 and run.m_error[-1] == 2
    assert "lost_m" in [note.kind for note in run.notes]
