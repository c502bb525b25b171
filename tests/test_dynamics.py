"""Schedules, flip rules and starts."""

import numpy as np
import pytest

import drt_core as drt
from drt_core.dynamics import RULES, Dynamics, fastest_relaxation, flip_rate, flip_rates

MODEL = drt.diluted_ferromagnet(3, 0.2, theta=0.3)


def test_a_schedule_is_linear_between_points_and_constant_outside():
    schedule = drt.Schedule([1, 3, 3, 5], [2, 1, 4, 0])
    np.testing.assert_array_equal(schedule([0, 1, 2, 3, 4, 5, 9]), [2, 2, 1.5, 4, 2, 0, 0])
    assert schedule.before(3) == 1 and schedule(3) == 4
    assert schedule == drt.Schedule(np.array([1.0, 3, 3, 5]), (2, 1, 4, 0))


@pytest.mark.parametrize(
    ("times", "values"),
    [
        ([2, 1], [1, 1]),
        ([0, np.nan], [1, 1]),
        ([-1, 0], [1, 1]),
        ([0, 1], [1, np.nan]),
        ([0, 1], [1, np.inf]),
        ([0, 1], [1]),
        ([0, 1], ["1", "2"]),
        ([0, 1], [[1], [2, 3]]),
        ([1, 1, 1], [1, 2, 3]),
        ([], []),
    ],
)
def test_bad_schedules_are_named(times, values):
    with pytest.raises((ValueError, TypeError), match="Schedule's"):
        drt.Schedule(times, values)


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        ({"T": drt.Schedule([0, 1], [1, -0.1])}, "T"),
        ({"T": lambda t: 1}, "T"),
        ({"theta": [0, 1]}, "theta"),
        ({"rule": "kawasaki"}, "rule"),
        ({"m0": [1, -1]}, "m0"),
    ],
)
def test_bad_protocols_are_named(bad, named):
    with pytest.raises((ValueError, TypeError), match=f"^{named}"):
        Dynamics.of(MODEL, **{"T": 1, "m0": 0.5} | bad)


def test_legs_end_at_every_knot_of_both_schedules():
    T, theta = drt.Schedule([0, 4], [2, 1]), drt.Schedule([2, 2, 9], [0, 1, 1])
    legs = Dynamics.of(MODEL, T, 0.5, theta).legs(6)
    assert [leg[:4] for leg in legs] == [
        (0, 2, (2, 1.5), (0, 0)),
        (2, 4, (1.5, 1), (1, 1)),
        (4, 6, (1, 1), (1, 1)),
    ]
    assert [leg.steady for leg in legs] == [False, False, True]


def test_a_constant_schedule_is_its_number():
    dynamics = Dynamics.of(MODEL, drt.Schedule([0, 5], [2, 2]), 0.5, drt.Schedule([3], [-1]))
    assert dynamics.steady and (dynamics.T, dynamics.model.theta, MODEL.theta) == (2, -1, 0.3)


def rates(h, T, rule):
    (leg,) = Dynamics.of(MODEL, T, 0.0, 0.0, rule).legs()
    return [flip_rates(leg, np.full(h.size, spin), h, 0.0) for spin in (-1.0, 1.0)]


@pytest.mark.parametrize("rule", RULES)
def test_every_rule_has_the_properties_that_the_solvers_rely_on(rule):
    h = np.linspace(-8, 8, 321)
    down, up = rates(h, 0.8, rule)
    np.testing.assert_allclose(rates(3 * h, 2.4, rule), [down, up], rtol=1e-12)  # only βh counts
    np.testing.assert_allclose(up, np.exp(-2 * h / 0.8) * down, rtol=1e-12)
    assert up.max() <= 1 and np.all(np.diff(up) <= 0) and np.isfinite(rates(h, 0, rule)).all()
    (leg,) = Dynamics.of(MODEL, 0.8, 0.0, rule=rule).legs()
    assert np.all((up + down >= 1 - 1e-15) & (up + down <= fastest_relaxation(leg) + 1e-15))


def test_the_rate_follows_T_and_theta_along_a_leg():
    T, theta = drt.Schedule([0, 2, 6], [3, 2, 1]), drt.Schedule([2, 6], [0.4, -0.4])
    leg = Dynamics.of(MODEL, T, 0.0, theta).legs()[1]
    assert flip_rate(leg, 1.0, 0.7, 1.0) == pytest.approx((1 - np.tanh((0.7 + 0.2) / 1.75)) / 2)


@pytest.mark.parametrize(("rule", "free"), [("glauber", 0.5), ("metropolis", 1.0)])
def test_rates_keep_detailed_balance_down_to_zero(rule, free):
    h = np.array([-3, -0.5, 0, 2])
    for T in (0.05, 1.0):
        down, up = rates(h, T, rule)
        np.testing.assert_allclose(down / up, np.exp(2 * h / T), rtol=1e-12)
    np.testing.assert_array_equal(rates(h, 0, rule), [[0, 0, free, 1], [1, 1, free, 0]])
