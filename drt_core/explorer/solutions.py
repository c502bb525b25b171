"""Recent solutions, and when a coarse one is worth showing first."""

import threading
import time
from collections import OrderedDict
from dataclasses import replace
from typing import Any

from .._progress import Report
from .lane import warnings_collected
from .requests import Request

_KEPT = 200  # results of about 50 kB
_PATIENCE = 0.25  # seconds; a fine curve that is due within this is waited for
_FINE_COST = 5  # roughly, in coarse solves


class _TooSlow(Exception):
    pass


class Solutions:
    """Runs requests and keeps the latest results, so that going back is immediate."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._results: OrderedDict[Request, Any] = OrderedDict()
        self._slow = False  # the last fine solve was, and so its neighbours may be

    def get(self, request: Request) -> Any:
        """The result if it is at hand; otherwise None."""
        with self._lock:
            if request in self._results:
                self._results.move_to_end(request)
            return self._results.get(request)

    def run(self, request: Request, report: Report) -> None:
        if self.get(request) is not None:
            return
        start = time.monotonic()
        with warnings_collected():  # the notes say the same, and they are shown
            result = request.run(report)
        with self._lock:
            if request.solver == "solve" and not request.coarse:
                self._slow = time.monotonic() - start > _PATIENCE
            self._results[request] = result
            if len(self._results) > _KEPT:
                self._results.popitem(last=False)

    def first(self, fine: Request, report: Report) -> Request:
        """Run a fine solve if that is quick, else its coarse version, and return which."""
        coarse = replace(fine, coarse=True)
        if self._slow and self.get(fine) is None:
            start = time.monotonic()
            self.run(coarse, report)
            if time.monotonic() - start > _PATIENCE / _FINE_COST:
                return coarse
        try:
            self.run(fine, _impatient(report))
            return fine
        except _TooSlow:
            self._slow = True
        self.run(coarse, report)
        return coarse


def _impatient(report: Report) -> Report:
    """A report that gives up once the rest of the work looks like taking too long."""
    start = time.monotonic()

    def watch(fraction: float) -> None:
        report(fraction)
        spent = time.monotonic() - start
        if spent > _PATIENCE / 2 and spent * (1 - fraction) > _PATIENCE * fraction:
            raise _TooSlow

    return watch
