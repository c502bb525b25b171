"""Read a list of edges: rows, a dict of couplings, or a table with named columns."""

import numbers
from collections.abc import Hashable, ItemsView, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..notes import Note, note
from .columns import Table, edge_columns, refuse_shifted, unclear, weight_name
from .headers import header_of_rows

__all__ = ["MAX_SITES", "Edges", "from_rows", "weight_name"]

MAX_SITES = 10**8
_EXACT_IDS = 2**53  # larger ids have lost their last digits if they are floats
_NOT_EDGES = (
    "graph must be a networkx graph, a scipy sparse matrix, a DataFrame of edges, a dict "
    "{(i, j): J}, or rows that are all (i, j) or all (i, j, J)"
)
_NOT_NUMBERED = (
    f"graph must number its nodes with whole numbers from 0 to {MAX_SITES}. For named nodes or "
    "other ids, pass used_only=True. If the first row is a header, drop it."
)
_NOT_WEIGHTS = (
    "graph must have a real number for each weight. To take J=1 on every edge, pass weight=None."
)


class Edges(NamedTuple):
    nodes: Sequence[Hashable]  # the label of each site
    pairs: np.ndarray  # [edge, 2]: the two sites of each edge
    values: np.ndarray  # [edge]: J
    notes: tuple[Note, ...]
    header: str | None = None  # the warning to give if the first edge looks like a file's header


def from_rows(
    graph: Any, weight: str | None, size: int | None, used_only: bool, fields_given: bool
) -> Edges:
    """Read edges whose nodes are numbered 0, 1, 2, …, or with `used_only` have any ids or names.

    If the user gave the number of nodes, `size`, there is no warning about unused ids, or
    about a first row that looks like a header but can be an edge.
    """
    warnings: list[str] = []
    notes: list[Note] = []
    table = _table(graph)
    # A dict has no header row, so names in its keys can only be the names of nodes.
    is_dict = table is None and hasattr(graph, "items")
    if table is None:
        rows, warnings = _rows(graph, used_only)
        table = _table_of_records(rows)
    if table is not None:
        columns, notes = edge_columns(table, weight, fields_given)
        if len(columns[0]) == len(table) and all(each.dtype.kind in "iuf" for each in columns):
            _plain_columns(np.column_stack(columns), used_only)  # refuses an adjacency matrix
    else:
        if is_dict:
            used_only |= not all(isinstance(end, numbers.Real) for row in rows for end in row[:2])
        columns = _plain_columns(rows, used_only)
        if len(columns) == 2 and columns[0].size and weight not in (None, "weight"):
            warnings.append(
                f"Every J is 1: weight={weight!a} was asked for, but the rows have no third entry."
            )
    nodes, pairs = _occurring(*columns[:2]) if used_only else _numbered(*columns[:2])
    weighted = len(columns) == 3 and weight is not None
    if weighted and any(isinstance(J, Mapping) for J in columns[2][:1]):
        raise TypeError("graph has a dict in each row: pass the networkx graph itself")
    values = _numbers(columns[2], _NOT_WEIGHTS) if weighted else np.ones(len(columns[0]))
    # A dict may have been filled from a file's lines, but its diagonal is far likelier a QUBO's.
    diagonal = is_dict and len(pairs) > 0 and pairs[0, 0] == pairs[0, 1]
    header = None if diagonal else header_of_rows(nodes, pairs, values if weighted else None, size)
    if size is None and not header:
        warnings += _unused_warning(len(nodes), pairs)
    notes += [note("suspect_input", text) for text in warnings]
    return Edges(nodes, pairs, values, tuple(notes), header)


def _rows(graph: Any, used_only: bool) -> tuple[Any, list[str]]:
    """Return any iterable of edges as a list or array of rows, with a warning for each guess."""
    if isinstance(graph, Set):
        if isinstance(graph, Mapping) and any(len(edge) > 2 for edge in graph):
            raise TypeError("graph lists a multigraph's edges with their keys: pass the multigraph")
        # Sort a plain set, because the order of its strings differs from one process to the next.
        rows = sorted(graph, key=repr) if isinstance(graph, set | frozenset) else list(graph)
    elif hasattr(graph, "items"):  # a dict, or a pandas Series
        rows = list(graph.items())
        if not all(map(_is_coupling, rows)):
            raise TypeError(
                "graph is a dict, so it must map pairs of nodes to numbers, as {(0, 1): -1.0} "
                "does. Convert a dict of neighbours with `graph = networkx.Graph(graph)`."
            )
    elif hasattr(graph, "__array__"):
        return np.asarray(graph), []
    elif isinstance(graph, Iterable):
        rows = list(graph)
    else:
        raise TypeError(_NOT_EDGES)
    if not rows or not all(map(_is_coupling, rows)):
        return rows, []
    # Every row has the form ((i, j), J), like the items of a dict. But with used_only, such a row
    # could also be an edge between a node named by a tuple and a node named by a whole number.
    certain = hasattr(graph, "items") or isinstance(graph, ItemsView) or not used_only
    notes = []
    if not certain and all(isinstance(J, numbers.Integral) for _, J in rows):
        notes.append(
            "Each row was read as ((i, j), J). Pass dict(graph) if that is meant, or "
            "networkx.Graph(graph) if each row joins a tuple to a number."
        )
    return [(*pair, J) for pair, J in rows], notes


def _is_coupling(row: Any) -> bool:
    match row:
        case [[_, _], numbers.Real()]:
            return True
    return False


