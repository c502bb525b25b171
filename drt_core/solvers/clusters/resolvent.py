"""R = (1 − hQ)⁻¹ for a cluster's rate matrix Q: its dynamics over a random time of mean h.

At low T the slow rates of Q are tiny differences of fast ones, and ordinary elimination loses
them. Here, as in the Grassmann–Taksar–Heyman algorithm, each pivot is found as the sum of the
rates out of its state, so that nothing is ever subtracted.
"""

import numpy as np

from ..._jit import kernel
from ..._progress import Report
from .master_equation import MasterEquation

_PANEL = 64  # so many columns are eliminated one by one between two matrix products


class Resolvent:
    """Factors of 1/h − Q. No rate joins two odd states, so only the even half needs a matrix."""

    def __init__(self, equation: MasterEquation, h: float, report: Report) -> None:
        leave = 1 / h + equation.rate.sum(axis=1)
        A = _between_even_states(equation.target, equation.rate, leave, equation.even, h)
        for low in range(0, equation.even, _PANEL):
            report(low / equation.even)
            high = min(low + _PANEL, equation.even)
            if low:
                A[low:, low:high] += A[low:, :low] @ A[:low, low:high]
                A[low:high, high:] += A[low:high, :low] @ A[:low, high:]
            _eliminate(A, low, high)
        self._parts = (A, equation.target, equation.rate, leave, h)

    def __call__(self, p: np.ndarray) -> np.ndarray:
        """The row vector p R."""
        return _solve(p, *self._parts)

    def chebyshev(self, rows: np.ndarray) -> None:
        """Given p Tₖ(2R − 1) for two successive k in the first two rows, fill in the others."""
        _chebyshev(rows, *self._parts)


@kernel
def _between_even_states(
    target: np.ndarray, rate: np.ndarray, leave: np.ndarray, even: int, h: float
) -> np.ndarray:
    """The rates of double flips. The last column is the rate at which the random time ends."""
    A = np.zeros((even, even + 1))
    for x in range(even):
        A[x, even] = 1 / h
        for i in range(target.shape[1]):
            y = target[x, i]
            passing = rate[x, i] / leave[y]
            A[x, even] += passing / h
            for j in range(target.shape[1]):
                A[x, target[y, j]] += passing * rate[y, j]
    return A


@kernel
def _eliminate(A: np.ndarray, low: int, high: int) -> None:
    """Turn rows and columns low to high into those of the LU factors, all stored as positive."""
    for i in range(low, len(A)):
        row = A[i, : A.shape[1] if i < high else high]
        for k in range(low, min(i, high)):
            row[k] /= A[k, k]
            _add(row[k + 1 :], row[k], A[k, k + 1 :])
        if i < high:
            row[i] = row[i + 1 :].sum()


@kernel
def _solve(
    p: np.ndarray, A: np.ndarray, target: np.ndarray, rate: np.ndarray, leave: np.ndarray, h: float
) -> np.ndarray:
    """The x for which x (1 − hQ) = p.

    The odd states are eliminated first. The LU factors then give x on the even states, from which
    x on the odd states follows.
    """
    x, even = p.copy(), len(A)
    for y in range(even, len(x)):
        for i in range(target.shape[1]):
            x[target[y, i]] += x[y] / leave[y] * rate[y, i]
    for k in range(even):
        x[k] /= A[k, k]
        _add(x[k + 1 : even], x[k], A[k, k + 1 :])
    for k in range(even - 1, -1, -1):
        _add(x[:k], x[k], A[k, :k])
        for i in range(target.shape[1]):
            x[target[k, i]] += x[k] * rate[k, i]
    for y in range(len(x)):
        x[y] /= h if y < even else h * leave[y]
    return x


@kernel
def _chebyshev(
    rows: np.ndarray,
    A: np.ndarray,
    target: np.ndarray,
    rate: np.ndarray,
    leave: np.ndarray,
    h: float,
) -> None:
    for k in range(2, len(rows)):
        later = _solve(rows[k - 1], A, target, rate, leave, h)
        for x in range(len(later)):
            rows[k, x] = 4 * later[x] - 2 * rows[k - 1, x] - rows[k - 2, x]


@kernel(fastmath={"contract"})
def _add(total: np.ndarray, factor: float, values: np.ndarray) -> None:
    for j in range(len(total)):
        total[j] += factor * values[j]
