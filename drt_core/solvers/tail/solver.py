"""m(t) far down its tail: small clusters are summed exactly, and rare large ones sampled."""

import math
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, between, reporting
from ...dynamics import Dynamics
from ...model import Model
from ...model.percolation import branching, require_finite_clusters, size_shares
from ...notes import Note, note
from ...result import Result
from ..clusters import exact_values
from ..simulation import Moments, outcomes
from .estimator import CUT_OFF, LARGER, estimate
from .trees import MAX_TREE, tilts_of

MAX_TIMES = 10_000
MIN_EFFORT, MAX_EFFORT = 0.01, 1000
MAX_WORKERS = 16

_FLIPS = 7e7  # the work that effort=1 buys
_REPEATS = 16  # so many independent estimates are made, and their spread gives the error
_MORE_REPEATS = 10  # from this effort on, the number of repeats grows too
# The work for the exact sum at effort ≥ 1, in the unit of `clusters.census.work`. It reaches 10
# sites in the paper's model.
_EXACT_WORK = 2000
# The rounding error of the exact sum over one size, divided by the share of the sites that have
# this size. We measured up to 1.6e-13.
_ROUNDING = 1e-12
_RESOLVED = 1000  # an exact sum is used while it is this many times its rounding error
_FEWEST_TREES = 25  # if effectively fewer trees carry m, its error is itself in doubt
_EXACT_PROGRESS = 0.05  # the exact sum's share of the progress bar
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
        summing, sampling = between(report, 0, _EXACT_PROGRESS), between(report, _EXACT_PROGRESS, 1)
        sums = exact_values(dynamics, t, None, summing, budget=_EXACT_WORK * min(effort, 1))
        m, m_error, needed = _exact_part(dynamics, t, sums["m_by_size"])
        notes: list[Note] = []
        if needed.any():
            sampled, error, notes = sampled_part(
                dynamics, t, needed, effort, seed, workers, sampling
            )
            m, m_error = m + dynamics.uniform_m0("tail") * sampled, m_error + dynamics.bias * error
    m[:, LARGER] += m[:, CUT_OFF]
    estimated = note(
        "estimated",
        f"E and P come from the exact sum over clusters of up to {sums['settings']['max_size']} "
        "sites. They are estimated for larger clusters, within the bounds E_error and P_error.",
    )
    sums.update(method="tail", m_by_size=m[:, :CUT_OFF], m_error=m_error, notes=[estimated, *notes])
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


def _exact_part(
    dynamics: Dynamics, t: np.ndarray, by_size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """m[time, column] where it is known, the rounding error of its sum, and where it is not known.

    A size whose exact sum has sunk towards its rounding error is sampled from then on, like the
    large ones. Lone spins simply decay as e^(−t).
    """
    m0, q = dynamics.uniform_m0("tail"), dynamics.model.degree_law
    m, needed = np.zeros((t.size, CUT_OFF + 1)), np.zeros((t.size, CUT_OFF + 1), bool)
    if m0 == 0:  # by symmetry
        return m, np.zeros(t.size), needed
    solved = slice(2, by_size.shape[1])
    rounding = _ROUNDING * size_shares(q, by_size.shape[1])[solved]
    resolved = np.logical_and.accumulate(np.abs(by_size[:, solved]) >= _RESOLVED * rounding)
    needed[:] = branching(q) > 0
    needed[:, 1], needed[:, solved] = False, ~resolved
    m[:, 1], m[:, solved] = m0 * q[0] * np.exp(-t), by_size[:, solved] * resolved
    return m, resolved @ rounding + _ROUNDING * np.abs(m[:, 1]) + np.finfo(float).tiny, needed


def sampled_part(
    dynamics: Dynamics,
    t: np.ndarray,
    needed: np.ndarray,
    effort: float,
    seed: int,
    workers: int,
    report: Report,
) -> tuple[np.ndarray, np.ndarray, list[Note]]:
    """m[time, column] and the error of its sum, both in units of m0; and the notes."""
    repeats = math.ceil(_REPEATS * math.sqrt(max(1, effort / _MORE_REPEATS)))
    work = effort * _FLIPS / repeats
    one = partial(estimate, dynamics, tilts_of(dynamics.model), t, needed, work)
    m, squares, total, reached = np.zeros(needed.shape), np.zeros(t.size), Moments(), t.size
    with closing(outcomes(one, repeats, seed, workers, report)) as samples:
        for each in samples:
            m += each.m / repeats
            squares += each.squares / repeats**2
            total.add(each.m.sum(axis=1))
            reached = min(reached, each.reached)
    error, notes = total.error + m[:, CUT_OFF], []
    thin = needed.any(axis=1) & (total.mean**2 <= _FEWEST_TREES * squares)
    end = min(reached, np.argmax(thin) if thin.any() else t.size)
    if np.any(m[:end, CUT_OFF] > total.error[:end]):
        notes.append(note("large_clusters", _CUT_OFF_TREES))
    if end < t.size:
        error[end:] = np.inf
        notes.append(_ended("budget_spent" if end == reached else "thin_sample", t[end]))
    return m, error, notes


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
