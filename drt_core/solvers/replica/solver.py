"""The default method of `solve`. It solves at two qualities, whose difference gives the error."""

from typing import Any

import numpy as np

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, between, reporting
from ...dynamics import Dynamics
from ...model import Model
from ...notes import Note, announce, note
from ...result import Result
from ..cavity import glass_warning, loop_warning, short_loop_note
from ..closures import stalled_note
from .comparison import closure_note
from .errors import (
    errors_at_rest,
    large_error_note,
    lost_m_note,
    lost_sign_note,
    numerical_errors,
    unconverged_note,
    until_sign_is_lost,
)
from .limits import check_fields, check_problem
from .qualities import QUALITIES, solve_once

_COARSE_ERROR = 0.02  # only an order of magnitude, as there is no coarser curve to compare with
_CHECK_SHARE = 0.2  # the coarser curve's share of the progress bar
# Making P positive and normalised may move it by so many tolerances without a note. On the sliders
# it mostly takes less than one.
_SLACK = 10
_SMALL_GRAPH = 16  # `exact` takes components of up to this many nodes
_MANY_FIELDS = 100  # with more local fields than this, a fine solution takes seconds


def solve_by_messages(
    dynamics: Dynamics,
    t: np.ndarray,
    *,
    quality: str | None = None,
    seed: int,
    progress: Progress,
    compare: bool = True,
) -> dict[str, Any]:
    """Eq. (64), with its averages found by passing messages. Gives the keywords of `Result.of`.

    With `compare`, a note says if the curve is far from that of a better theory.
    """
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
            solution = solve_once(dynamics, end, "coarse", seed, between(report, 0, 1))
            solution, lost_at = until_sign_is_lost(dynamics, solution)
            errors = np.outer([1, np.abs(model.fields).max() / 2], np.full(t.size, _COARSE_ERROR))
        else:
            coarser = "coarse" if quality == "fine" else "fine"
            check = solve_once(dynamics, end, coarser, seed, between(report, 0, _CHECK_SHARE))
            solution = solve_once(dynamics, end, quality, seed, between(report, _CHECK_SHARE, 1))
            solution, lost_at = until_sign_is_lost(dynamics, solution)
            errors = numerical_errors(dynamics, solution, check, t, end)
            errors += errors_at_rest(dynamics, solution, t, between(report, 1, 1))
        off = None
        if compare and not any(each.kind == "loops" for each in early):
            off = closure_note(dynamics, end, solution, seed, between(report, 1, 1))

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
        notes=[rough, glass_warning(model, dynamics.lowest_T, dynamics), *notes, off],
        announced=early,
        slack=_SLACK * QUALITIES[quality].tolerance,
        settings={"quality": quality, "seed": seed},
    )


@single_threaded
def quick_theory(model: Model, T: float, m0: float, t: np.ndarray, *, progress: Report) -> Result:
    """A coarse solution for a preview, which is not compared with any other theory."""
    dynamics = Dynamics.of(model, T, m0)
    values = solve_by_messages(
        dynamics, t, quality="coarse", seed=0, progress=progress, compare=False
    )
    return Result.of(dynamics, **values)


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
