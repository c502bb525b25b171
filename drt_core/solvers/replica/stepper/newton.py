"""Newton's method for λ = log d in one time step, and Anderson's way to speed it up.

The equation of each bin is

    r = P − c·dP/dt − known + tie · P · (λ − guess) = 0.

The last term acts only on loops. There, unconverged messages let `known` stray from what any λ can
give, and the term takes up the difference. Each iteration solves

    [∂P/∂λ − c ∂(dP/dt)/∂λ + diag((tie + _RIDGE) P + damping · |r|)] · shift = −r.

P spans tens of decades. Damping each λ by its own residual keeps a rare bin that is far off from
disturbing the common ones, and vanishes at the solution. One more row and column hold the imbalance
and the gauge b of `flow`.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv  # without the overhead of numpy's solver

from ...._jit import kernel, part
from ..flow import Evaluation, Jacobian

_RIDGE = 3e-7  # ∂P/∂λ is singular: rescaling d, for one, leaves P as it is
_GAUGE_RIDGE = 1e-3  # likewise for b, on which the imbalance may hardly depend
_STRIDE = 2.0  # the most that any logarithm moves in one iteration
_DAMPINGS = (0.1, 0.4, 1.6, 6.4, 25.6, 102.4)  # tried in turn, until the shift is within a stride
_RESCALE = 1.65  # once a bin's P has changed by this factor, its row of the Jacobian is rescaled
_DEPTH = 6  # proposals that Anderson mixing remembers
_MIXING_RIDGE = 1e-9  # keeps its least squares solvable when misfits repeat


class Equation(NamedTuple):
    """The equation of one time step. Its arrays run over the bins."""

    c: float
    known: np.ndarray
    tie: float
    guess: np.ndarray  # λ as extrapolated
    allowed: np.ndarray  # the error allowed in P


class Correction(NamedTuple):
    shift: np.ndarray  # of λ and b
    dP: np.ndarray  # what that does to P
    move: float  # the largest dP, over the error allowed; NaN if the iteration broke down
    held: float  # what the damping held back, likewise


def correct(equation: Equation, now: Evaluation, jacobian: Jacobian) -> Correction:
    """One damped Newton iteration. In plain numpy, it would slow a coarse solution by a third."""
    return Correction(*_correct(equation, now, jacobian))


@kernel
def _correct(equation: Equation, now: Evaluation, jacobian: Jacobian) -> tuple:
    c, known, tie, guess, allowed = equation
    log_d, P, drift, imbalance = now
    bins = P.size
    r, scaling = np.empty(bins), np.empty(bins)
    for i in range(bins):
        r[i] = P[i] - c * drift[i] - known[i] + tie * P[i] * (log_d[i] - guess[i])
        ratio = P[i] / jacobian.at_P[i]
        scaling[i] = 1.0 if 1 / _RESCALE < ratio < _RESCALE else ratio

    system, shift = np.empty((bins + 1, bins + 2)), np.empty(bins + 1)
    for damping in _DAMPINGS:
        for j in range(bins + 1):
            system[bins, j] = jacobian.imbalance[j]
        system[bins, bins] += _GAUGE_RIDGE
        system[bins, -1] = -imbalance
        for i in range(bins):
            for j in range(bins + 1):
                system[i, j] = scaling[i] * (jacobian.P[i, j] - c * jacobian.drift[i, j])
            system[i, i] += (tie + _RIDGE) * P[i] + damping * abs(r[i])
            system[i, -1] = -r[i]
        _eliminate(system, shift)
        longest = 0.0
        for i in range(bins + 1):
            if i == bins or P[i] > allowed[i]:  # the shift of a rare bin is simply cut
                longest = max(longest, abs(shift[i]))
            shift[i] = min(max(shift[i], -_STRIDE), _STRIDE)
        if longest < _STRIDE:
            break

    dP = np.zeros(bins)
    move = held = 0.0
    for i in range(bins):
        for j in range(bins + 1):
            dP[i] += scaling[i] * jacobian.P[i, j] * shift[j]
        move = max(move, abs(dP[i]) / allowed[i])
        held = max(held, abs(damping * r[i] * shift[i]) / ((1 + c) * allowed[i]))
    if not np.isfinite(dP.sum() + r.sum()):  # `max` would hide a NaN
        move = np.nan
    return shift, dP, move, held


@part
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


class Anderson:
    """Anderson mixing: Σ aᵢ · proposalᵢ over recent iterations, for the least |Σ aᵢ · misfitᵢ|.

    The aᵢ sum to 1. The caller writes each iteration into the two rows that `rows` hands out.
    The one in scipy.optimize runs its own loop, where ours must take turns with Newton's method.
    """

    def __init__(self, size: int) -> None:
        self._proposals, self._misfits = np.empty((2, _DEPTH, size))
        self._overlaps = np.empty((_DEPTH, _DEPTH))
        self._count = 0

    def forget(self) -> None:
        self._count = 0

    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """Room for the next proposal and its misfit."""
        return self._proposals[self._count % _DEPTH], self._misfits[self._count % _DEPTH]

    def mix(self) -> np.ndarray:
        """The best combination, a ∝ overlaps⁻¹ · (1, …, 1)."""
        newest, kept = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        self._count += 1
        overlaps = self._overlaps[:kept, :kept]
        overlaps[newest] = overlaps[:, newest] = self._misfits[:kept] @ self._misfits[newest]
        overlaps[newest, newest] += _MIXING_RIDGE * overlaps[newest, newest] + 1e-200
        if kept == 1:
            return self._proposals[0].copy()
        a = dgesv(overlaps, np.ones(kept))[2]
        return (a / a.sum()) @ self._proposals[:kept]
