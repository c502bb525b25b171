"""Where the theory's assumption fails that the graph is large and locally a tree.

The thresholds were set on 18 graphs of 600 to 3,125 nodes (lattices in 2 to 11 dimensions, diluted
ones, cliques, small-world, modular, random and scale-free graphs), each at 8 temperatures from 0.4
to 2.5 times T_c. docs/equilibrium.md gives the errors that remain.
"""

import numpy as np

from ..._progress import Report, ignore
from ...model import Model
from ...model.graph import Graph
from ...notes import Note, note
from .fluctuations import mean_shifts
from .glass import equilibrium_glass_warning, glass_warning
from .loops import is_forest, short_loop_share, weigh_loops
from .own_graph import Cavities
from .states import State, stable_state

__all__ = ["glass_warning", "loop_warning", "short_loop_note"]

_SHORT_LOOPS = 0.05  # add a note if a larger share of the sites is on triangles or squares
# Warn if the loop weight (see loops.py) exceeds this. It is the weight of a random graph of 500
# nodes in its ordered phase.
_LOOP_WEIGHT = 0.03
# Warn if loops correct E by more than this share of the r.m.s. local field of independent spins.
_LOOP_ENERGY = 0.015
# Warn if the components that would soon reverse contribute more than this to m.
_FLEETING_ORDER = 0.05
# The lowest free-energy barrier, in units of T, at which order counts as lasting. With a lower one,
# m is off by 3% even before it reverses.
_LOWEST_BARRIER = 6.0
_SHIFT = 0.03  # in site fields, warn if fluctuations move the mean of m by more than this
# On N nodes, the transition is rounded over a range of temperatures _CRITICAL_WINDOW × T_c/√N.
_CRITICAL_WINDOW = 1.5
_NODES_BY_WEIGHT = 16  # a random graph of N nodes has a loop weight below _NODES_BY_WEIGHT / N
# The (tolerance, iterations) with which barriers are estimated. They can be rough, because the
# error of the free energy is of second order in the error of u.
_ROUGHLY = 1e-4, 100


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
    model: Model, T: float, until: float = 0.0, report: Report = ignore, state: State | None = None
) -> Note | None:
    """Return a warning if the graph's loops make the theory unreliable at T, up to time `until`.

    `state` is the equilibrium at T, if the caller has it already.
    """
    graph = model.graph
    if graph is None or is_forest(graph):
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
    if model.has_site_fields:
        state = state or stable_state(model, T, report)
        too_small = state.converged and _mean_is_shifted(state, piece, report)
    else:
        too_small = _order_is_fleeting(model, graph, T, until, piece, report)
    # In a spin glass neither test means anything, and it has a warning of its own.
    if too_small and not equilibrium_glass_warning(model, T, state):
        return note(
            "loops",
            f"At T={T:g} this graph is too small for the theory, which neglects its loops: so near "
            "T_c, or over so long a time, its magnetisation fluctuates and reverses. Use simulate.",
        )
    return None


def _mean_is_shifted(state: State, piece: float, report: Report) -> bool:
    """Whether the fluctuations of this finite graph, in its site fields, move m from the theory's.

    `piece` is as in `_order_is_fleeting`. A state beyond a barrier that lasts is left to the search
    for rival solutions.
    """
    sizes = np.bincount(state.cavities.component)
    scale = np.minimum(1, piece / sizes)
    shifts = mean_shifts(state.cavities, state.u, scale, _LOWEST_BARRIER, report)
    return bool(np.abs(shifts) @ sizes > _SHIFT * sizes.sum())


def _order_is_fleeting(
    model: Model, graph: Graph, T: float, until: float, piece: float, report: Report
) -> bool:
    """Whether the theory predicts order, at T or just below, that this finite graph would lose.

    A component with total magnetisation M reverses in a time of the order of exp(B). The barrier is
    B = β(F_paramagnet − F_ordered + |θ|M), with Bethe's free energies at zero field. A component
    made of loosely joined parts reverses one part at a time, which lowers the barrier in
    proportion. `piece` is the number of sites in such a part, as estimated from the loop weight.
    """
    sizes = np.bincount(graph.components())
    colder = T / (1 + _CRITICAL_WINDOW / np.sqrt(min(sizes.max(), piece)))
    lasting = max(_LOWEST_BARRIER, 1 + np.log1p(until))
    for bath, lowest in [(T, lasting), (colder, _LOWEST_BARRIER)]:
        cavities = Cavities(graph, model.field_step, 0.0, bath)
        u, _ = cavities.solve(1, report, *_ROUGHLY)
        M = np.abs(cavities.moments(u))
        barrier = cavities.log_Z(u) - cavities.log_Z(0 * u) + abs(model.theta) * M / bath
        barrier *= np.minimum(1, piece / sizes)
        if M.sum() > _FLEETING_ORDER * graph.size:
            return M[barrier < lowest].sum() > _FLEETING_ORDER * graph.size
    return False
