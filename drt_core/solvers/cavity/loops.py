"""How much a graph's loops matter, from a fixed sample of its sites.

Along each edge, a correlation is multiplied by t = tanh β|J|. The cavity method follows it along
every path that does not turn back, but neglects that a path may close. To first order a loop of
weight r = ∏ t adds r (1 − t²)/t to ⟨σᵢσⱼ⟩ on each of its edges.
"""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from ...model.graph import Graph
from ...model.leaves import ON_LOOPS, ROOT, peel, stubs_on_loops

_WALKS = 20_000  # the number of random walks; a loop weight of 0.03 is then known to 4%
# A walk ends after this many branch points. A random graph of N nodes then has a loop weight of at
# most about 14/N.
_FORKS = 16
_STEPS = 2000  # the most edges in one walk, whether or not it meets branch points
_FADED = 1e-5  # a walk is abandoned once its weight falls below this
# The number of sites that are searched for triangles and squares. If 5% of all sites lie on one,
# the estimate of that share has an error of 0.5%.
_SITES = 2000


class Loops(NamedTuple):
    # The mean over sites of Σ r, for the loops through a site, each counted in both directions. A
    # site on a dangling tree takes the sum at the tree's base, times ∏ t along the path to it.
    weight: float
    energy: float  # the size of the first-order correction to E


def is_forest(graph: Graph) -> bool:
    return len(graph.edges) + graph.components().max() + 1 == graph.size


def weigh_loops(graph: Graph, step: float, T: float) -> Loops:
    """Estimate the sum over loops by random walks, whose cost does not depend on the degrees."""
    net = graph.adjacency()
    inward, _ = peel(net.start, net.neighbour)
    J = np.abs(net.bond) * step
    t = np.tanh(J / T)
    # A walk takes no edge that leads away from the loops, since it could never come back.
    onward = np.append(0, t * stubs_on_loops(net, inward))
    rng = np.random.default_rng(0)
    weight, energy = _walk(
        net.start, net.neighbour, net.reverse, inward, t, J, np.cumsum(onward), rng
    )
    return Loops(weight / _WALKS, energy / _WALKS)


def short_loop_share(graph: Graph) -> float:
    """The share of the sites that lie on a triangle or a square."""
    sites = np.random.default_rng(0).choice(graph.size, min(graph.size, _SITES), replace=False)
    start, neighbour, _, _ = graph.adjacency()
    return _on_short_loops(sites, start, neighbour) / sites.size


@kernel
def _walk(
    start: np.ndarray,
    neighbour: np.ndarray,
    reverse: np.ndarray,
    inward: np.ndarray,
    t: np.ndarray,
    J: np.ndarray,
    below: np.ndarray,
    rng: np.random.Generator,
) -> tuple[float, float]:
    """Return the sums, over all the random walks, of the two quantities in `Loops`.

    A walk picks its next edge with probability t/Σt, and its weight is multiplied by Σt. Below T_c
    that weight would grow without limit, whereas a correlation saturates, so it is capped at 1.
    `below[stub]` is the sum of t over all earlier stubs that lie on loops.
    """
    weight = energy = 0.0
    for _ in range(_WALKS):
        home, tie, steps = int(rng.random() * inward.size), 1.0, 0
        on_loops = inward[home] == ON_LOOPS
        while inward[home] > ROOT and tie > _FADED and steps < _STEPS:
            tie, home, steps = tie * t[inward[home]], neighbour[inward[home]], steps + 1
        if inward[home] != ON_LOOPS:
            continue

        site, back, first, carried, forks = home, -1, -1, 1.0, 0.0
        while carried > _FADED and forks < _FORKS and steps < _STEPS:
            low, high = start[site], start[site + 1]
            barred = below[back + 1] - below[back] if back >= 0 else 0.0
            total = below[high] - below[low] - barred
            carried = min(1.0, carried * total)
            if carried <= 0:
                break
            pick = below[low] + rng.random() * total
            if back >= 0 and pick >= below[back]:
                pick += barred
            while high - low > 1:  # bisect for the stub that holds `pick`
                middle = (low + high) // 2
                low, high = (middle, high) if below[middle] <= pick else (low, middle)
            first = low if first < 0 else first
            forks += min(1.0, 2 * (1 - t[low] / total))  # adds 0 along a chain, where t = Σt
            site, back, steps = neighbour[low], reverse[low], steps + 1
            if site == home:
                weight += tie * carried
                if on_loops:
                    energy += carried * J[first] * (1 - t[first] ** 2) / t[first] / 2
                break
    return weight, energy


@kernel
def _on_short_loops(sites: np.ndarray, start: np.ndarray, neighbour: np.ndarray) -> int:
    """Count how many of these sites lie on a triangle or a square.

    A site does so if two different paths from it, of one or two edges, end at the same site.
    """
    seen_from = np.full(start.size - 1, -1)
    count = 0
    for site in sites:
        near, closed = neighbour[start[site] : start[site + 1]], False
        for j in near:
            seen_from[j] = site
        for j in near:
            if closed or near.size < 2:
                break
            for far in neighbour[start[j] : start[j + 1]]:
                closed |= far != site and seen_from[far] == site
                seen_from[far] = site
        count += closed
    return count
