"""The steps of m(t), and the kind of cluster that forgets in each.

A lone spin forgets in a time 1. A chain turns over by letting in one domain wall, in about
e^(2/T), and a fork must split that wall, in about e^(4/T). Where those times lie far apart, m(t)
rests on a plateau between them. A step is named only if the curve shows such a plateau after it,
and if m has dropped by what that kind of cluster held.
"""

from typing import NamedTuple

import numpy as np
from scipy.signal import argrelmin

from ...model.percolation import giant_share
from ..point import Point

LONE, CHAINS, FORKS, GIANT = "lone spins", "chains", "forks", "giant cluster"
# A minimum of the slope −d(m/m₀)/d ln t is a plateau if it is below _FLATTER × the steepest slope
# on each side. If the curve ends on the plateau, its last slope must be below _LEVELLED × its
# steepest.
_FLATTER = 0.8
_LEVELLED = 0.25
_NOISE = 1e-3  # a smaller slope may be only numerical error
_MISFIT = 0.3  # the largest relative difference between a drop in m and what its clusters held
_SMALLEST = 0.02  # a step that is a smaller share of m0 is too low to see
_MINOR = 0.05  # a kind with a smaller share of the remaining spins is left out of their name
# The typical number n of spins in each kind of cluster. In a field, its m ends at tanh(nθ/T).
_TYPICAL_SIZE = {LONE: 1, CHAINS: 3}


class Step(NamedTuple):
    kinds: tuple[str, ...]
    share: float  # of the spins
    before: float  # m on the plateaus on either side
    after: float
    time: float | None  # by which all but 1/e of the drop is done; None if beyond the span


def shares(point: Point) -> dict[str, float]:
    """The share of the spins in each kind of cluster."""
    k, p, q = point.k, point.p, np.append(point.model.degree_law, [0, 0])
    # A bond leads to the end of a chain with the probability e = stops + goes_on × e.
    stops, goes_on = (1 - p) ** (k - 1), (k - 1) * p * (1 - p) ** (k - 2)
    end = stops / (1 - goes_on) if stops else 0.0
    chains, giant = q[1] * end + q[2] * end**2, giant_share(point.model.degree_law)
    return {LONE: q[0], CHAINS: chains, FORKS: max(1 - q[0] - chains - giant, 0.0), GIANT: giant}


def steps_of(point: Point, t: np.ndarray, m: np.ndarray) -> list[Step]:
    """The steps that this curve shows. Without a field, the last is all that then remains."""
    if not point.m0:
        return []
    t, m, left = t[t > 0], m[t > 0], shares(point)
    slope = -np.gradient(m / point.m0, np.log(t))
    barrier = np.exp(2 / point.T)
    steps, level = [], point.m0
    for kind, earliest, latest in ((LONE, 1, barrier), (CHAINS, barrier / 2, barrier**2)):
        plateau = _plateau(slope, (t > earliest) & (t < latest))
        final = np.tanh(_TYPICAL_SIZE[kind] * point.theta / point.T)
        held = left[kind] * (point.m0 - final)
        if plateau is None or held / point.m0 < _SMALLEST or left[kind] > 0.99 * sum(left.values()):
            break
        if abs((level - m[plateau]) / held - 1) > _MISFIT:
            break
        steps.append(_step({kind: left.pop(kind)}, level, m[plateau], t, m))
        level = m[plateau]
    if not point.theta and (steps or not point.p):
        steps.append(_step(left, level, 0.0, t, m))
    return steps


def sketch(point: Point) -> np.ndarray:
    """m at the point's times if each kind of cluster relaxed at one Arrhenius rate."""
    barrier, m = np.exp(2 / point.T), np.zeros(point.times.size)
    for n, (kind, share) in enumerate(shares(point).items()):
        m += share if kind == GIANT else share * np.exp(-point.times / barrier**n)
    return point.m0 * m


def reached(t: np.ndarray, m: np.ndarray, start: float, level: float) -> float | None:
    """When m, coming from `start`, first passes `level`; None if it does not."""
    passed = (m - level) * (level - start) >= 0
    if not passed.any():
        return None
    i = int(passed.argmax())
    if not i:
        return float(t[0])
    return float(t[i - 1] + (t[i] - t[i - 1]) * (level - m[i - 1]) / (m[i] - m[i - 1]))


def _plateau(slope: np.ndarray, window: np.ndarray) -> int | None:
    """The index of the first plateau within the window."""
    for i in argrelmin(slope)[0]:
        gentler_side = min(slope[:i].max(), slope[i:].max())
        if window[i] and gentler_side > _NOISE and slope[i] < _FLATTER * gentler_side:
            return int(i)
    levelled = window[-1] and slope[-1] <= slope[-2] and slope[-1] < _LEVELLED * slope.max()
    return slope.size - 1 if levelled else None


def _step(
    shares: dict[str, float], before: float, after: float, t: np.ndarray, m: np.ndarray
) -> Step:
    total = sum(shares.values())
    named = {kind: share for kind, share in shares.items() if share > _MINOR * total}
    time = reached(t, m, before, after + (before - after) / np.e)
    return Step(tuple(named), sum(named.values()), before, after, time)
