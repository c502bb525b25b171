"""Turn what users hold (networkx, scipy sparse, lists of edges) into one checked list of edges."""

import numbers
from collections.abc import Hashable, Sequence
from itertools import count, islice
from typing import Any

import numpy as np
from scipy import sparse

from .. import _checks
from ..notes import Note, announce, note
from . import conversions
from .columns import FIELD_NAMES, weight_name
from .edge_lists import MAX_SITES, Edges, from_rows
from .headers import header_of_networkx

__all__ = ["MAX_SITES", "read_edges"]

# Jᵢⱼ and Jⱼᵢ may differ by this share of their size, which rounding in single precision can cause.
_ASYMMETRY = 1e-6


def read_edges(
    graph: Any, weight: str | None, size: int | None, used_only: bool, fields_given: bool
) -> Edges:
    """Return the sorted edges of a simple undirected graph, and refuse any other input."""
    conversions.refuse_foreign(graph)
    _checks.instance("used_only", used_only, bool)
    if used_only and size is not None:
        raise ValueError("size adds nodes that are in no edge, and used_only drops them: give one")
    size = None if size is None else _checks.integer("size", size, 0, MAX_SITES)
    if sparse.issparse(graph):
        read, on_loops = _from_matrix(graph), conversions.ON_DIAGONAL
    elif hasattr(graph, "is_directed") and hasattr(graph, "nodes"):
        read = _from_networkx(graph, weight, size, fields_given)
        on_loops = conversions.on_networkx_loops(weight)
    else:
        read = from_rows(graph, weight, size, used_only, fields_given)
        on_loops = conversions.on_row_loops(graph)
    nodes, edges, values, notes, header = read
    if header:
        _refuse_header(read, weight, size)
        notes += (note("suspect_input", header),)
    if used_only:
        used, places = np.unique(edges, return_inverse=True)
        nodes, edges = [nodes[i] for i in used.tolist()], places.reshape(-1, 2)
    if size is not None:
        nodes = _padded(nodes, _checks.integer("size", size, len(nodes), MAX_SITES))
    if not 1 <= len(nodes) <= MAX_SITES:
        raise ValueError(f"graph must have between 1 and {MAX_SITES} nodes, got {len(nodes)}")
    if weight is None:
        values = np.ones(len(edges))
    _require_finite(values)
    loops = edges[:, 0] == edges[:, 1]
    if values[loops].any():  # a self-loop with J = 0 only says that its node exists
        node = nodes[edges[loops & (values != 0)][0, 0]]
        raise ValueError(
            f"graph has a self-loop at node {node!r}, but a spin has no bond to itself. For a "
            f"QUBO, only the last conversion below is right. {on_loops}"
        )
    edges, values = np.sort(edges[~loops], axis=1), values[~loops]
    order = np.lexsort(edges.T[::-1])
    _refuse_repeats(edges[order], nodes)
    return Edges(nodes, edges[order].astype(np.int32), values[order], announce(notes))


def _refuse_header(read: Edges, weight: str | None, size: int | None) -> None:
    """If a first edge that looks like a header would get the graph refused, name that cause."""
    first, rest = np.sort(read.pairs[0]), np.sort(read.pairs[1:], axis=1)
    if first[0] == first[1] and (weight is None or read.values[0] != 0):
        fault = "a self-loop"
    elif weight is not None and np.isnan(read.values[0]):
        fault = "a missing weight"
    elif (rest == first).all(axis=1).any():
        fault = "a repeated edge"
    elif size is not None and size < len(read.nodes):
        fault = f"more nodes than size={size}"
    else:
        return
    raise ValueError(
        f"graph has {fault}, which a header would explain. {read.header} If it is no header, "
        "list it last."
    )


def _padded(nodes: Sequence[Hashable], size: int) -> Sequence[Hashable]:
    """Add isolated nodes up to `size`, labelled with the next whole numbers that are not in use."""
    if isinstance(nodes, range):
        return range(size)
    taken = set(nodes)
    return [*nodes, *islice((n for n in count(len(nodes)) if n not in taken), size - len(nodes))]


def _from_networkx(graph: Any, weight: str | None, size: int | None, fields_given: bool) -> Edges:
    index = {label: i for i, label in enumerate(graph.nodes)}
    rows = list(graph.edges(data=True))
    attributes = [data for _, _, data in rows]
    edges = np.array([(index[a], index[b]) for a, b, _ in rows], dtype=np.int64).reshape(-1, 2)
    header = header_of_networkx(list(index), edges, attributes, size)
    if graph.is_directed():
        # Adding the two directions would hide a header and double a loop, so those come first.
        advice = [conversions.from_directed(weight)]
        if header:
            advice += ["But before that:", header]
        elif np.any(edges[:, 0] == edges[:, 1]):
            advice += ["But first see to its self-loops.", conversions.on_networkx_loops(weight)]
        raise ValueError(" ".join(advice))
    weight = weight_name(weight, set().union(*attributes))
    notes = [_attribute_note(attributes, weight), _node_field_warning(graph, weight, fields_given)]
    values = [_checks.number("each weight in graph", data.get(weight, 1)) for _, _, data in rows]
    return Edges(list(index), edges, np.array(values, float), tuple(filter(None, notes)), header)


