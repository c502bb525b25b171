"""Strip the leaves of a graph until none is left. What stays is on loops: the 2-core.

The round in which a site goes is its height, and the edge by which it then hung leads upwards.
"""

import numpy as np

from .._jit import kernel
from .graph import Adjacency

ROOT, ON_LOOPS = -1, -2  # for the sites that have no edge upwards


def peel(start: np.ndarray, neighbour: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each site's stub upwards, and its height. Roots and sites on loops count as the highest."""
    upwards, height, _ = peel_in_order(start, neighbour)
    return upwards, height


@kernel
def peel_in_order(
    start: np.ndarray, neighbour: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The same, and the sites that were stripped, each before the one from which it hung."""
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
    """Whether each stub's edge has both its ends on loops."""
    on_loops = upwards == ON_LOOPS
    return np.repeat(on_loops, np.diff(graph.start)) & on_loops[graph.neighbour]