def _plain_columns(rows: Any, used_only: bool) -> list[np.ndarray]:
    if isinstance(rows, list):
        rows = _as_array(rows, used_only)
    if rows.size == 0:
        rows = rows.reshape(0, 2)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or _is_matrix(rows, used_only):
        raise ValueError(
            f"graph must have rows (i, j) or (i, j, weight), got an array of shape {rows.shape}. "
            "Wrap a dense adjacency matrix in scipy.sparse.csr_array. If each column is an edge, "
            "transpose the array."
        )
    return list(rows.T)


def _is_matrix(rows: np.ndarray, used_only: bool) -> bool:
    """Whether an array of two or three rows, which has the shape of edges, is a dense matrix."""
    if rows.shape[0] != rows.shape[1]:
        return False
    symmetric = np.array_equal(rows, rows.T)
    if symmetric and np.all(rows.diagonal() == 0):
        return True
    if used_only or rows.dtype.kind not in "iuf":
        return False
    # With a diagonal, as a QUBO has, it is called a matrix only where it cannot be a list of edges.
    ids = rows[:, :2]
    invalid = np.any((ids < 0) | (ids != np.rint(ids))) or np.any(ids[:, 0] == ids[:, 1])
    triangular = not (np.tril(rows, -1).any() and np.triu(rows, 1).any())
    return bool(invalid and (symmetric or triangular) and np.all(rows.diagonal() != 0))


def _as_array(rows: list[Any], used_only: bool) -> np.ndarray:
    if not used_only:
        with suppress(TypeError, ValueError):
            if (array := np.array(rows)).ndim == 2:
                return array
    if not all(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str) for row in rows):
        raise TypeError(_NOT_EDGES)
    widths = set(map(len, rows))
    if len(widths) > 1:
        only_first = len(rows) > 2 and len(set(map(len, rows[1:]))) == 1
        hint = ". Only the first row differs: if it is a header, drop it." if only_first else ""
        raise TypeError(_NOT_EDGES + hint)
    # An array of objects can mix names and tuples with numbers. It also keeps long integer ids
    # exact, which would become floats in a numeric array with the weights.
    entries = np.fromiter(chain.from_iterable(rows), object)
    return entries.reshape(len(rows), max(widths, default=2))


def _table(graph: Any) -> Table | None:
    """Return the columns of a DataFrame or structured array, and None for any other input."""
    names = getattr(graph, "columns", getattr(getattr(graph, "dtype", None), "names", None))
    if names is None:
        return None
    if len(set(names)) < len(names):
        raise ValueError(unclear(list(names)))
    if hasattr(graph, "index"):
        refuse_shifted(list(names), np.asarray(graph.index))
    return {name: np.asarray(graph[name]) for name in names}


def _table_of_records(rows: Any) -> Table | None:
    """Return the columns of named tuples or of a structured array's rows, and None for others."""

    def names(row: Any) -> Any:
        return getattr(row, "_fields", getattr(getattr(row, "dtype", None), "names", None))

    if not isinstance(rows, list) or not rows or names(rows[0]) is None:
        return None
    if len(set(map(names, rows)) - {None}) > 1:
        raise TypeError("graph must have the same named fields, in the same order, in every row")
    return dict(zip(names(rows[0]), _as_array(list(map(tuple, rows)), True).T, strict=True))


def _numbers(column: np.ndarray, refusal: str) -> np.ndarray:
    try:
        # Text and complex numbers would convert too, but not to what they mean.
        return column.astype(float, casting="unsafe" if column.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise TypeError(refusal) from None


def _numbered(first: np.ndarray, second: np.ndarray) -> tuple[Sequence[Hashable], np.ndarray]:
    """Return the ids from 0 up to the highest, and the edges as pairs of them."""
    ids = np.column_stack([_numbers(column, _NOT_NUMBERED) for column in (first, second)])
    if not np.all((ids >= 0) & (ids < MAX_SITES) & (ids == np.rint(ids))):
        raise ValueError(_NOT_NUMBERED)
    return range(int(ids.max(initial=-1)) + 1), ids.astype(np.int64)


def _occurring(first: np.ndarray, second: np.ndarray) -> tuple[list[Any], np.ndarray]:
    """Return the ids that occur, and the edges as pairs of indices into that list.

    The ids are sorted if they are all numbers, and otherwise in order of first appearance.
    """
    ends = [end for pair in zip(first.tolist(), second.tolist(), strict=True) for end in pair]
    nodes = list(dict.fromkeys(ends))
    for node in nodes:
        whole = isinstance(node, float) and node.is_integer() and abs(node) <= _EXACT_IDS
        if not (whole or isinstance(node, numbers.Integral | str | bytes | tuple)):
            raise ValueError(f"graph must call its nodes by whole numbers or names, got {node!r}")
    if all(isinstance(node, numbers.Real) for node in nodes):
        nodes = sorted(map(int, nodes))
    index = {node: i for i, node in enumerate(nodes)}
    return nodes, np.array([index[end] for end in ends], np.int64).reshape(-1, 2)


def _unused_warning(size: int, pairs: np.ndarray) -> list[str]:
    used = np.zeros(size, bool)
    used[pairs] = True
    if used.all():
        return []
    return [
        f"Nodes are numbered from 0, and {size - used.sum()} of the {size} ids up to {size - 1} "
        f"are in no row, the first being {used.argmin()}. They count as free spins. Pass "
        f"used_only=True to leave them out, or size={size} if they are meant."
    ]
