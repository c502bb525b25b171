"""The default method of `solve`. It solves at two qualities, whose difference gives the error."""

from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._progress import Progress, Report, between, reporting
from ...dynamics import Dynamics
from ...model import Model
from ...model.phases import is_bethe_lattice
from ...notes import Note, announce, note
from ..cavity import glass_warning, loop_warning, short_loop_note
from ..closures import stalled_note
from ..neighbourhoods import follow
from .errors import (
    errors_at_rest,
    large_error_note,
    lost_m_note,
    lost_sign_note,
    numerical_errors,
    unconverged_note,
    until_sign_is_lost,
)
from .flow import Flow
from .limits import check_fields, check_problem
from .sample import sample_network
from .stepper import Solution, integrate


class Quality(NamedTuple):
    sample: int  # the number of sites that represent the large clusters
    tolerance: float  # the error allowed in one time step
    on_trees: float  # the same on a graph without loops, whose exact messages allow a smaller one


QUALITIES = {
    "coarse": Quality(500, 1e-3, 1e-3),
    "fine": Quality(4000, 1e-4, 1e-4),
    "finest": Quality(24_000, 2e-5, 5e-6),
}
_COARSE_ERROR = 0.02  # only an order of magnitude, as there is no coarser curve to compare with
_CHECK_SHARE = 0.2  # the coarser curve's share of the progress bar
# Making P positive and normalised may move it by so many tolerances without a note. On the sliders
# it mostly takes less than one.
_SLACK = 10
_SMALL_GRAPH = 16  # `exact` takes components of up to this many nodes
_MANY_FIELDS = 100  # with more local fields than this, a fine solution takes seconds


def solve_by_messages(
    dynamics: Dynamics, t: np.ndarray, *, quality: str | None = None, seed: int, progress: Progress
) -> dict[str, Any]:
    """Eq. (64), with its averages found by passing messages. Gives the keywords of `Result.of`."""
    model, end = dynamics.model, max(t[-1], 1e-3)
    check_problem(dynamics)
    check_fields(model)
    if quality is not None:
        _checks.choice("quality", quality, QUALITIES)
    with reporting(progress, "theory") as report:
        # These are known beforehand, so the user hears of them before any wait.
        early = announce(_graph_notes(dynamics, end, between(report, 0, 0)))
        quality = quality or _default_quality(model, early)
        if quality == "coarse":
            solution = _follow(dynamics, end, "coarse", seed, between(report, 0, 1))
            solution, lost_at = until_sign_is_lost(dynamics, solution)
            errors = np.outer([1, np.abs(model.fields).max() / 2], np.full(t.size, _COARSE_ERROR))
        else:
            coarser = "coarse" if quality == "fine" else "fine"
            check = _follow(dynamics, end, coarser, seed, between(report, 0, _CHECK_SHARE))
            solution = _follow(dynamics, end, quality, seed, between(report, _CHECK_SHARE, 1))
            solution, lost_at = until_sign_is_lost(dynamics, solution)
            errors = numerical_errors(dynamics, solution, check, t, end)
            errors += errors_at_rest(dynamics, solution, t, between(report, 1, 1))

    # Beyond the last time step nothing is known, so the errors span the whole range of m and E.
    unknown = t > solution.steps[-1]
    errors[0, unknown] = 2
    errors[1, unknown] = np.abs(model.fields).max() + 2 * dynamics.strongest_theta
    notes = [
        unconverged_note(solution, t),
        lost_sign_note(lost_at, t[-1]) or stalled_note(solution.steps[-1], t[-1]),
        lost_m_note(dynamics, solution, end, QUALITIES[quality].tolerance),
    ]
    rough = None
    if quality == "coarse":
        text = "This is a coarse solution, so its errors are only an order of magnitude."
        rough = note("rough_errors", text)
    elif not any(notes):
        notes = [large_error_note(errors[0], t)]
    return dict(
        method="theory",
        t=t,
        P=solution.P(t),
        m_error=errors[0],
        E_error=errors[1],
        notes=[rough, glass_warning(model, dynamics.lowest_T), *notes],
        announced=early,
        slack=_SLACK * QUALITIES[quality].tolerance,
        settings={"quality": quality, "seed": seed},
    )


def _graph_notes(dynamics: Dynamics, end: float, report: Report) -> list[Note | None]:
    """Where the loops of your own graph put the theory in doubt, whatever the numerics."""
    model = dynamics.model
    if model.graph is None:
        return []
    weakest = model.with_theta(0) if dynamics.theta_schedule else model
    loops = loop_warning(weakest, dynamics.lowest_T, end, report)
    return [short_loop_note(model.graph), loops]


def _default_quality(model: Model, notes: tuple[Note, ...]) -> str:
    """Fine, unless that would be slow on a graph that the theory fails and `exact` takes."""
    if model.graph is None or not any(each.kind == "loops" for each in notes):
        return "fine"
    small = np.bincount(model.graph.components()).max() <= _SMALL_GRAPH
    return "coarse" if small and model.fields.size > _MANY_FIELDS else "fine"


def _follow(dynamics: Dynamics, end: float, name: str, seed: int, report: Report) -> Solution:
    """One solution of Eq. (64), at the quality of this name."""
    quality = QUALITIES[name]
    if is_bethe_lattice(dynamics.model):
        # All messages are then equal, and Eq. (64) is the same equation as level 1 of the
        # neighbourhood theory. That is so cheap to solve that we can square the tolerance.
        path = follow(dynamics, 1, end, report, tolerance=quality.tolerance**2)
        return Solution(path.__call__, path.steps, path.lost)
    net = sample_network(dynamics.model, quality.sample, seed)
    flow = Flow(net, dynamics.legs()[0].rates(), report)
    tolerance = quality.tolerance if flow.has_loops else quality.on_trees
    with np.errstate(all="ignore"):  # a step that overflows is rejected
        return integrate(flow, dynamics, end, tolerance, report)
