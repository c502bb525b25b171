"""Which curve to believe, and how far each theory lies from it.

A theory is said to be off where it differs from a better curve by more than 0.01, and by more than
that curve's own error. We call the better curve the judge. It is the exact or simulated curve, if
that is sharp or proves the neighbourhood theory wrong. Otherwise it is the curve with the smallest
error. A neighbourhood curve that warns proves only a difference of twice its error, and one that is
unreliable proves nothing.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...methods import Error
from ...model.phases import phase
from ...notes import REMARK, UNRELIABLE
from ...result import Result, method_of
from ..panel.view import Line
from ..settings import Source
from ..work.scene import SHARP
from .numbers import rounded, size_text

LOOSE_BOUND = 0.1  # an exact curve that is known less well than this is not drawn
_VISIBLE = 0.01  # a smaller difference is about the width of a line
# A difference from a simulation counts only above this many standard errors. It takes so many
# because five runs estimate that error poorly, and the difference is the largest of 41.
_SIGMAS = 4
# Runs have gone different ways if their m spreads by more than this. Runs of 1,000 spins that go
# the same way spread by 0.03 to 0.07.
_PARTED = 0.1

Results = Mapping[Source, Result]


class _Difference(NamedTuple):
    """Where a theory is furthest from another curve, beyond that curve's own error."""

    name: str  # "m" or "E"
    t: float
    size: float
    proven: bool
    largest: float  # at any time, whatever the errors


def judges(results: Results) -> list[Result]:
    """The curves against which the paper's theory can be tested."""
    sources = (Source.NEIGHBOURHOOD, Source.EXACT, Source.SIMULATION)
    runs = [results[source] for source in sources if source in results]
    return [run for run in runs if not runs_parted(run)]


def verdict(results: Results, simulation: bool | str) -> Line | None:
    """`simulation` is the value of that control."""
    paper, neighbourhood = results[Source.THEORY], results.get(Source.NEIGHBOURHOOD)
    sound = [run for run in judges(results) if not _is_unreliable(run)]
    sound = [run for run in sound if not is_vague(run) or _is_off(paper, run)]
    if not sound:
        if neighbourhood is None:
            return None
        m, E = differences(paper, neighbourhood)
        return "off", (
            f"Both theories are in doubt here, and differ by up to {size_text(m.largest)} in m and "
            f"{size_text(E.largest)} in E. {_next_step(results, simulation)}"
        )
    truths = [run for run in sound if run is not neighbourhood and _is_decisive(run, results)]
    judge = min(truths or sound, key=lambda run: _margin(run, "m").max())
    sentences = [_belief(judge, paper.t[-1])]
    if neighbourhood is not None and judge is not neighbourhood:
        sentences.append(_audit(neighbourhood, judge))
    sentences.append(_audit(paper, judge))
    return "off" if _is_off(paper, judge) else "close", " ".join(sentences)


def _next_step(results: Results, simulation: bool | str) -> str:
    if Source.SIMULATION in results:
        return "The simulation cannot judge them: see the notes."
    if simulation:
        return "A simulation is on its way to judge them."
    return "Turn on the simulation, under More, to judge them."


def _belief(judge: Result, end: float) -> str:
    called, error = method_of(judge).called, size_text(judge.m_error.max())
    if method_of(judge).error is not Error.STANDARD:
        return f"Believe {called}, {'but only to' if is_vague(judge) else 'to'} ±{error} in m."
    if judge.t[-1] < end:
        return f"Believe {called} (±{error}) up to t = {rounded(judge.t[-1])}, where it stops."
    return f"Believe {called} (±{error}), which covers the whole span."


def _audit(theory: Result, judge: Result) -> str:
    called = method_of(theory).called.capitalize()
    m, E = differences(theory, judge)
    off = [each for each in (m, E) if each.proven]
    if not off:
        in_m, in_E = size_text(m.largest), size_text(E.largest)
        return f"{called} is within {in_m} of it in m, and {in_E} in E."
    worst = max(off, key=lambda each: each.size)
    return f"{called} is off by {size_text(worst.size)} in {worst.name} at t = {rounded(worst.t)}."


def _is_decisive(truth: Result, results: Results) -> bool:
    """Whether an exact or simulated curve is sharp, or proves the neighbourhood theory wrong."""
    rival = results.get(Source.NEIGHBOURHOOD)
    return rival is None or _is_off(rival, truth) or _margin(truth, "m").max() < SHARP


def _is_off(theory: Result, other: Result) -> bool:
    """Whether a theory differs from another curve by more than that curve's error."""
    return any(each.proven for each in differences(theory, other))


def differences(theory: Result, other: Result) -> list[_Difference]:
    """The difference in m, and that in E."""
    found = []
    for name in "mE":
        ours, theirs = getattr(theory, name)[np.isin(theory.t, other.t)], getattr(other, name)
        size = np.abs(ours - theirs)
        proven = size > np.maximum(_margin(other, name), _VISIBLE)
        i = (size * proven).argmax()
        found.append(_Difference(name, other.t[i], size[i], proven[i], size.max()))
    return found


def _margin(run: Result, name: str) -> np.ndarray:
    """How far a theory must lie from this curve to be proven wrong by it."""
    error, meaning = getattr(run, f"{name}_error"), method_of(run).error
    if meaning is Error.STANDARD:
        return np.full_like(error, _SIGMAS * error.max())
    return 2 * error if meaning is Error.ESTIMATE and is_vague(run) else error


def _is_unreliable(run: Result) -> bool:
    return any(note.severity == UNRELIABLE for note in run.notes)


def is_vague(run: Result) -> bool:
    """Whether a curve can vouch for no theory, though it may still show one to be far off."""
    if method_of(run).error is Error.ESTIMATE:
        return any(note.severity != REMARK for note in run.notes)
    return is_loose(run)


def is_loose(run: Result) -> bool:
    """Whether this is an exact curve whose bounds are too wide to be of use."""
    widest = max(run.m_error.max(), run.E_error.max())
    return method_of(run).error is Error.BOUND and widest > LOOSE_BOUND


def runs_parted(run: Result) -> bool:
    """Whether this is a simulation whose runs were steered by chance, and not by the start."""
    if run.m_std is None:
        return False
    assert isinstance(run.T, float) and isinstance(run.m0, float)
    within_noise = abs(run.m0) * np.sqrt(run.settings["N"]) < _SIGMAS and run.model.theta == 0
    orders_by_chance = within_noise and phase(run.model, run.T) == "ferromagnetic"
    return run.m_std.max() > _PARTED or orders_by_chance
