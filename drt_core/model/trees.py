"""Every small tree of an ensemble, bonds included, with its exact density."""

import math
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations_with_replacement, islice, product
from typing import NamedTuple

import numpy as np

from .graph import Graph
from .spins import Model

# A branch is a pair: a bond, and the branches that grow from its far end. Those are kept in a fixed
# order, so that branches of the same shape are equal as tuples.
Branch = tuple[int, tuple["Branch", ...]]


class Cluster(NamedTuple):
    graph: Graph
    density: float  # the number of such clusters per site


class _Rules(NamedTuple):
    """The degrees and the bonds, in grid steps, from which a tree may be built."""

    degrees: tuple[int, ...]
    bonds: tuple[int, ...]


def trees_of_size(model: Model, size: int, limit: int) -> list[Cluster] | None:
    """All distinct trees of `size` sites in the ensemble, or None if there are more than `limit`.

    If the degree distribution q has the mean c, a tree occurs

        ∏ q(d) d! ∏ P(J) / (c^(size − 1) |Aut|)

    times per site. The products run over its sites and its bonds, and |Aut| counts its symmetries.
    """
    q, (steps, shares) = model.degree_law, model.bond_law
    rules = _Rules(tuple(np.flatnonzero(q[:size]).tolist()), tuple(steps.tolist()))
    shapes = _shapes(rules, size, limit)
    if shapes is None:
        return None
    graphs, degrees, bonds, symmetries = shapes
    site_factor = q[degrees] * np.cumprod(np.arange(size, dtype=float).clip(1))[degrees]
    bond_factor = shares[np.searchsorted(steps, bonds)] / (np.arange(q.size) @ q)
    densities = site_factor.prod(axis=1) * bond_factor.prod(axis=1) / symmetries
    return list(map(Cluster, graphs, densities.tolist()))


@lru_cache(maxsize=256)
def _shapes(
    rules: _Rules, size: int, limit: int
) -> tuple[list[Graph], np.ndarray, np.ndarray, np.ndarray] | None:
    found = list(islice(_centred(rules, size), limit + 1))
    if len(found) > limit:
        return None
    graphs = [_graph(branches) for branches, _ in found]
    degrees = np.array([graph.degrees() for graph in graphs], int).reshape(len(found), size)
    bonds = np.array([graph.bonds for graph in graphs], int).reshape(len(found), size - 1)
    return graphs, degrees, bonds, np.array([symmetries for _, symmetries in found], float)


def _centred(rules: _Rules, size: int) -> Iterator[tuple[tuple[Branch, ...], int]]:
    """Yield each tree once, as the branches at its root and its number of symmetries |Aut|.

    To avoid repeats, a tree is rooted at its centroid, the site whose branches each hold under half
    of the sites. A tree without such a site has an edge that splits it into equal halves, and is
    rooted at one end of that edge.
    """
    for degree in rules.degrees:
        for branches in _bunches(rules, size - 1, degree, (size - 1) // 2):
            yield branches, _symmetries(branches)
    if size % 2 == 0:
        for near, far in combinations_with_replacement(_crowns(rules, size // 2), 2):
            symmetries = _symmetries(near) * _symmetries(far) * (2 if near == far else 1)
            for bond in rules.bonds:
                yield (*near, (bond, far)), symmetries


@lru_cache(maxsize=256)
def _crowns(rules: _Rules, size: int) -> list[tuple[Branch, ...]]:
    """The rooted trees of `size` sites whose root has one more edge, to a parent."""
    return [
        branches
        for degree in rules.degrees
        if degree > 0
        for branches in _bunches(rules, size - 1, degree - 1, size - 1)
    ]


def _bunches(rules: _Rules, sites: int, count: int, largest: int) -> Iterator[tuple[Branch, ...]]:
    """Yield each multiset of `count` branches with `sites` sites in all, at most `largest` each."""
    if count == 0 and sites == 0:
        yield ()
    if not 0 < count <= sites <= count * largest:
        return
    for copies in range(min(count, sites // largest) + 1):
        branches = list(product(rules.bonds, _crowns(rules, largest))) if copies else []
        for rest in _bunches(rules, sites - copies * largest, count - copies, largest - 1):
            for chosen in combinations_with_replacement(branches, copies):
                yield chosen + rest


def _symmetries(branches: tuple[Branch, ...]) -> int:
    return math.prod(
        math.factorial(copies) * _symmetries(crown) ** copies
        for (_, crown), copies in Counter(branches).items()
    )


def _graph(branches: tuple[Branch, ...]) -> Graph:
    """Build the tree, with sites numbered breadth first. Edge i joins site i + 1 to its parent."""
    crowns, edges, bonds = [branches], [], []
    for parent, crown in enumerate(crowns):
        for bond, child in crown:
            edges.append((parent, len(crowns)))
            bonds.append(bond)
            crowns.append(child)
    return Graph(len(crowns), np.array(edges, np.int32).reshape(-1, 2), np.array(bonds, np.int32))
