"""Where the points of a sweep run."""

import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Executor, Future
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import loky

from .. import _checks
from ..notes import Note, ReliabilityWarning
from .dependencies import Point
from .names import Global
from .processes import LocalProcesses
from .replays import Draw

MAX_WORKERS = 1024


class Outcome(NamedTuple):
    value: Any = None
    notes: tuple[Note, ...] = ()  # one for each ReliabilityWarning
    failure: str = ""  # a traceback; as text, because not every exception survives pickling
    packed: bytes = b""  # the pickled value, if it comes from another process
    differing: tuple[Global, ...] = ()  # if any, the point was not run because these globals differ
    draws: tuple[Draw, ...] = ()  # what the point did to its copies of random generators


def call(function: Callable[..., Any], point: Point, turn: AbstractContextManager[Any]) -> Outcome:
    """Run one point here. `turn` is a lock if the points of a process must run one at a time."""
    try:
        with turn, _warnings_as_notes() as notes:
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
        local = LocalProcesses(_checks.integer("workers", workers, 1, MAX_WORKERS))
        try:
            yield local
            local.shutdown()
        finally:
            local.kill()
    elif workers is not None:
        raise ValueError("workers counts local processes, so leave it out if you give an executor.")
    elif hasattr(executor, "get_executor"):
        yield executor.get_executor(pure=False)
    elif _is_dask(executor):  # `cancel` shuts Dask's executor down, so the sweep needs its own
        yield executor._client.get_executor(**executor._kwargs)
    elif isinstance(executor, Executor):
        yield executor
    else:
        raise TypeError(
            f"executor must be a concurrent.futures executor or a Dask client, got {executor!r}"
        )


def cancel(executor: Executor, futures: Collection[Future[Outcome]]) -> None:
    """Cancel those of a sweep's futures that have not started."""
    if futures and _is_dask(executor):
        # This cancels them in one message. Each future alone would wait for the client's thread.
        executor.shutdown(wait=False)
    for future in futures:
        future.cancel()


def _is_dask(executor: Any) -> bool:
    return type(executor) is getattr(sys.modules.get("distributed.cfexecutor"), "ClientExecutor", 0)
