"""Read a list of edges: rows, a dict of couplings, or a table with named columns."""

import numbers
from collections.abc import Collection, Hashable, ItemsView, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..notes import Note, note

MAX_SITES = 10**8
_EXACT_IDS = 2**53  # larger ids have lost their last digits if they are floats
_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"), ("i", "j"), ("u", "v"))
_WEIGHTS = ("weight", "weights", "w", "j", "jij", "j_ij", "bond", "coupling")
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


def from_rows(graph: Any, weight: str | None, sized: bool, used_only: bool) -> Edges:
    """Read edges whose nodes are numbered 0, 1, 2, …, or with `used_only` have any ids or names.

    `sized` says that the user gave the number of nodes. There is then no warning about unused ids,
    or about a first row that looks like a header.
    """
    names = getattr(graph, "columns", getattr(getattr(graph, "dtype", None), "names", None))
    if names is None:
        rows, notes = _rows(graph, used_only)
        # A dict has no header row, so names in its keys can only be the names of nodes.
        if hasattr(graph, "items"):
            used_only |= not all(isinstance(end, numbers.Real) for row in rows for end in row[:2])
        columns = _plain_columns(rows, used_only)
        if len(columns) == 2 and columns[0].size and weight not in (None, "weight"):
            notes.append(
                f"Every J is 1: weight={weight!a} was asked for, but the rows have no third entry."
            )
    else:
        columns, notes = _named_columns(graph, list(names), weight)
    nodes: Sequence[Hashable]
    if used_only:
        nodes, pairs = _occurring(*columns[:2])
    else:
        ids = np.column_stack([_numbers(column, _NOT_NUMBERED) for column in columns[:2]])
        if not np.all((ids >= 0) & (ids < MAX_SITES) & (ids == np.rint(ids))):
            raise ValueError(_NOT_NUMBERED)
        nodes, pairs = range(int(ids.max(initial=-1)) + 1), ids.astype(np.int64)
    weighted = len(columns) == 3 and weight is not None
    if weighted and any(isinstance(J, Mapping) for J in columns[2][:1]):
        raise TypeError("graph has a dict in each row: pass the networkx graph itself")
    values = _numbers(columns[2], _NOT_WEIGHTS) if weighted else np.ones(len(columns[0]))
    if not sized:
        notes += _header_warning(nodes, pairs) or _unused_warning(len(nodes), pairs)
    return Edges(nodes, pairs, values, tuple(note("suspect_input", text) for text in notes))


def weight_name(weight: str | None, names: Collection[Any]) -> Any:
    """Return the name of the column or attribute for J. The default matches in any letter case."""
    if weight != "weight" or weight in names:
        return weight
    return min((name for name in names if str(name).strip().lower() == weight), default=weight)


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
    # An adjacency matrix of two or three nodes has the shape of an edge array.
    square = rows.ndim == 2 and rows.shape[0] == rows.shape[1]
    matrix_like = square and np.array_equal(rows, rows.T) and np.all(rows.diagonal() == 0)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3) or matrix_like:
        raise ValueError(
            f"graph must have rows (i, j) or (i, j, weight), got an array of shape {rows.shape}. "
            "Wrap a dense adjacency matrix in scipy.sparse.csr_array. If each column is an edge, "
            "transpose the array."
        )
    return list(rows.T)


def _as_array(rows: list[Any], used_only: bool) -> np.ndarray:
    if not used_only:
        with suppress(TypeError, ValueError):
            if (array := np.array(rows)).ndim == 2:
                return array
    if not all(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str) for row in rows):
        raise TypeError(_NOT_EDGES)
    widths = set(map(len, rows))
    if len(widths) > 1:
        raise TypeError(_NOT_EDGES)
    # An array of objects can mix names and tuples with numbers. It also keeps long integer ids
    # exact, which would become floats in a numeric array with the weights.
    entries = np.fromiter(chain.from_iterable(rows), object)
    return entries.reshape(len(rows), max(widths, default=2))


