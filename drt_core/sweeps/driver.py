"""`sweep`: hand out the points, and keep each answer as it arrives."""

import itertools
import math
import queue
import traceback
from collections.abc import Callable, Iterable, Mapping, Set
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

from .._progress import Progress, Report, reporting
from ..storage import PathLike
from .dependencies import Dependencies, Point
from .replays import REPLAYED
from .saved import SavedPoints, describe, warn_again
from .seeding import seeds_globally, turns
from .shipping import Sender, Task
from .workers import Outcome, call, cancel, pool

MAX_POINTS = 10**6
# Seconds between calls of the progress function. It may cancel the sweep, so it must be called even
# while no point finishes.
_REPORT_EVERY = 0.1


class SweepError(RuntimeError):
    """Some points of a sweep failed. All the others were finished, and saved if so asked.

    Attributes
    ----------
    results
        The values in grid order, with None where the function gave none.
    failures
        A pair (parameters, traceback as text) for each failed point, in grid order.
    """

    def __init__(self, results: list[Any], failures: list[tuple[Point, str]]) -> None:
        super().__init__(results, failures)
        self.results, self.failures = results, failures

    def __str__(self) -> str:
        count = f"{len(self.failures)} of {len(self.results)}"
        lines = [f"{count} points failed. This error's `results` holds the values of the others."]
        for point, trace in self.failures[:10]:
            lines.append(f"  {describe(point)}: {trace.strip().splitlines()[-1]}")
        return "\n".join([*lines, "The first failure in full:", self.failures[0][1]])


def sweep(
    function: Callable[..., Any],
    grid: Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]],
    executor: Any = None,
    directory: PathLike | None = None,
    *,
    workers: int | None = None,
    progress: Progress = True,
) -> list[Any]:
    """Call function(**point) at each point of a grid, and return the values in grid order.

    Parameters
    ----------
    grid
        {name: values} for every combination, the last name varying fastest; or a list of dicts.
    executor
        A `concurrent.futures` executor or a Dask client, which is left running. By default,
        `workers` local processes: one for each core unless stated.
    directory
        Where to save each point as it arrives. A point is reused only for the same parameters
        and the same function: its code, defaults, closure and the globals that it reads.
        Values must then be numbers, text, arrays, Results, Equilibria, Models or Schedules, or
        lists, tuples and dicts of them. `load_sweep` reads them without the function.
    progress
        True, False, or a function that is given the fraction done and may raise to cancel.

    Raises
    ------
    SweepError
        After all points were tried, if any failed. It holds the values of the others.
    """
    if not callable(function):
        raise TypeError(f"function must be callable, got {type(function).__name__}")
    points = _points(grid)
    with pool(executor, workers) as running, reporting(progress, "sweep") as report:
        saved = sender = None
        seeds = seeds_globally(function, points)
        on_threads = isinstance(running, ThreadPoolExecutor)
        if directory is not None or not on_threads:
            dependencies = Dependencies(function, points)
            sender = None if on_threads else Sender(dependencies, points, seeds)
            if executor is None and sender and sender.refusal:
                raise TypeError(sender.refusal)
            saved = None if directory is None else SavedPoints(directory, dependencies, points)
        here = partial(call, function, turn=turns(seeds))
        outcomes = _gather(running, here, points, sender, saved, report)
    results = [outcome.value for outcome in outcomes]
    pairs = list(zip(points, outcomes, strict=True))
    warn_again(pairs)
    if failures := [(point, outcome.failure) for point, outcome in pairs if outcome.failure]:
        raise SweepError(results, failures)
    return results


def _gather(
    executor: Executor,
    here: Callable[[Point], Outcome],
    points: list[Point],
    sender: Sender | None,
    saved: SavedPoints | None,
    report: Report,
) -> list[Outcome]:
    outcomes: dict[int, Outcome] = {}
    pending: dict[Future[Outcome], int] = {}
    arrived: queue.SimpleQueue[Future[Outcome]] = queue.SimpleQueue()
    resumed = False

    def submit(n: int) -> None:
        task = Task(sender, n) if sender else partial(here, points[n])
        try:
            future = executor.submit(task)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        pending[future] = n
        future.add_done_callback(arrived.put)

    def store(n: int, outcome: Outcome) -> None:
        outcomes[n] = saved.write(n, outcome) if saved and not outcome.failure else outcome

    def keep(future: Future[Outcome], again: bool = True) -> None:
        n = pending[future]
        outcome = _outcome(future, n, sender)
        if not outcome.differing:
            store(n, outcome)
        elif again:
            submit(n)
        del pending[future]

    try:
        for n in range(len(points)):
            if saved and (outcome := saved.read(n)):
                outcomes[n], resumed = outcome, True
            else:
                submit(n)
            report(len(outcomes) / len(points))
        while pending:
            with suppress(queue.Empty):
                keep(arrived.get(timeout=_REPORT_EVERY))
            report(len(outcomes) / len(points))
    finally:
        cancel(executor, pending)
        finished = [future for future in pending if future.done() and not future.cancelled()]
        for future in finished:  # keep what has finished, even after an interrupt
            keep(future, again=False)
        # Only now is a replay known. Its points are saved again, so that reusing them warns too.
        for n in outcomes.keys() & (sender.replays.found(resumed) if sender else ()):
            store(n, outcomes[n]._replace(notes=(*outcomes[n].notes, REPLAYED)))
    return [outcomes[n] for n in range(len(points))]


def _outcome(future: Future[Outcome], n: int, sender: Sender | None) -> Outcome:
    try:
        return sender.received(n, future.result()) if sender else future.result()
    except CancelledError:
        return Outcome(failure="The executor cancelled this point.")
    except Exception:
        return Outcome(failure=traceback.format_exc())


def _points(grid: Any) -> list[Point]:
    if isinstance(grid, Mapping):
        axes = [_listed(f"grid[{name!r}]", values) for name, values in grid.items()]
        if math.prod(map(len, axes)) > MAX_POINTS:
            raise ValueError(f"grid must have at most {MAX_POINTS} points")
        points = [dict(zip(grid, values, strict=True)) for values in itertools.product(*axes)]
    else:
        points = _listed("grid", grid)
    for point in points:
        if not isinstance(point, Mapping) or not all(isinstance(name, str) for name in point):
            raise TypeError(
                f"grid must be {{name: values}} or a list of {{name: value}}, got a point {point!r}"
            )
    return [dict(point) for point in points]


def _listed(name: str, values: Any) -> list[Any]:
    ordered = isinstance(values, Iterable) and not isinstance(values, str | bytes | Set | Mapping)
    if not ordered or getattr(values, "ndim", 1) == 0:
        raise TypeError(f"{name} must be a list or an array, got {values!r}")
    listed = list(itertools.islice(values, MAX_POINTS + 1))
    if len(listed) > MAX_POINTS:
        raise ValueError(f"{name} must have at most {MAX_POINTS} entries")
    return listed
