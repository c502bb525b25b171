"""`solve(method="neighbourhood")`: one level, and the others that show how far off it is."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._progress import Progress, Report, between, reporting
from ...dynamics import Dynamics
from ...model import Model
from ...notes import Note, note
from ...observables import m_and_E
from ..cavity import glass_warning
from ..closures import error_units, lost_m_from, stalled_note
from .errors import Setting, beyond_last_level, from_slow_growth
from .levels import checked_level, default_level, simplified
from .stepper import follow

DOUBTFUL = 0.03  # we warn of a larger error, in the units of `error_units`
_COMPARED_AT = np.append(0, 10 ** np.arange(-2, 15, 1 / 8))  # the times of the comparison
_UNKNOWN = 0.1  # the error that is stated where there is no second level
_SIMPLER_MARGIN = 1.8  # an error that was measured on a simpler ensemble is multiplied by this
_SLACK = 1e-4  # the time steps' own error, within which a rare P(s, n) may dip below zero


def solve_by_neighbourhoods(
    dynamics: Dynamics, t: np.ndarray, *, level: int | None = None, seed: int, progress: Progress
) -> dict[str, Any]:
    """One level, as the keywords of `Result.of`. Nothing is random, so the seed is not used."""
    model, end = dynamics.model, max(t[-1], 0.1)
    level = checked_level(model, level, end)
    top = max(level, default_level(model))
    with reporting(progress, "neighbourhoods") as report:
        path = follow(dynamics, level, end, between(report, 0, 0.8))
        # A schedule can move the curve between the usual times; the steps show where.
        fixed = _COMPARED_AT if dynamics.steady else np.union1d(_COMPARED_AT, path.steps)
        grid = np.union1d(fixed[fixed <= end], [*t, end])
        own = m_and_E(dynamics, path(grid), grid)
        at = Setting.of(dynamics, grid, np.isin(grid, fixed), own[0])
        spread, remark = _error_of_level(dynamics, at, level, own, top, between(report, 0.8, 1))
        report(1.0)

    lag = from_slow_growth(at)
    lost = path.lost_at(grid) & (at.m_eq > 0)
    error = spread + lag
    notes = [
        remark,
        glass_warning(model, dynamics.T_at(grid).min(), dynamics),
        _large_error_note(dynamics, grid, error, lag, level < top),
        lost_m_from(grid[lost.argmax()]) if lost.any() else None,
    ]
    error[0] = np.minimum(error[0] + lost * at.m_eq, 2)
    if path.stalled_at is not None:
        error[:, grid > path.stalled_at] = np.inf
        notes.append(stalled_note(path.stalled_at, end))
    m_error, E_error = error[:, np.searchsorted(grid, t)]
    return dict(
        method="neighbourhood",
        t=t,
        P=path(t),
        m_error=m_error,
        E_error=E_error,
        notes=notes,
        slack=_SLACK,
        settings={"level": level},
    )


def _error_of_level(
    dynamics: Dynamics, at: Setting, level: int, own: np.ndarray, top: int, report: Report
) -> tuple[np.ndarray, Note | None]:
    """The error of a level, whose m and E are `own`, and a remark if that error is only rough.

    It is the level's difference from the level `top`, plus the error of that one.
    """
    known, margin, remark = {level: own}, 1.0, None
    model: Model | None = dynamics.model
    if top == 1:
        top, model = 2, simplified(dynamics.model)
    if model is None:
        text = "This model is too large for a second level, so its errors are only a guess."
        return _UNKNOWN * np.array([np.ones(at.t.size), at.energy_unit]), note("rough_errors", text)
    if model is not dynamics.model:
        dynamics, known, margin = replace(dynamics, model=model), {}, _SIMPLER_MARGIN
        text = "The errors are rough: they come from an ensemble with fewer degrees and bonds."
        remark = note("rough_errors", text)
    compared = range(max(top - 2, 1), top + 1)
    for other in {level, *compared} - known.keys():
        known[other] = m_and_E(dynamics, follow(dynamics, other, at.t[-1], report)(at.t), at.t)
    beyond = beyond_last_level(model, at, [known[other] for other in compared])
    return margin * (np.abs(known[level] - known[top]) + beyond), remark


def _large_error_note(
    dynamics: Dynamics, t: np.ndarray, error: np.ndarray, lag: np.ndarray, below_default: bool
) -> Note | None:
    limit = DOUBTFUL * error_units(dynamics)
    large = error > limit
    if not large.any():
        return None
    first = float(f"{t[large.any(axis=0).argmax()]:.2g}")
    sizes = [
        f"{name} may be off by {size:.2g}"
        for name, size, flagged in zip("mE", error.max(axis=1), large.any(axis=1), strict=True)
        if flagged
    ]
    since = f"From t={first:g}, {' and '.join(sizes)}"
    if np.any(lag > limit):
        return note(
            "slow_growth",
            f"{since}, or by much more. Order grows or turns over in domains that outgrow every "
            "neighbourhood, so all levels can agree and be wrong. Use simulate.",
        )
    advice = "Raise the level" if below_default else "Check it against simulate"
    return note("levels_differ", f"{since}, because the levels have not converged. {advice}.")
