"""What every benchmark shares: a row of the table, a stopwatch, and a check on what was timed."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import drt_core as drt

# Linux's getrusage would report the peak of the parent, if that is higher.
_PRINT_PEAK = r"""
import pathlib, re, resource
status = pathlib.Path("/proc/self/status")
if status.exists():
    print(1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1]))
else:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


class Row(NamedTuple):
    work: str
    measured: str
    target: str = ""  # empty for a figure that is only reported
    met: bool = True


def timed(call: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The median wall time of a call in seconds, and its last result."""
    return timed_in_turn(call, repeats=repeats)[0]


def timed_in_turn(*calls: Callable[[], Any], repeats: int = 3) -> list[tuple[float, Any]]:
    """`timed` for several calls that take turns, so that a slow spell of the machine hits all."""
    seconds, results = np.empty((len(calls), repeats)), [None] * len(calls)
    for repeat in range(repeats):
        for i, call in enumerate(calls):
            start = time.perf_counter()
            results[i] = call()
            seconds[i, repeat] = time.perf_counter() - start
    return list(zip(np.median(seconds, axis=1).tolist(), results, strict=True))


class Process(NamedTuple):
    printed: str
    peak_bytes: int


def in_new_process(script: str, **environment: str) -> Process:
    """Run Python code in a process of its own."""
    command = [sys.executable, "-c", script + _PRINT_PEAK]
    output = subprocess.check_output(command, env=os.environ | environment, text=True)
    *printed, peak = output.splitlines()
    return Process("\n".join(printed), int(peak))


def require_close(what: str, value: Any, truth: Any, tolerance: float) -> None:
    """Stop the benchmark if a timed result is wrong."""
    gap = np.max(np.abs(np.subtract(value, truth)))
    if not gap <= tolerance:
        raise AssertionError(f"{what} is off by {gap:.3g}, more than {tolerance:g}")


def reference(name: str, p: float, T: float) -> np.ndarray:
    """The rows of a table in tests/data for k=3, θ=0 and m0=0.9."""
    path = Path(__file__).parents[1] / "tests" / "data" / name
    table = np.genfromtxt(path, delimiter=",", names=True)
    return table[
        [row == (3, p, T, 0, 0.9) for row in table[["k", "p", "T", "theta", "m0"]].tolist()]
    ]


def require_reference(run: drt.Result, known: np.ndarray, tolerance: float) -> None:
    """Stop the benchmark if a run misses those rows of a table whose times it shares."""
    _, ours, theirs = np.intersect1d(run.t, known["t"], return_indices=True)
    for column in {"m", "E"} & set(known.dtype.names):
        value = getattr(run, column)[ours]
        require_close(f"{column} ({run.label})", value, known[column][theirs], tolerance)
