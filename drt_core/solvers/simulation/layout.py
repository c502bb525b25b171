"""A graph stored for fast simulation: cluster after cluster, with isolated sites left out."""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from ...model.graph import Graph

# Whole clusters are added to a block until it has this many sites. The spins of a block of this
# size stay in the processor's fastest cache.
_BLOCK_SITES = 16_384


class Layout(NamedTuple):
    """Neighbour lists. Site i has the stubs start[i] to start[i + 1] − 1, and at least one.

    Indices are unsigned, which spares the kernels a test for negative ones.
    """

    start: np.ndarray  # uint32
    neighbour: np.ndarray  # uint32: the site at the far end of each stub
    bond: np.ndarray  # int16, in grid steps

    @property
    def size(self) -> int:
        return self.start.size - 1


def lay_out(graph: Graph) -> tuple[Layout, np.ndarray]:
    """Renumber the sites that have bonds, so that each cluster has consecutive numbers.

    Returns the layout, and the original number of each of its sites.
    """
    linked = np.flatnonzero(graph.degrees())
    linked = linked[np.argsort(graph.components()[linked], kind="stable")]
    number = np.empty(graph.size, np.int32)
    number[linked] = np.arange(linked.size)
    lists = Graph(linked.size, number[graph.edges], graph.bonds).adjacency()
    return Layout(
        lists.start.astype(np.uint32),
        lists.neighbour.astype(np.uint32),
        lists.bond.astype(np.int16),
    ), linked


def blocks(layout: Layout) -> list[tuple[int, int]]:
    """Return ranges (first, stop) of sites that no edge leaves, so each evolves independently."""
    stops = _cuts(layout.start, layout.neighbour, _BLOCK_SITES).tolist()
    return list(zip([0, *stops], stops, strict=False))


@kernel
def _cuts(start: np.ndarray, neighbour: np.ndarray, least: int) -> np.ndarray:
    """Return where each block ends: at the first gap between clusters after `least` sites."""
    size = start.size - 1
    stops = np.empty(size // least + 1, np.int64)
    found = first = farthest = stub = 0
    while first < size:
        stop = min(first + least, size)
        while stub < start[stop]:
            farthest = max(farthest, neighbour[stub])
            stop = max(stop, farthest + 1)
            stub += 1
        stops[found] = first = stop
        found += 1
    return stops[:found]
