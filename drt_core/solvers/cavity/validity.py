"""Where the theory's assumptions fail: replica symmetry, and a large graph that is locally a tree.

The thresholds were set on 18 graphs of 600 to 3,125 nodes (lattices in 2 to 11 dimensions, diluted
ones, cliques, small-world, modular, random and scale-free graphs), each at 8 temperatures from 0.4
to 2.5 times T_c. docs/equilibrium.md gives the errors that remain.
"""

import numpy as np

from ..._progress import Report, ignore
from ...model import Model
from ...model.graph import Graph
from ...model.phases import ensemble_T_c
from ...notes import Note, note
from .loops import short_loop_share, weigh_loops
from .own_graph import Cavities

_SHORT_LOOPS = 0.05  # share of the sites on triangles and squares that passes without a note
_LOOP_WEIGHT = 0.03  # that of a random graph of 500 nodes in its ordered phase
_LOOP_ENERGY = 0.015  # as a share of the r.m.s. local field of independent spins
_FLEETING_ORDER = 0.05  # the m that may belong to components which soon reverse
_LOWEST_BARRIER = 6.0  # in units of T; over a lower one, m is off by 3% even before it reverses
_CRITICAL_WINDOW = 1.5  # finite size rounds a transition over this many T_c/√N
_NODES_BY_WEIGHT = 16  # a random graph of N nodes has a loop weight below this over N
_ROUGHLY = 1e-4, 100  # tolerance and passes; a free energy's error is of second order in them


def glass_warning(model: Model, T: float) -> Note | None:
    """What every theory must say below the spin-glass line."""
    line = ensemble_T_c(model, "spin glass")
    if line <= T or (model.graph is not None and _is_forest(model.graph)):
        return None
    return note(
        "spin_glass",
        f"T={T:g} is below the spin-glass line at {line:.4g}, where frustrated loops matter and "
        "replica symmetry is in doubt. The theory may miss by more than its stated error. "
        "Use simulate.",
    )


def short_loop_note(graph: Graph) -> Note | None:
    """A note if many sites lie on a triangle or a square, whether or not that matters."""
    share = short_loop_share(graph)
    if share <= _SHORT_LOOPS:
        return None
    return note(
        "short_loops",
        f"{share:.0%} of the nodes lie on loops of three or four edges. The theory treats the "
        "graph as locally a tree, so check it against simulate.",
    )


def loop_warning(
    model: Model, T: float, until: float = 0.0, report: Report = ignore
) -> Note | None:
    """What the theory must say on a graph whose loops matter at T, up to the time `until`."""
    graph = model.graph
    if graph is None or _is_forest(graph):
        return None
    loops = weigh_loops(graph, model.field_step, T)
    field = model.field_step * np.sqrt(2 * np.square(graph.bonds, dtype=float).sum() / graph.size)
    if loops.weight > _LOOP_WEIGHT or loops.energy > _LOOP_ENERGY * field:
        return note(
            "loops",
            f"At T={T:g} the loops of this graph matter: their weight at a typical node is "
            f"{loops.weight:.2g}. The theory holds on large graphs that are locally trees, so m "
            "and E may be far off: use simulate, or exact for a small graph.",
        )
    piece = _NODES_BY_WEIGHT / loops.weight if loops.weight else np.inf
    if not glass_warning(model, T) and _order_is_fleeting(model, graph, T, until, piece, report):
        return note(
            "loops",
            f"At T={T:g} this graph is too small for the theory, which neglects its loops: so near "
            "T_c, or over so long a time, its magnetisation fluctuates and reverses. Use simulate.",
        )
    return None


def _is_forest(graph: Graph) -> bool:
    return len(graph.edges) + graph.components().max() + 1 == graph.size


def _order_is_fleeting(
    model: Model, graph: Graph, T: float, until: float, piece: float, report: Report
) -> bool:
    """Whether the theory keeps an order that the graph would lose, at T or just below.

    A component of moment M reverses in a time of the order of exp(B), over the barrier
    B = β(F_paramagnet − F_ordered + |θ|M), with Bethe's free energies at zero field. One made
    of loosely joined parts reverses a part at a time. `piece` is the size that its loops suggest.
    """
    sizes = np.bincount(graph.components())
    colder = T / (1 + _CRITICAL_WINDOW / np.sqrt(min(sizes.max(), piece)))
    lasting = max(_LOWEST_BARRIER, 1 + np.log1p(until))
    # Fields that differ from site to site need not favour either direction, so they do not count.
    theta = 0.0 if model.has_site_fields else abs(model.theta)
    for bath, lowest in [(T, lasting), (colder, _LOWEST_BARRIER)]:
        cavities = Cavities(graph, model.field_step, 0.0, bath)
        u, _ = cavities.solve(1, report, *_ROUGHLY)
        M = np.abs(cavities.moments(u))
        barrier = cavities.log_Z(u) - cavities.log_Z(0 * u) + theta * M / bath
        barrier *= np.minimum(1, piece / sizes)
        if M.sum() > _FLEETING_ORDER * graph.size:
            return M[barrier < lowest].sum() > _FLEETING_ORDER * graph.size
    return False
