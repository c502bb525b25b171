"""The progress bar of a panel, which several jobs share."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..._progress import Report
from .listeners import compiler

COMPILING = "Compiling a solver. This happens once after installing."
_REPORT_EVERY = 0.3  # seconds; quicker work shows no progress at all
_ESTIMATE_AFTER = 2.0  # seconds of work, before the time left is estimated from them
_UNITS = {"days": 86400, "hours": 3600, "minutes": 60, "seconds": 1}

Activity = dict[str, Any]  # "text", "fraction" and "compiling"; empty when there is nothing to say


class ProgressBar:
    """Shows the activity of the newest job that has reported any."""

    def __init__(self, show: Callable[[Activity], None]) -> None:
        self._show = show
        self._lock = threading.Lock()
        self._activities: dict[object, Activity] = {}  # of each running job, the oldest first

    @contextmanager
    def following(self, text: str, report: Report) -> Iterator[Report]:
        """Yield a worker's report, extended to move the bar. Say so whenever numba compiles."""
        job = object()
        began = last_shown = time.monotonic()

        def moving(fraction: float) -> None:
            nonlocal last_shown
            report(fraction)
            now = time.monotonic()
            if now - last_shown > _REPORT_EVERY and not compiler.is_compiling:
                last_shown = now
                words = describe(text, fraction, now - began)
                self._update(job, {"text": words, "fraction": float(fraction)})

        def compiling() -> None:
            nonlocal began
            began = time.monotonic()  # compiling says nothing about the speed of the work
            self._update(job, {"text": COMPILING, "compiling": True})

        with self._lock:
            self._activities[job] = {}
        try:
            with compiler.calling(compiling):
                yield moving
        finally:
            self._update(job, None)

    def _update(self, job: object, activity: Activity | None) -> None:
        """None ends the job. A later update, as from another thread that compiles, is ignored."""
        with self._lock:
            if activity is None:
                del self._activities[job]
            elif job in self._activities:
                self._activities[job] = activity
            self._show(next(filter(None, reversed(self._activities.values())), {}))


def describe(text: str, fraction: float, seconds: float) -> str:
    """As in "Simulating 0.03%, roughly 2 hours left", if the work goes on at its mean speed."""
    percent = f"{100 * fraction:.1g}%" if 1e-6 < fraction < 0.01 else f"{fraction:.0%}"
    if seconds < _ESTIMATE_AFTER or fraction <= 0:
        return f"{text} {percent}"
    left = seconds * (1 - fraction) / fraction
    for unit, length in _UNITS.items():
        if left >= 2 * length:
            return f"{text} {percent}, roughly {left / length:.0f} {unit} left"
    return f"{text} {percent}"
