"""Figures of driven experiments: hysteresis loops, and an outcome against the speed of driving."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from ..methods import method_named
from ..result import Result, at_each_time, method_of
from .charts import axis, figure
from .lines import Curve, line_chart
from .results import styles_of, time_curves
from .style import MAGNETISATION


def plot_loops(*results: Result, curves: Sequence[Curve] = ()) -> go.Figure:
    """Plot hysteresis loops, m(t) against θ(t), with any further curves laid over them."""
    in_time = time_curves(results, styles_of(results), "m")
    loops = [
        # A band is drawn along x, so it cannot follow a curve that turns back.
        replace(
            curve,
            x=_field_along(run),
            error=curve.error if method_of(run).as_points else None,
        )
        for run, curve in zip(results, in_time, strict=True)
    ]
    plane = line_chart([*loops, *curves], axis("field <i>θ</i>"), axis(MAGNETISATION))
    return figure(plane, 420, [note for run in results for note in run.notes])


def _field_along(run: Result) -> np.ndarray:
    if isinstance(run.theta, np.ndarray):
        raise ValueError("results must have one theta for all nodes, since m is drawn against it")
    return at_each_time(run, run.theta)


def plot_scan(
    durations: Sequence[float],
    scan: Sequence[Sequence[Result]],
    measure: Callable[[Result], float],
    *curves: Curve,
    x: str,
    y: str,
    error: Callable[[Result], float] | None = None,
    title: str = "",
    y_range: Sequence[float] | None = None,
) -> go.Figure:
    """Plot measure(result) against the duration on a log axis, with a curve for each method.

    The results are given as scan[duration][method]. `error` gives a simulation's error bar.
    """
    measured = []
    for style, runs in zip(styles_of(scan[0]), zip(*scan, strict=True), strict=True):
        bars = list(map(error, runs)) if error and method_named(style.kind).as_points else None
        measured.append(replace(style, x=durations, y=list(map(measure, runs)), error=bars))
    plane = line_chart([*measured, *curves], axis(x, log=True), axis(y, span=y_range), title)
    return figure(plane, notes=[note for runs in scan for run in runs for note in run.notes])
