"""How large a simulation can be, and how far it can go, within a few seconds."""

from dataclasses import replace

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...observables import flip_rates
from ...result import Result
from ..point import MARKS, Point
from .requests import Request

BUDGET = 5e8  # plain updates that a simulation may cost: a few seconds
_FLIP = 12  # the cost of a rejection-free flip, in plain updates
_RUNS = 5
# The (lowest, highest) N when N is "auto": for a simulation that the reader asked for, and for one
# that starts by itself.
_REQUESTED_SPINS = 1000, 50_000
_AUTOMATIC_SPINS = 20_000, 100_000
_SETTLED = 0.01  # the theory has settled once m stays this near to its last value


def simulation_cost(point: Point, theory: Result) -> np.ndarray:
    """The work, in plain updates per spin, that a simulation needs to reach each of the marks.

    Where spins seldom flip, a simulation skips the updates that change nothing, so its work is
    proportional to the number of flips. The theory gives their rate, Σ P(s, n) w(s, n). Lone spins
    cost nothing, so we subtract their rate, which is 2w₊w₋ for each.
    """
    model = point.model
    w = flip_rates(model, point.T)
    lone = model.degree_law[0] * 2 * w[:, model.reach].prod()
    flipping = ((theory.P * w).sum(axis=(1, 2)) - lone).clip(0)
    flips = np.interp(point.marks, theory.t, cumulative_trapezoid(flipping, theory.t, initial=0))
    return 1 + np.minimum(point.marks, _FLIP * flips)


def simulation_at(point: Point, theory: Result, N: int | str) -> Request:
    """The simulation of N spins; for "auto", of as many as keep the wait short."""
    if isinstance(N, str):
        N = _round_size(_affordable_spins(point, theory)[-1], _REQUESTED_SPINS)
    return Request.of("simulate", point, N=N, runs=_RUNS, seed=0)


def automatic_simulation(point: Point, theory: Result, N: int | str) -> Request:
    """The simulation that starts by itself where a theory is in doubt.

    It is as large as the budget allows, if it is to reach ten times the time in which the theory
    settles. It ends where the budget is spent.
    """
    affordable = _affordable_spins(point, theory)
    if isinstance(N, str):
        moving = theory.t[np.abs(theory.m - theory.m[-1]) > _SETTLED]
        aim = np.searchsorted(point.marks, 10 * moving.max(initial=1.0)).clip(max=MARKS - 1)
        N = _round_size(affordable[aim], _AUTOMATIC_SPINS)
    reach = max(int(np.count_nonzero(affordable >= N)), 1)
    return replace(simulation_at(point, theory, N), reach=reach)


def _affordable_spins(point: Point, theory: Result) -> np.ndarray:
    """For each mark, the largest simulation that reaches it within the budget."""
    return BUDGET / (_RUNS * simulation_cost(point, theory))


def _round_size(spins: float, limits: tuple[int, int]) -> int:
    """Within the limits, and rounded down to one digit."""
    spins = np.clip(spins, *limits)
    unit = 10 ** int(np.log10(spins))
    return int(spins // unit * unit)
