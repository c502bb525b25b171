"""Samples of the large trees and of the giant cluster, stratified to keep their noise low."""

import numpy as np
from scipy.special import comb

from ....model import Model
from ....model.graph import Graph
from ....model.percolation import branching, dead_end_probability, excess_law
from ....model.phases import ensemble_T_c
from .bonds import assign_bonds
from .critical_point import match_critical_point, path_growth

# These were set by trial, and a change to any of them changes the sample that a seed gives.
_FEWEST_ON_LOOPS = 8  # sites; with fewer, large trees represent the giant cluster
_MATCHINGS = 8  # so many pairings are drawn for the loops, and the most typical is kept
_TREE_DRAWS, _COUNT_DRAWS = 64, 400  # candidates drawn at once
_SIZE_LEEWAY = 8  # the giant cluster may be larger than asked by one part in this many
_REWIRINGS = 100  # rounds of mending edges that join a site to itself
_TILTS = np.sinh(np.linspace(-5, 5, 401))  # values of a to choose from: dense near 0, up to ±74
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, are spread most evenly


def tree_edges(q: np.ndarray, size: int, rng: np.random.Generator) -> np.ndarray:
    """A random one of the ensemble's clusters of this size, which must be a possible size.

    Its sites' numbers k of further edges are draws from the excess degrees that sum to size − 2.
    Given that sum, a factor exp(a k) in their weights changes nothing, so a is chosen to hit it.
    """
    further = excess_law(q)[: size - 1]
    k = np.flatnonzero(further)
    tilted = np.log(further[k, None]) + k[:, None] * _TILTS
    tilted = np.exp(tilted - tilted.max(axis=0))
    tilted /= tilted.sum(axis=0)
    chance = tilted[:, np.abs(k @ tilted - (size - 2) / size).argmin()]
    while True:
        counts = rng.multinomial(size, chance, _TREE_DRAWS)
        hits = counts[counts @ k == size - 2]
        if hits.size:
            break
    children = rng.permutation(k.repeat(hits[0]))
    children[0] += 1  # the root has no parent
    return _branches(children[:1], children[1:], rng)


def giant_cluster(model: Model, size: int, rng: np.random.Generator) -> Graph | None:
    """About `size` sites of the giant cluster, or None when too few of them lie on its loops.

    Each edge of a site either leads on for ever or, with probability u, into a finite branch.
    So the share of the sites that have degree k and e endless edges is

        q(k) C(k, e) (1 − u)^e u^(k − e).

    Sites with e ≥ 2 form the loops, and those with e = 1 hang from them. Every such *kind* of site
    is present in its exact proportion.
    """
    q = model.degree_law
    u = dead_end_probability(q)
    degree, endless = np.tril_indices(q.size)
    share = q[degree] * comb(degree, endless) * (1 - u) ** endless * u ** (degree - endless)
    occurs = (endless > 0) & (share > 0)
    share, degree, endless = share[occurs], degree[occurs], endless[occurs]
    if size * share[endless > 1].sum() <= _FEWEST_ON_LOOPS * share.sum():
        return None
    counts = _counts(share / share.sum(), degree, endless, size, rng)
    finite, endless = (degree - endless).repeat(counts), endless.repeat(counts)
    looped = endless > 1
    ends = np.arange(looped.sum()).repeat(endless[looped])
    kind = np.arange(counts.size).repeat(counts)[looped][ends]
    further = branching(q)
    # How fast paths multiply sets T_c, so keep the draw in which they do so most typically.
    draws = (_matching(ends, kind, rng) for _ in range(_MATCHINGS))
    loops = min(draws, key=lambda edges: abs(path_growth(edges) - further))
    edges = np.concatenate([loops, _branches(finite[looped], finite[~looped], rng)])
    bonds = assign_bonds(model, edges, rng)
    if T_c := ensemble_T_c(model, "ferromagnetic"):
        t = np.tanh(model.field_step * bonds[: len(loops)] / T_c)
        match_critical_point(edges[: len(loops)], t, rng)
    return Graph(endless.size, edges, bonds)


def _counts(
    share: np.ndarray, degree: np.ndarray, endless: np.ndarray, size: int, rng: np.random.Generator
) -> np.ndarray:
    """Numbers of each kind of site such that all edge ends pair up, and the degrees fit best."""
    finite, on_loops = degree - endless, endless > 1
    while True:
        sizes = size + rng.integers(0, size // _SIZE_LEEWAY + 2, (_COUNT_DRAWS, 1))
        running = np.floor(sizes * share.cumsum() + rng.random((_COUNT_DRAWS, 1)))
        counts = np.diff(running, prepend=0)
        hanging = counts @ ~on_loops
        paired = counts @ (endless * on_loops) % 2 == 0
        all_hung = counts @ finite == hanging  # each finite edge leads to one hanging site
        rooted = (counts @ (finite * on_loops) > 0) | (hanging == 0)
        fits = counts[paired & all_hung & rooted]
        if fits.size:
            break
    excess = fits / fits.sum(axis=1, keepdims=True) - share  # [draw, kind]
    by_degree = excess @ np.eye(degree.max() + 1)[degree]
    misfit = np.abs(by_degree) @ np.arange(1, degree.max() + 2)  # hubs count for more
    return fits[misfit.argmin()].astype(int)


def _matching(ends: np.ndarray, kind: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Pair the ends at random, but so that each two kinds of site meet as often as expected.

    Messages cannot tell a repeated edge from two separate ones, so repeats may stay.
    """
    edges = ends[np.argsort(kind + rng.random(ends.size))].reshape(-1, 2)
    evenly_spread = (rng.random() + _GOLDEN * np.arange(len(edges))) % 1
    edges[:, 1] = edges[np.argsort(evenly_spread), 1]
    for _ in range(_REWIRINGS):
        self_loops = np.flatnonzero(edges[:, 0] == edges[:, 1])
        if not self_loops.size:
            break
        others = rng.integers(len(edges), size=self_loops.size)
        for loop, other in zip(self_loops, others, strict=True):
            edges[[loop, other], 0] = edges[[other, loop], 0]
    return edges


def _branches(roots: np.ndarray, others: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A uniformly random forest, given each root's and each other site's number of children."""
    others, cut = rng.permutation(others), 0
    if others.size:
        # The cycle lemma: as many rotations as the roots have children never run out of parents,
        # namely those that begin where the walk first reaches one of its lowest levels.
        walk = (others - 1).cumsum()
        cut = 1 + (walk == walk.min() + rng.integers(roots.sum())).argmax()
    children = np.concatenate([roots, others[cut:], others[:cut]])
    sites = np.arange(children.size)
    return np.column_stack([sites.repeat(children), sites[roots.size :]])
