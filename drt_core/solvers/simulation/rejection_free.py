"""Updates for quiet spins: draw the time to the next flip, and then the spin."""

import math

import numpy as np

from ..._jit import kernel
from .layout import Layout
from .stages import CERTAIN, Stage, group_in_field, rate_at
from .stream import fraction, inlined, next_word, split

_SAMPLE = 256  # sites enough to choose a kernel by


@kernel
def rejection_free(
    layout: Layout,
    code: np.ndarray,
    first: int,
    stop: int,
    stream: np.ndarray,
    site_fields: np.ndarray | None,
    stage: Stage,
    since: float,
    duration: float,
    events: int,
) -> float:
    """Leap from flip to flip for this long, or this many events. Return the time that passed.

    An event picks a group in proportion to its size times its roof, then a member, which flips
    with probability rate/roof. `since` is the time since the start of the stage's ramp.
    """
    start, neighbour, bond = layout
    floor, roof, group_roof = stage.floor, stage.roof, stage.group_roof
    members, place, edge = _grouped(stage, code, site_fields, first, stop)
    state = (stream[0], stream[1], stream[2], stream[3])
    cumulative = np.empty(group_roof.size)
    elapsed = 0.0
    for _ in range(events):
        total = 0.0
        for g in range(group_roof.size):
            total += (edge[g + 1] - edge[g]) * group_roof[g]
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
        member, chance = split(word, edge[g + 1] - edge[g])
        i = first + members[edge[g] + np.int64(member)]
        level, c = chance * group_roof[g], code[i]
        field = 0.0 if site_fields is None else site_fields[i]
        if level < floor[c] or (
            level < roof[c] and level < CERTAIN * rate_at(stage.ramp, c, field, since + elapsed)
        ):
            code[i] ^= 1
            _move(members, place, edge, i - first, g, _group_of(stage, code, site_fields, i))
            change = 8 * (code[i] & 1) - 4
            for stub in range(start[i], start[i + 1]):
                j = neighbour[stub]
                old = _group_of(stage, code, site_fields, j)
                code[j] += change * bond[stub]
                _move(members, place, edge, j - first, old, _group_of(stage, code, site_fields, j))
    stream[0], stream[1], stream[2], stream[3] = state
    return elapsed


@kernel
def proposal_rate(
    stage: Stage, code: np.ndarray, site_fields: np.ndarray, first: int, stop: int
) -> float:
    """The events for each site and unit of time that site fields bring, from a sample of sites."""
    total, sample = 0.0, range(first, stop, 1 + (stop - first) // _SAMPLE)
    for i in sample:
        total += stage.group_roof[_group_of(stage, code, site_fields, i)]
    return total / len(sample)


@inlined
def _group_of(stage: Stage, code: np.ndarray, site_fields: np.ndarray | None, i: int) -> int:
    if site_fields is None:
        return stage.group[code[i]]
    return group_in_field(stage.ramp, stage.hottest, code[i], site_fields[i])


@kernel(inline="always")
def _grouped(
    stage: Stage, code: np.ndarray, site_fields: np.ndarray | None, first: int, stop: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Sites sorted by group, each site's place in that list, and where each group begins."""
    size, groups = stop - first, stage.group_roof.size
    members, place = np.empty(size, np.uint32), np.empty(size, np.uint32)
    edge = np.zeros(groups + 1, np.int64)
    for i in range(size):
        edge[_group_of(stage, code, site_fields, first + i)] += 1
    for g in range(groups):
        edge[g + 1] += edge[g]
    for i in range(size):
        g = _group_of(stage, code, site_fields, first + i)
        edge[g] -= 1
        members[edge[g]], place[i] = i, edge[g]
    return members, place, edge


@inlined
def _move(
    members: np.ndarray, place: np.ndarray, edge: np.ndarray, site: int, old: int, new: int
) -> None:
    """Hand a site from group to adjacent group, by swapping it to the border and moving that."""
    g, here = np.int64(old), np.int64(place[site])
    while g != new:
        if g < new:
            g += 1
            edge[g] -= 1
            border = edge[g]
        else:
            border = edge[g]
            edge[g] += 1
            g -= 1
        other = members[border]
        members[here], members[border] = other, site
        place[other], place[site] = here, border
        here = border
