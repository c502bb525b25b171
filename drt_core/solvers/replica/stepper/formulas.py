"""Backward differentiation formulas (BDF) on uneven steps, and the errors that they make.

The formula of order q passes a polynomial through P at the new time t and at the q times tᵢ before
it, and asks that its slope at t be dP/dt. With ℓᵢ the Lagrange weights of the tᵢ at t, that is

    P − c·dP/dt = known,    1/c = Σ 1/(t − tᵢ),    known = Σ c ℓᵢ P(tᵢ)/(t − tᵢ).

In this file `ago` holds the t − tᵢ and `past` the P(tᵢ), both with the newest first.
"""

from itertools import permutations
from typing import NamedTuple

import numpy as np

MAX_ORDER = 4
_STEEPEST_FALL = 0.05  # `known` is at least this share of the last P, since P = exp(…) > 0


class Allowed(NamedTuple):
    """The local error allowed in each bin of P, and in m = spins · P."""

    P: np.ndarray
    m: float
    spins: np.ndarray

    def share(self, error: np.ndarray) -> float:
        """The largest share of its allowance that this error in P takes up."""
        return max(np.abs(error / self.P).max(), abs(self.spins.dot(error)) / self.m)


def lagrange(ago: list) -> np.ndarray:
    """ℓᵢ = ∏ (t − tⱼ)/(tᵢ − tⱼ), over j ≠ i."""
    weights = [1.0] * len(ago)
    for i, j in permutations(range(len(ago)), 2):
        weights[i] *= ago[j] / (ago[j] - ago[i])
    return np.array(weights)


def formula(ago: list[float], past: np.ndarray) -> tuple[float, np.ndarray]:
    """c and `known` of the formula whose order is the number of past values."""
    c = _coefficient(ago)
    known = (c * lagrange(ago) / ago).dot(past)
    return c, np.maximum(known, _STEEPEST_FALL * past[0])


def local_error(ago: list[float], past: np.ndarray, P: np.ndarray) -> np.ndarray:
    """The error of a step to P at order q, from the extrapolation of q + 1 past values."""
    return (P - lagrange(ago).dot(past)) * (_coefficient(ago[:-1]) / ago[-1])


def interpolate(
    t: np.ndarray, h: np.ndarray, order: np.ndarray, P: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """P at any times, from the polynomial of the step of length h[n] that ended at t[n]."""
    values, step = np.zeros((times.size, P.shape[1])), np.searchsorted(t, times)
    for q in np.unique(order[step]):
        chosen = order[step] == q
        n = step[chosen]
        ago = [np.maximum(times[chosen] - t[n], -h[n])]
        for back in range(q):
            ago.append(ago[-1] + h[n - back])
        for back, weight in enumerate(lagrange(ago)):
            values[chosen] += weight[..., None] * P[n - back]
    return values


def _coefficient(ago: list[float]) -> float:
    return 1 / sum(1 / lag for lag in ago)
