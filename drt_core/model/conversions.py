"""Error messages for input that `from_graph` refuses, with code that converts it without loss.

The tests run the code in every one of these messages.
"""

import os
from typing import Any

FROM_DIMOD = (
    "Its energy has the opposite sign to ours, so convert the model bqm with "
    "`h, J, offset = bqm.to_ising(); graph = networkx.empty_graph(h); "
    "graph.add_weighted_edges_from((a, b, -x) for (a, b), x in J.items()); "
    "model = Model.from_graph(graph, theta={a: -x for a, x in h.items()})`."
)
IF_BIPARTITE = (
    "If the two columns number different sets of nodes, as in a bipartite graph, tell them apart. "
    "With the edges as a list of tuples called rows, use "
    "`model = Model.from_graph([(('left', a), ('right', b), *J) for a, b, *J in rows], "
    "used_only=True)`."
)
IF_ROWS_HOLD_FIELDS = (
    "If a row (i, i, h) is the field on node i, use "
    "`model = Model.from_graph([(i, j, J * (i != j)) for i, j, J in rows], used_only=True); "
    "fields = {i: h for i, j, h in rows if i == j}; "
    "model = model.with_theta(dict.fromkeys(model.nodes, 0) | fields)`."
)
IF_DIAGONAL_HOLDS_FIELDS = (
    "If the diagonal holds fields, keep them with `theta = graph.diagonal()`. "
    "Then clear it with `graph.setdiag(0)`."
)


def refuse_foreign(graph: Any) -> None:
    """Raise a TypeError that says how to convert a file, an igraph graph or a dimod model."""
    if isinstance(graph, str | bytes | os.PathLike) or hasattr(graph, "read"):
        raise TypeError(
            "graph must be a graph or its edges, not a file. Read lines of the form 'i j J' with "
            "`graph = networkx.read_weighted_edgelist(path)`, or a table with named columns with "
            "`graph = pandas.read_csv(path)`."
        )
    if hasattr(graph, "get_edgelist"):
        raise TypeError("graph is an igraph graph. Convert it with `graph = graph.to_networkx()`.")
    if hasattr(graph, "to_ising"):
        raise TypeError(f"graph is a dimod model. {FROM_DIMOD}")


def from_directed(weight: str | None) -> str:
    """Return the error message for a directed graph.

    It does not suggest networkx's to_undirected, which keeps only one of two opposite edges.
    """
    return (
        "graph is directed, but bonds act both ways. To add the two directions, use "
        f"`A = networkx.to_scipy_sparse_array(graph, weight={weight!r}); "
        f"summed = networkx.from_scipy_sparse_array(A + A.T, edge_attribute={weight!r}); "
        "graph = networkx.relabel_nodes(summed, dict(enumerate(graph)))`. "
        "For their mean, write (A + A.T) / 2."
    )


def if_loops_hold_fields(weight: str | None) -> str:
    """Return the advice for a networkx graph whose self-loops may hold the fields θᵢ."""
    return (
        "If such loops hold fields, keep them with `theta = dict.fromkeys(graph, 0) | "
        f"{{a: h for a, _, h in networkx.selfloop_edges(graph, data={weight!r})}}`. Then remove "
        "them with `graph.remove_edges_from(list(networkx.selfloop_edges(graph)))`."
    )
