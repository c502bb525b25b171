"""Bonds for a sampled graph, assigned so that chance adds as little noise as it can."""

import numpy as np

from ...._jit import kernel
from ....model import Model

_TRIES = 20  # swaps tried for each edge; set by trial


def assign_bonds(model: Model, edges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Random bonds in their exact proportions.

    Pairs are then swapped until, for each degree, the sum of a site's bonds has its exact
    distribution too.
    """
    steps, shares = model.bond_law
    bonds = rng.permutation(steps.repeat(_apportion(shares, len(edges), 0.5)))
    if steps.size == 1:
        return bonds
    degree = np.bincount(edges.ravel())
    middle = degree.max() * np.abs(steps).max()  # the index of a sum of 0
    total = middle + np.bincount(edges.ravel(), bonds.repeat(2)).astype(int)
    surplus = np.zeros((degree.max() + 1, 2 * middle + 1), int)  # of sites, by degree and sum
    np.add.at(surplus, (degree, total), 1)
    chance = (np.arange(2 * middle + 1) == middle).astype(float)  # of each sum of k bonds
    for k in range(1, degree.max() + 1):
        chance = shares @ np.array([np.roll(chance, J) for J in steps])
        surplus[k] -= _apportion(chance, int(np.sum(degree == k)), rng.random())
    swaps = rng.integers(len(edges), size=(_TRIES * len(edges), 2))
    _swap(edges.astype(np.int64), bonds, degree, total, surplus, swaps)
    return bonds


def _apportion(shares: np.ndarray, count: int, offset: float) -> np.ndarray:
    """Whole numbers that sum to `count`, and whose running sums follow those of the shares."""
    running = np.cumsum(shares)
    return np.diff(np.floor(running / running[-1] * count + offset), prepend=0).astype(int)


@kernel
def _swap(
    edges: np.ndarray,
    bonds: np.ndarray,
    degree: np.ndarray,
    total: np.ndarray,
    surplus: np.ndarray,
    swaps: np.ndarray,
) -> None:
    """Try each swap of two edges' bonds, and undo it unless Σ surplus² fell."""
    for i in range(len(swaps)):
        a, b = swaps[i, 0], swaps[i, 1]
        for _ in range(2):  # a second swap undoes the first
            gain = 0  # half the fall of Σ surplus²
            for edge, change in ((a, bonds[b] - bonds[a]), (b, bonds[a] - bonds[b])):
                for site in (edges[edge, 0], edges[edge, 1]):
                    row = surplus[degree[site]]
                    row[total[site]] -= 1
                    gain += row[total[site]] - row[total[site] + change]
                    total[site] += change
                    row[total[site]] += 1
            bonds[a], bonds[b] = bonds[b], bonds[a]
            if gain > 0:
                break
