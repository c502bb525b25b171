"""`solve(method="neighbourhood")`: levels 3 and 4 at k=3, and the default across the sliders."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np

import drt_core as drt
from drt_core.solvers.neighbourhoods.tables import flow_of

from .harness import Row, in_new_process, reference, require_reference, timed
from .truth import scatter

SHORT, LONG = np.linspace(0.5, 100, 200), np.geomspace(1, 1e6, 181)
POINTS = [(0.2, 0.5, 0.9), (0.45, 0.25, 0.9), (0.6, 1.0, 0.9), (0.8, 0.5, 0.1)]  # p, T and m0
solve = partial(drt.solve, method="neighbourhood", progress=False)


def rows() -> Iterator[Row]:
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        yield _level(3, SHORT, POINTS, 0.05, repeats=9)
        yield _level(3, LONG, POINTS, 0.5, repeats=3)
        yield _level(4, SHORT, POINTS, 2, repeats=1)
        yield _level(4, LONG, POINTS[1:2], 60, repeats=1)
        yield _sliders()


def _level(level: int, t: np.ndarray, points: list, target: float, repeats: int) -> Row:
    seconds = []
    for p, T, m0 in points:
        model = drt.diluted_ferromagnet(3, p)
        solve(model, T, m0, [1e3 if level == 3 else 1], level=level)  # build and compile
        time, run = timed(partial(solve, model, T, m0, t, level=level), repeats)
        known = reference("neighbourhood.csv", p, T)
        if (known := known[known["level"] == level]).size:
            require_reference(run, known, 2e-4)
        seconds.append(time)
    work = f"neighbourhoods, level {level}, to t={t[-1]:,.0f}, k=3"
    work += f", the worst of {len(points)} points" * (len(points) > 1)
    return Row(work, f"{max(seconds):.2g} s", f"{target:g} s", max(seconds) <= target)


def _sliders() -> Row:
    seconds = []
    for at in scatter(100, seed=0):
        flow_of.cache_clear()
        seconds.append(timed(partial(solve, at.model, at.T, at.m0, SHORT))[0])
    peak = in_new_process(
        "import drt_core as drt\nfor k in range(2, 7):\n  for p in (0.9, 1):\n"
        "    drt.solve(drt.diluted_ferromagnet(k, p), 5, 0.9, [100], method='neighbourhood')\n"
    ).peak_bytes
    return Row(
        "neighbourhoods, default level, to t=100 at 100 slider positions, building included",
        f"median {np.median(seconds):.2f} s, worst {max(seconds):.2f} s; {peak / 1e6:.0f} MB",
        "1 s and 1 GB",
        max(seconds) < 1 and peak < 1e9,
    )
