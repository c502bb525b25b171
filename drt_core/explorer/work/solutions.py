"""Recent solutions, so that nothing is solved twice."""

import threading
from collections import OrderedDict
from collections.abc import Collection
from typing import Any

from ..._progress import Report
from ..panel.listeners import warnings_collected
from ..panel.worker import Superseded
from .requests import Request
from .sample import Picture

Work = Request | Picture
_KEPT = 400  # the number of results that are kept; each takes about 50 kB


class Solutions:
    """Runs requests and keeps the latest outcomes, so that going back is immediate.

    This is all that the workers share with the rest of the explorer.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._results: OrderedDict[Work, Any] = OrderedDict()
        self._failures: dict[Work, Exception] = {}

    def get(self, request: Work) -> Any:
        """The result if it is at hand; otherwise None."""
        with self._lock:
            if request in self._results:
                self._results.move_to_end(request)
            return self._results.get(request)

    def failure(self, request: Work) -> Exception | None:
        with self._lock:
            return self._failures.get(request)

    def tried(self, request: Work) -> bool:
        return self.get(request) is not None or self.failure(request) is not None

    def run(self, request: Work, report: Report) -> None:
        """Keep the request's result, or else its error: one failure must not hold up the rest."""
        if self.tried(request):
            return
        try:
            with warnings_collected():  # the result's notes say the same, and they are shown
                result = request.run(report)
        except Superseded:
            raise
        except Exception as error:
            with self._lock:
                self._failures[request] = error
            return
        with self._lock:
            self._results[request] = result
            if len(self._results) > _KEPT:
                self._results.popitem(last=False)

    def forget_failures(self) -> None:
        with self._lock:
            self._failures.clear()

    def keep_only(self, requests: Collection[Work]) -> None:
        with self._lock:
            for request in self._results.keys() - requests:
                del self._results[request]
