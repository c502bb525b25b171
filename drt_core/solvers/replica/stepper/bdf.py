"""The length and the order of each time step, which follow the error that the steps make.

The formulas act on P, in which the conservation laws are linear. A `Leg` is the time between two
points of a schedule, and no step crosses from one to the next.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...._progress import Report, between
from ....dynamics import SPINS, Dynamics, Leg, T_and_theta
from ....model.phases import distance_from_criticality, ensemble_T_c
from ..flow import Flow
from . import formulas
from .formulas import MAX_ORDER, Allowed
from .history import SMALLEST_M, History, Solution
from .implicit import StepSolver

# The error allowed in one step; see `_Stepper._allowed`.
_FLOOR = 1e-3  # even an empty bin is allowed this share of the tolerance
SMALL_M = 1 / 30  # a smaller m is followed to relative accuracy, as it may grow exponentially

# The choice of the next step.
_NO_ERROR = 1e-10  # replaces an error of 0, by which we would divide
_AIM = 1 / 3  # the next step aims at this share of the error that is allowed
_MAX_GROWTH = {1: 4.0, 2: 2.2, 3: 1.7, 4: 1.5}  # of h, at each order; faster growth is unstable
_DEEPEST_CUT, _SAFETY = 0.2, 0.8  # a rejected step is cut to between these shares of itself
_COLLAPSE = 1e-5  # we start afresh if h falls below this share of the time since the last start
_NOISE = 5  # a change of P by fewer tolerances than this may be only the noise of the messages
# While the messages do not converge, the error estimate sees only their noise. A step is then
# accepted if it changes no bin of P by more than this.
_UNCONVERGED_STRIDE = 0.01

# The work allowed between two points of a schedule.
_MAX_ATTEMPTS = 1500
_MAX_REJECTED = 60  # in a row; by then the step has shrunk to nothing
_MAX_PASSES_PER_BIN = 1200


def integrate(
    flow: Flow, dynamics: Dynamics, end: float, tolerance: float, report: Report
) -> Solution:
    """Follow the flow from independent spins to t ≥ `end`, or until the work allowed is spent."""
    # The last leg is not cut off at `end`, so that no step depends on the times asked for.
    legs = [leg for leg in dynamics.legs() if leg.start < end]
    stepper = _Stepper(flow, dynamics, tolerance)
    for n, leg in enumerate(legs):
        jumps = n == 0 or (leg.T[0], leg.theta[0]) != (legs[n - 1].T[1], legs[n - 1].theta[1])
        # A symmetric state may be unstable, and a long step would pass over its growth.
        breaks_symmetry = stepper.solver.symmetric and any(leg.theta)
        if jumps or breaks_symmetry:
            stepper.start_afresh(leg.rates())
        if breaks_symmetry:
            stepper.solver.symmetric = False
        on_this_leg = between(report, n / len(legs), (n + 1) / len(legs))
        for t in stepper.follow(leg):
            # Within a leg the steps grow with the time since it began.
            span = min(leg.stop, end) - leg.start
            within = math.log1p(10 * (t - leg.start)) / math.log1p(10 * span)
            on_this_leg(within)
            if t >= end:
                break
        if stepper.history.t[-1] < leg.stop:
            break
    return stepper.history.solution()


class _Stepper:
    """Chooses each step's length `h` and `order`."""

    def __init__(self, flow: Flow, dynamics: Dynamics, tolerance: float) -> None:
        self.flow, self.tolerance, self.model = flow, tolerance, dynamics.model
        self.spins = SPINS[flow.spin]
        self.negligible = _FLOOR * tolerance / 10  # a share of the sites
        # Very rare bins upset the messages on loops, so with loops m0 is kept further from ±1.
        margin = tolerance / 10 if flow.has_loops else self.negligible
        self.history = History(flow, dynamics.uniform_m0("solve"), margin)
        self.solver = StepSolver(flow, tolerance)
        self.solver.symmetric = dynamics.m0 == 0
        self.retried = False
        # An m that has decayed need not be followed closely, unless a schedule lets it grow again.
        may_order = ensemble_T_c(dynamics.model, "ferromagnetic") > dynamics.lowest_T
        regrows = may_order and not dynamics.steady
        self.least_m = SMALLEST_M if regrows else max(dynamics.bias, SMALLEST_M)
        # Nor need one that is smaller than the m which the field will induce within one flip.
        self.induced_m = 0.0
        self.delta = 1.0  # the distance from the critical point

    def start_afresh(self, rates: np.ndarray) -> None:
        """Forget the past steps: the next is a short one of first order, whose error goes as h²."""
        self.flow.use_rates(rates)
        self.first_drift = self.history.start_afresh()
        # No bin may change by more than about a third of itself.
        quickest = np.abs(self.first_drift / (self.history.P[-1] + self.negligible)).max()
        self.h, self.order = 1 / max(self.tolerance**-0.5, 3 * quickest), 1

    def follow(self, leg: Leg) -> Iterator[float]:
        """The time after each step, until the leg ends or the work allowed is spent."""
        flow, history, done = self.flow, self.history, 0.0
        rejected, most_passes = 0, flow.passes + _MAX_PASSES_PER_BIN * (10 + flow.size)
        for _ in range(_MAX_ATTEMPTS):
            if flow.passes > most_passes or rejected == _MAX_REJECTED:
                break
            left = leg.stop - leg.start - done
            # Past steps still serve beyond a bend in the schedule, unless the next is far shorter.
            sharp_bend = done == 0 and min(self.h, left) < _DEEPEST_CUT * history.lengths[-1]
            if sharp_bend or self.h < _COLLAPSE * history.elapsed:
                self.start_afresh(leg.rates(done))
            h = left if left <= self.h else min(self.h, left / 2)  # leave no tiny last step
            t = leg.stop if h == left else min(leg.start + done + h, leg.stop)
            if done == 0 or not leg.steady:
                flow.use_rates(leg.rates(t - leg.start))
                self.delta = self._distance_from_criticality(leg, t)
                T, theta = T_and_theta(leg, done + 1)
                self.induced_m = min(abs(theta) / T, 1.0)
            rejected += 1
            if self._attempt(h, t):
                done, rejected = done + h, 0
                yield t
                if h == left:
                    break

    def _distance_from_criticality(self, leg: Leg, t: float) -> float:
        """A lower bound. The T_c of your own graph may differ from its ensemble's by about 1/√N."""
        delta = distance_from_criticality(self.model, *T_and_theta(leg, t - leg.start))
        return max(delta - self.model.graph.size**-0.5, 0.0) if self.model.graph else delta

    def _attempt(self, h: float, t: float) -> bool:
        """Try a step of length h that ends at t, and choose the next length and order."""
        history, solver, order = self.history, self.solver, self.order
        ago, past = history.look_back(h)
        c, known = formulas.formula(ago[:order], past[:order])
        had_converged = solver.converged
        step = solver.solve(self._guess(ago, past), c, known, self._allowed(past[0]), self.delta)
        if step is None:
            self.h = h / 3
            return False
        if had_converged and not solver.converged and not self.retried:  # perhaps h is too long
            self.h, self.retried, solver.converged = h / 2, True, True
            return False

        state, P = step
        errors = self._errors(ago, past, P, self._allowed(np.maximum(P, past[0])))
        error = errors[order]
        if not solver.converged:
            stride = np.abs(P - past[0]).max() / _UNCONVERGED_STRIDE
            error = min(error, stride**2 + _NO_ERROR)
        if error > 1:  # it goes as h to the power order + 1
            self.h = h * max(_DEEPEST_CUT, _SAFETY * error ** (-1 / (order + 1)))
            return False

        growths = {q: min((_AIM / errors[q]) ** (1 / (q + 1)), _MAX_GROWTH[q]) for q in errors}
        self.order = max(growths, key=growths.__getitem__)
        growth = growths[self.order]
        if solver.converged:
            self.retried = False
        else:  # let the stride set the step, if it allows a longer one
            growth = min(max(growth, math.sqrt(0.5 / error)), _MAX_GROWTH[MAX_ORDER])
            if history.unconverged_from is None:
                history.unconverged_from = history.t[-1]
        history.add(t, h, order, state, P)
        self.h = h * growth
        return True

    def _guess(self, ago: list[float], past: np.ndarray) -> np.ndarray:
        """The state at the new time. Extrapolating noise would set messages on loops adrift."""
        if not self.flow.has_loops:
            return self.history.extrapolate(ago, 3)
        moving = len(past) > 1 and np.abs(past[0] - past[1]).max() > _NOISE * self.tolerance
        return self.history.extrapolate(ago, 2 if moving else 1)

    def _allowed(self, P: np.ndarray) -> Allowed:
        """The error allowed: tolerance · √P in each bin, and a share of m if m is small."""
        in_bins = self.tolerance * (np.sqrt(P) + _FLOOR)
        m = max(abs(self.spins.dot(self.history.P[-1])), self.least_m, self.induced_m)
        in_m = math.inf if self.solver.symmetric else self.tolerance * min(1.0, m / SMALL_M)
        return Allowed(in_bins, in_m, self.spins)

    def _errors(
        self, ago: list[float], past: np.ndarray, P: np.ndarray, allowed: Allowed
    ) -> dict[int, float]:
        """The local error over the error allowed, at the present order and those next to it."""
        if len(ago) == 1:  # half the difference between Euler's steps forwards and backwards
            errors = {1: (P - past[0] - ago[0] * self.first_drift) / 2}
        else:
            orders = range(max(1, self.order - 1), min(self.order + 2, len(ago)))
            errors = {q: formulas.local_error(ago[: q + 1], past[: q + 1], P) for q in orders}
        return {q: max(allowed.share(error), _NO_ERROR) for q, error in errors.items()}
