"""Random trees, drawn so that the rare slow ones are common, with weights that undo this bias.

Slow trees have a dense core. So a tree is grown from a root, and down to some depth its degrees and
bonds are drawn from distributions that are tilted towards high values. Below that core, the true
distributions are used. Several tilts and depths are mixed, and the true ensemble is among them.

This is importance sampling. A tree's weight is its true probability, divided by the probability
of drawing it with any tilt and depth and from any of its sites as the root:

    1/weight = ⟨ ∏ tilted/true over the sites and bonds of the core ⟩ over tilts, depths and roots.

The tilts decide only how large the variance is. Any others would give the same mean.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from ..._jit import kernel
from ...model import Model
from ...model.percolation import excess_law

MAX_TREE = 5000  # sites; growth is cut off here, which happens only next to the threshold

# Each tilt moves the mean number of children, and the mean bond, by these two shares of the way
# to their greatest values.
_TILTS = ((0.0, 0.0), (0.55, 0.0), (0.8, 0.0))
_BOND_TILTS = ((0.0, 0.6), (0.55, 0.9), (0.8, 0.6))  # these are added if the bonds differ
_CHILDREN = 2  # the greatest mean number of children; hubs are supplied by the root instead
_CORE_SITES = 40  # the deepest core of each tilt has about this many sites,
_DEEPEST = 24  # and at most this many generations
_ANY_DEGREE = 0.25  # this share of the roots have a degree that is uniform over all possible ones
_RAREST_HUB = 1e-30  # a degree that a smaller share of the sites have does not count as possible
_PILOT_TREES = 100  # so many are drawn first, only to learn their mean size


class Tilts(NamedTuple):
    """Distributions as [tilt, value]. Tilt 0 has the true children and bonds."""

    root: np.ndarray  # of the root's degree
    children: np.ndarray  # of the number of children of any other site
    bond: np.ndarray  # of the index in `Model.bond_law`
    depth: np.ndarray  # [tilt]: a core's depth is uniform from 0 to this


class Forest(NamedTuple):
    """Trees, each numbered breadth first from 0, in arrays that run over the sites of them all."""

    first: np.ndarray  # [tree + 1]: where each tree begins
    parent: np.ndarray  # [site]
    child: np.ndarray  # [site]: the first of its children, which follow one another
    children: np.ndarray  # [site]: their number
    bond: np.ndarray  # [site]: to its parent, in grid steps; 0 for a root


def tilts_of(model: Model) -> Tilts:
    q, (steps, shares) = model.degree_law, model.bond_law
    further, degree = excess_law(q), np.arange(q.size)
    linked = q * (degree > 0) / q[1:].sum()  # lone spins are never drawn
    any_degree = (linked > _RAREST_HUB) / np.sum(linked > _RAREST_HUB)
    rows = []
    for denser, stronger in _TILTS + (_BOND_TILTS if steps.size > 1 else ()):
        x = _tilt(further, degree[:-1], denser, min(_CHILDREN, q.size - 2))
        root, children = _tilted(linked, degree, x), _tilted(further, degree[:-1], x)
        bond = _tilted(shares, steps, _tilt(shares, steps, stronger, steps.max()))
        sites = 1 + (root @ degree) * np.cumsum((children @ degree[:-1]) ** np.arange(_DEEPEST))
        depth = min(np.sum(sites < _CORE_SITES) + 1, _DEEPEST) if denser else 0
        rows.append(((1 - _ANY_DEGREE) * root + _ANY_DEGREE * any_degree, children, bond, depth))
    return Tilts(*map(np.array, zip(*rows, strict=True)))


def _tilted(shares: np.ndarray, values: np.ndarray, x: float) -> np.ndarray:
    """The distribution ∝ shares × exp(x × values)."""
    with np.errstate(divide="ignore"):
        return softmax(np.log(shares) + x * values)


def _tilt(shares: np.ndarray, values: np.ndarray, part: float, greatest: float) -> float:
    """The x that moves the mean this part of the way to `greatest`."""
    mean = shares @ values
    if part == 0 or math.isclose(mean, greatest):
        return 0.0
    target = mean + part * (greatest - mean)
    return brentq(lambda x: _tilted(shares, values, x) @ values - target, 0, 1000)


def draw(
    model: Model, tilts: Tilts, sites: float, rng: np.random.Generator
) -> tuple[Forest, np.ndarray]:
    """Trees of about so many sites in all, and the share of the sites that each stands for."""
    cumulative = [table.cumsum(axis=1) for table in tilts[:3]]
    pilot = _grow(*cumulative, tilts.depth, _PILOT_TREES, rng)[0]
    count = math.ceil(sites * _PILOT_TREES / pilot[-1])  # stopping on size would be a bias
    forest = Forest(*_grow(*cumulative, tilts.depth, count, rng))
    with np.errstate(divide="ignore", invalid="ignore"):  # at values that never occur
        root = np.log(tilts.root / model.degree_law)
        site = np.log(tilts.children / tilts.children[0])
        bond = np.log(tilts.bond / tilts.bond[0])
    weight = 1 / _drawn_over_true(forest, root, site, bond, tilts.depth) / count
    steps = model.bond_law[0][forest.bond]
    steps[forest.first[:-1]] = 0
    return forest._replace(bond=steps), weight


@kernel
def _grow(
    root: np.ndarray,
    further: np.ndarray,
    bonds: np.ndarray,
    deepest: np.ndarray,
    count: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The arrays of a Forest, from cumulative distributions. Bonds are still indices."""
    first = np.zeros(count + 1, np.int64)
    table = np.zeros((MAX_TREE, 4), np.uint32)
    level = np.zeros(MAX_TREE, np.int32)
    for tree in range(count):
        if first[tree] + MAX_TREE > len(table):
            table = np.concatenate((table, np.zeros_like(table)))
        parent, child, children, bond = table[first[tree] :].T
        chosen = int(rng.random() * deepest.size)
        depth = int(rng.random() * (deepest[chosen] + 1))
        site, size = 0, 1
        while site < size:
            tilt = chosen if level[site] <= depth else 0
            wanted = _pick(further if site else root, tilt, rng.random())
            child[site], children[site] = size, min(wanted, MAX_TREE - size)
            for _ in range(children[site]):
                parent[size], level[size] = site, level[site] + 1
                bond[size] = _pick(bonds, tilt, rng.random())
                size += 1
            site += 1
        first[tree + 1] = first[tree] + size
    parent, child, children, bond = table[: first[-1]].T
    return first, parent.copy(), child.copy(), children.copy(), bond.copy()


