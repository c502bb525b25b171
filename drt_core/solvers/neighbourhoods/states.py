"""The states of a neighbourhood, as nested tuples, and what a flip does to them.

A tree is (spin, branches), and a branch is (J, tree). Branches are sorted, so trees that differ
only by a symmetry are equal. At level 2r − 1 a state is (tree,): all within r steps of a site. At
level 2r it is (tree, J, tree): all within r steps of either end of a bond.
"""

import math
from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, groupby
from typing import Any, NamedTuple

import numpy as np

from ...model import Model
from ...model.percolation import excess_law

Tree = tuple[int, tuple[tuple[int, Any], ...]]
State = tuple[Any, ...]
Bin = tuple[int, int]  # a spin and its local field, in grid steps
# The flip of a boundary spin, by all that two neighbourhoods share: a bond J, the tree on its near
# side, and the tree on its far side before and after the flip.
BoundaryFlip = tuple[int, Tree, Tree, Tree]


class Support(NamedTuple):
    """The degrees and bonds that occur. The states depend on these, not on how often."""

    degrees: tuple[int, ...]
    bonds: tuple[int, ...]

    @classmethod
    def of(cls, model: Model) -> "Support":
        degrees = model.degree_law.nonzero()[0]
        return cls(tuple(degrees.tolist()), tuple(model.bond_law[0].tolist()))

    @property
    def further(self) -> tuple[int, ...]:
        """The numbers of further bonds at the end of a bond."""
        return tuple(k - 1 for k in self.degrees if k)


def count_states(support: Support, level: int) -> int:
    """How many states `list_states` would give."""

    def trees(depth: int, forks: tuple[int, ...]) -> int:
        if depth == 0:
            return 2
        kinds = len(support.bonds) * trees(depth - 1, support.further)
        return 2 * sum(math.comb(kinds + k - 1, k) if k else 1 for k in forks)

    if level % 2:
        return trees(radius(level), support.degrees)
    pairs = math.comb(trees(radius(level), support.further) + 1, 2)
    return len(support.bonds) * pairs + 2 * (0 in support.degrees)


def list_states(support: Support, level: int) -> list[State]:
    """Every state once. A bond's neighbourhood holds no lone site, so those are added."""

    def trees(depth: int, forks: tuple[int, ...]) -> list[Tree]:
        if depth == 0:
            return [(-1, ()), (1, ())]
        kinds = [(J, tree) for tree in trees(depth - 1, support.further) for J in support.bonds]
        bunches = [b for k in forks for b in combinations_with_replacement(sorted(kinds), k)]
        return sorted((s, branches) for s in (-1, 1) for branches in bunches)

    if level % 2:
        return [(tree,) for tree in trees(radius(level), support.degrees)]
    pairs = combinations_with_replacement(trees(radius(level), support.further), 2)
    lone: list[State] = [(tree,) for tree in trees(0, ()) if 0 in support.degrees]
    return lone + [(one, J, other) for one, other in pairs for J in support.bonds]


def radius(level: int) -> int:
    return (level + 1) // 2


def flips(state: State, level: int) -> Iterator[tuple[State, int, Bin | BoundaryFlip]]:
    """Every flip: the new state, how many spins lead there, and what fixes their rate.

    A spin inside has its own bin. For one on the boundary, step towards it, to the next site or the
    next bond: its rate depends on all that the two neighbourhoods share.
    """
    r = radius(level)
    if len(state) == 1:
        tree = state[0]
        for depth in range(r):
            for new, bin, count in _flips_at(depth, tree, 0):
                yield (new,), count, bin
        for J, twig, copies, rest in _each_branch(tree):
            for new, _, count in _flips_at(r - 1, twig, J * tree[0]):
                yield (_joined(rest, J, new),), copies * count, (J, _cut(rest, r - 1), twig, new)
        return
    for near, J, far in (state, state[::-1]):
        for depth in range(r):
            for new, bin, count in _flips_at(depth, far, J * near[0]):
                yield bond_state(near, J, new), count, bin
        for K, twig, copies, rest in _each_branch(far):
            behind = _joined(rest, J, _cut(near, r - 1))
            for new, _, count in _flips_at(r - 1, twig, K * far[0]):
                after = bond_state(near, J, _joined(rest, K, new))
                yield after, copies * count, (K, behind, twig, new)


def inner_flips(state: State, level: int) -> Iterator[tuple[BoundaryFlip, int, Bin]]:
    """The inner spins that are boundary spins one step back: their flip, number and bin."""
    r = radius(level)
    if len(state) == 1:
        views = [(back, J, rest, copies) for J, back, copies, rest in _each_branch(state[0])]
    else:
        one, J, other = state
        views = [(one, J, other, 1), (other, J, one, 1)]
    for behind, J, ahead, copies in views:
        for new, bin, count in _flips_at(r - 1, ahead, J * behind[0]):
            yield (J, behind, _cut(ahead, r - 1), _cut(new, r - 1)), copies * count, bin


