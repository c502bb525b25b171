"""Where the paper's closure misses the true dynamics, measured against a better theory.

Level 2 of the neighbourhood theory is cheap. It holds the branched clusters and the small domains
that the paper's theory misses, so its difference from that theory is nearly always a good part of
the true miss. `python -m benchmarks.accuracy` checks that against simulations.
"""

from dataclasses import replace

import numpy as np

from ..._progress import Report
from ...dynamics import Dynamics
from ...model import Model
from ...notes import Note, note
from ...observables import m_and_E
from ..closures import error_units
from ..clusters import exact_values
from ..neighbourhoods import quick_path, simplified
from .qualities import solve_once
from .stepper import Solution

_LEVEL = 2
# A larger difference in m or E gets a note. The aim is a note for every true miss above 0.03, and
# for few of those below 0.01.
_NOTED = 0.012
_SIMPLER_MARGIN = 1.5  # a difference that was measured on a simpler ensemble counts this much more
# The curves are compared at these times, and at their own time steps. None of those depends on the
# times that were asked for, so asking for more never removes a note.
_TIMES = 10 ** np.arange(-1, 12, 1 / 24)
# Your own graph is compared with its exact dynamics, if it is at most this large, and has no larger
# component than this. That takes some hundredths of a second.
_EXACT_NODES, _EXACT_COMPONENT = 200, 8


def closure_note(
    dynamics: Dynamics, end: float, solution: Solution | None, seed: int, report: Report
) -> Note | None:
    """A note if the closure is off by the time `end`. `solution` is its curve, if known."""
    model = dynamics.model
    if not model.bond_law[0].size or end < _TIMES[0]:
        return None
    if solution is not None and _is_exactly_solvable(dynamics):
        t = _TIMES[min(end, solution.steps[-1]) >= _TIMES]
        exact = exact_values(dynamics, np.append(0.0, t), None, report)["P"][1:]
        return _note(dynamics, t, solution.P(t) - exact, 1.0, "differs from the exact dynamics")

    # Level 2 takes only ensembles with few degrees and bonds. For any other model we compare the
    # two theories on such an ensemble that resembles it.
    similar = simplified(_ensemble_of(model))
    if similar is None:
        return note(
            "rough_errors",
            "The errors are only the numerical ones. This model is too large to be compared with "
            "a better theory, so check it against simulate.",
        )
    margin, how = 1.0, "differs from the neighbourhood theory"
    if similar is not model:
        dynamics, solution = replace(dynamics, model=similar), None
        margin, how = _SIMPLER_MARGIN, f"{how}, on a simpler random graph that resembles yours,"
    solution = solution or solve_once(dynamics, end, "coarse", seed, report)
    path = quick_path(dynamics, _LEVEL, end, report)
    t = np.unique(np.concatenate([_TIMES, solution.steps, path.steps]))
    t = t[(t >= _TIMES[0]) & (t <= min(end, solution.steps[-1], path.steps[-1]))]
    return _note(dynamics, t, solution.P(t) - path(t), margin, how, model.graph is not None)


def _note(
    dynamics: Dynamics,
    t: np.ndarray,
    difference_in_P: np.ndarray,
    margin: float,
    how: str,
    own_graph: bool = True,
) -> Note | None:
    difference = np.abs(m_and_E(dynamics, difference_in_P, t))
    off = margin * difference > _NOTED * error_units(dynamics)
    if not off.any():
        return None
    sizes = [
        f"{size:.2g} in {name}"
        for name, size, is_off in zip("mE", difference.max(axis=1), off.any(axis=1), strict=True)
        if is_off
    ]
    first = float(f"{t[off.any(axis=0).argmax()]:.2g}")
    better = "simulate" if own_graph else 'method="neighbourhood", or simulate'
    return note(
        "closure_regime",
        f"The paper's closure is off from t={first:g}. It {how} by up to {' and '.join(sizes)}. "
        f"Compare with {better}.",
    )


def _is_exactly_solvable(dynamics: Dynamics) -> bool:
    graph = dynamics.model.graph
    if graph is None or graph.size > _EXACT_NODES or not dynamics.steady:
        return False
    return bool(np.bincount(graph.components()).max() <= _EXACT_COMPONENT)


def _ensemble_of(model: Model) -> Model:
    """The model itself, or for your own graph the random graphs with its degrees and bonds."""
    if model.graph is None:
        return model
    return Model(model.degrees, model.bonds, model.theta, field_step=model.field_step)