@kernel(inline="always")
def _pick(cumulative: np.ndarray, tilt: int, uniform: float) -> int:
    value = 0
    while cumulative[tilt, value] <= uniform * cumulative[tilt, -1]:
        value += 1
    return value


@kernel
def _drawn_over_true(
    forest: Forest, root: np.ndarray, site: np.ndarray, bond: np.ndarray, deepest: np.ndarray
) -> np.ndarray:
    """One over the weight of each tree, from tables of ln(tilted/true).

    core[i] is the sum of those logarithms over the core that has i as its root. We find it for one
    depth after another, by passing the sum over each branch along its edge: `up` from a child to
    its parent, and `down` the other way.
    """
    ratio = np.zeros(forest.first.size - 1)
    own, as_root, edge, up, down, core = np.empty((6, MAX_TREE))
    for tree in range(ratio.size):
        first, size = forest.first[tree], forest.first[tree + 1] - forest.first[tree]
        for tilt in range(deepest.size):
            for i in range(size):
                degree = forest.children[first + i] + (i > 0)
                own[i] = site[tilt, degree - 1]
                as_root[i] = root[tilt, degree] - own[i]
                edge[i] = up[i] = down[i] = bond[tilt, forest.bond[first + i]]
            total = 0.0
            for _ in range(deepest[tilt] + 1):
                core[0] = own[0]
                for i in range(1, size):
                    core[i] = own[i] + down[i]
                    core[forest.parent[first + i]] += up[i]
                for i in range(size):
                    total += math.exp(core[i] + as_root[i])
                    above = core[forest.parent[first + i]]
                    up[i], down[i] = edge[i] + core[i] - down[i], edge[i] + above - up[i]
            ratio[tree] += total / (size * (deepest[tilt] + 1) * deepest.size)
    return ratio
