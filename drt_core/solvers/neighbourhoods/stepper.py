"""Follow one level in time, with the error of every step controlled.

The loop of `_Run.advance` does one of three things:

1. It holds a state that has come to rest.
2. It takes explicit steps while single flips set the pace.
3. It takes an implicit step, once one can be long enough to pay. These grow with t.

Order can grow from an m0 or a θ far below the rounding error of P. The odd part of P is the part
that changes sign when all spins are reversed. While it is that small, it is linear in m0 and θ. So
we multiply it and θ by one large factor, `scale`, and divide the results by that again.

The integrators of scipy and SUNDIALS, which cannot use the Jacobian's form, were 3 to 38 times
slower.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly

from ..._blas import single_threaded
from ..._progress import Report
from ...dynamics import FOR_EVER, Dynamics, Leg, T_and_theta, fastest_relaxation
from .flow import drift, independent_spins
from .formulas import Accuracy, Rates, explicit_steps, implicit_step, odd_size, rates_at
from .levels import LONGEST_EXPLICIT
from .states import Support
from .tables import LevelFlow, flow_of

TOLERANCE = 2e-5  # the error of one step, summed over the states
_JACOBIAN_ENTRIES = 6e7  # half a gigabyte
# One implicit step costs as much as explicit steps over the time
# max(_BREAK_EVEN, number of states/_STATES_PER_TIME).
_BREAK_EVEN, _STATES_PER_TIME = 10.0, 300
_STABLE = 3.1  # the largest h × (fastest decay rate); the explicit steps are stable up to 3.3
_WORK, _MOST_STEPS = 10**6, 500  # the most states × steps, and steps, between two reports
_MAX_ATTEMPTS = 3000  # implicit steps on one leg, at the usual tolerance
_AT_REST = 1e-15  # a smaller Σ|dP/dt| is only rounding
_LINEAR = 1e-5  # a smaller odd part, as a share of the even part, is scaled up to this size
_COMMON = 1e-6  # in finding that share, states rarer than this count for less
_LOST = 1e-12  # under a schedule, the odd part is followed down to this share of m0 or θ
_SMALLEST = 1e-305  # keeps the scale finite


class Path(NamedTuple):
    """One level's P[time, spin, field], as a function of the times."""

    pieces: PPoly  # t → P[bin]
    spin: np.ndarray  # [bin]
    field: np.ndarray  # [bin]: the index on the model's grid
    width: int  # of that grid
    lost: np.ndarray  # [step]: m had decayed so far that it was set to 0
    stalled_at: float | None  # the last time reached, if that was too early; P then stays as it is

    @property
    def steps(self) -> np.ndarray:
        """The times stepped to, from 0 on. The last may lie beyond the end that was asked for."""
        return self.pieces.x

    def lost_at(self, t: np.ndarray) -> np.ndarray:
        return self.lost[np.searchsorted(self.steps, np.minimum(t, self.steps[-1]))]

    def __call__(self, t: np.ndarray) -> np.ndarray:
        P = np.zeros((t.size, 2, self.width))
        P[:, self.spin, self.field] = self.pieces(np.minimum(t, self.steps[-1]))
        return P


@single_threaded
def follow(
    dynamics: Dynamics, level: int, end: float, report: Report, tolerance: float = TOLERANCE
) -> Path:
    """Integrate one level from independent spins to a time `end` > 0."""
    run = _Run(dynamics, level, end, report, tolerance)
    if run.break_even == np.inf and end > LONGEST_EXPLICIT:
        raise ValueError(
            f"times must end by {LONGEST_EXPLICIT:g} at level {level} of this model, whose "
            "implicit steps would not fit the memory. For later times use "
            + ("a lower level." if level > 1 else "simulate.")
        )
    # The last leg is not cut off at `end`, so that no step depends on the times asked for.
    for leg in dynamics.legs(max(FOR_EVER, end)):
        if run.t >= end or not run.advance(leg):
            break
    times = np.array(run.times)
    powers = np.concatenate(run.powers) / np.diff(times)[:, None, None] ** np.arange(5)[:, None]
    spin, field = run.flow.bins.T
    return Path(
        PPoly(powers.swapaxes(0, 1)[::-1], times),
        (spin + 1) // 2,
        field + dynamics.model.reach,
        dynamics.model.fields.size,
        np.array(run.lost),
        None if run.t >= end else run.t,
    )


def _jacobian_fits(flow: LevelFlow) -> bool:
    even = flow.blocks[:, 1] - flow.blocks[:, 0]
    return even @ even + 2 * even.max() ** 2 + 2 * flow.tables.boundaries**2 <= _JACOBIAN_ENTRIES


