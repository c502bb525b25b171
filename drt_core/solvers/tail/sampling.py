"""The part of m in the sampled trees: the mean of independent estimates, and its error."""

import math
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._progress import Report
from ...dynamics import Dynamics
from ..simulation import Moments, outcomes
from .estimator import estimate
from .trees import tilts_of

FLIPS = 7e7  # the work that effort=1 buys
FEWEST_TREES = 25  # if effectively no more trees carry the sampled m, the sample is thin

_REPEATS = 16  # so many independent estimates are made, and their spread gives the error
_MORE_REPEATS = 10  # from this effort on, the number of repeats grows too
# A sample that has missed its rarest trees is too low, and its spread is too small as well. With n
# trees we widen the error by the factor 1 + _SKEW/√n. `python -m benchmarks.tail` checks that.
_SKEW = 2.0
# The sample is also read at these times, to know what it held just before it became thin.
_WATCHED = np.append(0, 10 ** np.arange(-1, 12, 1 / 16))


class Sample(NamedTuple):
    """Each array runs over the times. m and its error are in units of m0."""

    m: np.ndarray  # [time, column]
    error: np.ndarray  # of the sum over the columns
    thin: np.ndarray  # whether too few trees carry m for a standard error
    spent: np.ndarray  # whether the work ran out before this time


def sample(
    dynamics: Dynamics,
    t: np.ndarray,
    wanted: np.ndarray,
    effort: float,
    seed: int,
    workers: int,
    report: Report,
) -> Sample:
    """The part of m in the columns for which wanted[column] is true."""
    times = np.union1d(t, _WATCHED[t[-1] > _WATCHED])
    repeats = math.ceil(_REPEATS * math.sqrt(max(1, effort / _MORE_REPEATS)))
    work = effort * FLIPS / repeats
    one = partial(estimate, dynamics, tilts_of(dynamics.model), times, wanted, work)
    m, squares = np.zeros((times.size, wanted.size)), np.zeros(times.size)
    total, reached = Moments(), times.size
    with closing(outcomes(one, repeats, seed, workers, report)) as estimates:
        for each in estimates:
            m += each.m / repeats
            squares += each.squares / repeats**2
            total.add(each.m.sum(axis=1))
            reached = min(reached, each.reached)

    spent = np.arange(times.size) >= reached
    noise = np.sqrt(squares)  # m/√n, if effectively n trees carry m
    thin = spent | (total.mean <= math.sqrt(FEWEST_TREES) * noise)
    widening = 1 + _SKEW * noise / np.where(thin, np.inf, total.mean)
    error = np.maximum(total.error, noise) * widening

    # m decays. So a thin sample can still say that its trees hold at most what they held when it
    # was last sound, which is enough wherever the small trees hold far more.
    last_sound = np.maximum.accumulate(np.where(thin, -1, np.arange(times.size)))
    held = np.where(last_sound >= 0, (total.mean + error)[last_sound], np.inf)
    error = np.where(thin, np.maximum(error, held), error)
    asked = np.searchsorted(times, t)
    return Sample(m[asked], error[asked], thin[asked], spent[asked])
