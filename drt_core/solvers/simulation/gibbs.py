"""Spins drawn from the Boltzmann distribution of one graph.

The spins on trees are summed out from the leaves inward and then drawn outward, which is exact at
any T. What remains is the 2-core, which holds all the loops. It is equilibrated by Swendsen–Wang
steps, and in site fields also by redrawing single spins and whole trees within it. Couplings K and
fields h are in units of T.
"""

import math

import numpy as np
from scipy.sparse import csr_array

from ..._jit import kernel
from ..._progress import Report
from ...model.leaves import ON_LOOPS, ROOT, peel_in_order
from .layout import Layout

# The number of Swendsen–Wang steps in each round of the burn-in. Each round doubles the total so
# far. The Markov chains are compared after every round but the first.
_STEPS = (32, 32, 64, 128, 256, 512)
# In site fields these rounds follow if the chains still disagree. Their steps also redraw a forest,
# which costs more, but turns over the cold clusters that a field holds against the other updates.
_FOREST_STEPS = (128, 256, 512, 1024)
# The chains count as equilibrated if their means differ by at most
#     _AGREEMENT × (standard deviation within a chain) + _ROUNDING.
# The second term is for frozen chains, which do not fluctuate at all.
_AGREEMENT = 0.5
_ROUNDING = 1e-12


def gibbs_spins(
    layout: Layout,
    unit: float,
    fields: float | np.ndarray,
    rng: np.random.Generator,
    report: Report,
) -> tuple[np.ndarray, bool]:
    """Draw the spins. Return which are up, and whether the 2-core reached equilibrium.

    `unit` is the coupling K = βJ of a bond of one grid step.
    """
    h = np.full(layout.size, fields)
    upwards, _, order = peel_in_order(layout.start.view(np.int32), layout.neighbour.view(np.int32))
    _sum_out_leaves(layout, unit, order, upwards, h)
    spin, settled = np.zeros(layout.size, np.int8), True
    core = upwards == ON_LOOPS
    if core.any():
        site = np.arange(layout.size).repeat(np.diff(layout.start))
        inner = core[site] & core[layout.neighbour] & (site < layout.neighbour)
        edges = (np.cumsum(core) - 1)[np.column_stack([site[inner], layout.neighbour[inner]])]
        K, uneven = unit * layout.bond[inner], np.ndim(fields) > 0
        spin[core], settled = _burn_in(edges, K, h[core], uneven, rng, report)
    _grow_leaves(layout, unit, order, upwards, h, spin, rng)
    return spin > 0, settled


def _burn_in(
    edges: np.ndarray,
    K: np.ndarray,
    h: np.ndarray,
    uneven: bool,
    rng: np.random.Generator,
    report: Report,
) -> tuple[np.ndarray, bool]:
    """Run Markov chains from an ordered and a random start, until their E and |m| agree.

    Returns the spins of the first chain, and whether they came to agree. Fields that differ between
    sites (`uneven`) can trap both chains in the same wrong state, so a third chain then starts with
    each spin along its own field.
    """
    chains = np.ones((2, h.size), np.int8)
    chains[1] -= 2 * rng.integers(2, size=h.size, dtype=np.int8)
    binding = -np.expm1(-2 * np.abs(K))
    if uneven:
        chains = np.vstack([chains, np.where(h < 0, -1, 1).astype(np.int8)])
        ends = (edges.ravel(), edges[:, ::-1].ravel())
        couplings = csr_array((K.repeat(2), ends), shape=(h.size, h.size))
    for number, steps in enumerate(_STEPS + _FOREST_STEPS if uneven else _STEPS):
        trace = np.empty((steps, len(chains), 2))  # [step, chain, energy or |m|]
        for step in range(steps):
            for chain, spin in enumerate(chains):
                report(0.0)
                trace[step, chain] = _swendsen_wang(edges, K, binding, h, spin, rng)
                # At low T a cluster is bound too tightly to split where its fields disagree, so
                # single spins are updated too.
                if uneven:
                    _sweep(couplings.indptr, couplings.indices, couplings.data, h, spin, rng)
                if number >= len(_STEPS):
                    _redraw_forest(
                        couplings.indptr, couplings.indices, couplings.data, h, spin, rng
                    )
        trace /= np.abs(trace).max(axis=(0, 1)).clip(1)
        difference = np.ptp(trace.mean(axis=0), axis=0)
        spread = trace.std(axis=0).mean(axis=0)
        if number > 0 and np.all(difference <= _AGREEMENT * spread + _ROUNDING):
            return chains[0], True
    return chains[0], False


