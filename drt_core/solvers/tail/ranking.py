"""A guess at how slow each tree is, so that the slow ones can be given more walkers."""

import heapq
import math

import numpy as np

from ..._jit import kernel
from .trees import MAX_TREE, Forest


@kernel
def slowness(forest: Forest, coupling: float) -> np.ndarray:
    """A rough relaxation time of each tree, used only to rank them. `coupling` is field_step/T.

    We remove the branches one by one, the quickest first, and add the time of each to the site from
    which it hung. That time is (1 + e^(2J/T))/2 for its bond, as for a pair of spins, plus
    tanh(J/T) times the time of all that lies behind the bond.

    One domain wall can pass through the two slowest branches of a site. The next two branches need
    a second wall while the first one waits, so their times are multiplied by that of a pair. The
    two after those get that factor twice, and so on.
    """
    slowest = np.zeros(forest.first.size - 1)
    time = np.empty(MAX_TREE)
    # For each site: how many of its bonds are left, the sum of their far ends, and the sum of their
    # J. Once only one bond is left, the two sums are its far end and its J.
    left, neighbours, strength = np.empty((3, MAX_TREE), np.int64)
    for tree in range(slowest.size):
        first, size = forest.first[tree], forest.first[tree + 1] - forest.first[tree]
        time[:size], left[:size], neighbours[:size], strength[:size] = 0.0, 0, 0, 0
        for i in range(1, size):
            j = np.int64(forest.parent[first + i])
            for near, far in ((i, j), (j, i)):
                left[near] += 1
                neighbours[near] += far
                strength[near] += forest.bond[first + i]
        ends = [(_pair_time(coupling * strength[i]), i) for i in range(size) if left[i] == 1]
        heapq.heapify(ends)
        for _ in range(size - 1):
            branch, i = heapq.heappop(ends)
            j = neighbours[i]
            left[j] -= 1
            neighbours[j] -= i
            strength[j] -= strength[i]
            if left[j] >= 2:
                branch *= _pair_time(coupling * strength[j] / left[j]) ** (left[j] // 2)
            time[j] += branch
            slowest[tree] = max(slowest[tree], time[j])
            if left[j] == 1:
                J = coupling * strength[j]
                heapq.heappush(ends, (time[j] * math.tanh(J) + _pair_time(J), j))
    return slowest


@kernel(inline="always")
def _pair_time(coupling: float) -> float:
    return (1 + math.exp(2 * coupling)) / 2
