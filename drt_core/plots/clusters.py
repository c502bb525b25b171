"""Pictures of single clusters, and of what they add to m(t), and how long they take."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np
import plotly.graph_objects as go

from ..result import Result
from .charts import HEIGHT, Spec, axis, chart, figure, grid
from .graphs import HIDDEN, bond_lines, node_positions
from .lines import Curve, coloured, line_chart
from .style import INK, MAGNETISATION, SERIES, TIME, tint

if TYPE_CHECKING:
    from ..solvers.clusters import Shape

_COLUMNS = 4  # so that captions stay apart in a window of 700 pixels, beside the file browser
_ROW_HEIGHT = 130  # pixels
_DEPTH = 0.8  # the height of a row, in column widths
_BOND = 0.14  # the length of a bond in column widths, unless the cluster must shrink to fit
_ROOM = (0.42, 0.18)  # the largest (half-width, half-height) of a cluster, in column widths


def plot_shapes(groups: Mapping[str, Sequence["Shape"]]) -> go.Figure:
    """Draw clusters, commonest first, each above its density ρ and slowest relaxation time τ.

    `groups` maps a name for the legend to the shapes that share a colour.
    """
    named = [(shape, name) for name, shapes in groups.items() for shape in shapes]
    named.sort(key=lambda pair: -pair[0].density)
    colours = {name: SERIES[i % len(SERIES)] for i, name in enumerate(groups)}
    traces, captions = [], []
    for place, (shape, name) in enumerate(named):
        row, column = divmod(place, _COLUMNS)
        centre = np.array([column, -row * _DEPTH])
        traces += _drawing(shape, _positions(shape) + centre, name, colours[name])
        text = f"ρ={_brief(shape.density)}<br><b>τ={_brief(shape.relaxation_time)}</b>"
        below = {"x": column, "y": centre[1] - _ROOM[1], "yanchor": "top", "yshift": -5}
        captions.append({"text": text, "font": {"size": 11}, **below})
    rows = max(1, -(-len(named) // _COLUMNS))
    hidden = HIDDEN | {"fixedrange": True}
    top = 1.4 * _ROOM[1]
    x = axis("", span=(-0.5, _COLUMNS - 0.5), **hidden)
    y = axis("", span=(top - rows * _DEPTH, top), **hidden)
    margin = {"l": 10, "r": 10, "b": 10}
    return figure(chart(traces, x, y, annotations=captions, margin=margin), 50 + rows * _ROW_HEIGHT)


def plot_shares(run: Result, parts: Mapping[str, np.ndarray], title: str = "") -> go.Figure:
    """Plot m(t) on a log time axis, with its named contributions as stacked areas.

    The last of `parts` is at the bottom of the stack.
    """
    whole = Curve(run.t, run.m, run.method, error=run.m_error)
    drawn = line_chart([whole], axis(TIME, log=True), axis(MAGNETISATION), title)
    layers = [
        {
            "type": "scatter",
            "name": name,
            "x": np.where(run.t > 0, run.t, np.nan),
            "y": part,
            "stackgroup": "parts",
            "legendrank": i,
            "line": {"width": 0.5, "color": SERIES[i % len(SERIES)]},
            "fillcolor": tint(SERIES[i % len(SERIES)], 0.55),
        }
        for i, (name, part) in enumerate(parts.items())
    ]
    drawn["data"] = layers[::-1] + drawn["data"]
    return figure(drawn, HEIGHT + 20, run.notes)


def plot_equilibration(
    by_N: Sequence[Curve], by_T: Sequence[Curve], end: float, title: str = ""
) -> go.Figure:
    """Plot equilibration times against N, and beside that against 1/T.

    A horizontal line marks `end`, the time at which the experiment ends.
    """
    curves = coloured([*by_N, *by_T])
    y = axis("equilibration time", log=True, span=(10, 1e9))

    def panel(own: Sequence[Curve], x: Spec, title: str = "") -> Spec:
        return line_chart([Curve(own[0].x, end, "guide"), *own], x, y, title)

    left = panel(curves[: len(by_N)], axis("number of spins <i>N</i>", log=True, dtick=1))
    right = panel(curves[len(by_N) :], axis("1/<i>T</i>"), title)
    return figure(grid([[left, right]]), HEIGHT + 60)


def _positions(shape: "Shape") -> np.ndarray:
    """Return the (x, y) of each site, centred on the origin, with the long axis horizontal."""
    if shape.size <= 2:
        xy = np.column_stack([np.arange(shape.size), np.zeros(shape.size)])
    else:
        tree = nx.empty_graph(shape.size)
        tree.add_edges_from(shape.edges.tolist())
        xy = node_positions(tree)
        xy = xy @ np.linalg.svd(xy - xy.mean(axis=0))[2].T
        xy /= np.linalg.norm(xy[shape.edges[:, 0]] - xy[shape.edges[:, 1]], axis=1).mean()
    xy -= (xy.min(axis=0) + xy.max(axis=0)) / 2
    return xy * _BOND / max(1.0, *(np.abs(xy).max(axis=0) * _BOND / _ROOM))


def _drawing(shape: "Shape", xy: np.ndarray, name: str, colour: str) -> list[Spec]:
    sites = {"type": "scatter", "name": name, "hoverinfo": "skip", "x": xy[:, 0], "y": xy[:, 1]}
    dots = {"mode": "markers", "marker": {"color": colour, "size": 11}}
    return [*bond_lines(xy[shape.edges], shape.bonds, INK, 1.5), sites | dots]


def _brief(value: float) -> str:
    if 0.01 <= value < 99.5:
        return f"{value:.2g}"
    digits, power = f"{value:.1e}".split("e")
    return f"{digits}×10<sup>{int(power)}</sup>".replace("-", "−")
