"""Random simple graphs of an ensemble."""

import math

import numpy as np

from ..._progress import Report
from ...model import Model
from ...model.graph import Graph
from ...model.percolation import branching
from .layout import Layout, lay_out
from .wiring import Wiring, clashes, pair_at_random, pair_greedily, switch_away

_DRAWS = 2000  # the most degree sequences that are drawn before giving up
_CHUNK = 2**18  # edge switches between two progress reports; fewer if the mean degree is high
# Stubs are paired at random only if that gives fewer than about _RARE × √edges self-loops and
# repeated edges. Repairing so few changes a run by far less than its own noise.
_RARE = 0.05
# A graph is shuffled by edges × (ln(edges) + _MORE_PER_EDGE) + _MORE switches. The two constants
# matter for the smallest graphs, whose distribution the tests compare with full enumeration.
_MORE_PER_EDGE = 12
_MORE = 1000


def sample_layout(
    model: Model, N: int, rng: np.random.Generator, report: Report
) -> tuple[Layout, int]:
    """Draw a graph. Return it, and how many degree sequences were rejected as impossible.

    The degrees are drawn independently, on condition that a simple graph has them. Sequences with
    an odd sum are drawn again without being counted. `report` may raise to stop the work.
    """
    shares = np.bincount(list(model.degrees), list(model.degrees.values()))
    misfits = 0
    for _ in range(_DRAWS):
        report(0.0)
        counts = np.trim_zeros(rng.multinomial(N, shares / shares.sum()), "b")
        if counts[1::2].sum() % 2:
            continue
        if clashes_are_rare(counts):
            return _by_pairing(model, counts, rng, report), misfits
        nonzero_degrees = np.arange(1, counts.size).repeat(counts[1:])
        edges = simple_graph(nonzero_degrees, rng, report)
        if edges is not None:
            edges = edges[rng.random(len(edges)) < _live_share(model)]
            return lay_out(Graph(N, edges, _bonds(model, len(edges), rng)))[0], misfits
        misfits += 1
    if misfits:
        raise ValueError(f"N={N} is too small: no simple graph of that size has these degrees")
    raise ValueError(f"N must be even when the degrees are odd, as edges have two ends; got {N}")


def clashes_are_rare(counts: np.ndarray) -> bool:
    """Whether pairing the stubs at random gives far fewer than √edges self-loops and repeats.

    counts[k] is the number of sites of degree k, and √edges is the scale of a run's own noise. With
    the mean excess degree b, a pairing has about b/2 self-loops and b²/4 repeated edges.
    """
    edges = counts @ np.arange(counts.size) / 2
    return edges == 0 or (1 + branching(counts) / 2) ** 2 < _RARE * math.sqrt(edges)


def _by_pairing(
    model: Model, counts: np.ndarray, rng: np.random.Generator, report: Report
) -> Layout:
    """Pair the stubs of nonzero bonds at random, and remove the few self-loops and repeats."""
    while True:
        live = diluted(counts, _live_share(model), rng)
        wiring = Wiring.blank(live[1:].sum(), live @ np.arange(live.size))
        pair_at_random(wiring, live, rng)
        report(0.0)
        start, owner, mate = wiring
        neighbour = owner[mate]
        bad = clashes(start, neighbour)
        # Without a giant cluster about half of all pairings or more are simple, so we draw again.
        # With one, the loop below repairs the pairing.
        if not bad.size or branching(counts) * _live_share(model) > 1:
            break
    while bad.size:
        report(0.0)
        switch_away(wiring, bad, rng)
        neighbour = owner[mate]
        bad = clashes(start, neighbour)
    if model.bond_law[0].size > 1:  # one draw for the two stubs of an edge
        bond, lower = np.empty(mate.size, np.int16), np.flatnonzero(owner < neighbour)
        bond[lower] = bond[mate[lower]] = _bonds(model, lower.size, rng)
    else:
        bond = _bonds(model, mate.size, rng)
    return Layout(start.view(np.uint32), neighbour.view(np.uint32), bond)


def simple_graph(
    degrees: np.ndarray, rng: np.random.Generator, report: Report
) -> np.ndarray | None:
    """The edges of a uniform simple graph with these degrees, or None if there is none.

    One such graph is built and then shuffled by switches, so hubs are no obstacle.
    """
    sites, edges = degrees.size, int(degrees.sum()) // 2
    if degrees.max() >= sites:
        return None
    if 4 * edges > sites * (sites - 1):  # so dense that most switches fail: draw the complement
        absent = simple_graph(sites - 1 - degrees, rng, report)
        if absent is None:
            return None
        joined = ~np.eye(sites, dtype=bool)
        joined[absent[:, 0], absent[:, 1]] = joined[absent[:, 1], absent[:, 0]] = False
        return np.argwhere(np.triu(joined))
    order = np.argsort(-degrees, kind="stable")
    _, owner, mate = wiring = Wiring.blank(sites, 2 * edges)
    if not pair_greedily(wiring, degrees[order]):
        return None
    # It takes about ½ edges × ln(edges) switches to pick every edge once. Do over twice as many.
    switches = int(edges * (math.log(edges) + _MORE_PER_EDGE)) + _MORE if edges else 0
    chunk = _CHUNK // (1 + edges // sites)
    for done in range(0, switches, chunk):
        report(0.0)
        switch_away(wiring, rng.integers(mate.size, size=min(chunk, switches - done)), rng)
    return order[np.column_stack([owner, owner[mate]])[owner < owner[mate]]]


def diluted(counts: np.ndarray, share: float, rng: np.random.Generator) -> np.ndarray:
    """Keep each edge with probability `share`, and return the new count of sites of each degree."""
    if share == 1:
        return counts
    having = counts.sum() - np.cumsum(counts)  # having[k]: sites with more than k stubs
    kept = rng.multivariate_hypergeometric(having, 2 * rng.binomial(having.sum() // 2, share))
    # Go through the first stub of every site, then the second, and so on. `going` counts the sites
    # with stubs still to come, and `finished` the others, both by the number of stubs kept so far.
    finished, going = np.zeros_like(counts), np.zeros_like(counts)
    going[0] = counts.sum()
    for ending, keeping in zip(counts, kept, strict=True):
        leaving = rng.multivariate_hypergeometric(going, ending)
        finished, going = finished + leaving, going - leaving
        gaining = rng.multivariate_hypergeometric(going, keeping)
        going += np.roll(gaining, 1) - gaining
    return finished


def _live_share(model: Model) -> float:
    return 1 - model.bonds.get(0.0, 0.0) if model.bond_law[0].size else 0.0


def _bonds(model: Model, size: int, rng: np.random.Generator) -> np.ndarray:
    steps, shares = model.bond_law
    if steps.size > 1:
        return rng.choice(steps.astype(np.int16), size, p=shares)
    return np.full(size, steps.sum(), np.int16)
