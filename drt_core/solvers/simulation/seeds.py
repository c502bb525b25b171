"""Fresh random numbers for a run that is continued from its last spins, call after call.

Each call must give the same result whenever it is repeated. With one seed, every call of a loop
would then update the same sites with the same chances, which is not the dynamics. So a start given
for each node is mixed into the seed, and the calls are independent while their starts differ.

Once the spins return to an earlier start, the loop uses that call's random numbers again. No
repeatable function of the arguments can avoid that. So we remember the starts that led to the
latest results, and warn.

A cold run often ends where it began, and the next call from those spins need not continue it: it
may be one of a scan over T. So it counts as continuing only if it repeats an earlier call in every
argument, or if it was handed the very array that the last call returned.
"""

import hashlib
import threading
import weakref
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...dynamics import Dynamics
from ...notes import Note, note
from ...schedule import Schedule


@dataclass
class _Loop:
    """The calls that led to some spins."""

    calls: dict[int, set[int]] = field(default_factory=dict)  # by start: their other arguments
    result: weakref.ref[np.ndarray] | None = None  # the last call's m_sites


_REMEMBERED = 1000  # loops that may go on side by side
_starts_before: dict[int, _Loop] = {}  # each loop, by its last spins
_lock = threading.Lock()


def mixed_seed(seed: int, m0: float | np.ndarray | None) -> int:
    """The seed from which the runs take their streams."""
    return _digest(seed, m0) if isinstance(m0, np.ndarray) else seed


def replay_note(
    seed: int, dynamics: Dynamics, times: np.ndarray, given_m0: Any, m_sites: np.ndarray
) -> Note | None:
    """Remember that a run led to the spins m_sites[-1], and say if it closed a circle.

    `given_m0` is the start as the user passed it, before it was copied.
    """
    model, start = dynamics.model, dynamics.m0
    assert model.graph is not None and isinstance(start, np.ndarray)
    first, last = (_digest(seed, spins, model.graph.edges) for spins in (start, m_sites[-1]))
    controls = [
        np.array([each.times, each.values] if isinstance(each, Schedule) else each)
        for each in (dynamics.T, dynamics.theta_schedule or model.theta)
    ]
    arguments = _digest(dynamics.rule, model.graph.bonds * model.field_step, times, *controls)
    with _lock:
        loop = _starts_before.pop(first, _Loop())
        earlier = loop.calls.setdefault(first, set())
        result = loop.result and loop.result()
        handed_on = result is not None and getattr(given_m0, "base", None) is result
        replayed = arguments in earlier or (bool(earlier) and handed_on)
        earlier.add(arguments)
        loop.result = weakref.ref(m_sites)
        _starts_before[last] = loop
        if len(_starts_before) > _REMEMBERED:
            del _starts_before[next(iter(_starts_before))]
    if not replayed:
        return None
    return note(
        "repeated_seed",
        f"The spins are back at a start that an earlier call had with the same seed={seed}, so "
        "this call replays its random numbers. To continue a run, make one generator before the "
        "loop, rng = numpy.random.default_rng(0), and pass seed=rng to every call.",
    )


def _digest(first: int | str, *arrays: np.ndarray) -> int:
    digest = hashlib.sha256(str(first).encode())
    for array in arrays:
        digest.update((array + 0.0).astype("<f8").tobytes())  # adding 0 turns −0 into 0
    return int.from_bytes(digest.digest()[:16])