@kernel
def _swendsen_wang(
    edges: np.ndarray,
    K: np.ndarray,
    binding: np.ndarray,
    h: np.ndarray,
    spin: np.ndarray,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Bind satisfied edges with probability 1 − exp(−2|K|), and update each bound cluster.

    Returns the energy and |magnetisation| from before the step.
    """
    root = np.arange(spin.size)
    energy = magnetisation = 0.0
    for e in range(K.size):
        i, j = edges[e, 0], edges[e, 1]
        gain = K[e] * spin[i] * spin[j]
        energy -= gain
        if gain > 0 and rng.random() < binding[e]:
            while root[i] != root[j]:  # Rem's union–find; a cluster's root is its lowest site
                if root[i] < root[j]:
                    i, j = j, i
                above, root[i] = root[i], root[j]
                i = j if above == i else above
    alignment = np.zeros(spin.size)
    for i in range(spin.size):
        root[i] = root[root[i]]
        alignment[root[i]] += h[i] * spin[i]
        energy -= h[i] * spin[i]
        magnetisation += spin[i]
    sign = np.empty(spin.size, np.int8)
    for i in range(spin.size):
        if root[i] == i:
            sign[i] = _heat_bath(alignment[i], rng)
        spin[i] *= sign[root[i]]
    return energy, abs(magnetisation)


@kernel
def _sweep(
    start: np.ndarray,
    neighbour: np.ndarray,
    K: np.ndarray,
    h: np.ndarray,
    spin: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw each spin in turn, given its neighbours."""
    for i in range(spin.size):
        field = h[i]
        for stub in range(start[i], start[i + 1]):
            field += K[stub] * spin[neighbour[stub]]
        spin[i] = _heat_bath(field, rng)


@kernel
def _redraw_forest(
    start: np.ndarray,
    neighbour: np.ndarray,
    K: np.ndarray,
    h: np.ndarray,
    spin: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw all spins of a random forest at once, exactly, given the spins outside it."""
    order, parent = _random_forest(start, neighbour, rng)
    inside, field = np.zeros(spin.size, np.bool_), h.copy()
    for i in order:
        inside[i] = True
    for i in order[::-1]:
        for stub in range(start[i], start[i + 1]):
            if not inside[neighbour[stub]]:
                field[i] += K[stub] * spin[neighbour[stub]]
        if parent[i] != ROOT:
            field[neighbour[parent[i]]] += _bias(field[i], K[parent[i]])
    for i in order:
        pull = K[parent[i]] * spin[neighbour[parent[i]]] if parent[i] != ROOT else 0.0
        spin[i] = _heat_bath(field[i] + pull, rng)


@kernel
def _random_forest(
    start: np.ndarray, neighbour: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Grow trees from random roots, taking each site that has at most one neighbour in them.

    Returns the sites taken, each after its parent, and every site's stub to its parent. The forest
    does not depend on the spins, so to redraw it keeps the Boltzmann distribution.
    """
    size = start.size - 1
    order, parent, taken = np.empty(size, np.int64), np.full(size, ROOT), 0
    inside, seen = np.zeros(size, np.bool_), np.zeros(size, np.bool_)
    border, first = np.empty(size, np.int64), int(rng.random() * size)
    for offset in range(size):
        root = (first + offset) % size
        if seen[root]:
            continue
        border[0], seen[root], waiting = root, True, 1
        while waiting:
            pick, waiting = int(rng.random() * waiting), waiting - 1
            i, links = border[pick], 0
            border[pick] = border[waiting]
            for stub in range(start[i], start[i + 1]):
                if inside[neighbour[stub]]:
                    parent[i], links = stub, links + 1
            if links > 1:
                continue
            order[taken], inside[i], taken = i, True, taken + 1
            for j in neighbour[start[i] : start[i + 1]]:
                if not seen[j]:
                    border[waiting], seen[j], waiting = j, True, waiting + 1
    return order[:taken], parent


@kernel
def _bias(h: float, K: float) -> float:
    """The field ½ ln[cosh(h + K)/cosh(h − K)] that a leaf in the field h passes across its bond."""
    return (np.logaddexp(h + K, -h - K) - np.logaddexp(h - K, K - h)) / 2


@kernel
def _sum_out_leaves(
    layout: Layout, unit: float, order: np.ndarray, upwards: np.ndarray, h: np.ndarray
) -> None:
    """Each leaf in turn adds its bias to the field of its parent."""
    for i in order:
        if upwards[i] != ROOT:
            j, K = layout.neighbour[upwards[i]], unit * layout.bond[upwards[i]]
            h[j] += _bias(h[i], K)


@kernel
def _grow_leaves(
    layout: Layout,
    unit: float,
    order: np.ndarray,
    upwards: np.ndarray,
    h: np.ndarray,
    spin: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """Draw each spin that was summed out, given the spin of its parent."""
    for i in order[::-1]:
        stub = upwards[i]
        pull = unit * layout.bond[stub] * spin[layout.neighbour[stub]] if stub >= 0 else 0.0
        spin[i] = _heat_bath(h[i] + pull, rng)


@kernel
def _heat_bath(h: float, rng: np.random.Generator) -> int:
    return 1 if rng.random() * (1 + math.exp(-2 * h)) < 1 else -1
