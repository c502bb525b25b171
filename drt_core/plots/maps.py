"""Pictures of whole planes: a quantity over two parameters, and a network."""

from typing import Any

import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from .charts import axis, chart, figure
from .lines import Curve, line_chart
from .style import COLOURS


def plot_map(
    xs: ArrayLike, ys: ArrayLike, values: ArrayLike, *curves: Curve, x: str, y: str, title: str
) -> go.Figure:
    """Positive values in colour on a log scale, with curves laid over them.

    The values are in the order of a sweep over {x: xs, y: ys}. NaN and ∞ are left grey.
    """
    xs, ys, values = (np.asarray(array, dtype=float) for array in (xs, ys, values))
    if values.size != xs.size * ys.size:
        raise ValueError(f"values must hold {xs.size} × {ys.size} numbers, got {values.size}")
    table = values.reshape(xs.size, ys.size).T
    shown = np.isfinite(table) & (table > 0)
    ticks = np.outer(10.0 ** np.arange(-12, 13), [1, 3]).ravel()
    labels = [f"{tick:g}" for tick in ticks]
    heatmap = {
        "type": "heatmap",
        "x": xs,
        "y": ys,
        "z": np.log10(np.where(shown, table, np.nan)),
        "customdata": table,
        "colorscale": "YlGnBu",
        "colorbar": {"tickvals": np.log10(ticks), "ticktext": labels, "thickness": 14},
        "hovertemplate": "%{x:.3g}, %{y:.3g}: %{customdata:.3g}<extra></extra>",
        "hoverongaps": False,
    }
    plane = axis(x, span=_span(xs), showgrid=False), axis(y, span=_span(ys), showgrid=False)
    spec = line_chart(curves, *plane, title)
    spec["data"].insert(0, heatmap)
    return figure(spec, 440).update_layout(plot_bgcolor="#DDDFE3")


def plot_network(graph: Any, title: str = "") -> go.Figure:
    """A small networkx graph, with the area of each node growing with its degree."""
    import networkx

    place = networkx.kamada_kawai_layout(graph, weight=None)
    gap = (np.nan, np.nan)
    ends = np.reshape([(place[a], place[b], gap) for a, b in graph.edges()], (-1, 2)).T
    line = {"color": "#B4B9C2", "width": 1}
    edges = {"x": ends[0], "y": ends[1], "mode": "lines", "line": line, "hoverinfo": "skip"}
    x, y = np.reshape([place[node] for node in graph], (-1, 2)).T
    sizes = [4 + 4 * degree**0.5 for _, degree in graph.degree]
    marker = {"size": sizes, "color": COLOURS["equilibrium"], "opacity": 1}
    text = [f"{node}: degree {degree}" for node, degree in graph.degree]
    nodes = {"x": x, "y": y, "mode": "markers", "marker": marker, "text": text, "hoverinfo": "text"}
    traces = [{"type": "scatter", **trace} for trace in (edges, nodes)]
    return figure(chart(traces, {"visible": False}, {"visible": False}, title))


def _span(centres: np.ndarray) -> tuple[float, float]:
    """From the outer border of the first cell to that of the last."""
    ordered = np.sort(centres)
    widths = np.diff(ordered) if ordered.size > 1 else np.ones(1)
    return ordered[0] - widths[0] / 2, ordered[-1] + widths[-1] / 2
