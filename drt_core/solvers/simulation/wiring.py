"""Kernels that join stubs into edges.

Site i has the stubs start[i] to start[i + 1] − 1. owner[s] is the site of stub s, and mate[s] is
the stub at the other end of its edge.
"""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel


class Wiring(NamedTuple):
    start: np.ndarray
    owner: np.ndarray
    mate: np.ndarray

    @classmethod
    def blank(cls, sites: int, stubs: int) -> "Wiring":
        """Allocate the arrays for a graph, with no stub paired yet."""
        start = np.zeros(sites + 1, np.int32)
        return cls(start, np.empty(stubs, np.int32), np.full(stubs, -1, np.int32))


@kernel
def pair_at_random(wiring: Wiring, counts: np.ndarray, rng: np.random.Generator) -> None:
    """Pair the stubs uniformly at random, allowing self-loops and repeated edges.

    There are counts[k] sites of degree k. Sites of equal degree are interchangeable, so each gets
    its number only when an edge first reaches it. The sites of a cluster are then numbered
    consecutively, and memory is mostly written in order.
    """
    start, owner, mate = wiring
    unseen = np.empty(counts.size, np.int64)  # stubs on unnumbered sites of degree k or less
    total = sites = seen = stub = 0
    for k in range(counts.size):
        total += k * counts[k]
        unseen[k] = total
    while stub < total:
        if mate[stub] >= 0:
            stub += 1
            continue
        new_cluster = stub == seen
        lowest = stub if new_cluster else stub + 1
        other = lowest + int(rng.random() * (total - lowest))
        if other >= seen:
            degree = 0
            for k in range(counts.size):
                degree += unseen[k] <= other - seen
            for k in range(counts.size):
                unseen[k] -= degree * (k >= degree)
            other = seen
            for s in range(seen, seen + degree):
                owner[s] = sites
            sites, seen = sites + 1, seen + degree
            start[sites] = seen
        if not new_cluster and mate[other] < 0:
            mate[stub], mate[other] = other, stub


@kernel
def pair_greedily(wiring: Wiring, degrees: np.ndarray) -> bool:
    """Build a simple graph with these descending degrees, by the Havel–Hakimi algorithm.

    Returns False if no such graph exists.
    """
    start, owner, mate = wiring
    for i in range(degrees.size):
        start[i + 1] = start[i] + degrees[i]
        owner[start[i] : start[i + 1]] = i
    free = degrees.copy()
    for i in range(free.size):
        last = i + free[i]
        if last == i:
            break
        if last >= free.size or free[last] == 0:
            return False
        # Site i is joined to the sites with the most free stubs. Where several tie for the last
        # places, take those with the highest numbers, so that `free` stays sorted.
        tie, latest, beyond = free[last], last, free.size
        while beyond - latest > 1:
            middle = (latest + beyond) // 2
            latest, beyond = (middle, beyond) if free[middle] == tie else (latest, middle)
        for rank in range(last, i, -1):
            j = rank + latest - last if free[rank] <= tie else rank
            a, b = start[i + 1] - free[i], start[j + 1] - free[j]
            mate[a], mate[b] = b, a
            free[i] -= 1
            free[j] -= 1
    return True


@kernel
def clashes(start: np.ndarray, neighbour: np.ndarray) -> np.ndarray:
    """Return one stub of each edge that is a self-loop or repeats an earlier edge."""
    found = []
    for i in range(start.size - 1):
        for stub in range(start[i] + 1, start[i + 1]):
            j, repeats = neighbour[stub], 0
            for earlier in range(start[i], stub):
                repeats += neighbour[earlier] == j
            if repeats > 0 and j >= i:  # both stubs of a self-loop lead to i
                found.append(stub)
    return np.array(found)


@kernel
def switch_away(wiring: Wiring, stubs: np.ndarray, rng: np.random.Generator) -> None:
    """Try to switch the edge of each of these stubs with a random edge.

    A switch turns the edges a–a' and b–b' into a–b and a'–b', unless either would be a
    self-loop or a repeat. Its reverse is equally likely, so it keeps the uniform distribution.
    """
    _, owner, mate = wiring
    for a in stubs:
        b = int(rng.random() * mate.size)
        a2, b2 = mate[a], mate[b]
        two_loops = owner[a] == owner[a2] and owner[b] == owner[b2]
        if not (
            two_loops or _touch(wiring, owner[a], owner[b]) or _touch(wiring, owner[a2], owner[b2])
        ):
            mate[a], mate[b], mate[a2], mate[b2] = b, a, b2, a2


@kernel(inline="always")
def _touch(wiring: Wiring, i: int, j: int) -> bool:
    """Whether two sites are the same or already joined."""
    start, _, mate = wiring
    if start[i + 1] - start[i] > start[j + 1] - start[j]:
        i, j = j, i
    touch = i == j
    for stub in range(start[i], start[i + 1]):
        touch |= start[j] <= mate[stub] < start[j + 1]
    return touch
