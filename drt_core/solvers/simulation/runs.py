"""Independent runs on a pool of threads, and their statistics."""

import threading
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from itertools import islice
from typing import TypeVar

import numpy as np

from ..._progress import Report

Outcome = TypeVar("Outcome")
Run = Callable[[np.random.Generator, Report], Outcome]

_PATIENCE = 0.1  # seconds between reports while a run is under way


def outcomes(
    run: Run[Outcome], runs: int, seed: int, workers: int, report: Report
) -> Generator[Outcome, None, None]:
    """Yield the outcomes of `runs` calls of run(rng, report), in order.

    The random numbers of a run depend only on the seed and the run's number. Even a single worker
    gets its own thread, so that the caller is always free to report progress and to be interrupted.
    Closing this generator ends the threads at their next report.
    """
    closed, under_way = threading.Event(), {}  # under_way[number]: the fraction done of that run

    def one(number: int) -> Outcome:
        def own_report(fraction: float) -> None:
            if closed.is_set():
                raise CancelledError
            under_way[number] = fraction

        seeds = np.random.SeedSequence(seed, spawn_key=(number,))
        return run(np.random.Generator(np.random.SFC64(seeds)), own_report)

    pool = ThreadPoolExecutor(workers, "simulate")
    try:
        # `pool.map` would queue up to a million runs at once, and could not report as it waits.
        futures = (pool.submit(one, number) for number in range(runs))
        queue = deque(islice(futures, 2 * workers))
        for number in range(runs):
            while wait([queue[0]], _PATIENCE).not_done:
                report((number + sum(under_way.copy().values())) / runs)
            yield queue.popleft().result()
            queue.extend(islice(futures, 1))
            under_way.pop(number, None)
            report(min(number + 1 + sum(under_way.copy().values()), runs) / runs)
    finally:
        closed.set()
        pool.shutdown(wait=False, cancel_futures=True)


class Moments:
    """The running mean and standard deviation of arrays too many to keep, such as every run's P.

    Welford's update avoids subtracting large numbers. With Sₙ the sum of squared deviations,

        meanₙ = meanₙ₋₁ + (xₙ − meanₙ₋₁)/n,    Sₙ = Sₙ₋₁ + (xₙ − meanₙ₋₁)(xₙ − meanₙ).
    """

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, np.zeros(()), np.zeros(())

    def add(self, value: np.ndarray) -> None:
        self.count += 1
        deviation = value - self.mean
        self.mean = self.mean + deviation / self.count
        self._squares = self._squares + deviation * (value - self.mean)

    @property
    def std(self) -> np.ndarray:
        if self.count == 1:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self._squares / (self.count - 1))

    @property
    def error(self) -> np.ndarray:
        return self.std / np.sqrt(self.count)