class _Run:
    def __init__(
        self, dynamics: Dynamics, level: int, end: float, report: Report, tolerance: float
    ) -> None:
        model, m0 = dynamics.model, dynamics.uniform_m0("solve")
        self.dynamics, self.end, self.report, self.tolerance = dynamics, end, report, tolerance
        self.flow = flow = flow_of(Support.of(model), level)
        self.spin, self.field = flow.bins[:, 0].astype(float), model.field_step * flow.bins[:, 1]

        self.scale = max(1.0, _LINEAR / max(abs(m0), _SMALLEST))
        self.P = independent_spins(flow, level, model, self.scale * m0)
        self.symmetric, self.m_is_lost = m0 == 0, False
        # Only a schedule can make the odd part grow again once it has decayed.
        legs = dynamics.legs()
        biases = np.abs([m0, *(theta for leg in legs for theta in leg.theta)])
        floor = abs(m0) if dynamics.steady else _LOST * biases[biases > 0].min(initial=1)
        self.odd_floor = max(floor, _SMALLEST)

        # Each spin adds at most the sum of its two rates to the fastest decay rate.
        fastest = flow.spins.sum(axis=1).max() * fastest_relaxation(legs[0])
        self.longest_explicit = _STABLE / fastest
        self.break_even = max(_BREAK_EVEN, self.P.size / _STATES_PER_TIME)
        if not _jacobian_fits(flow):
            self.break_even = np.inf
        self.h_explicit, self.h_implicit = self.longest_explicit / 30, 0.0
        self.times, self.lost = [0.0], [False]
        self.powers: list[np.ndarray] = []

    @property
    def t(self) -> float:
        return self.times[-1]

    def advance(self, leg: Leg) -> bool:
        """Step to the end of the leg or of the run, and say whether that succeeded."""
        stop, explicit_until = min(leg.stop, self.end), 0.0
        attempts = _MAX_ATTEMPTS * max(1.0, TOLERANCE / self.tolerance) ** 0.25
        while self.t < stop and attempts > 0:
            rates, accuracy = self._prepare(leg)
            if leg.steady and self._is_at_rest(rates):
                self._accept([leg.stop], self.P, (self.flow.marginal @ self.P)[None, None])
            elif self.t < explicit_until:
                self._step_explicitly(rates, accuracy, min(explicit_until, stop))
            elif min(self.h_implicit, leg.stop - self.t) < self.break_even / 3:
                explicit_until, self.h_implicit = self.t + 10 * self.break_even, self.break_even
            else:
                self._step_implicitly(rates, accuracy)
                attempts -= 1
        return self.t >= stop

    def _prepare(self, leg: Leg) -> tuple[Rates, Accuracy]:
        """Suit the scale to the present state, and give what the formulas need."""
        mirror, theta = self.flow.mirror, max(map(abs, leg.theta))
        if theta:
            self.symmetric = self.m_is_lost = False
        elif not self.symmetric and not self.dynamics.steady:
            too_small = odd_size(self.P, mirror) < self.scale * self.odd_floor / 2
            self.symmetric = self.m_is_lost = too_small

        even, odd = (self.P + self.P[mirror]) / 2, (self.P - self.P[mirror]) / 2
        T, _ = T_and_theta(leg, self.t - leg.start)
        share = float(np.max(np.abs(odd) / (np.abs(even) + _COMMON))) / self.scale
        scale = max(1.0, _LINEAR / max(share, theta / max(T, _SMALLEST), self.odd_floor))
        if self.symmetric:
            self.P = even
        elif scale != self.scale:
            self.P = even + odd * (scale / self.scale)
        self.scale = scale

        scaled = leg._replace(theta=(scale * leg.theta[0], scale * leg.theta[1]))
        rates = Rates(scaled, self.spin, self.field)
        return rates, Accuracy(self.tolerance, mirror, self.symmetric, scale * self.odd_floor)

    def _is_at_rest(self, rates: Rates) -> bool:
        """Only rounding is left of dP/dt, and no state grows, however rare it is."""
        change = drift(self.flow.tables, self.P, rates_at(rates, self.t))
        return np.abs(change).sum() < _AT_REST and bool(np.all(change <= 1e3 * _AT_REST * self.P))

    def _step_explicitly(self, rates: Rates, accuracy: Accuracy, stop: float) -> None:
        most = 1 + min(_WORK // self.P.size, _MOST_STEPS)
        span, lengths = (self.t, float(stop)), (self.h_explicit, self.longest_explicit)
        steps = explicit_steps(self.flow, rates, accuracy, self.P, span, *lengths, most)
        self.h_explicit = steps.h
        self._accept(steps.times.tolist(), steps.P, steps.powers)

    def _step_implicitly(self, rates: Rates, accuracy: Accuracy) -> None:
        later = self.t + self.h_implicit
        if self.t + 1.1 * self.h_implicit >= rates.leg.stop:
            later = rates.leg.stop
        excess, powers = implicit_step(self.flow, rates, accuracy, self.P, self.t, later - self.t)
        self.h_implicit = (later - self.t) * min(max(0.85 * excess**-0.25, 0.2), 8)
        if excess <= 1:
            in_bins = (self.flow.marginal @ powers.T).T
            self._accept([later], powers.sum(axis=0).clip(0), in_bins[None])

    def _accept(self, times: list[float], P: np.ndarray, powers: np.ndarray) -> None:
        """`powers[step, power, bin]` gives P(s, n) in each step, with its odd part scaled up."""
        if self.scale > 1:
            reversed_spins = powers[:, :, ::-1]  # as the bins are sorted
            powers = (powers + reversed_spins) / 2 + (powers - reversed_spins) / (2 * self.scale)
        quartics = np.zeros((len(times), 5, self.spin.size))
        quartics[:, : powers.shape[1]] = powers
        self.P = P
        self.times += times
        self.lost += [self.m_is_lost] * len(times)
        self.powers.append(quartics)
        self.report(min(1.0, np.log1p(self.t) / np.log1p(self.end)))
