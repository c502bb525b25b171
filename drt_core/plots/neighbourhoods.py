"""A drawing of the neighbourhood closure: two neighbourhoods on a tree, and their overlap."""

import networkx as nx
import numpy as np
import plotly.graph_objects as go

from .. import _checks
from .charts import Spec, chart, figure, grid
from .graphs import HIDDEN, bond_lines
from .style import COLOURS, INK

_DEPTH = 3  # the patch of tree reaches this many bonds from its centre
_PALE = "#D5D8DE"
_ROW_HEIGHT = 240  # pixels


def plot_overlap(*levels: int) -> go.Figure:
    """Draw a row for each level (1 to 3): a neighbourhood x, the next one x′, and their overlap y.

    The graph is a patch of the Bethe lattice of degree 3. A site is named by the turns that lead
    to it from the centre, so () is the centre and (0,) its first neighbour.
    """
    tree = nx.Graph()
    tree.add_node(())
    for depth in range(_DEPTH):
        for site in [site for site in tree if len(site) == depth]:
            tree.add_edges_from((site, (*site, turn)) for turn in range(2 if site else 3))
    rows = [_row(tree, _checks.integer("level", level, 1, _DEPTH)) for level in levels]
    return figure(grid(rows, gaps=(0.02, 0.12)), 50 + _ROW_HEIGHT * len(rows))


def _row(tree: nx.Graph, level: int) -> list[Spec]:
    # An odd level is centred on a site, and an even level on a bond. The centre of x′ lies one step
    # to the right of that of x.
    centres = ([()], [(0,)]) if level % 2 else ([(1,), ()], [(), (0,)])
    radius = (level + 1) // 2
    x, moved = (set(nx.multi_source_dijkstra_path(tree, centre, radius)) for centre in centres)
    boundary_spin = (0,) * radius
    return [
        _panel(
            tree, x, boundary_spin, f"<b>Level {level}.</b> <i>i</i> is on the boundary of <i>x</i>"
        ),
        _panel(tree, moved, boundary_spin, "<i>i</i> is inside <i>x</i>′"),
        _panel(tree, x & moved, boundary_spin, "The overlap <i>y</i>"),
    ]


def _panel(tree: nx.Graph, part: set[tuple], marked: tuple, title: str) -> Spec:
    green = COLOURS["neighbourhood"]
    traces = []
    for graph, colour, width in (tree, _PALE, 1.5), (tree.subgraph(part), green, 4):
        ends = np.array([[_position(a), _position(b)] for a, b in graph.edges])
        traces += bond_lines(ends, colour=colour, width=width)
        traces.append(_dots(list(graph), color=colour, size=5 + 2 * width))
    ring = {"color": "white", "size": 19, "line": {"color": green, "width": 3}}
    label = {"mode": "markers+text", "text": "<i>i</i>", "textfont": {"color": INK, "size": 13}}
    traces.append(_dots([marked], **ring) | label)
    return chart(traces, HIDDEN, HIDDEN, title)


def _dots(sites: list[tuple], **marker: object) -> Spec:
    x, y = np.transpose([_position(site) for site in sites])
    plain = {"type": "scatter", "mode": "markers", "hoverinfo": "skip", "showlegend": False}
    return plain | {"x": x, "y": y, "marker": marker | {"opacity": 1}}


def _position(site: tuple) -> np.ndarray:
    """Return a site's (x, y). Each step outwards halves the angle that a branch may fill."""
    share = sum((turn - 0.5) / 2**depth for depth, turn in enumerate(site[1:], 1)) + sum(site[:1])
    angle = 2 * np.pi * share / 3
    return len(site) * np.array([np.cos(angle), np.sin(angle)])
