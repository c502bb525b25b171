"""Independent runs on a pool of threads, and their statistics."""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from typing import Generic, TypeVar

import numpy as np

from .._progress import Report

Outcome = TypeVar("Outcome")


class Runs(Generic[Outcome]):
    """Call run(rng, report) many times, each with a stream that depends only on its number.

    Even one worker is a thread, so the caller is always free to report and to be interrupted.
    """

    def __init__(
        self, run: Callable[[np.random.Generator, Report], Outcome], seed: int, workers: int
    ) -> None:
        self._run, self._seed, self._workers = run, seed, workers
        self._pool = ThreadPoolExecutor(workers, "simulate")
        self._stopped = threading.Event()
        self._done: dict[int, float] = {}  # of each run in hand

    def __enter__(self) -> "Runs[Outcome]":
        return self

    def __exit__(self, *error: object) -> None:
        self._stopped.set()  # running threads leave at their next report
        self._pool.shutdown(wait=False, cancel_futures=True)

    def outcomes(self, runs: int, report: Report) -> Iterator[Outcome]:
        """The outcomes in order, whatever the number of workers. Few are held at a time."""
        ahead: deque[Future[Outcome]] = deque()
        for number in range(runs):
            while len(ahead) < min(2 * self._workers, runs - number):
                ahead.append(self._pool.submit(self._one, number + len(ahead)))
            while wait([ahead[0]], timeout=0.1).not_done:
                report((number + sum(self._done.copy().values())) / runs)
            yield ahead.popleft().result()
            self._done.pop(number, None)
            report(min(number + 1 + sum(self._done.copy().values()), runs) / runs)

    def _one(self, number: int) -> Outcome:
        def report(fraction: float) -> None:
            if self._stopped.is_set():
                raise CancelledError
            self._done[number] = fraction

        seeds = np.random.SeedSequence(self._seed, spawn_key=(number,))
        return self._run(np.random.Generator(np.random.SFC64(seeds)), report)


class Moments:
    """The running mean and spread of arrays, by Welford's update."""

    def __init__(self) -> None:
        self.count, self.mean, self._squares = 0, np.zeros(()), np.zeros(())

    def add(self, value: np.ndarray) -> None:
        self.count += 1
        gap = value - self.mean
        self.mean = self.mean + gap / self.count
        self._squares = self._squares + gap * (value - self.mean)

    @property
    def std(self) -> np.ndarray:
        if self.count == 1:
            return np.full_like(self.mean, np.nan)
        return np.sqrt(self._squares / (self.count - 1))

    @property
    def error(self) -> np.ndarray:
        return self.std / np.sqrt(self.count)
