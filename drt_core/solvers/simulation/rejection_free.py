"""The same dynamics as in `updates.py`, for spins that seldom flip: leap from one flip to the next.

This is the method of Bortz, Kalos and Lebowitz, with thinning. The sites are sorted into groups of
similar rates, and each site is proposed at the highest rate of its group. For each event:

1. Draw the waiting time, which is exponential at the total rate of all the proposals.
2. Draw a group, in proportion to its size times its rate, and then one of its members.
3. Flip that spin with the probability w / the group's rate, and move it and its neighbours into
   their new groups.
"""

import math

import numpy as np

from ..._jit import kernel
from .bounds import CERTAIN, RateBounds, group_in_field, rate_of
from .layout import Layout
from .stream import fraction, inlined, next_word, split

_SAMPLE = 256  # sites, which are enough to estimate the cost of this kernel


@kernel
def rejection_free(
    layout: Layout,
    code: np.ndarray,
    first: int,
    stop: int,
    stream: np.ndarray,
    site_fields: np.ndarray | None,
    bounds: RateBounds,
    since: float,
    duration: float,
    events: int,
) -> float:
    """Begin at the time `since` of the leg, and go on for this long or for this many events.

    Returns the time that passed.
    """
    start, neighbour, bond = layout
    lower, upper, group_rate = bounds.lower, bounds.upper, bounds.group_rate
    members, place, begins = _grouped(bounds, code, site_fields, first, stop)
    state = (stream[0], stream[1], stream[2], stream[3])
    cumulative = np.empty(group_rate.size)
    elapsed = 0.0
    for _ in range(events):
        total = 0.0
        for g in range(group_rate.size):
            total += (begins[g + 1] - begins[g]) * group_rate[g]
            cumulative[g] = total
        word, state = next_word(state)
        elapsed -= math.log(fraction(word)) / total
        if not elapsed < duration:
            elapsed = duration
            break
        word, state = next_word(state)
        g, target = 0, fraction(word) * total
        while cumulative[g] < target:
            g += 1
        word, state = next_word(state)
        member, chance = split(word, begins[g + 1] - begins[g])
        i = first + members[begins[g] + np.int64(member)]
        u, c = chance * group_rate[g], code[i]
        field = 0.0 if site_fields is None else site_fields[i]
        if u < lower[c] or (
            u < upper[c] and u < CERTAIN * rate_of(bounds.leg, c, field, since + elapsed)
        ):
            code[i] ^= 1  # the flip, as in `updates.flip`
            _move(members, place, begins, i - first, g, _group_of(bounds, code, site_fields, i))
            spin = 2 * (code[i] & 1) - 1
            for stub in range(start[i], start[i + 1]):
                j = neighbour[stub]
                old = _group_of(bounds, code, site_fields, j)
                code[j] += 4 * spin * bond[stub]
                _move(
                    members, place, begins, j - first, old, _group_of(bounds, code, site_fields, j)
                )
    stream[0], stream[1], stream[2], stream[3] = state
    return elapsed


@kernel
def proposal_rate(
    bounds: RateBounds, code: np.ndarray, site_fields: np.ndarray, first: int, stop: int
) -> float:
    """With site fields: the events for each site and unit of time, estimated from a sample."""
    total, sample = 0.0, range(first, stop, 1 + (stop - first) // _SAMPLE)
    for i in sample:
        total += bounds.group_rate[_group_of(bounds, code, site_fields, i)]
    return total / len(sample)


@inlined
def _group_of(bounds: RateBounds, code: np.ndarray, site_fields: np.ndarray | None, i: int) -> int:
    if site_fields is None:
        return bounds.group[code[i]]
    return group_in_field(bounds.leg, bounds.hottest, code[i], site_fields[i])


@kernel(inline="always")
def _grouped(
    bounds: RateBounds, code: np.ndarray, site_fields: np.ndarray | None, first: int, stop: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sites sorted by group, each site's place in that list, and where each group begins."""
    size, groups = stop - first, bounds.group_rate.size
    members, place = np.empty(size, np.uint32), np.empty(size, np.uint32)
    begins = np.zeros(groups + 1, np.int64)
    for i in range(size):
        begins[_group_of(bounds, code, site_fields, first + i)] += 1
    for g in range(groups):
        begins[g + 1] += begins[g]
    for i in range(size):
        g = _group_of(bounds, code, site_fields, first + i)
        begins[g] -= 1
        members[begins[g]], place[i] = i, begins[g]
    return members, place, begins


@inlined
def _move(
    members: np.ndarray, place: np.ndarray, begins: np.ndarray, site: int, old: int, new: int
) -> None:
    """Move a site one group at a time: swap it to the border, and shift the border past it."""
    g, here = np.int64(old), np.int64(place[site])
    while g != new:
        if g < new:
            g += 1
            begins[g] -= 1
            border = begins[g]
        else:
            border = begins[g]
            begins[g] += 1
            g -= 1
        other = members[border]
        members[here], members[border] = other, site
        place[other], place[site] = here, border
        here = border
