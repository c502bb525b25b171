"""The one graph type, shared by the model and all the solvers.

It holds a user's network, a graph drawn for a simulation, or the sampled graph that, with weights,
represents the ensemble in the theory.

A stub is one end of an edge. So each edge has two stubs, and a site has as many as its degree.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components


class Adjacency(NamedTuple):
    """Neighbour lists for compiled code. Site i has the stubs start[i] to start[i + 1] − 1."""

    start: np.ndarray
    neighbour: np.ndarray  # [stub]: the site at the other end of the stub's edge
    bond: np.ndarray  # [stub]: J in grid steps, in ascending order within each site
    reverse: np.ndarray  # [stub]: the stub at the other end of the same edge


@dataclass(frozen=True, eq=False)
class Graph:
    """Sites 0 to size − 1, joined by edges whose bonds are nonzero whole numbers of grid steps."""

    size: int
    edges: np.ndarray  # [edge, 2], each edge once
    bonds: np.ndarray  # [edge]

    def degrees(self) -> np.ndarray:
        return np.bincount(self.edges.ravel(), minlength=self.size)

    def reach(self) -> int:
        """The largest local field that any site can feel, in grid steps."""
        return int(np.bincount(self.edges.ravel(), np.abs(self.bonds).repeat(2)).max(initial=0))

    def matrix(self) -> csr_array:
        """The symmetric 0/1 adjacency matrix."""
        ends = (self.edges.ravel(), self.edges[:, ::-1].ravel())
        return csr_array((np.ones(self.edges.size), ends), shape=(self.size, self.size))

    def components(self) -> np.ndarray:
        """Label each site with the index of its connected component."""
        return connected_components(self.matrix(), directed=False)[1]

    def adjacency(self) -> Adjacency:
        ends, bonds = self.edges.ravel(), self.bonds.repeat(2)
        order = np.lexsort((bonds, ends))
        stub = np.empty_like(order)
        stub[order] = np.arange(order.size)
        start = np.concatenate([[0], np.cumsum(self.degrees())])
        arrays = (start, ends[order ^ 1], bonds[order], stub[order ^ 1])
        return Adjacency(*(array.astype(np.int32) for array in arrays))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Graph)
            and self.size == other.size
            and np.array_equal(self.edges, other.edges)
            and np.array_equal(self.bonds, other.bonds)
        )


def side_by_side(graphs: Sequence[Graph]) -> Graph:
    """The disjoint union, with sites numbered in the order given."""
    first = np.cumsum([0, *(graph.size for graph in graphs)])
    edges = [graph.edges + offset for graph, offset in zip(graphs, first, strict=False)]
    return Graph(int(first[-1]), np.concatenate(edges), np.concatenate([g.bonds for g in graphs]))
