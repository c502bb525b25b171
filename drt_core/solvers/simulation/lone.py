"""Spins without bonds. They never stop flipping, so we draw only where they are at each time.

One that rises at the rate u and falls at the rate d is up with a probability p that obeys

    dp/dt = u − (u + d) p,   so that   p(later) = rise + memory · p(earlier).

Here `rise` is the probability that a spin which was down is now up, and `memory` = exp(−∫(u +
d)dt). Spins in one uniform field share both numbers. Those with fields of their own are drawn one
by one.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._jit import kernel
from ..._progress import Report
from ...dynamics import Leg, fastest_relaxation, spin_law
from .bounds import CERTAIN, rate_of
from .evolution import Snapshots
from .intervals import Interval, Intervals

# u + d is at least 1, so after this long the memory is below exp(−40), the rounding error of p.
_FORGOTTEN = 40.0
_STEP_ERROR = 1e-10  # keeps p within 1e-7, which even 10¹⁴ spins could not resolve


def lone_flips(intervals: Intervals, report: Report) -> np.ndarray:
    """[time, spin]: the chance that a lone spin has turned over since the time before."""
    flips = np.empty((intervals.times.size, 2))
    for n in range(len(flips)):
        rise, memory = 0.0, 1.0
        for interval in intervals.leading_to(n, _FORGOTTEN):
            report(0.0)
            more, kept = _across(interval)
            rise, memory = more + kept * rise, kept * memory
        flips[n] = rise, 1 - memory - rise
    return flips.clip(0, 1)


def lone_snapshots(
    size: int, m0: float | np.ndarray, flips: np.ndarray, per_site: bool, rng: np.random.Generator
) -> Snapshots:
    """Lone spins in a uniform field, given their `lone_flips`."""
    chance = spin_law(m0)[..., 1]
    if per_site:
        spins, up = np.empty((len(flips), size), bool), rng.random(size) < chance
        for n, (rise, fall) in enumerate(flips.tolist()):
            spins[n] = up = up ^ (rng.random(size) < np.where(up, fall, rise))
        return _recorded(size, spins.sum(axis=1), (spins != spins[0]).sum(axis=1), 0.0, spins)
    # Otherwise only their numbers matter, and those are binomial.
    ups = int(np.sum(rng.random(size) < chance) if np.ndim(m0) else rng.binomial(size, chance))
    (ups,) = _counted(size, ups, flips[:1], rng)
    risen = np.array([0, *_counted(size - ups, 0, flips[1:], rng)])
    stayed = np.array([ups, *_counted(ups, ups, flips[1:], rng)])
    return _recorded(size, risen + stayed, risen + ups - stayed, 0.0, None)


def lone_in_fields(
    site_fields: np.ndarray,
    m0: float | np.ndarray,
    intervals: Intervals,
    per_site: bool,
    rng: np.random.Generator,
    report: Report,
) -> Snapshots:
    """Lone spins that each have a field of their own."""
    size, times = site_fields.size, intervals.times.size
    ups, changed = np.empty((2, times), np.int64)
    field_sum, spins = np.empty(times), np.empty((times, size), bool) if per_site else None
    up = rng.random(size) < spin_law(m0)[..., 1]
    for n in range(times):
        for bounds, start, stop in intervals.leading_to(n, _FORGOTTEN):
            report(1.0)
            _redraw(bounds.leg, site_fields, up, start - bounds.leg.start, stop - start, rng)
        if n == 0:
            at_first = up.copy()
        ups[n], changed[n] = np.count_nonzero(up), np.count_nonzero(up != at_first)
        field_sum[n] = np.sum(site_fields * (2.0 * up - 1))
        if spins is not None:
            spins[n] = up
    return _recorded(size, ups, changed, field_sum, spins)


def _recorded(
    size: int, ups: np.ndarray, changed: np.ndarray, field_sum: Any, spins: np.ndarray | None
) -> Snapshots:
    return Snapshots(np.column_stack([size - ups, ups]), changed, field_sum, spins)


@kernel
def _redraw(
    leg: Leg,
    site_fields: np.ndarray,
    up: np.ndarray,
    since: float,
    duration: float,
    rng: np.random.Generator,
) -> None:
    """Advance the lone spins `up` by this duration.

    Their dynamics is the same as setting each spin up at the rate u and down at the rate d,
    whatever it was before. Only the last such event matters, so we look back from the end until we
    meet one.
    """
    down, most = 2 * leg.reach, fastest_relaxation(leg)
    for i in range(up.size):
        t = duration - rng.standard_exponential() / most
        while t > 0:
            u = rate_of(leg, down, site_fields[i], since + t)
            d = rate_of(leg, down + 1, site_fields[i], since + t)
            chance = most * rng.random()
            if chance < u + d:
                up[i] = chance < u
                break
            t -= rng.standard_exponential() / most


def _counted(size: int, ups: int, flips: np.ndarray, rng: np.random.Generator) -> Iterator[int]:
    """How many of `size` spins are up at each time, if `ups` of them are at first."""
    for rise, fall in flips.tolist():
        ups += rng.binomial(size - ups, rise) - rng.binomial(ups, fall)
        yield ups


def _across(interval: Interval) -> tuple[float, float]:
    """The rise and the memory over one interval."""
    bounds, duration = interval.bounds, interval.stop - interval.start
    leg, down = bounds.leg, 2 * bounds.leg.reach  # the code of a down spin in no local field
    if leg.steady or leg.theta == (0, 0):
        u, d = (bounds.upper[down : down + 2] / CERTAIN).tolist()
        return -math.expm1(-(u + d) * duration) * u / (u + d), math.exp(-(u + d) * duration)
    return _integrate(leg, down, interval.stop - leg.start - duration, duration)


@kernel
def _integrate(leg: Leg, down: int, since: float, duration: float) -> tuple[float, float]:
    """The rise and the memory while the rates change, by steps h with the rates at their middle.

    A step's error is estimated from the slope and the curvature of the rates across it. The rates
    are monotonic, so that detects even a jump at T=0.
    """
    rise, memory, done, h = 0.0, 1.0, 0.0, duration
    while done < duration:
        h, t = min(h, duration - done), since + done
        u, d = rate_of(leg, down, 0.0, t + h / 2), rate_of(leg, down + 1, 0.0, t + h / 2)
        error = 0.0
        for code, middle in ((down, u), (down + 1, d)):
            first, last = rate_of(leg, code, 0.0, t), rate_of(leg, code, 0.0, t + h)
            error += h * (h * abs(last - first) + abs(first + last - 2 * middle))
        if error > _STEP_ERROR:
            h /= 2
            continue
        kept = math.exp(-(u + d) * h)
        rise, memory, done = (1 - kept) * u / (u + d) + kept * rise, kept * memory, done + h
        if error < _STEP_ERROR / 8:  # the error grows as h³
            h *= 2
    return rise, memory
