"""m(t) far down its tail: small clusters are summed exactly, and rare large ones sampled."""

from typing import Any

import numpy as np

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, between, reporting
from ...dynamics import Dynamics
from ...model import Model
from ...model.percolation import branching, require_finite_clusters
from ...notes import Note, note
from ...result import Result
from ..clusters import decay_by_size, exact_values
from .estimator import CUT_OFF, LARGER
from .sampling import FEWEST_TREES, Sample, sample
from .trees import MAX_TREE

MAX_TIMES = 10_000
MIN_EFFORT, MAX_EFFORT = 0.01, 1000
MAX_WORKERS = 16

# The work for the exact sum at effort ≥ 1, in the unit of `clusters.census.work`. It reaches 10
# sites in the paper's model.
_EXACT_WORK = 2000
# Where the sample is thin, the estimate ends once the error exceeds this share of m. That is about
# the error of a sample that is just thick enough.
_LARGEST_ERROR = FEWEST_TREES**-0.5
_EXACT_PROGRESS = 0.05  # the share of the progress bar for each of the two exact sums
_CUT_OFF_TREES = (
    f"So close to the percolation threshold, trees of more than {MAX_TREE} sites carry a "
    "noticeable part of m. They are cut off at that size, and m_error includes their whole part."
)


@single_threaded
def tail(
    model: Model,
    T: float,
    m0: float,
    times: Any,
    *,
    theta: float | None = None,
    rule: str = "glauber",
    seed: Any = 0,
    effort: float = 1.0,
    workers: int = 1,
    progress: Progress = True,
) -> Result:
    """The true m(t) below the percolation threshold, with an error relative to m however small.

    The model is an ensemble with bonds J ≥ 0 and θ = 0, and the spins follow Glauber's rule.

    Parameters
    ----------
    model, T, m0, times, theta, rule, seed, progress
        As for `simulate`, within those limits. T and m0 must be numbers.
    effort
        The work to spend, from 0.01 to 1000; 1 is several seconds on one core. Errors fall as
        its square root, and more effort reaches later times. The work is counted in spin flips and
        is bounded whatever the times.
    workers
        Threads to use. The result does not depend on them.

    Returns
    -------
    Result
        `m_error` is the standard error. It is infinite from the first time at which the estimate
        no longer holds, so `np.isfinite(result.m_error)` selects the times to trust. A note of
        kind "thin_sample" or "budget_spent" then gives the cause, and the later values of m are
        most likely too low.

        `m_by_size[time, n]` is the part of m in clusters of n sites, up to 200; column 0 holds all
        larger ones. E and P, and their bounds, are those of `exact` with
        `max_size=result.settings["max_size"]`.
    """
    dynamics = _checked(model, T, m0, theta, rule)
    t, seed = _checks.times(times), _checks.seed(seed)
    if t.size > MAX_TIMES:
        raise ValueError(f"times must number at most {MAX_TIMES} for tail, got {t.size}")
    effort = _checks.number("effort", effort, MIN_EFFORT, MAX_EFFORT)
    workers = min(_checks.integer("workers", workers, 1), MAX_WORKERS)
    with reporting(progress, "tail") as report:
        budget = _EXACT_WORK * min(effort, 1)
        sums = exact_values(dynamics, t, None, between(report, 0, _EXACT_PROGRESS), budget=budget)
        size, rest = sums["settings"]["max_size"], between(report, _EXACT_PROGRESS, 1)
        m, error, notes = _magnetisation(dynamics, t, size, effort, seed, workers, rest)
    m[:, LARGER] += m[:, CUT_OFF]
    estimated = note(
        "estimated",
        f"E and P come from the exact sum over clusters of up to {size} "
        "sites. They are estimated for larger clusters, within the bounds E_error and P_error.",
    )
    sums.update(method="tail", m_by_size=m[:, :CUT_OFF], m_error=error, notes=[estimated, *notes])
    sums["settings"].update(seed=seed, effort=effort)
    return Result.of(dynamics, **sums)


def _checked(model: Model, T: Any, m0: Any, theta: Any, rule: str) -> Dynamics:
    _checks.instance("model", model, Model)
    if model.graph is not None:
        raise ValueError(
            "model must be an ensemble for tail, not your own graph. Use `exact` if its components "
            "are small, or else `simulate`."
        )
    dynamics = Dynamics.of(model, T, m0, theta, rule)
    dynamics.steady_leg("tail")
    if rule != "glauber":
        raise ValueError(
            f'rule must be "glauber" for tail. For {rule!r}, use `exact` or `simulate`.'
        )
    if dynamics.shared_theta != 0:
        raise ValueError(
            f"theta must be 0 for tail, got {dynamics.shared_theta:g}: in a field m does not "
            "decay to zero. Use `exact` or `simulate` instead."
        )
    if np.any(model.bond_law[0] < 0):
        raise ValueError(
            "bonds must all be ferromagnetic (J >= 0) for tail. Use `exact` or `simulate` instead."
        )
    require_finite_clusters(model, "tail")
    return dynamics


def _magnetisation(
    dynamics: Dynamics,
    t: np.ndarray,
    size: int,
    effort: float,
    seed: int,
    workers: int,
    report: Report,
) -> tuple[np.ndarray, np.ndarray, list[Note]]:
    """m[time, column], the error of its sum, and the notes. Trees up to `size` are not sampled."""
    m, notes = np.zeros((t.size, CUT_OFF + 1)), list[Note]()
    if dynamics.bias == 0:  # then m stays 0 by symmetry
        return m, np.zeros(t.size), notes
    summing, sampling = between(report, 0, _EXACT_PROGRESS), between(report, _EXACT_PROGRESS, 1)
    m[:, : size + 1], error = decay_by_size(dynamics, t, size, summing)
    if branching(dynamics.model.degree_law) > 0:  # otherwise no tree is larger than a pair
        wanted = np.ones(CUT_OFF + 1, bool)
        wanted[1 : size + 1] = False
        large = sample(dynamics, t, wanted, effort, seed, workers, sampling)
        m += large.m
        error, notes = _as_far_as_it_holds(t, m, error + large.error + m[:, CUT_OFF], large)
    return dynamics.uniform_m0("tail") * m, dynamics.bias * error + np.finfo(float).tiny, notes


def _as_far_as_it_holds(
    t: np.ndarray, m: np.ndarray, error: np.ndarray, large: Sample
) -> tuple[np.ndarray, list[Note]]:
    """The error of m[time, column], made infinite from where the estimate ends; and the notes."""
    ended = np.logical_or.accumulate(large.thin & (error >= _LARGEST_ERROR * m.sum(axis=1)))
    notes = []
    if np.any(~ended & (m[:, CUT_OFF] > large.error)):
        notes.append(note("large_clusters", _CUT_OFF_TREES))
    if ended.any():
        end = ended.argmax()
        notes.append(_ended("budget_spent" if large.spent[end] else "thin_sample", t[end]))
    return np.where(ended, np.inf, error), notes


def _ended(kind: str, time: float) -> Note:
    cause = {
        "budget_spent": "The allowed work ran out",
        "thin_sample": "Too few of the sampled trees still carry m",
    }[kind]
    return note(
        kind,
        f"{cause}, so the estimate does not hold from t={time:.4g} on. There m_error is infinite, "
        "and m is most likely too low. Raise effort to reach later times.",
    )
