"""Where to draw the sites of a small graph: cluster by cluster, in bands of one kind each.

Lengths are in bonds, and y runs down the page.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import linear_sum_assignment
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial.distance import cdist, pdist

from ..._blas import single_threaded

_ASPECT = 1.25  # the page's width divided by its height, to match the pane that shows it
_HEADING = 0.06  # the room for a band's name, in page widths
_GAP = 1.55  # the gap between clusters, clearly longer than a bond so that they look separate
_LONE_GAP = 1.1
_DOT = 0.78  # the width of a site
# A cluster with forks is drawn on a triangular lattice if it has more sites than this, or if its
# sites would otherwise overlap.
_SMALL = 30
_SPACING = 1.25  # the spacing of that lattice, wide enough for bonds to show between the dots
_AREA = 2.0  # the area per site on that lattice; about two points in three are then occupied
_STEPS = 40  # iterations of stress majorisation (`_unstressed`); more make little difference
_TANGLED = 150  # a cluster with more sites looks tangled however many steps are taken


class Band(NamedTuple):
    name: str
    y: float  # the height at which the band's name is written
    sites: np.ndarray


class Arrangement(NamedTuple):
    xy: np.ndarray
    bands: list[Band]
    width: float


@single_threaded
def arrange(size: int, bonds: np.ndarray, giant: bool) -> Arrangement:
    """Place the sites in three bands: lone spins, chains, and clusters with forks.

    If `giant`, the largest cluster gets a band of its own.
    """
    ends = tuple(bonds.T.astype(np.int32))  # scipy 1.13 finds paths only with 32-bit indices
    graph = coo_array((np.ones(len(bonds)), ends), (size, size)).tocsr()
    count, labels = connected_components(graph, directed=False)
    distance = shortest_path(graph, directed=False, unweighted=True)
    degree = np.bincount(bonds.ravel(), minlength=size)
    clusters = sorted((np.flatnonzero(labels == n) for n in range(count)), key=len)
    kinds: dict[str, list[np.ndarray]] = {"lone spins": [], "chains": [], "forks": []}
    if giant:
        kinds["giant cluster"] = [clusters.pop()]
    for sites in clusters:
        most = degree[sites].max()
        kinds["forks" if most > 2 else "chains" if most else "lone spins"].append(sites)

    kinds = {name: members for name, members in kinds.items() if members}
    forked = {
        sites[0]: _unstressed(distance[np.ix_(sites, sites)])
        for members in kinds.values()
        for sites in members
        if degree[sites].max() > 2
    }

    def page(width: float, trial: bool) -> Arrangement:
        xy, bands, top = np.zeros((size, 2)), [], 0.0
        for name, members in kinds.items():
            for sites in members:
                if sites[0] in forked:
                    xy[sites] = _spread(forked[sites[0]], width, name == "giant cluster", trial)
                elif len(sites) > 1:
                    xy[sites] = _snake(distance[np.ix_(sites, sites)], int(width))
            bands.append(Band(name, top + _HEADING * width / 2, np.concatenate(members)))
            gap = _LONE_GAP if name == "lone spins" else _GAP
            top = _shelve(xy, members, top + _HEADING * width, width, gap)
        return Arrangement(xy, bands, width)

    trial = page(1.6 * np.sqrt(size), trial=True)  # shows how much area is needed
    return page(round(np.sqrt(_ASPECT * trial.width * trial.xy[:, 1].max()), 1), trial=False)


def _snake(apart: np.ndarray, width: int) -> np.ndarray:
    """A chain or a ring in a row, which turns back at the edge of the page."""
    order = [apart.max(axis=1).argmax()]
    while len(order) < len(apart):
        order.append(next(i for i in np.flatnonzero(apart[order[-1]] == 1) if i not in order[-2:]))
    row, column = np.divmod(np.argsort(order), width)
    return np.column_stack([np.where(row % 2, width - 1 - column, column), 1.3 * row])


def _unstressed(apart: np.ndarray) -> np.ndarray:
    """Points whose distances follow those along the bonds, dᵢⱼ, with the long side across.

    Each step lowers Σ (|xᵢ − xⱼ| − dᵢⱼ)² / dᵢⱼ², from the start that classical scaling gives.
    """
    squares = apart**2
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    values, vectors = eigh(-centred / 2, subset_by_index=[len(apart) - 2, len(apart) - 1])
    x = vectors[:, [-1, -2]] * np.sqrt(values[[-1, -2]])
    x += np.random.default_rng(0).normal(0, 0.1, x.shape)  # separates leaves of the same site
    weight = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    for _ in range(_STEPS if len(x) <= _TANGLED else _STEPS // 4):
        push = weight * apart / cdist(x, x).clip(1e-9)
        x = ((weight - push) @ x + push.sum(axis=1)[:, None] * x) / weight.sum(axis=1)[:, None]
    x -= x.mean(axis=0)
    return x @ np.linalg.svd(x, full_matrices=False)[2].T


def _spread(x: np.ndarray, page: float, giant: bool, trial: bool) -> np.ndarray:
    """A large cluster fitted into a box, each site on its own point of a triangular lattice.

    A trial needs only the size of the box, so it skips the lattice, which is slow.
    """
    if len(x) <= _SMALL and pdist(x).min() > _DOT:
        return x
    width = min(np.sqrt((5 if giant else 2.5) * _AREA * len(x)), page - _SPACING / 2)
    box = np.array([width, _AREA * len(x) / width])
    wanted = (x - x.min(axis=0)) / np.ptp(x, axis=0) * box
    if trial:
        return wanted
    across, down = np.meshgrid(*map(np.arange, (0.0, 0.0), box / _SPACING, (1.0, np.sqrt(0.75))))
    across[1::2] += 0.5
    lattice = _SPACING * np.column_stack([across.ravel(), down.ravel()])
    return lattice[linear_sum_assignment(cdist(wanted, lattice, "sqeuclidean"))[1]]


def _shelve(
    xy: np.ndarray, clusters: list[np.ndarray], top: float, page: float, gap: float
) -> float:
    """Move the clusters into rows from `top` down, the flattest first. Return where they end."""
    left = tallest = 0.0
    for sites in sorted(clusters, key=lambda sites: np.ptp(xy[sites, 1])):
        width, height = np.ptp(xy[sites], axis=0)
        if left and left + width > page:
            left, top = 0.0, top + tallest + min(gap, 1.25)
        xy[sites] += (left, top) - xy[sites].min(axis=0)
        left, tallest = left + width + gap, height
    return top + tallest + 0.6
