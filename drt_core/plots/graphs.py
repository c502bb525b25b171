"""What all drawings of graphs share: where the nodes go, and the lines between them."""

import networkx as nx
import numpy as np

from .charts import Spec

HIDDEN = {"visible": False}  # the settings of an axis that is not drawn
# The most nodes for the Kamada–Kawai layout. It is clearer than the spring layout, but slower.
_MOST_RELAXED = 300


def node_positions(graph: nx.Graph) -> np.ndarray:
    """Return positions [node, (x, y)] between −1 and 1, in the order of the graph's nodes."""
    if len(graph) <= _MOST_RELAXED:
        place = nx.kamada_kawai_layout(graph, weight=None)
    else:
        place = nx.spring_layout(graph, seed=0)
    return np.reshape([place[node] for node in graph], (-1, 2))


def bond_lines(
    ends: np.ndarray, bonds: np.ndarray | float = 1.0, colour: str = "#B4B9C2", width: float = 1
) -> list[Spec]:
    """Traces for the bonds between ends[bond, end, (x, y)]. Negative bonds are dotted."""
    lifted = np.concatenate([ends, np.full((len(ends), 1, 2), np.nan)], axis=1)  # NaN breaks a line
    negative = np.broadcast_to(np.less(bonds, 0), len(ends))
    traces = []
    for chosen, dash in ((~negative, "solid"), (negative, "dot")):
        x, y = lifted[chosen].reshape(-1, 2).T
        line = {"color": colour, "width": width, "dash": dash}
        traces.append({"type": "scatter", "x": x, "y": y, "mode": "lines", "line": line})
    return [t | {"hoverinfo": "skip", "showlegend": False} for t in traces if t["x"].size]
