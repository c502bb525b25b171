"""Notes: what the reader must know about a model or a result, and how serious it is.

A note is a string with a `kind`. Its wording may change in any release, and its kind does not. So
code decides by the kind, and never searches or rewrites the text.
"""

import sys
import warnings
from collections.abc import Iterable
from typing import Any

from ._ascii import plain

REMARK = "remark"  # worth knowing; no warning is issued
WARNING = "warning"  # the numbers are rough, or may not be those of the problem that was meant
UNRELIABLE = "unreliable"  # the numbers may be wrong by more than their stated errors

# Every kind of note, and how serious it is. docs/api.md says what each one means.
KINDS = {
    # The model, as it was read.
    "rounded": REMARK,  # bonds or fields were placed on a grid
    "default_weight": REMARK,  # edges without a weight got J = 1, or a column was not read
    "model_changed": WARNING,  # the grid changes the physics
    "suspect_input": WARNING,  # a header, unused ids, a guessed column, or dropped node fields
    "ensemble_only": WARNING,  # a statement on the ensemble may not hold for your own graph
    # The theories.
    "symmetry": REMARK,  # symmetry holds m at 0, though any other m0 would grow
    "rough_errors": REMARK,  # the stated errors are only an order of magnitude
    "short_loops": REMARK,  # many sites lie on triangles or squares
    "closure_regime": REMARK,  # the paper's closure differs from a better theory here
    "numerical_error": WARNING,  # the curve is sensitive to numerical error
    "levels_differ": WARNING,  # the neighbourhood levels have not converged, in m or in E
    "slow_growth": UNRELIABLE,  # order grows in domains larger than any neighbourhood
    "spin_glass": UNRELIABLE,  # replica symmetry is in doubt in this state
    "loops": UNRELIABLE,  # the loops of your own graph matter
    "lost_m": UNRELIABLE,  # m sank into the numerical error, so its later course is unknown
    "stalled": UNRELIABLE,  # the time steps stopped before the last time
    "unconverged": UNRELIABLE,  # an iteration did not converge, or its grid is too coarse
    # Exact sums, and the tail.
    "estimated": REMARK,  # a quantity comes from the small clusters, and is estimated for the rest
    "large_clusters": WARNING,  # many sites lie in clusters too large to solve
    "thin_sample": UNRELIABLE,  # too few sampled trees carry m
    "budget_spent": UNRELIABLE,  # the work allowed ended before the last time
    # Simulation.
    "single_run": REMARK,  # one run gives no error
    "opposite_runs": REMARK,  # the runs ordered in opposite directions, so the mean m misleads
    "repeated_seed": WARNING,  # a continued run, or a sweep, replays its random numbers
    "rare_degrees": WARNING,  # N is too small for the highest degrees
    "unequilibrated": UNRELIABLE,  # a start in equilibrium did not get there
    # Any result.
    "failed_check": UNRELIABLE,  # the result failed its own consistency check
    "other": REMARK,  # from a release before 0.3, whose notes had no kind
}


class Note(str):
    """A sentence or two for the reader, with a `kind` for code."""

    kind: str

    def __new__(cls, text: str, kind: str = "other") -> "Note":
        self = super().__new__(cls, text)
        self.kind = kind
        return self

    @property
    def severity(self) -> str:
        """One of "remark", "warning" and "unreliable". A later release's kind is a warning."""
        return KINDS.get(self.kind, WARNING)


class ReliabilityWarning(RuntimeWarning):
    """A model or a result is in doubt. Its `notes` hold the same text, with the same `kind`."""

    @property
    def note(self) -> Note:
        return Note(str(self), kind_of(self.args[0] if self.args else ""))

    @property
    def kind(self) -> str:
        return self.note.kind


class HasNotes:
    """The base of every result that holds `notes`."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In pickles from before version 0.3, notes are plain text."""
        self.__dict__.update(state, notes=as_notes(state["notes"]))


def note(kind: str, text: str) -> Note:
    """A new note of a listed kind, in text that prints on every console."""
    if kind not in KINDS:
        raise KeyError(f"{kind!r} is not listed as a kind of note")
    return Note(plain(text), kind)


def kind_of(text: str) -> str:
    """Plain text, as in the pickles of earlier releases, is of the neutral kind."""
    return text.kind if isinstance(text, Note) else "other"


def as_notes(texts: Iterable[str]) -> tuple[Note, ...]:
    return tuple(Note(text, kind_of(text)) for text in texts)


def flag(text: str) -> Note:
    """Warn at the first line outside this package that led here, and return the note."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warning = ReliabilityWarning(text)
    warnings.warn(warning, stacklevel=level)
    return warning.note


def announce(notes: Iterable[Note | None], known: Iterable[Note] = ()) -> tuple[Note, ...]:
    """Warn of each note that is more than a remark, and return them all, each once.

    The user has heard of the `known` notes already. They come before the others, with no warning.
    """
    known = list(dict.fromkeys(known))
    new = [each for each in dict.fromkeys(filter(None, notes)) if each not in known]
    return (*known, *(each if each.severity == REMARK else flag(each) for each in new))
