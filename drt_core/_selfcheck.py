"""The cheap checks that every result passes before it is returned. A failure is a note."""

import numpy as np

from .notes import Note, note

# Making P non-negative and normalised may change it by this much probability without a warning. A
# solver can give its own limit instead.
SLACK = 1e-6
_ROUNDING = 1e-13  # a smaller error in the sum of P is left alone


def checked_law(P: np.ndarray, slack: float = SLACK) -> tuple[np.ndarray, Note | None]:
    """Make P[..., spin, field] non-negative and normalised, and return it with a note or None.

    There is a note if P is not finite, or if the correction exceeds `slack`.
    """
    if not np.isfinite(P).all():
        return P, _failed("P is not finite")
    law = P.clip(0)
    total = law.sum(axis=(-2, -1), keepdims=True)
    correction = np.max(np.abs(total - 1) + (law - P).sum(axis=(-2, -1), keepdims=True))
    if correction <= _ROUNDING:
        return law, None
    moved = note(
        "failed_check",
        f"This result failed its own check: making P positive and normalised moved it by "
        f"{correction:.1g}. Its values are uncertain by at least that.",
    )
    return law / np.where(total > 0, total, 1), moved if correction > slack else None


def outside(name: str, values: np.ndarray | None, low: float, high: float) -> Note | None:
    """Return a note unless all the values lie between low and high. NaN counts as outside."""
    if values is None or (np.min(values) >= low and np.max(values) <= high):
        return None
    return _failed(f"{name} is not a number from {low:.3g} to {high:.3g} throughout")


def _failed(cause: str) -> Note:
    return note("failed_check", f"This result failed its own check: {cause}. Do not use it.")
