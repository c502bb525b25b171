"""The paper's theory is right or warns where m is tiny, and its advice leads to the answer."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import trapezoid

import drt_core as drt

# The first is a Bethe lattice, which needs no messages. Both are ordered at T = 3.
MAGNETS = [drt.Model(drt.regular(6)), drt.diluted_ferromagnet(6, 0.9)]
COOLING = drt.Schedule([0, 1e6], [8, 3])
may_warn = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def coarse(model, T, m0, times, **options):
    return drt.solve(model, T, m0, times, quality="coarse", **options)


def kinds(run):
    return {note.kind for note in run.notes}


@pytest.mark.parametrize("model", MAGNETS, ids=repr)
def test_cooling_so_slowly_that_m_is_lost_warns_and_a_small_theta_decides(model):
    with pytest.warns(drt.ReliabilityWarning):
        assert "lost_m" in kinds(coarse(model, COOLING, 0.9, [1e6]))
    for theta in (1e-3, -1e-3):
        m = coarse(model, COOLING, 0.9, [1e6], theta=theta).m[0]
        assert m == pytest.approx(np.sign(theta) * drt.equilibrium(model, 3).m, abs=0.005)


@may_warn
@pytest.mark.parametrize("model", MAGNETS, ids=repr)
@pytest.mark.parametrize("theta", [-1e-5, 1e-8])
def test_in_slow_cooling_even_a_tiny_theta_decides(model, theta):
    m = coarse(model, COOLING, 0.9, [1e6], theta=theta).m[0]
    assert m == pytest.approx(np.sign(theta) * drt.equilibrium(model, 3).m, abs=0.005)


@may_warn
@pytest.mark.parametrize("span", [20, 80, 120])
def test_faster_cooling_keeps_the_sign_of_m_or_warns_and_a_small_theta_decides(span):
    problem = drt.diluted_ferromagnet(4, 0.8), drt.Schedule([0, span], [6, 1.5]), -0.9, [500]
    free, held = coarse(*problem), coarse(*problem, theta=-1e-3)
    assert free.m[0] < -0.89 or "lost_m" in kinds(free)
    assert held.m[0] < -0.89 and "lost_m" not in kinds(held)


@pytest.mark.parametrize("model", MAGNETS, ids=repr)
def test_a_field_that_rises_from_zero_orders_a_symmetric_state_at_once(model):
    run = coarse(model, 3, 0, [1e4, 1.02e4], theta=drt.Schedule([1e4, 2e4], [0, 0.1]))
    assert_allclose(run.m, [0, drt.equilibrium(model, 3).m], atol=0.005)


@may_warn
@pytest.mark.parametrize("model", MAGNETS, ids=repr)
@pytest.mark.parametrize(("m0", "theta"), [(-1e-8, 0), (-1e-20, 0), (0, -1e-8), (0, -1e-14)])
def test_a_tiny_m0_or_theta_grows_with_its_own_sign_or_warns(model, m0, theta):
    run = coarse(model, 3, m0, [1e3], theta=theta)
    right = run.m[0] == pytest.approx(-drt.equilibrium(model, 3).m, abs=0.005)
    assert right or (m0 + theta > -1e-9 and "lost_m" in kinds(run))


@pytest.mark.parametrize("model", [drt.Model({0: 1}), drt.Model.from_graph([], size=3)], ids=repr)
@pytest.mark.parametrize("ramp", [0.01, 1, 5])
def test_lone_spins_at_rest_follow_a_sudden_ramp(model, ramp):
    theta, s = drt.Schedule([50, 50 + ramp], [0.2, -0.2]), np.linspace(50, 55.4, 20_001)
    m = np.exp(-5.4) * np.tanh(0.2) + trapezoid(np.exp(s - 55.4) * np.tanh(theta(s)), s)
    assert drt.solve(model, 1, 0, [55.4], theta=theta).m[0] == pytest.approx(m, abs=3e-4)


def test_a_small_dense_graph_is_sent_to_exact_before_the_first_step(monkeypatch):
    rng = np.random.default_rng(0)
    model = drt.Model.from_graph([(i, j, rng.normal()) for i in range(8) for j in range(i)])
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.solve(model, 1, 0.5, [0.01])
    assert run.settings["quality"] == "coarse"

    monkeypatch.delattr(
        "drt_core.solvers.replica.qualities.sample_network"
    )  # solving would now fail
    with pytest.raises(drt.ReliabilityWarning) as raised:
        drt.solve(model, 1, 0.5, [100])
    assert raised.value.kind == "loops"
    exact, runs = drt.exact(model, 1, 0.5, [2]), drt.simulate(model, 1, 0.5, [2], runs=400)
    assert abs(exact.m - runs.m) < 4 * runs.m_error


def test_degrees_beyond_the_limit_are_simulated():
    model = drt.Model(drt.regular(101), 0.01, theta=3)
    with pytest.raises(ValueError, match="simulate"):
        drt.solve(model, 2, 1, [10])
    m = drt.simulate(model, 2, 1, [10], N=2000, runs=4).m[0]
    assert m == pytest.approx(np.tanh((3 + 1.01 * m) / 2), abs=0.015)  # mean field, nearly


def test_too_many_fields_are_mended_by_a_larger_field_step():
    fine, wide = (drt.Model(drt.regular(3), stats.uniform(), field_step=h) for h in (1e-3, 0.2))
    with pytest.raises(ValueError, match="field_step"):
        drt.solve(fine, 2, 0.9, [1])
    truth = drt.simulate(fine, 2, 0.9, [1], N=50_000, runs=4)
    assert_allclose(coarse(wide, 2, 0.9, [1]).m, truth.m, atol=0.01)


def test_where_the_closure_is_known_to_miss_the_neighbourhood_theory_does_not():
    problem = drt.diluted_ferromagnet(3, 0.4), 0.7, 0.9, [400]
    paper, better = coarse(*problem), drt.solve(*problem, method="neighbourhood")
    truth = drt.simulate(*problem, N=20_000, runs=4)
    assert "closure_regime" in kinds(paper)
    assert abs(better.m - truth.m) < abs(paper.m - truth.m) / 2
