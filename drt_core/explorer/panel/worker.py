"""A thread that does one job at a time, where the newest request wins."""

import threading
import time
import weakref
from collections.abc import Callable

from ..._progress import Report
from .listeners import compiler
from .private_names import before_threads_are_joined

Job = Callable[[Report], None]  # its report raises Superseded once the job is no longer wanted

# An idle thread ends after this many seconds. Ending sooner would start many threads during a
# drag, and ipykernel opens a socket for each thread that sends a message.
_IDLE_SECONDS = 5.0
_EXIT_SECONDS = 1.0  # how long Python's exit waits for a cancelled job to notice
_POLL_SECONDS = 0.1  # Ctrl-C ends a short wait on every system, but a long one not on Windows


class Superseded(Exception):
    """A newer request has made this work useless."""


class Worker:
    """Does the job that was last assigned to it, on a thread with the given name.

    A running job that is no longer wanted may go on until it is `grace` seconds old. Without that,
    nothing would finish while a slider is being dragged. After each job that ran to its end,
    `finished` is called with what the job raised, or with None.
    """

    def __init__(
        self, name: str, finished: Callable[[BaseException | None], None], grace: float = 0.0
    ) -> None:
        self._name, self._finished, self._grace = name, finished, grace
        self._changed = threading.Condition()  # guards the four fields below
        self._wanted: Job | None = None
        self._not_before = 0.0
        self._running = False
        self._thread: threading.Thread | None = None
        self._dismissed = False
        _workers.add(self)

    @property
    def busy(self) -> bool:
        return self._running or self._wanted is not None

    def assign(self, job: Job | None, not_before: float = 0.0) -> None:
        """Replace the job, to start no sooner than `time.monotonic()` reads `not_before`.

        A job that equals the running one lets that go on. None leaves nothing to do.
        """
        with self._changed:
            if job is not None and self._thread is None:
                thread = threading.Thread(target=self._serve, name=f"drt-{self._name}", daemon=True)
                thread.start()
                self._thread = thread
            self._wanted, self._not_before = job, not_before
            self._dismissed = self._dismissed and job is None
            self._changed.notify_all()

    def dismiss(self) -> None:
        """End the job at its next report, without grace, and then the thread."""
        with self._changed:
            self._wanted, self._dismissed = None, True
            self._changed.notify_all()

    def wait(self, deadline: float) -> bool:
        """Block until there is nothing to do. False if `time.monotonic()` passes the deadline."""
        with self._changed:
            while self.busy and time.monotonic() <= deadline:
                self._changed.wait(_POLL_SECONDS)
            return not self.busy

    def _serve(self) -> None:
        while job := self._next_job():
            self._run(job)

    def _next_job(self) -> Job | None:
        """Wait for a job that is due. None means that the thread is to end."""
        idle_until = time.monotonic() + _IDLE_SECONDS
        with self._changed:
            self._running = False
            self._changed.notify_all()
            while True:
                now = time.monotonic()
                if self._wanted is None and (self._dismissed or now >= idle_until):
                    self._thread = None
                    return None
                if self._wanted is not None and now >= self._not_before:
                    self._running = True
                    return self._wanted
                self._changed.wait((idle_until if self._wanted is None else self._not_before) - now)

    def _run(self, job: Job) -> None:
        safe_until = time.monotonic() + self._grace

        def report(fraction: float) -> None:
            if self._dismissed or (job != self._wanted and time.monotonic() >= safe_until):
                raise Superseded

        error = None
        try:
            job(report)
        except Superseded:
            return
        except BaseException as raised:  # even sys.exit() must not end the work unseen
            error = raised
        with self._changed:
            still_wanted = job == self._wanted
            if still_wanted:
                self._wanted = None
        if still_wanted or error is None:
            self._finished(error)


_workers = weakref.WeakSet[Worker]()


@before_threads_are_joined
def _dismiss_all() -> None:
    """At exit, Python would otherwise wait for the threads of a simulation to finish it."""
    workers = list(_workers)
    for worker in workers:
        worker.dismiss()
    for worker in workers:
        # Python can crash if it shuts down while numba is compiling.
        while not worker.wait(time.monotonic() + _EXIT_SECONDS) and compiler.is_compiling:
            pass
