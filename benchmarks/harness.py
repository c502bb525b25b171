"""What every benchmark shares: a row of the table, a stopwatch, and a check on what was timed."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Row(NamedTuple):
    work: str
    measured: str
    target: str
    met: bool


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The shortest wall time of a call in seconds, and its last result."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


def timed_in_turn(*calls: Callable[[], Any], repeats: int = 3) -> list[tuple[float, Any]]:
    """`timed` for several calls that take turns, so that a slow spell of the machine hits all."""
    rounds = [[timed(call) for call in calls] for _ in range(repeats)]
    return [min(tries, key=lambda one: one[0]) for tries in zip(*rounds, strict=True)]


def require_close(what: str, value: Any, truth: Any, tolerance: float) -> None:
    """Stop the benchmark if a timed result is wrong."""
    gap = np.max(np.abs(np.subtract(value, truth)))
    if not gap <= tolerance:
        raise AssertionError(f"{what} is off by {gap:.3g}, more than {tolerance:g}")
