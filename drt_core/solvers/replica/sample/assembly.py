"""One weighted graph that represents a whole ensemble.

The common small trees appear once each, weighted by their exact densities. Seeded samples cover
the larger trees and the giant cluster. Weights are equal within a component, so both ends of
every edge count alike, and the flow conserves exactly what the true one does.

The constants here only share out the sites, and so the noise. They were set by trial, and a
change to any of them changes the sample that a seed gives.
"""

import numpy as np

from ...._blas import single_threaded
from ....model import Model
from ....model.graph import Graph, side_by_side
from ....model.percolation import giant_share, size_shares
from ....model.trees import Cluster, trees_of_size
from ..network import Network, network, own_network
from . import sampling
from .bonds import assign_bonds

_LISTED_SIZE = 16  # the largest trees that are listed
_LISTED_SHAPES = 200  # the most shapes of one size that are listed
_LISTING_COST = 2  # a size is listed if that takes at most this many times the sites of its sample
_NEGLIGIBLE = 1e-9  # a smaller share of the sites is left out
# Edges average out noise too, so above a mean degree c of 2.5 the sample shrinks as (2.5/c)^0.75.
_SPARSE_DEGREE, _DEGREE_POWER = 2.5, 0.75
# A part that holds a share x of the sites gets 1.2·x^0.65 of the sample, and at most all of it.
_PART_FACTOR, _PART_POWER = 1.2, 0.65
# The next three belong to `_calibrated`.
_CALIBRATIONS = 5  # Newton iterations
_RIDGE = 1e-5  # this share of the total variance is added, so that a fixed count is not fitted
_LARGEST_TILT = 1 / 3  # the most by which one iteration changes the logarithm of a weight


@single_threaded
def sample_network(model: Model, sample: int, seed: int) -> Network:
    """The graph on which the messages run. `sample` is about the most sites that it may have."""
    if model.graph is not None:
        return own_network(model.graph)
    q = model.degree_law
    sample = int(sample / max(1.0, np.arange(q.size) @ q / _SPARSE_DEGREE) ** _DEGREE_POWER)
    rng = np.random.default_rng([seed, sample])
    share = giant_share(q)
    giant = sampling.giant_cluster(model, _sites_for(share, sample), rng) if share else None
    parts = [] if giant is None else [Cluster(giant, share / giant.size)]
    parts += _listed_trees(model, 1 - _covered(parts), sample)
    if 1 - _covered(parts) > _NEGLIGIBLE:
        parts += _sampled_trees(model, parts, sample, rng)
    graphs = [part.graph for part in parts]
    weight = np.repeat([part.density for part in parts], [graph.size for graph in graphs])
    return network(side_by_side(graphs), weight / weight.sum())


def _sites_for(share: float, sample: int) -> int:
    """The sites to spend on a part that holds this share. A small part needs less precision."""
    return int(sample * min(1.0, _PART_FACTOR * share**_PART_POWER))


def _covered(parts: list[Cluster]) -> float:
    return sum(part.density * part.graph.size for part in parts)


def _listed_trees(model: Model, rest: float, sample: int) -> list[Cluster]:
    """All trees, size by size, while listing a size costs little more than sampling it."""
    listed: list[Cluster] = []
    for size in range(1, _LISTED_SIZE + 1):
        trees = trees_of_size(model, size, _LISTED_SHAPES)
        if trees is None or rest <= _NEGLIGIBLE:
            break
        share = _covered(trees)
        if size > 2 and len(trees) * size * rest > _LISTING_COST * share * _sites_for(rest, sample):
            break
        listed += [tree for tree in trees if tree.density > 0]
        rest -= share
    return listed


def _sampled_trees(
    model: Model, parts: list[Cluster], sample: int, rng: np.random.Generator
) -> list[Cluster]:
    """Trees for all the sites that `parts` leaves out."""
    q, rest = model.degree_law, 1 - _covered(parts)
    largest_listed = max((g.size for g, _ in parts if g.size <= _LISTED_SIZE), default=0)
    budget = _sites_for(rest, sample)
    shares = size_shares(q, max(2 * _LISTED_SIZE + q.size, budget // 2))
    shares[: largest_listed + 1] = 0
    if not shares.any():
        return []
    sizes, portions = zip(*_strata(shares, rest, budget), strict=True)
    shapes = [sampling.tree_edges(q, size, rng) for size in sizes]
    first = np.cumsum([0, *sizes[:-1]])
    forest = np.concatenate([edges + offset for edges, offset in zip(shapes, first, strict=True)])
    bonds = assign_bonds(model, forest, rng)
    first_edge = first - np.arange(first.size)  # a tree has one edge fewer than it has sites
    graphs = list(map(Graph, sizes, shapes, np.split(bonds, first_edge[1:])))
    # What the degrees and bonds of these trees must add up to.
    wanted = np.concatenate([q, model.bond_law[1] * (np.arange(q.size) @ q) / 2])
    wanted -= sum(part.density * _census(model, part.graph) for part in parts)
    census = np.array([_census(model, graph) / graph.size for graph in graphs])
    weights = rest * _calibrated(np.array(portions) / rest, census, wanted / rest)
    return [Cluster(g, weight / g.size) for g, weight in zip(graphs, weights, strict=True)]


def _strata(shares: np.ndarray, rest: float, budget: int) -> list[tuple[int, float]]:
    """Sizes of the trees to draw, each with the share of the sites that it stands for.

    This is stratified sampling. The clusters are sorted by size, and cut into groups of equal
    number. Each group is represented by one tree of its mean size. There are so many groups that
    these trees have about `budget` sites in all.
    """
    sizes = np.flatnonzero(shares)
    share = shares[sizes]
    share[-1] += max(rest - share.sum(), 0.0)
    sites = np.cumsum([0, *share])
    clusters = np.cumsum([0, *(share / sizes)])
    count = max(1, round(clusters[-1] * budget / rest))
    portions = np.diff(np.interp(np.linspace(0, clusters[-1], count + 1), clusters, sites))
    mean_sizes = portions * count / clusters[-1]
    nearest = sizes[np.abs(sizes - mean_sizes[:, None]).argmin(axis=1)]
    return list(zip(nearest.tolist(), portions.tolist(), strict=True))


def _census(model: Model, graph: Graph) -> np.ndarray:
    """How many sites have each degree, then how many edges each bond."""
    steps = model.bond_law[0]
    degrees = np.bincount(graph.degrees(), minlength=model.degree_law.size)
    bonds = np.bincount(np.searchsorted(steps, graph.bonds), minlength=steps.size)
    return np.concatenate([degrees, bonds])


def _calibrated(portions: np.ndarray, census: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Reweight a sample a little, so that its census comes out as wanted where it can.

    Each weight gets a factor exp(a · census). Newton's method finds a, from
    covariance(census) · a = wanted − mean(census).
    """
    for _ in range(_CALIBRATIONS):
        mean = portions @ census
        spread = (census - mean).T * portions @ (census - mean)
        ridge = _RIDGE * spread.trace() + 1e-12
        tilt = (census - mean) @ np.linalg.solve(spread + ridge * np.eye(mean.size), wanted - mean)
        portions = portions * np.exp(tilt / max(1.0, np.abs(tilt).max() / _LARGEST_TILT))
        portions /= portions.sum()
    return portions
