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
# With x = (1 + σ)/2, the energy Σ Qᵢⱼ xᵢxⱼ of a QUBO is H plus a constant, where
#     Jᵢⱼ = −(Qᵢⱼ + Qⱼᵢ)/4,    θᵢ = −Σⱼ (Qᵢⱼ + Qⱼᵢ)/4.
# The sum includes j = i. It is networkx's weighted degree, which counts a self-loop twice.
_IF_QUBO = (
    "But a QUBO, with the energy sum(Q[i, j] * x[i] * x[j]), has 0/1 variables, and its diagonal "
    "is not the field on a spin. Convert a QUBO to spins, with x = 1 for up and the same energy "
    "but for a constant, by"
)
IF_ROWS_HOLD_FIELDS = (
    "If a row (i, i, h) is the field on the -1/+1 spin i, use "
    "`theta = {node: 0 for row in rows for node in row[:2]} | "
    "{i: h for i, j, h in rows if i == j}; "
    "model = Model.from_graph([(i, j, J * (i != j)) for i, j, J in rows], theta, used_only=True)`."
)
IF_DIAGONAL_HOLDS_FIELDS = (
    "If the diagonal holds the fields on -1/+1 spins, keep them with `theta = graph.diagonal()`. "
    "Then clear it with `graph.setdiag(0)`."
)
ON_DIAGONAL = (
    f"{IF_DIAGONAL_HOLDS_FIELDS} {_IF_QUBO} "
    "`Q = scipy.sparse.csr_array(graph, dtype=float); J = (-(Q + Q.T) / 4).tolil(); "
    "theta = J.sum(axis=1); J.setdiag(0); model = Model.from_graph(J, theta)`."
)


def refuse_foreign(graph: Any) -> None:
    """Raise a TypeError that says how to convert a file, an igraph graph or a dimod model."""
    if isinstance(graph, str | bytes | os.PathLike) or hasattr(graph, "read"):
        raise TypeError(
            "graph must be a graph or its edges, not a file. Read lines of the form 'i j J' with "
            "`graph = networkx.read_weighted_edgelist(path)`, or a table with named columns with "
            "`graph = pandas.read_csv(path)`. If the first line holds the numbers of nodes and "
            "edges, as in max-cut benchmarks, use `first, *lines = "
            "pathlib.Path(path).read_text().splitlines(); "
            "graph = networkx.parse_edgelist(lines, data=[('weight', float)]); "
            "model = Model.from_graph(graph, size=int(first.split()[0]))`. Read a Matrix Market "
            "file with `graph = scipy.io.mmread(path)`."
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
        "If such loops hold the fields on -1/+1 spins, keep them with "
        "`theta = dict.fromkeys(graph, 0) | "
        f"{{a: h for a, _, h in networkx.selfloop_edges(graph, data={weight!r})}}`. Then remove "
        "them with `graph.remove_edges_from(list(networkx.selfloop_edges(graph)))`."
    )


def on_networkx_loops(weight: str | None) -> str:
    """Return all the advice for a networkx graph with self-loops."""
    terms = f"graph.edges(data={weight!r}, default=1)"
    return f"{if_loops_hold_fields(weight)} {_from_qubo('graph', terms)}"


def on_row_loops(graph: Any) -> str:
    """Return all the advice for rows (i, i, J). The code for a dict first makes rows of it."""
    is_dict = hasattr(graph, "items") and not hasattr(graph, "columns")
    first = "`rows = [(i, j, J) for (i, j), J in graph.items()]; " if is_dict else "`"
    advice = IF_BIPARTITE, IF_ROWS_HOLD_FIELDS, _from_qubo("0", "rows")
    return " ".join(each.replace("`", first, 1) for each in advice)


def _from_qubo(nodes: str, terms: str) -> str:
    """Return the advice for a QUBO, given the code for its nodes and for its terms (i, j, Qᵢⱼ)."""
    return (
        f"{_IF_QUBO} `Q = networkx.empty_graph({nodes}, networkx.MultiGraph); "
        f"Q.add_weighted_edges_from({terms}); spins = networkx.empty_graph(Q); "
        "spins.add_weighted_edges_from((a, b, -sum(q['weight'] for q in Q[a][b].values()) / 4) "
        "for a, b in Q.edges() if a != b); "
        "model = Model.from_graph(spins, {a: -q / 4 for a, q in Q.degree(weight='weight')})`."
    )
