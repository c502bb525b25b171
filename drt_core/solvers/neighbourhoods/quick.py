"""One level, solved quickly and without the other levels that would give its error.

The explorer shows it during a drag, and the paper's theory is compared with it. The latest ones are
kept, so that the explorer does not solve the same level again for that comparison.
"""

from collections.abc import Hashable
from functools import lru_cache

import numpy as np

from ..._progress import Report
from ...dynamics import Dynamics
from ...model import Model
from ...notes import note
from ...result import Result
from .stepper import Path, follow

_TOLERANCE = 5e-4  # for the time steps; a looser one is no quicker


def quick_path(dynamics: Dynamics, level: int, end: float, report: Report) -> Path:
    m0 = dynamics.uniform_m0("solve")
    experiment = dynamics.model, dynamics.T, m0, dynamics.theta_schedule, dynamics.rule
    kept = _kept_for(*experiment, level, float(end))
    if not kept:
        kept.append(follow(dynamics, level, end, report, _TOLERANCE))
    return kept[0]


def quick_level(
    model: Model, T: float, m0: float, t: np.ndarray, *, level: int, progress: Report
) -> Result:
    """The same as a result, for a preview."""
    dynamics = Dynamics.of(model, T, m0)
    return Result.of(
        dynamics,
        method="neighbourhood",
        t=t,
        P=quick_path(dynamics, level, t[-1], progress)(t),
        notes=[note("rough_errors", "This is a quick preview, so it has no errors.")],
        slack=10 * _TOLERANCE,
        settings={"level": level},
    )


@lru_cache(maxsize=32)
def _kept_for(*problem: Hashable) -> list[Path]:
    """The list that holds this problem's path once it is solved."""
    return []
