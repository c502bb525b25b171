"""Bounds on the flip rates, with which a changing T or θ, and site fields, are sampled exactly.

The method is called thinning. Over an interval of time, the rate w of each code (a spin and its
field, as in `updates.py`) has a lower and an upper bound. A flip whose random number u lies below
the lower bound is made, and one above the upper bound is refused. Only in between do we need the
time of the update and the site's own field, to work out w itself. The result is exact for any
bounds. Close ones only save work, so each leg is cut into intervals on which they are close.

In this file every time counts from the start of the leg.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from ...dynamics import Leg, flip_rate

CERTAIN = 2.0**63  # the probability 1, in the unit of the kernels' random numbers

# The rejection-free kernel sorts the sites into groups, whose rates lie within a factor of 4. The
# last group holds all rates below 4⁻²⁵, which are too small to matter even by the latest time.
_GROUPS = 26
_SLOWEST = 4.0 ** (1 - _GROUPS)
# An interval is halved until (upper − _RATIO × lower) × its duration ≤ _WASTE for every rate.
# So many needless proposals for each site cost about as much as beginning a new interval.
_RATIO, _WASTE = 1.25, 0.25


class RateBounds(NamedTuple):
    """Bounds on the rate of each code, over one interval of a leg."""

    leg: Leg
    hottest: float  # the time within the interval at which T is highest
    lower: np.ndarray  # [code], in the unit in which CERTAIN stands for 1
    upper: np.ndarray  # [code], likewise
    group: np.ndarray  # [code]: its group, numbered from the fastest
    group_rate: np.ndarray  # [group]: the highest rate in it


@kernel
def rate_of(leg: Leg, code: int, site_field: float, elapsed: float) -> float:
    """The flip rate of a site that has this code, and this field of its own."""
    spin, n = 2 * (code & 1) - 1, (code >> 1) - leg.reach
    return flip_rate(leg, float(spin), leg.field_step * n + site_field, elapsed)


def rate_bounds(leg: Leg, start: float, stop: float, extremes: np.ndarray | None) -> RateBounds:
    """The bounds between two times. `extremes` are the lowest and highest site field, if any."""
    fields = np.zeros(1) if extremes is None else extremes
    lower, upper, group, group_rate = _tables(leg, start, stop, fields)
    if extremes is not None:  # the sites are then grouped one by one, by `group_in_field`
        group_rate = 4.0 ** -np.arange(_GROUPS)
    hottest = start if leg.T[0] >= leg.T[1] else stop
    return RateBounds(leg, hottest, lower, upper, group, group_rate)


@kernel
def _tables(
    leg: Leg, start: float, stop: float, site_fields: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arrays of `RateBounds`.

    A rate is monotonic in time and in the field, so its values at the ends bound all between.
    """
    codes = 2 * (2 * leg.reach + 1)
    lower, upper = np.empty(codes, np.uint64), np.empty(codes, np.uint64)
    group, group_rate = np.empty(codes, np.uint8), np.zeros(_GROUPS)
    for code in range(codes):
        lowest, highest = 1.0, 0.0
        for elapsed in (start, stop):
            for field in site_fields:
                rate = rate_of(leg, code, field, elapsed)
                lowest, highest = min(lowest, rate), max(highest, rate)
        lower[code], upper[code] = lowest * CERTAIN, highest * CERTAIN
        group[code] = _group(highest)
        group_rate[group[code]] = max(group_rate[group[code]], highest)
    # Empty groups would slow every flip, so the others are numbered afresh without them.
    number, groups = np.zeros(_GROUPS, np.uint8), 0
    for code in range(codes):
        number[group[code]] = 1
    for g in range(_GROUPS):
        if number[g]:
            number[g], group_rate[groups] = groups, group_rate[g]
            groups += 1
    for code in range(codes):
        group[code] = number[group[code]]
    return lower, upper, group, group_rate[:groups]


@kernel
def _group(rate: float) -> int:
    """Group g holds the rates above 4⁻ᵍ/4, up to 4⁻ᵍ."""
    return int(-math.log2(max(rate, _SLOWEST)) / 2)


@kernel
def group_in_field(leg: Leg, hottest: float, code: int, site_field: float) -> int:
    """The group of a site that has a field of its own.

    A flip that costs energy is fastest when T is highest. Any other flip is always in group 0.
    """
    return _group(rate_of(leg, code, site_field, hottest))


@kernel
def interval_ends(leg: Leg, fields: np.ndarray, most: int) -> np.ndarray:
    """Cut the leg into intervals with close bounds. This gives up once there are over `most`."""
    ends: list[float] = []
    start, pending = 0.0, [leg.stop - leg.start]
    while pending and len(ends) <= most:
        if _bounds_are_close(leg, fields, start, pending[-1]):
            start = pending.pop()
            ends.append(start)
        else:
            pending.append((start + pending[-1]) / 2)
    return np.array(ends)


@kernel
def _bounds_are_close(leg: Leg, fields: np.ndarray, start: float, stop: float) -> bool:
    for field in fields:
        for spin in (-1.0, 1.0):
            first, last = flip_rate(leg, spin, field, start), flip_rate(leg, spin, field, stop)
            if (max(first, last) - _RATIO * min(first, last)) * (stop - start) > _WASTE:
                return False
    return True


class UpdateTimes(NamedTuple):
    """The random times of a known number of updates. Each is drawn only if it is needed."""

    leg: Leg
    updates: int
    stop: float  # all the updates lie before this time
    last: np.ndarray  # the number and the time of the latest update whose time was drawn
    rng: np.random.Generator


@kernel
def time_of_update(times: UpdateTimes, n: int) -> float:
    """The time of update n, which must come after all the updates that were asked for before.

    The K updates to come are spread uniformly over the time that is left. The k-th of them then
    lies at a share of that time which has the distribution Beta(k, K + 1 − k).
    """
    number, time = times.last[0], times.last[1]
    time += (times.stop - time) * times.rng.beta(n - number, float(times.updates - n))
    times.last[0], times.last[1] = n, time
    return time


@kernel
def is_below_rate(times: UpdateTimes, n: int, code: int, chance: np.uint64) -> bool:
    """Whether a random number lies below the rate at the time of update n, with no site field."""
    return chance < CERTAIN * rate_of(times.leg, code, 0.0, time_of_update(times, n))
