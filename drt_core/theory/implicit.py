"""One implicit time step: find λ and the messages for which P − c·dP/dt equals a known vector.

Solving for λ = log d keeps P positive and realisable. Newton's method finds λ. On loops each
Newton iteration also updates the messages once, so that they converge at fixed P, where an ordered
system cannot run away to ±m.
"""

from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .flow import Flow, Jacobian

_CLOSE = 0.2  # an iteration has converged when it moves P by less than this many tolerances
_STRIDE = 2.0  # the most that any λ moves in one iteration
_NEWTON_ITERATIONS = 14
_MESSAGE_ITERATIONS = 20
_UNSETTLED_ITERATIONS = 4  # more is wasted while the messages have no stable fixed point
_UNSETTLED = 0.01  # a message residual above this, after all iterations, means just that
_DAMPING = 0.7

# Some directions of λ leave P unchanged, or change it only through states too rare to resolve.
# Weak springs hold them: one to the last step's λ, and on loops one to the predicted λ.
_SPRING = 3e-7
_LOOP_SPRING = 2e-3


class Step(NamedTuple):
    state: np.ndarray  # λ, then the log messages
    P: np.ndarray
    defect: float  # how far the springs displaced P, in tolerances


class StepSolver:
    """Keeps one Jacobian for as long as it serves. `settled` is False while messages wander."""

    def __init__(self, flow: Flow, symmetric: bool, message_tolerance: float) -> None:
        self.flow, self.symmetric, self.message_tolerance = flow, symmetric, message_tolerance
        self.jacobian: Jacobian | None = None
        self.settled = True

    def solve(
        self, guess: np.ndarray, last: np.ndarray, c: float, known: np.ndarray, scale: np.ndarray
    ) -> Step | None:
        """The solution near `guess`, or None. `scale` is the tolerance on each bin of P."""
        flow, size = self.flow, known.size
        updates = _MESSAGE_ITERATIONS if self.settled else _UNSETTLED_ITERATIONS
        updates *= flow.has_loops
        spring = _LOOP_SPRING * flow.has_loops
        state, mixer = guess, Anderson()
        previous, last_move, residual = None, np.inf, 0.0
        for iteration in range(updates + _NEWTON_ITERATIONS):
            updating = iteration < updates
            if self.symmetric:  # rounding must not choose between ±m
                state = (state + _reversed_spins(state, size)) / 2
            log_d, messages = state[:size], np.exp(state[size:])
            now = flow(log_d, messages)
            equation = (now.P, now.drift, log_d, last[:size], guess[:size], spring, c, known, scale)

            jacobian = self.jacobian
            if jacobian is not None:
                shift, dP, move, held, defect, age, cut = _newton(*equation, *_matrices(jacobian))
                if updating:  # the messages set the pace, and a fresh Jacobian rarely helps
                    slow = iteration >= 3 and move > max(0.9 * last_move, _CLOSE) and age > 0.5
                else:
                    slow = move > max(0.3 * last_move, _CLOSE)
            if jacobian is None or (age > 0.1 and (slow or cut)):
                jacobian = self.jacobian = flow.jacobian(log_d, messages, now)
                shift, dP, move, held, defect, age, cut = _newton(*equation, *_matrices(jacobian))
                mixer = Anderson()
            if not np.isfinite(move):
                break

            P, last_move = now.P + dP, move
            # On loops λ keeps making up for the messages; what counts is that P stands still.
            change = np.abs((P - previous) / scale).max() if updates and iteration else move
            previous = P
            proposal, misfit = state.copy(), dP / scale
            proposal[:size] += shift
            if updating:
                update = np.log(now.messages + 1e-200) - state[size:]
                update += shift.astype(np.float32) @ jacobian.log_messages
                weighted, residual = _message_misfit(update, messages, now.messages, flow.opposite)
                proposal[size:] += _DAMPING * update
                misfit = np.concatenate([dP / np.sqrt(now.P + 1e-9), weighted])
            waiting = updating and (iteration == 0 or not residual < self.message_tolerance)
            if max(change, held) < _CLOSE and not waiting:
                self.settled = residual < _UNSETTLED
                state = np.concatenate([proposal[:size], state[size:]])
                return Step(state, np.maximum(P, now.P / 2), defect)
            if iteration == updates:
                mixer = Anderson()
            mixed = mixer.mix(proposal, misfit)
            state = proposal if cut or (updating and not self.settled) else mixed
        self.jacobian = None
        return None


class Anderson:
    """Anderson mixing: the combination of recent proposals whose misfits cancel best."""

    depth = 6

    def __init__(self) -> None:
        self.count = 0

    def mix(self, proposal: np.ndarray, misfit: np.ndarray) -> np.ndarray:
        if self.count == 0:
            self.proposals = np.empty((self.depth, proposal.size))
            self.misfits = np.empty((self.depth, misfit.size))
            self.overlaps = np.empty((self.depth, self.depth))
        newest, kept = self.count % self.depth, min(self.count + 1, self.depth)
        self.count += 1
        self.proposals[newest], self.misfits[newest] = proposal, misfit
        self.overlaps[newest, :kept] = self.overlaps[:kept, newest] = self.misfits[:kept] @ misfit
        if kept == 1:
            return proposal
        overlaps = self.overlaps[:kept, :kept]
        ridge = np.diag(1e-9 * overlaps.diagonal() + 1e-200)
        weights = np.linalg.solve(overlaps + ridge, np.ones(kept))
        jump = weights / weights.sum() @ self.proposals[:kept] - proposal
        return proposal + jump / max(1.0, np.abs(jump).max() / _STRIDE)


