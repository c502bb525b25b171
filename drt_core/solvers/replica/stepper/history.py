"""The steps taken: what the formulas look back on, and the curve through them."""

import math
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ....dynamics import SPINS
from ..flow import Flow
from . import formulas

SMALLEST_M = 1e-9  # in following a smaller m, the steps would be limited by rounding errors
_FARTHEST_GUESS = 3.0  # the most by which any logarithm is extrapolated


class Solution(NamedTuple):
    """One solution of Eq. (64), at one quality."""

    P: Callable[[np.ndarray], np.ndarray]  # times → P[time, spin, field], perhaps negative
    steps: np.ndarray  # the times stepped to; beyond the last, `P` repeats itself
    lost: np.ndarray  # [step]: m is too small to follow
    unconverged_from: float | None = None  # when the messages first failed to converge


class History:
    """The steps so far, beginning with independent spins of mean m0.

    At m0 = ±1, λ is infinite. So the steps start from a mean that is at least `margin` short of
    that. The curve adds the difference to the true P at t = 0, times a factor exp(−t).

    Steps are kept by their lengths: just after a late jump they can be too short to add to t.
    """

    def __init__(self, flow: Flow, m0: float, margin: float) -> None:
        self.flow = flow
        self.states = [flow.independent_spins(m0, margin)]  # of the last three steps, newest first
        self.t, self.lengths, self.orders = [0.0], [0.0], [0]
        self.P = [flow.at(self.states[0]).P]
        self._lacking = flow.at(flow.independent_spins(m0, 1e-15)).P - self.P[0]
        self.taken, self.elapsed = 0, 0.0  # the steps and the time since the last fresh start
        self.unconverged_from: float | None = None

    def add(self, t: float, h: float, order: int, state: np.ndarray, P: np.ndarray) -> None:
        self.t.append(t)
        self.lengths.append(h)
        self.orders.append(order)
        self.P.append(P)
        self.states = [state, *self.states[:2]]
        self.taken += 1
        self.elapsed += h

    def start_afresh(self) -> np.ndarray:
        """Look back no further than the last state, and return its dP/dt at the present rates.

        The P of a step may lie just beyond what any λ gives, and no short step could begin there.
        So the steps go on from the very P that the state gives.
        """
        state = self.states[0]
        now = self.flow.at(state)
        self.add(self.t[-1], 0.0, 0, state, now.P)
        self.states, self.taken, self.elapsed = [state], 0, 0.0
        return now.drift

    def look_back(self, h: float) -> tuple[list[float], np.ndarray]:
        """`ago` and `past` of the last few steps, as `formulas` needs them for one of length h."""
        steps = min(self.taken, formulas.MAX_ORDER)
        ago = list(accumulate(self.lengths[: -steps - 1 : -1], initial=h))
        return ago, np.array(self.P[: -steps - 2 : -1])

    def extrapolate(self, ago: list[float], count: int) -> np.ndarray:
        """The next state from the last `count`, by a polynomial in the logarithm of time."""
        states = self.states[:count]
        age = 1 + self.elapsed + ago[0]
        log_ago = [-math.log1p(-lag / age) for lag in ago[: len(states)]]
        change = formulas.lagrange(log_ago).dot(states) - states[0]
        return states[0] + change / max(1.0, np.abs(change).max() / _FARTHEST_GUESS)

    def solution(self) -> Solution:
        t, h, order, P = map(np.array, (self.t, self.lengths, self.orders, self.P))
        spin, field, shape = self.flow.spin, self.flow.field, self.flow.shape

        def P_at(times: np.ndarray) -> np.ndarray:
            values = np.zeros((times.size, *shape))
            values[:, spin, field] = formulas.interpolate(t, h, order, P, np.minimum(times, t[-1]))
            values[:, spin, field] += np.outer(np.exp(-times), self._lacking)
            return values

        lost = np.abs(P @ SPINS[spin]) < SMALLEST_M
        return Solution(P_at, t, lost, self.unconverged_from)
