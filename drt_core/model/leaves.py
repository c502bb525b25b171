"""Remove the leaves of a graph, again and again, until it has none.

What remains is the 2-core: the sites on loops, and on the paths between loops. The height of a site
is the round in which it is removed, counted from 0. Its last remaining edge leads "upwards", to its
parent.
"""

import numpy as np

from .._jit import kernel
from .graph import Adjacency

# These replace the upward stub of a site without a parent. ROOT marks the last site to be removed
# from a tree, and ON_LOOPS a site of the 2-core.
ROOT, ON_LOOPS = -1, -2


def peel(start: np.ndarray, neighbour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return each site's stub to its parent, and its height.

    Roots and the sites of the 2-core get the number of sites as their height, which puts them above
    all others.
    """
    upwards, height, _ = peel_in_order(start, neighbour)
    return upwards, height


@kernel
def peel_in_order(
    start: np.ndarray, neighbour: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return what `peel` does, and also the removed sites in order, each before its parent."""
    size = start.size - 1
    upwards, height = np.full(size, ON_LOOPS, np.int32), np.zeros(size, np.int32)
    left, queue, queued = np.empty(size, np.int32), np.empty(size, np.int32), 0
    for site in range(size):
        left[site] = start[site + 1] - start[site]
        if left[site] <= 1:
            queue[queued] = site
            queued += 1
    for done in range(size):
        if done == queued:
            break
        site = queue[done]
        upwards[site] = ROOT
        for stub in range(start[site], start[site + 1]):
            parent = neighbour[stub]
            if upwards[parent] == ON_LOOPS:
                upwards[site], height[parent] = stub, max(height[parent], height[site] + 1)
                left[parent] -= 1
                if left[parent] == 1:
                    queue[queued] = parent
                    queued += 1
    for site in range(size):
        if upwards[site] < 0:
            height[site] = size
    return upwards, height, queue[:queued]


def stubs_on_loops(graph: Adjacency, upwards: np.ndarray) -> np.ndarray:
    """Return for each stub whether both ends of its edge are in the 2-core."""
    on_loops = upwards == ON_LOOPS
    return np.repeat(on_loops, np.diff(graph.start)) & on_loops[graph.neighbour]
