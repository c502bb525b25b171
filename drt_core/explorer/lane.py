"""Work off the UI thread, where the newest request wins."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from ..result import ReliabilityWarning

Check = Callable[[], None]  # raises Superseded once the job is no longer wanted
Job = Callable[[Check], None]


class Superseded(Exception):
    """A newer request has made this work useless."""


class Lane:
    """Runs one job at a time on a thread of its own, and of those waiting only the newest.

    A job may run for `grace` seconds before a newer one cancels it. Without that, nothing would
    finish while a slider is being dragged. `failed` is given whatever the newest job raises.
    """

    def __init__(self, failed: Callable[[Exception], None], grace: float = 0.0) -> None:
        self._failed = failed
        self._grace = grace
        self._lock = threading.Lock()
        self._next: Job | None = None
        self._idle = threading.Event()
        self._idle.set()

    def submit(self, job: Job) -> None:
        with self._lock:
            self._next = job
            if self._idle.is_set():
                self._idle.clear()
                threading.Thread(target=self._drain, name="drt-lane", daemon=True).start()

    def cancel(self) -> None:
        with self._lock:
            if not self._idle.is_set():
                self._next = lambda check: None

    def wait(self, deadline: float) -> None:
        """Block until there is nothing to do, or until `time.monotonic()` reads `deadline`."""
        while not self._idle.wait(0.1):  # in short waits, which Ctrl-C can end on every system
            if time.monotonic() > deadline:
                raise TimeoutError("the panel is still at work after the timeout")

    def _drain(self) -> None:
        while True:
            with self._lock:
                job, self._next = self._next, None
                if job is None:
                    self._idle.set()
                    return
            self._run(job)

    def _run(self, job: Job) -> None:
        safe_until = time.monotonic() + self._grace

        def check() -> None:
            if self._next is not None and time.monotonic() >= safe_until:
                raise Superseded

        try:
            job(check)
        except Superseded:
            pass
        except Exception as error:
            if self._next is None:
                self._failed(error)


_here = threading.local()


class _Diverter:
    def __init__(self, show: Callable[..., None]) -> None:
        self._show = show

    def __call__(self, message: Any, *where: Any, **more: Any) -> None:
        caught = getattr(_here, "caught", None)
        if caught is None:
            self._show(message, *where, **more)
        else:
            caught.append(str(message))


@contextmanager
def warnings_collected() -> Iterator[list[str]]:
    """Gather this thread's warnings, which would otherwise be printed under some other cell.

    `warnings.catch_warnings` would swallow those of the user's own thread as well.
    """
    if not isinstance(warnings.showwarning, _Diverter):
        warnings.showwarning = _Diverter(warnings.showwarning)
    # Appended, so that the user's own filters come first.
    warnings.simplefilter("always", ReliabilityWarning, append=True)
    _here.caught = caught = list[str]()
    try:
        yield caught
    finally:
        _here.caught = None
