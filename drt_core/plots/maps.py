"""Two-dimensional pictures: a quantity against two parameters, a network, and its spins."""

import html
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import networkx as nx
import numpy as np
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from .. import _checks
from ..model.graph import Graph
from ..result import Result
from .charts import axis, chart, figure
from .graphs import HIDDEN, bond_lines, node_positions
from .lines import Curve, line_chart
from .results import nearest
from .style import COLOURS

_MOST_NAMED = 60  # with more nodes the labels would cover each other, and show on hover only
_MOST_PLACED = 5000  # the most nodes that we lay out, as the time grows with their square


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
    place, index = node_positions(graph), {node: i for i, node in enumerate(graph)}
    pairs = np.array([(index[a], index[b]) for a, b in graph.edges()], int).reshape(-1, 2)
    x, y = place.T
    sizes = [4 + 4 * degree**0.5 for _, degree in graph.degree]
    marker = {"size": sizes, "color": COLOURS["equilibrium"], "opacity": 1}
    text = [f"{node}: degree {degree}" for node, degree in graph.degree]
    nodes = {"x": x, "y": y, "mode": "markers", "marker": marker, "text": text, "hoverinfo": "text"}
    traces = [*bond_lines(place[pairs]), {"type": "scatter", **nodes}]
    return figure(chart(traces, HIDDEN, HIDDEN, title))


def plot_sites(
    result: Result, t: float | None = None, positions: Mapping[Any, ArrayLike] | None = None
) -> go.Figure:
    """The result's own graph, with each node coloured by `m_sites`. Negative bonds are dotted.

    Parameters
    ----------
    t
        The result's time nearest to this is shown; by default its last.
    positions
        {label: (x, y)}, as from a networkx layout. By default labels that are pairs of numbers
        are taken as coordinates, and any other graph is laid out cluster by cluster.
    """
    _checks.instance("result", result, Result)
    graph, labels = result.model.graph, result.model.nodes
    if result.m_sites is None or graph is None or labels is None:
        raise ValueError("result has no m_sites: use simulate or exact with per_site=True")
    i = result.t.size - 1 if t is None else nearest(result, _checks.number("t", t, 0))
    if positions is None and all(map(_is_point, labels)):
        positions = {label: label for label in labels}  # type: ignore[misc]
    place = _layout(graph) if positions is None else _given(positions, labels)
    bar = {"title": {"text": "⟨<i>σ<sub>i</sub></i>⟩"}, "thickness": 14}
    marker = {"color": result.m_sites[i], "colorscale": "RdBu_r", "cmin": -1, "cmax": 1}
    marker |= {"size": np.clip(200 / graph.size**0.5, 3, 13), "colorbar": bar}
    nodes = {
        "type": "scatter",
        "x": place[:, 0],
        "y": place[:, 1],
        "mode": "markers+text" if graph.size <= _MOST_NAMED else "markers",
        "marker": marker | {"line": {"color": "#555555", "width": 0.6}, "opacity": 1},
        "text": [html.escape(str(label), quote=False) for label in labels],
        "textposition": "top center",
        "textfont": {"size": 10},
        "cliponaxis": False,
        "hovertemplate": "%{text}: %{marker.color:.3f}<extra></extra>",
    }
    edges = bond_lines(place[graph.edges], graph.bonds)
    title = f"Magnetisation of each node at <i>t</i> = {result.t[i]:.5g} ({result.label})"
    plane = chart([*edges, nodes], HIDDEN, HIDDEN | {"scaleanchor": "x"}, title)
    return figure(plane, 480, result.notes)


def _is_point(label: Any) -> bool:
    return isinstance(label, tuple) and len(label) == 2 and all(isinstance(x, Real) for x in label)


def _given(positions: Mapping[Any, ArrayLike], labels: Sequence[Any]) -> np.ndarray:
    try:
        return np.array([positions[label] for label in labels], float).reshape(len(labels), 2)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"positions must give (x, y) for every node's label: {error!r}") from error


def _layout(graph: Graph) -> np.ndarray:
    """Return the (x, y) of each node, with each cluster in a square of area equal to its size.

    The squares are set in rows, the largest first.
    """
    if graph.size > _MOST_PLACED:
        raise ValueError(f"positions must be given for a graph of over {_MOST_PLACED} nodes")
    whole = nx.from_scipy_sparse_array(graph.matrix())
    clusters = sorted(map(sorted, nx.connected_components(whole)), key=len, reverse=True)
    sides = np.sqrt([len(cluster) for cluster in clusters])
    place, x, y, row_height = np.empty((graph.size, 2)), 0.0, 0.0, sides[0]
    for cluster, side in zip(clusters, sides, strict=True):
        if x + side > 2 * graph.size**0.5:  # rows that fill a landscape figure
            x, y, row_height = 0.0, y - row_height, side
        part = whole.subgraph(cluster).copy()
        centre = np.array([x + side / 2, y - side / 2])
        place[list(part)] = centre + (side - 0.5) / 2 * node_positions(part)
        x += side
    return place


def _span(centres: np.ndarray) -> tuple[float, float]:
    """Return the range of an axis that just holds a heat map's tiles, given their centres."""
    ordered = np.sort(centres)
    widths = np.diff(ordered) if ordered.size > 1 else np.ones(1)
    return ordered[0] - widths[0] / 2, ordered[-1] + widths[-1] / 2
