"""One implicit time step: find λ = log d and the messages for which P − c·dP/dt = known.

On loops each Newton iteration also updates the messages once. So they converge at fixed P, where an
ordered system cannot run away to ±m. If they have not converged after some iterations, they are
held as they are, and Newton's method finishes the step alone.

Near T_c that is not enough. In a long step the iteration then has a slow mode, which is m itself,
and an iteration removes only the share 1/c + δ of its error, where δ is the distance from the
critical point. The iteration seems to stand still long before it has converged. Such a step would
accept its first guess, and that guess extrapolates the fall of m, even through zero. So there the
messages must converge further, by a factor that grows with min(c, 1/δ).
"""

import math

import numpy as np

from ..flow import Evaluation, Flow, Jacobian
from .formulas import Allowed
from .newton import Anderson, Correction, Equation, correct

_CLOSE = 0.2  # P has converged once an iteration moves it by less than this share of its tolerance
_MESSAGE_ITERATIONS = 20  # so many iterations update the messages,
_NEWTON_ITERATIONS = 14  # and so many more follow with the messages held
_UNCONVERGED_ITERATIONS = 4  # replaces the first number while the messages have no fixed point
_UNCONVERGED = 0.01  # they are taken to have none if their last update is larger than this
_TIE = 2e-3  # the `tie` of newton.py, on graphs with loops
_RAREST = 1e-9  # in Anderson mixing, a rarer bin is weighted as if it were this common

# If the slow mode needs n > _QUICK iterations, the messages' tolerance is divided by
# (n/_QUICK)^_STRICTNESS. A power of 1 would leave m stuck at about 1e-3 above T_c. The number of
# iterations that are allowed then grows as √n, up to _MOST_ITERATIONS.
_QUICK, _STRICTNESS, _MOST_ITERATIONS = 3.0, 1.5, 200

# A new Jacobian costs a pass for each bin. We take one if an iteration leaves more than the share
# _SLOW of the last change of P, and λ has moved by more than _STALE since the last Jacobian.
_SLOW, _STALE = 0.5, 0.5
_PATIENCE = 3  # but not in the first so many iterations, where the messages limit the convergence


class StepSolver:
    """Keeps one Jacobian for as long as it serves. `converged` says if the messages did."""

    def __init__(self, flow: Flow, tolerance: float) -> None:
        self.flow, self.symmetric, self.converged = flow, False, True
        # The error in P is of second order in the messages' residual.
        self._message_tolerance = min(3e-3, 0.2 * tolerance**0.5)
        self._jacobian: Jacobian | None = None
        self._failures = 0  # in a row
        self._mixer = Anderson(flow.size + 4 * flow.net.looped)

    def solve(
        self, state: np.ndarray, c: float, known: np.ndarray, allowed: Allowed, delta: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        """The state and its P, starting from a guess at the state; None if the iteration fails."""
        flow, size = self.flow, self.flow.size
        equation = Equation(c, known, _TIE * flow.has_loops, state[: size - 1], allowed.P)
        slowness = max(1.0, c / (1 + c * delta) / _QUICK)
        message_tolerance, updates = self._message_tolerance / slowness**_STRICTNESS, 0
        if flow.has_loops and self._failures < 2:  # with the messages held, the problem is convex
            updates = min(int(_MESSAGE_ITERATIONS * slowness**0.5), _MOST_ITERATIONS)
            updates = updates if self.converged else _UNCONVERGED_ITERATIONS
        P, move, residual = known, math.inf, 0.0
        for iteration in range(updates + _NEWTON_ITERATIONS):
            updating = iteration < updates
            if iteration in (0, updates):
                self._mixer.forget()
            if self.symmetric:  # rounding must not choose between ±m
                state = (state + flow.reversed_spins(state)) / 2
            now = flow.at(state)
            patient = updating and iteration < _PATIENCE
            shift, dP, move, held = self._newton(equation, now, math.inf if patient else move)
            if not math.isfinite(move):
                break

            # On loops λ keeps making up for the messages; what counts is that P stands still.
            before, P = P, now.P + dP
            change = allowed.share(P - before if updates and iteration else dP)
            proposal, misfit = self._mixer.rows()
            proposal[:size] = now.unknowns + shift
            if updating:
                residual = flow.relax(state, proposal, misfit)
            else:
                proposal[size:], misfit[size:] = state[size:], 0.0
            still = max(change, held) < _CLOSE
            if still and (not updating or residual < message_tolerance):
                self.converged, self._failures = residual < _UNCONVERGED, 0
                state[:size] = proposal[:size]
                P = np.maximum(P, now.P / 2)  # dP is linear in λ, and could overshoot 0
                return state, (P + P[::-1]) / 2 if self.symmetric else P
            misfit[: size - 1], misfit[size - 1] = dP / np.sqrt(now.P + _RAREST), 0.0
            state = self._mixer.mix()
        self._jacobian = None
        self._failures += 1
        return None

    def _newton(self, equation: Equation, now: Evaluation, last_move: float) -> Correction:
        """Newton's correction, from the old Jacobian unless a new one is likely to pay."""
        if self._jacobian is not None:
            correction = correct(equation, now, self._jacobian)
            if max(correction.move, correction.held) <= max(_SLOW * last_move, _CLOSE):
                return correction
            moved = np.abs(now.unknowns - self._jacobian.at_unknowns)[:-1]
            if moved[equation.allowed < now.P].max(initial=0) < _STALE:
                return correction
        self._jacobian = self.flow.jacobian(now)
        self._mixer.forget()
        return correct(equation, now, self._jacobian)
