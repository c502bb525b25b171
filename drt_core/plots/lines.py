"""Labelled curves of anything against anything."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from .. import _checks
from ..methods import method_named
from .charts import HEIGHT, Spec, axis, chart, figure
from .style import COLOURS, LEVELS, SERIES, STROKES

_AIDS = ("guide", "equilibrium")  # the kinds of curve that are reference lines, and not data
# On a log axis, error bands are cut off at the lowest value of any curve divided by this.
_BELOW_CURVES = 10
# The most decades that a log axis shows below min(1, largest value), unless it is given a range.
# Otherwise one tiny value could stretch it over hundreds of decades.
_LOG_DECADES = 12


@dataclass(frozen=True)
class Curve:
    """One curve and where it comes from.

    Parameters
    ----------
    x, y
        The points. A single number for y gives a horizontal line. A single number for x gives a
        vertical line, and y is then ignored.
    kind
        "theory" (the paper's), "neighbourhood", "population", "simulation", "tail", "exact",
        "equilibrium" or "guide". It sets the line style. The legend names all but "guide".
    label
        What sets this curve apart, such as "T = 0.5". Curves of one label share a colour.
    error
        Drawn as bars on markers and as a band around a line.
    markers
        Points in place of a line; by default for a simulation only.
    level
        The level of a "neighbourhood" curve, for the legend. Several levels get a colour each.
    """

    x: ArrayLike
    y: ArrayLike
    kind: str = "theory"
    label: str = ""
    error: ArrayLike | None = None
    markers: bool | None = None
    colour: str | None = None  # any that plotly knows, such as "red" or "#0072B2"
    level: int | None = None

    def __post_init__(self) -> None:
        _checks.choice("kind", self.kind, COLOURS)

    @property
    def name(self) -> str:
        source = "" if self.kind == "guide" else method_named(self.kind).label(self.level)
        return ", ".join(filter(None, [source, self.label]))


def plot_lines(
    *curves: Curve,
    x: str,
    y: str,
    title: str = "",
    log_x: bool = False,
    log_y: bool = False,
    x_range: Sequence[float] | None = None,
    y_range: Sequence[float] | None = None,
    height: int = HEIGHT,
) -> go.Figure:
    """Curves on one pair of axes, which `x` and `y` name (in Unicode and <sub>, not LaTeX).

    >>> t = np.linspace(0, 5)
    >>> drawn = plot_lines(Curve(t, np.exp(-t), "exact", "p = 0"), x="t", y="m", log_y=True)
    """
    _checks.instances("curves", curves, Curve)
    axes = axis(x, log_x, x_range), axis(y, log_y, y_range)
    return figure(line_chart(curves, *axes, title), height)


def line_chart(curves: Sequence[Curve], x: Spec, y: Spec, title: str = "") -> Spec:
    """The chart behind `plot_lines`."""
    curves = coloured(curves)
    heights = [curve.y for curve in curves if np.ndim(curve.x)] or [[0, 1]]
    bottom = _extent(heights, y)[0] / _BELOW_CURVES
    traces = []
    for curve in curves:
        if np.ndim(curve.x) == 0:
            curve = replace(curve, y=_extent(heights, y))
        elif np.ndim(curve.y) == 0:
            curve = replace(curve, y=np.full(np.shape(curve.x), curve.y))
        traces += _traces(curve, x, y, bottom)
    x, y = _by_decade(x, [c.x for c in curves]), _by_decade(y, heights)
    cut_off = any(np.any(trace["y"] == bottom) for trace in traces if "fill" in trace)
    if cut_off and y["type"] == "log" and "range" not in y:
        # The axis ends where the band does, so that the cut cannot be taken for a lower bound.
        y = y | {"range": [float(np.log10(bottom)), None], "autorange": "max"}
    return chart(traces, x, y, title)


def coloured(curves: Sequence[Curve]) -> list[Curve]:
    """Give each curve a colour: that of its kind, or of its label where labels differ."""
    data = [c for c in curves if c.colour is None and c.kind not in _AIDS]
    levels = sorted({c.level for c in data if c.level})
    labels = list(dict.fromkeys(curve.label for curve in data))
    by_label = len({(c.kind, c.label) for c in data}) > len({c.kind for c in data})

    def colour(curve: Curve) -> str:
        if by_label and curve.label in labels and (curve.label or curve.kind not in _AIDS):
            return SERIES[labels.index(curve.label) % len(SERIES)]
        if len(levels) > 1 and curve.level in levels:
            return LEVELS[min(curve.level, len(LEVELS)) - 1]
        return COLOURS[curve.kind]

    return [replace(curve, colour=curve.colour or colour(curve)) for curve in curves]


def points(curve: Curve) -> Spec:
    """The style of a trace of markers with error bars."""
    marker = {"color": "white", "size": 5, "line": {"color": curve.colour, "width": 1.4}}
    if not method_named(curve.kind).as_points:
        marker |= {
            "color": curve.colour,
            "symbol": "diamond" if curve.kind == "exact" else "circle",
        }
    style: Spec = {"mode": "markers", "marker": marker}
    if curve.error is not None:
        size = np.broadcast_to(np.asarray(curve.error, dtype=float), np.shape(curve.y))
        style["error_y"] = {"array": size, "color": curve.colour, "thickness": 1.1, "width": 2}
    return style


def _traces(curve: Curve, x_axis: Spec, y_axis: Spec, bottom: float) -> list[Spec]:
    x, y = np.broadcast_arrays(np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float))
    x = _showable(x, x_axis)
    trace = {"type": "scatter", "name": curve.name or None, "x": x, "y": _showable(y, y_axis)}
    reading = "%{x:.4g}, %{y:.4g}"
    if curve.error is not None:
        trace["customdata"] = np.broadcast_to(np.asarray(curve.error, dtype=float), y.shape)
        reading += " ± %{customdata:.2g}"
    trace["hovertemplate"] = f"{reading}<extra>{curve.name}</extra>"
    if method_named(curve.kind).as_points if curve.markers is None else curve.markers:
        return [trace | points(curve)]
    stroke = STROKES.get(curve.kind, {"width": 1.6, "dash": "3px,2px"})
    line = trace | {"mode": "lines", "line": {"color": curve.colour, **stroke}}
    return [line] if curve.error is None else [_band(curve, x, y, y_axis, bottom), line]


def _band(curve: Curve, x: np.ndarray, y: np.ndarray, y_axis: Spec, bottom: float) -> Spec:
    """y ± error. A log axis has no zero, so there the band is cut off at `bottom`."""
    error = np.asarray(curve.error, dtype=float)
    kept = np.isfinite(x) & np.isfinite(error) & np.isfinite(_showable(y, y_axis))
    low, high = (y - error)[kept], (y + error)[kept]
    if y_axis["type"] == "log":
        low = np.maximum(low, bottom)
    return {
        "type": "scatter",
        "x": np.concatenate([x[kept], x[kept][::-1]]),
        "y": np.concatenate([high, low[::-1]]),
        "mode": "none",
        "fill": "toself",
        "fillcolor": curve.colour,
        "opacity": 0.25 if curve.kind == "neighbourhood" else 0.1,
        "hoverinfo": "skip",
        "legendgroup": curve.name,
        "showlegend": False,
    }


def _showable(values: np.ndarray, along: Spec) -> np.ndarray:
    """Replace by NaN the values that a log axis cannot show: those ≤ 0, or far too small."""
    if along["type"] != "log":
        return values
    top = min(np.max(values, initial=0.0, where=np.isfinite(values)), 1.0)
    floor = 0.0 if "range" in along else top * 10.0**-_LOG_DECADES
    return np.where(values > floor, values, np.nan)


def _extent(columns: Sequence[ArrayLike], along: Spec) -> list[float]:
    if "range" in along:
        return [10**end if along["type"] == "log" else end for end in along["range"]]
    values = _showable(np.concatenate([np.ravel(c) for c in columns]).astype(float), along)
    values = values[np.isfinite(values)]
    return [values.min(), values.max()] if values.size else [np.nan, np.nan]


def _by_decade(along: Spec, columns: Sequence[ArrayLike]) -> Spec:
    """Return the axis with one tick per decade, if it is logarithmic and spans 2 to 10 decades.

    Over such a range plotly would crowd it with labels at 2 and 5 as well.
    """
    if along["type"] != "log" or "tickvals" in along or not columns:
        return along
    low, high = _extent(columns, along)
    return {"dtick": 1, **along} if 100 <= high / low <= 1e10 else along
