"""A graph laid out for speed: cluster after cluster, with the lone sites left out."""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from ...model.graph import Graph

_BLOCK_SITES = 16_384  # the spins of a block stay in the fastest cache


class Layout(NamedTuple):
    """Neighbour lists. Site i owns the stubs start[i] to start[i + 1], and has at least one.

    Indices are unsigned, which spares the kernels a test for negative ones.
    """

    start: np.ndarray  # uint32
    neighbour: np.ndarray  # uint32: the site at the far end of each stub
    bond: np.ndarray  # int16, in grid steps

    @property
    def size(self) -> int:
        return self.start.size - 1


def lay_out(graph: Graph) -> tuple[Layout, np.ndarray]:
    """Renumber the linked sites so that each cluster is one stretch; and their old numbers."""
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
    """Stretches (first, stop) of sites that no edge leaves, and that so evolve independently."""
    stops = _cuts(layout.start, layout.neighbour, _BLOCK_SITES).tolist()
    return list(zip([0, *stops], stops, strict=False))


@kernel
def _cuts(start: np.ndarray, neighbour: np.ndarray, least: int) -> np.ndarray:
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
