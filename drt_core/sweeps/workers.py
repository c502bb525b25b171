"""Where the points of a sweep run."""

import os
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import loky
from tqdm import tqdm

from .. import _checks
from ..notes import Note, ReliabilityWarning
from .dependencies import Point
from .names import Global

MAX_WORKERS = 1024
# These environment variables are set to 1 in each worker, unless the user has set them. The workers
# already use all the cores, and their own progress bars would overwrite the sweep's.
_SET_TO_ONE = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "TQDM_DISABLE")


class Outcome(NamedTuple):
    value: Any = None
    notes: tuple[Note, ...] = ()  # one for each ReliabilityWarning
    failure: str = ""  # a traceback; as text, because not every exception survives pickling
    packed: bytes = b""  # the pickled value, if it comes from another process
    differing: tuple[Global, ...] = ()  # if any, the point was not run because these globals differ


def call(function: Callable[..., Any], point: Point) -> Outcome:
    """Run one point here."""
    try:
        with _warnings_as_notes() as notes:
            value = function(**point)
    except (Exception, SystemExit):
        return Outcome(failure=traceback.format_exc())
    return Outcome(value, tuple(notes))


@contextmanager
def _warnings_as_notes() -> Iterator[list[Note]]:
    """Collect ReliabilityWarnings, which nobody would see in a worker process."""
    notes: list[Note] = []
    if threading.current_thread() is not threading.main_thread():
        yield notes  # warning filters are shared, so a thread must leave them alone
        return
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ReliabilityWarning)
        yield notes
    for warning in caught:
        if isinstance(warning.message, ReliabilityWarning):
            notes.append(warning.message.note)
        else:
            warnings.showwarning(
                warning.message, warning.category, warning.filename, warning.lineno
            )


@contextmanager
def pool(executor: Any, workers: int | None) -> Iterator[Executor]:
    """The user's executor, left running afterwards, or local processes that are then ended."""
    if executor is None:
        workers = loky.cpu_count() if workers is None else workers
        local = _LocalProcesses(_checks.integer("workers", workers, 1, MAX_WORKERS))
        try:
            yield local
            local.shutdown()
        finally:
            local.kill()
    elif workers is not None:
        raise ValueError("workers counts local processes, so leave it out if you give an executor.")
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False)
    elif isinstance(executor, Executor):
        yield executor
    else:
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, got {executor!r}"
        )


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    tqdm.set_lock(threading.RLock())  # its default semaphore would leak if the process is killed


class _LocalProcesses(Executor):
    """Local worker processes, each driven by its own thread.

    Every process is in a pool of its own, so a crash loses only the point that it was running.
    """

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers, "sweep")
        self._processes: dict[int, Any] = {}  # by thread
        self._lock, self._killed = threading.Lock(), False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._threads.submit(self._call, function, *args, **kwargs)

    def _call(self, *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        with self._lock:
            if self._killed:
                raise CancelledError
            if thread not in self._processes:
                self._processes[thread] = loky.ProcessPoolExecutor(
                    1,
                    timeout=30,  # seconds until an idle process exits, even if its parent died
                    initializer=_prepare,
                    env={name: os.environ.get(name, "1") for name in _SET_TO_ONE},
                )
            future = self._processes[thread].submit(*args, **kwargs)
        try:
            return future.result()
        except BrokenExecutor as error:
            with self._lock:
                self._processes.pop(thread).shutdown(kill_workers=True)
            raise RuntimeError("Its process died, by a crash or for lack of memory.") from error

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Let the processes exit normally, which flushes what they printed."""
        self._threads.shutdown(wait, cancel_futures=cancel_futures)
        for process in self._processes.values():
            process.shutdown(wait)

    def kill(self) -> None:
        with self._lock:
            self._killed = True
            for process in self._processes.values():
                process.shutdown(kill_workers=True)
        self._threads.shutdown(wait=False, cancel_futures=True)