def _named_columns(
    table: Any, names: list[Any], weight: str | None
) -> tuple[list[np.ndarray], list[str]]:
    """Return the columns i, j and any J of a DataFrame or structured array, and any warnings.

    A warning is given wherever the meaning of a column had to be guessed.
    """
    if len(names) > 2 and names[0] == "Unnamed: 0":  # pandas's index, saved to CSV and read back
        names = names[1:]
    listed = ", ".join(map(ascii, names[:8])) + (", ..." if len(names) > 8 else "")
    if weight not in (None, "weight", *names):
        raise ValueError(f"weight must name a column of graph, one of {listed}; got {weight!r}")
    held = weight_name("weight" if weight is None else weight, names)
    others = [name for name in names if name != held]
    plain = {str(name).strip().lower(): name for name in reversed(others)}
    known = [[plain[a], plain[b]] for a, b in _ENDS if a in plain and b in plain]
    if len(set(names)) < len(names) or not (known or (len(others) >= 2 and len(names) <= 3)):
        raise ValueError(
            f"graph has the columns {listed}: select the two that hold the nodes, then any that "
            "holds J. Wrap a dense adjacency matrix in scipy.sparse.csr_array"
        )
    chosen, notes = known[0] if known else others[:2], []
    rest = [name for name in others if name not in chosen]
    if held in names:
        chosen.append(held)
    elif weight is not None and len(rest) > 1:
        raise ValueError(f"weight must be None or name a column of graph, one of {listed}")
    elif weight is not None and rest:
        chosen += rest
        if isinstance(rest[0], str) and rest[0].strip().lower() not in _WEIGHTS:
            notes.append(
                f"The column {rest[0]!a} was read as J. Pass weight={rest[0]!a} if that is meant, "
                "or weight=None for J=1."
            )
    numbered = all(isinstance(name, str) and _is_number(name) for name in chosen[:2])
    if numbered and names != list("012")[: len(names)]:
        notes.append(
            f"The columns are called {listed}, so the first edge may have been read as a header. "
            "pandas.read_csv keeps it with header=None."
        )
    columns = [np.asarray(table[name]) for name in chosen]
    if len(columns[0]) == len(names) and all(column.dtype.kind in "iuf" for column in columns):
        _plain_columns(np.column_stack(columns), False)  # refuses an adjacency matrix
    return columns, notes


def _is_number(name: Any) -> bool:
    return str(name).strip().replace(".", "", 1).isdigit()


def _numbers(column: np.ndarray, refusal: str) -> np.ndarray:
    try:
        # Text and complex numbers would convert too, but not to what they mean.
        return column.astype(float, casting="unsafe" if column.dtype == object else "same_kind")
    except (TypeError, ValueError):
        raise TypeError(refusal) from None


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


def _header_warning(nodes: Sequence[Any], pairs: np.ndarray) -> list[str]:
    """Return a warning if the first row looks like a header and not like an edge.

    Files often begin with the names of the columns, or with the numbers of nodes and edges.
    """
    if len(pairs) < 3:
        return []
    a, b = (nodes[site] for site in pairs[0])
    if isinstance(a, str) and isinstance(b, str):
        rest = [node for node in nodes if node not in (a, b)]
        named = (a.strip().lower(), b.strip().lower()) in _ENDS[:3]
        alone = not np.isin(pairs[1:], pairs[0]).any()
        found = alone and (named or (all(map(_is_number, rest)) and not _is_number(a)))
    elif b == len(pairs) - 1 and isinstance(highest := nodes[pairs[1:].max()], int):
        counted = a in (highest + 1, np.unique(pairs[1:]).size) and pairs[0].max() > pairs[1:].max()
        # A tree whose edges are listed from the last leaf backwards can begin with a true edge that
        # looks like these two counts.
        backwards = b == a - 1 and (len(pairs) < 10 or nodes[pairs[1].max()] == b)
        found = counted and not backwards
    else:
        found = False
    if not found:
        return []
    return [
        f"The first row, ({a!a}, {b!a}), was read as an edge, but looks like a header: drop it."
    ]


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
