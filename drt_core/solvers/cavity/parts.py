"""Which parts of a graph should take one solution of the cavity equations, and which another.

Weakly joined parts can point in different directions, and no uniform start need lead there. Let
each site keep its mean spin (xᵢ = 0) or take that of the other solution (xᵢ = 1). Bethe's free
energy has only terms of one and two sites, so it changes by

    Σᵢ costᵢ xᵢ + Σ_edges wallᵢⱼ |xᵢ − xⱼ|.

Where no wall is negative, as between the up and down states of a ferromagnet, the best of all 2^N
choices is a minimum cut. A negative wall is taken as 0, which can only overstate the change.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from ..._progress import Report
from .free_energy import edge_terms, site_terms
from .own_graph import Cavities

_CAPACITY = 2**29  # scipy's flows are 32-bit integers, so all costs together are scaled to this
_CUTS = 6  # the most prices that are tried, apart from 0
_CHEAPER = 0.95  # each price is this share of that of the last choice


class Choice:
    """The choice between the fields H[site] of two solutions, the first of which is held now."""

    def __init__(self, cavities: Cavities, held: np.ndarray, other: np.ndarray) -> None:
        self.site, self.neighbour = i, j = cavities.site, cavities.neighbour
        neither, both = (edge_terms(cavities.K, H[i], H[j]) for H in (held, other))
        only_i = edge_terms(cavities.K, other[i], held[j])
        only_j = only_i[cavities.reverse]
        self.wall = ((only_i + only_j - neither - both) / 2).clip(0)  # [stub]
        self.cost = site_terms(cavities, other) - site_terms(cavities, held)
        self.cost += np.bincount(i, (only_i - only_j + both - neither) / 2, held.size)
        self.change = np.abs(np.tanh(other) - np.tanh(held))

    def cheap_parts(self, dearest: float, report: Report) -> Iterator[np.ndarray]:
        """Yield choices x that cost ever less βF for each change in ⟨σᵢ⟩, down to the best.

        Choices that cost more are of interest too: they may be rivals, or fall lower once their
        walls relax. The search starts at the price `dearest` for changing every ⟨σᵢ⟩ by 1, and each
        choice sets the next price a little below its own (Dinkelbach's method).
        """
        price = dearest / self.cost.size
        for _ in range(_CUTS):
            report(0.0)
            x = self._best(price)
            if self.change[x].sum() < 1:  # less than half a spin reverses
                return
            yield x
            if price == 0:
                return
            cost = self.cost[x].sum() + self.wall[x[self.site] & ~x[self.neighbour]].sum()
            price = max(_CHEAPER * cost / self.change[x].sum(), 0.0)
        yield self._best(0.0)

    def _best(self, reward: float) -> np.ndarray:
        """Return the x that makes βF − reward × Σ|change in ⟨σᵢ⟩| least."""
        cost, size = self.cost - reward * self.change, self.cost.size
        if cost.min() >= 0:
            return np.zeros(size, bool)
        # The cut parts a source, on whose side x = 1, from a sink.
        source, sink, sites = size, size + 1, np.arange(size)
        tails = np.concatenate([self.site, np.where(cost < 0, source, sites)])
        heads = np.concatenate([self.neighbour, np.where(cost < 0, sites, sink)])
        scaled = np.append(self.wall, np.abs(cost)) * (_CAPACITY / np.abs(cost).sum())
        whole = np.rint(scaled.clip(max=_CAPACITY)).astype(np.int32)
        ends = tails.astype(np.int32), heads.astype(np.int32)
        capacity = csr_array((whole, ends), shape=(size + 2, size + 2))
        spare = (capacity - maximum_flow(capacity, source, sink).flow) > 0
        reached = breadth_first_order(spare, source, return_predecessors=False)
        return np.isin(sites, reached)