def centres(state: State) -> list[tuple[Bin, float]]:
    """The bins of the central sites, with their weights. A site counts once over all its bonds."""
    if len(state) == 1:
        return [((state[0][0], field(state[0])), 1.0)]
    return [
        ((own[0], field(own) + J * other[0]), 1 / (len(own[1]) + 1))
        for own, J, other in (state, state[::-1])
    ]


def image(state: State, sign: int) -> State:
    """All spins multiplied by −1 for the mirror image, or by 0 for the bare shape."""
    trees = [_relabelled(tree, sign) for tree in state[::2]]
    return tuple(trees) if len(state) == 1 else bond_state(trees[0], state[1], trees[1])


def count_spins(state: State) -> tuple[int, int]:
    """The number of spins, and of those that are up."""
    counts = [_census(tree) for tree in state[::2]]
    return sum(size for size, _ in counts), sum(up for _, up in counts)


def orderings(state: State) -> float:
    """In how many ways the state arises when the branches of each site are told apart."""
    ways = math.prod(map(_orderings, state[::2]))
    return ways / 2 if len(state) > 1 and state[0] == state[2] else ways


def shape_density(state: State, level: int, model: Model) -> float:
    """Copies per site of one ordering of the state's shape and bonds."""
    q, r = model.degree_law, radius(level)
    further, share = excess_law(q), dict(zip(*model.bond_law, strict=True))

    def chance(tree: Tree, depth: int, forks: np.ndarray) -> float:
        below = math.prod(share[J] * chance(child, depth - 1, further) for J, child in tree[1])
        return below * forks[len(tree[1])] if depth else 1.0

    if len(state) == 1:
        return chance(state[0], r, q)
    one, J, other = state
    return (np.arange(q.size) @ q) * share[J] * chance(one, r, further) * chance(other, r, further)


def bond_state(one: Tree, J: int, other: Tree) -> State:
    return (one, J, other) if one <= other else (other, J, one)


def field(tree: Tree) -> int:
    """Σ Jσ over the root's branches."""
    return sum(J * child[0] for J, child in tree[1])


@cache
def _relabelled(tree: Tree, sign: int) -> Tree:
    return sign * tree[0], tuple(sorted((J, _relabelled(child, sign)) for J, child in tree[1]))


@cache
def _orderings(tree: Tree) -> float:
    ways, drawn = 1.0, 0
    for _, child, copies, _ in _each_branch(tree):
        drawn += copies
        ways *= math.comb(drawn, copies) * _orderings(child) ** copies
    return ways


@cache
def _census(tree: Tree) -> tuple[int, int]:
    below = [_census(child) for _, child in tree[1]]
    return 1 + sum(n for n, _ in below), (tree[0] > 0) + sum(up for _, up in below)


@cache
def _flips_at(depth: int, tree: Tree, pull: int) -> list[tuple[Tree, Bin, int]]:
    """Flips of the spins `depth` steps from a root that feels `pull` from its parent.

    Each gives the new tree, the spin's bin before it flipped, and how many spins do the same.
    """
    s = tree[0]
    if depth == 0:
        return [((-s, tree[1]), (s, pull + field(tree)), 1)]
    found: Counter[tuple[Tree, Bin]] = Counter()
    for J, child, copies, rest in _each_branch(tree):
        for new, bin, count in _flips_at(depth - 1, child, J * s):
            found[_joined(rest, J, new), bin] += copies * count
    return [(*key, count) for key, count in found.items()]


def _each_branch(tree: Tree) -> Iterator[tuple[int, Tree, int, Tree]]:
    """Each distinct branch: its bond, its tree, its copies, and what is left without it."""
    s, branches = tree
    place = 0
    for (J, child), alike in groupby(branches):
        copies = len(list(alike))
        yield J, child, copies, (s, branches[:place] + branches[place + 1 :])
        place += copies


def _joined(tree: Tree, J: int, child: Tree) -> Tree:
    return tree[0], tuple(sorted((*tree[1], (J, child))))


@cache
def _cut(tree: Tree, depth: int) -> Tree:
    """All within `depth` steps of the root."""
    return tree[0], tuple(sorted((J, _cut(child, depth - 1)) for J, child in tree[1] if depth))


def forget() -> None:
    """Free the memory of the trees worked out so far."""
    for remembered in (_relabelled, _orderings, _census, _flips_at, _cut):
        remembered.cache_clear()