def _attribute_note(attributes: list[dict[Any, Any]], weight: str | None) -> Note | None:
    """Return a note if edges got the default J = 1 where the user may have meant otherwise."""
    missing = [data for data in attributes if weight not in data]
    if weight is None or not missing:
        return None
    others = ", ".join(sorted(map(ascii, set().union(*missing))))
    found = f"; they carry {others}" if others else ""
    if len(missing) < len(attributes):
        return note(
            "default_weight",
            f"{len(missing)} of {len(attributes)} edges have no {weight!a}, and so J=1{found}.",
        )
    if weight != "weight":
        raise ValueError(f"weight must name an edge attribute, but no edge has {weight!r}{found}")
    if not others:
        return None
    return note(
        "default_weight",
        f"Every J is 1, because the edges have no 'weight'{found}. "
        "Name one as weight= to use it, or pass weight=None.",
    )


def _node_field_warning(graph: Any, weight: str | None, fields_given: bool) -> Note | None:
    """Return a warning if a node attribute looks like a field, since none is ever read."""
    if weight is None:
        return None
    if hasattr(graph, "vartype"):
        text = "This graph comes from a dimod model, whose node fields are not read."
        return note("suspect_input", f"{text} {conversions.FROM_DIMOD}")
    if fields_given:
        return None
    for name in (weight, *FIELD_NAMES):
        if any(isinstance(h, numbers.Real) and h != 0 for _, h in graph.nodes(data=name)):
            return note(
                "suspect_input",
                f"The nodes carry {name!a}, which was not read. If it is the field on each node, "
                f"pass `theta = dict(graph.nodes(data={name!a}, default=0))`. If there is no "
                "field, say so with `theta = dict.fromkeys(graph, 0)`.",
            )
    return None


def _from_matrix(graph: Any) -> Edges:
    """Read a sparse matrix as scipy does: repeated entries add up, and a stored 0 is no edge."""
    if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
        raise ValueError(f"graph must be a square matrix, got shape {graph.shape}")
    if np.iscomplexobj(graph):
        raise TypeError("graph must have real weights, got a complex matrix")
    matrix = sparse.csr_array(graph, dtype=float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    _require_finite(matrix.data)
    if (matrix != matrix.T).nnz:
        _require_symmetric(matrix, np.finfo(graph.dtype).eps if graph.dtype.kind == "f" else 0.0)
        matrix = matrix / 2 + matrix.T / 2
    entries = sparse.triu(matrix, format="coo")
    return Edges(range(matrix.shape[0]), np.column_stack(entries.coords), entries.data, ())


def _require_symmetric(matrix: sparse.csr_array, eps: float) -> None:
    """Raise a ValueError unless the matrix is symmetric up to rounding errors.

    The rounding error of an entry near zero is judged against the largest entry of the matrix.
    """
    size = abs(matrix)
    excess = (abs(matrix - matrix.T) - (_ASYMMETRY if eps else 0) * size.maximum(size.T)).tocoo()
    if excess.data.max(initial=0) <= eps**0.75 * size.max():
        return
    i, j = (int(index[excess.data.argmax()]) for index in excess.coords)
    both_ways = sparse.triu((size > 0).multiply(size.T > 0), 1).nnz
    if both_ways == 0:
        advice = "It holds each edge once, so pass graph + graph.T."
    elif both_ways == sparse.triu(size + size.T, 1).nnz:
        advice = "To take the mean of the two directions, pass (graph + graph.T) / 2."
    else:
        advice = (
            "Pass (graph + graph.T) / 2 for the mean, which halves an edge given one way only. "
            "If all weights are positive, graph.maximum(graph.T) keeps the larger."
        )
    if matrix.diagonal().any():  # this advice comes first, as graph + graph.T doubles the diagonal
        advice = (
            f"{conversions.ON_DIAGONAL} Unless it is a QUBO, the two directions remain. {advice}"
        )
    raise ValueError(
        f"graph is an asymmetric matrix, with {matrix[i, j]:.8g} at ({i}, {j}) and "
        f"{matrix[j, i]:.8g} at ({j}, {i}), but bonds act both ways. {advice}"
    )


def _require_finite(values: np.ndarray) -> None:
    if not np.isfinite(values).all():
        raise ValueError("graph has a weight that is missing, NaN or infinite")


def _refuse_repeats(edges: np.ndarray, labels: Sequence[Hashable]) -> None:
    repeats = edges[1:][(edges[1:] == edges[:-1]).all(axis=1)]
    if len(repeats):
        a, b = (labels[i] for i in repeats[0])
        raise ValueError(
            f"graph has a repeated edge between {a!r} and {b!r}. Give each pair once: add the "
            "weights of separate bonds, and keep one row of a bond that is listed in both "
            f"directions. {conversions.IF_BIPARTITE}"
        )
