"""The default executor of a sweep: local processes, which never outlive their caller."""

import ctypes
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import suppress
from functools import partial
from typing import Any

import loky
import psutil
from tqdm import tqdm

# These environment variables are set to 1 in each worker, unless the user has set them. The workers
# already use all the cores, and their own progress bars would overwrite the sweep's.
_SET_TO_ONE = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "TQDM_DISABLE")
_ATTEMPTS = 3  # how often the last worker tries to start before the waiting points fail
_PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


class LocalProcesses(Executor):
    """Local worker processes, each driven by its own thread.

    Every process is in a pool of its own, so a crash loses only the point that it was running. A
    thread takes points only while it has a process, so one that cannot start loses none.
    """

    def __init__(self, workers: int) -> None:
        self._workers, self._threads, self._unfinished = workers, 0, 0
        self._waiting: queue.SimpleQueue[Any] = queue.SimpleQueue()  # None ends a thread
        self._processes: set[Any] = set()
        self._lock, self._closed = threading.RLock(), False
        self._cause: Exception | None = None  # why the latest worker could not start

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        with self._lock:
            self._waiting.put((future, partial(function, *args, **kwargs)))
            self._unfinished += 1
            if self._threads < min(self._workers, self._unfinished):
                self._threads += 1
                try:
                    threading.Thread(target=self._serve, name="sweep", daemon=True).start()
                except RuntimeError as error:
                    self._give_up_a_worker(error)
            self._fail_if_no_worker()
        return future

    def _serve(self) -> None:
        """Run points, in a new process after each crash."""
        while process := self._start_or_give_up():
            if not self._run_points(process):
                return
            self._discard(process)

    def _run_points(self, process: Any) -> bool:
        """Run points until the pool is shut down or the process dies. Return whether it died."""
        for future, task in iter(self._waiting.get, None):
            failure: BaseException | None = None
            value, died = None, False
            if running := future.set_running_or_notify_cancel():
                try:
                    value = process.submit(task).result()
                except BrokenExecutor as error:
                    failure = RuntimeError("Its process died, by a crash or for lack of memory.")
                    failure.__cause__, died = error, True
                except BaseException as error:
                    failure = error
            with self._lock:
                self._unfinished -= 1
            if failure:
                future.set_exception(failure)
            elif running:
                future.set_result(value)
            if died:
                return True
        return False

    def _start_or_give_up(self) -> Any:
        """Return a running process, or None after leaving the points to the other workers."""
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                return self._start()
            except Exception as error:
                with self._lock:
                    if self._closed or self._threads > 1 or attempt == _ATTEMPTS:
                        self._give_up_a_worker(error)
                        break
            time.sleep(0.1)
        return None

    def _start(self) -> Any:
        process = None
        try:
            with self._lock:
                if self._closed:
                    raise CancelledError
                process = loky.ProcessPoolExecutor(
                    1,
                    initializer=_prepare,
                    initargs=(os.getpid(),),
                    env={name: os.environ.get(name, "1") for name in _SET_TO_ONE},
                )
                self._processes.add(process)
                answer = process.submit(os.getpid)
            answer.result()  # a process that dies while starting must not take a point with it
        except Exception:
            self._discard(process)
            raise
        return process

    def _discard(self, process: Any) -> None:
        with self._lock:
            if process in self._processes:
                self._processes.remove(process)
                with suppress(RuntimeError):  # loky joins a thread that may never have started
                    process.shutdown(kill_workers=True)

    def _give_up_a_worker(self, cause: Exception) -> None:
        self._threads -= 1
        self._workers, self._cause = self._threads, cause
        self._fail_if_no_worker()

    def _fail_if_no_worker(self) -> None:
        while not self._threads and not self._closed and not self._waiting.empty():
            future, _ = self._waiting.get()
            if future.set_running_or_notify_cancel():
                error = RuntimeError(f"No worker process could be started: {self._cause!r}")
                error.__cause__ = self._cause
                future.set_exception(error)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Let the processes exit normally, which flushes what they printed."""
        self._close(kill=False)

    def kill(self) -> None:
        self._close(kill=True)

    def _close(self, kill: bool) -> None:
        with self._lock:
            self._closed = True
            for process in self._processes:
                process.shutdown(kill_workers=kill)
            # The threads end last, because Linux kills a worker when its thread ends.
            for _ in range(self._threads):
                self._waiting.put(None)


def _prepare(caller: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the caller to handle
    tqdm.set_lock(threading.RLock())  # its default semaphore would leak if the process is killed
    # The thread below cannot act while compiled code holds the GIL, but the kernel can.
    if sys.platform == "linux":
        with suppress(OSError, AttributeError):
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    threading.Thread(target=_exit_after, args=(caller,), daemon=True).start()


def _exit_after(caller: int) -> None:
    """End this process once the caller is gone, since nobody would receive its values."""
    parent = os.getppid()  # an orphan gets another, except on Windows
    while os.getppid() == parent and psutil.pid_exists(caller):
        time.sleep(0.5)
    os._exit(1)