def _matrices(jacobian: Jacobian) -> tuple[np.ndarray, ...]:
    return jacobian.P, jacobian.drift, jacobian.at_log_d, jacobian.at_P


def _reversed_spins(state: np.ndarray, size: int) -> np.ndarray:
    return np.concatenate([state[:size][::-1], state[size:].reshape(-1, 4)[:, ::-1].ravel()])


@kernel
def _newton(
    P: np.ndarray, drift: np.ndarray, log_d: np.ndarray, last: np.ndarray, guess: np.ndarray,
    spring: float, c: float, known: np.ndarray, scale: np.ndarray,
    dP_dlog: np.ndarray, ddrift_dlog: np.ndarray, at_log_d: np.ndarray, at_P: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, float, float, float, float, bool]:  # fmt: skip
    """A damped Newton step.

    Each λ is damped in proportion to its own bin's residual. A rare bin that is far off then
    cannot disturb the common ones, and the damping vanishes at the solution.

    Returns the change of λ and of P; then, in tolerances, the size of the change, of what the
    damping held back and of the springs' pull; how far λ is from the Jacobian's; and whether the
    damping had to be raised.
    """
    size = P.size
    residual, stiffness, growth = np.empty(size), np.empty(size), np.ones(size)
    defect = age = 0.0
    for i in range(size):
        stretch = min(max(log_d[i] - last[i], -30.0), 30.0)
        pull = P[i] * (_SPRING * np.sinh(stretch) + spring * (log_d[i] - guess[i]))
        residual[i] = P[i] - c * drift[i] - known[i] + pull
        stiffness[i] = P[i] * (_SPRING * np.cosh(stretch) + spring)
        defect, age = max(defect, abs(pull) / scale[i]), max(age, abs(log_d[i] - at_log_d[i]))
        if not 0.6 < P[i] / at_P[i] < 1.65:  # an old row still serves, scaled with its bin
            growth[i] = P[i] / at_P[i]

    system, shift = np.empty((size, size + 1)), np.empty(size)
    damping = 0.1
    for attempt in range(6):
        for i in range(size):
            for j in range(size):
                system[i, j] = growth[i] * (dP_dlog[i, j] - c * ddrift_dlog[i, j])
            system[i, i] += stiffness[i] + damping * abs(residual[i])
            system[i, size] = -residual[i]
        _eliminate(system, shift)
        longest = 0.0
        for i in range(size):
            longest = max(longest, abs(shift[i]) if P[i] > scale[i] else 0.0)
            shift[i] = min(max(shift[i], -_STRIDE), _STRIDE)
        if longest < _STRIDE or attempt == 5:
            break
        damping *= 4

    dP = np.zeros(size)
    move = held = total = 0.0
    for i in range(size):
        for j in range(size):
            dP[i] += growth[i] * dP_dlog[i, j] * shift[j]
        move = max(move, abs(dP[i]) / scale[i])
        held = max(held, abs(damping * residual[i] * shift[i]) / scale[i])
        total += dP[i] + residual[i] + 1 / P[i]  # `max` would hide a NaN or a vanished bin
    return shift, dP, move if np.isfinite(total) else np.nan, held, defect, age, damping > 0.1


@kernel
def _eliminate(system: np.ndarray, solution: np.ndarray) -> None:
    """Gaussian elimination on [matrix | right side], with rows that span many decades.

    Numba's own solver takes seconds to compile, and raises where a failed step should be retried.
    """
    size = solution.size
    for i in range(size):
        largest = 0.0
        for j in range(size):
            largest = max(largest, abs(system[i, j]))
        for j in range(size + 1):
            system[i, j] /= largest
    for k in range(size):
        best = k
        for i in range(k, size):
            if abs(system[i, k]) > abs(system[best, k]):
                best = i
        for j in range(k, size + 1):
            system[k, j], system[best, j] = system[best, j], system[k, j]
        pivot = system[k, k:]
        for i in range(k + 1, size):
            row = system[i, k:]
            factor = row[0] / pivot[0]
            for j in range(row.size):
                row[j] -= factor * pivot[j]
    for i in range(size - 1, -1, -1):
        rest = system[i, size]
        for j in range(i + 1, size):
            rest -= system[i, j] * solution[j]
        solution[i] = rest / system[i, i]


@kernel
def _message_misfit(
    update: np.ndarray, old: np.ndarray, new: np.ndarray, opposite: np.ndarray
) -> tuple[np.ndarray, float]:
    """Weigh an update of the log messages by how often each pair of spins occurs on its edge.

    Strips `update` of mere rescalings, in place. Returns the weighted update and its r.m.s. size,
    leaving out the part that all messages share, since λ absorbs that.
    """
    weighted, pair = np.empty_like(update), np.empty(4)
    mass, mean = np.full(4, 1e-300), np.zeros(4)
    square = 0.0
    for edge, other in enumerate(opposite):
        total = level = 0.0
        for entry in range(4):
            mirrored = 2 * (entry % 2) + entry // 2
            pair[entry] = old[4 * edge + entry] * new[4 * other + mirrored] + 1e-300
            total += pair[entry]
            level += pair[entry] * update[4 * edge + entry]
        for entry in range(4):
            share = pair[entry] / (total * opposite.size)
            change = update[4 * edge + entry] - level / total
            update[4 * edge + entry] = min(max(change, -3.0), 3.0)
            weighted[4 * edge + entry] = change * np.sqrt(share)
            mass[entry] += share
            mean[entry] += share * change
            square += share * change**2
    for entry in range(4):
        square -= mean[entry] ** 2 / mass[entry]
    return weighted, np.sqrt(abs(square))
