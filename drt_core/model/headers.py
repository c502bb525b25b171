"""Recognise the first line of a file where it has been read as an edge.

Files often begin with the names of their columns. Max-cut benchmarks begin with the counts
"nodes edges", and Matrix Market files with "nodes nodes entries". Such a line is never dropped,
since it could be a true edge: we warn of it, or name it as the cause if the graph is refused.
"""

import numbers
import re
from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np

_COLUMNS = (("source", "target"), ("src", "dst"), ("from", "to"))
# Among fewer edges than this, a true edge between two nodes equals the counts too often by chance.
_FEW_EDGES = 10


def whole_number(label: Any) -> int | None:
    """Return the whole number that a label is or spells, or None."""
    if isinstance(label, str):
        return int(label) if re.fullmatch(r"\s*-?\d+\s*", label) else None
    whole = isinstance(label, numbers.Integral) or (isinstance(label, float) and label.is_integer())
    return int(label) if whole else None


def header_of_rows(
    nodes: Sequence[Any], pairs: np.ndarray, values: np.ndarray | None, size: int | None
) -> str | None:
    """Return a warning if the first row looks like a header. `values` is any third column.

    A row that can be an edge among the `size` nodes that the user gave is taken to be one.
    """
    if len(pairs) < 3:
        return None
    a, b = (nodes[site] for site in pairs[0])
    third = None if values is None else values[0]
    bare = values is not None and np.isnan(values[0]) and not np.isnan(values[1:]).any()
    if size is not None and size >= len(nodes) and not bare and a != b:
        return None
    if not (_are_counts(nodes, pairs, third, bare, merged=False) or _are_names(nodes, pairs)):
        return None
    return f"The first row, ({a!a}, {b!a}), was read as an edge, but looks like a header: drop it."


def header_of_networkx(
    nodes: Sequence[Any], pairs: np.ndarray, attributes: list[dict[Any, Any]], size: int | None
) -> str | None:
    """Return a warning if networkx seems to have read a header as an edge.

    It keeps the nodes and each node's edges in the order read, so a header is still the first edge.
    """
    if len(pairs) < 3 or pairs[0, 0] != 0 or pairs[0, 1] > 1:
        return None
    a, b = (nodes[site] for site in pairs[0])
    bare = not attributes[0] and all(islice(attributes, 1, None))
    if size is not None and size >= len(nodes) and not bare and a != b:
        return None
    third = next(iter(attributes[0].values()), None)
    # Put the other edges in the order in which their nodes were first read.
    pairs = np.vstack([pairs[:1], pairs[1:][np.argsort(pairs[1:].max(axis=1), kind="stable")]])
    if not (_are_counts(nodes, pairs, third, bare, merged=True) or _are_names(nodes, pairs)):
        return None
    return (
        f"The first edge, ({a!a}, {b!a}), looks like the header of a file. Remove it, and any node "
        f"that only it made, with `ends = {a!a}, {b!a}; graph.remove_edge(*ends); "
        "graph.remove_nodes_from([node for node in ends if not graph.degree(node)])`."
    )


def _are_names(nodes: Sequence[Any], pairs: np.ndarray) -> bool:
    """Whether the first edge joins two words that are in no other, and look like column names."""
    a, b = (nodes[site] for site in pairs[0])
    if not (isinstance(a, str) and isinstance(b, str)) or np.isin(pairs[1:], pairs[0]).any():
        return False
    if (a.strip().lower(), b.strip().lower()) in _COLUMNS:
        return True
    return all((whole_number(node) is None) == (node in (a, b)) for node in nodes)


def _are_counts(
    nodes: Sequence[Any], pairs: np.ndarray, third: Any, bare: bool, merged: bool
) -> bool:
    """Whether the first edge gives the numbers of nodes and edges in the rest.

    `third` is its weight, and `bare` says that it alone has none. `merged` says that a file's two
    lines for the two directions of an edge have become one edge.
    """
    a, b = (whole_number(nodes[site]) for site in pairs[0])
    if a is None or b is None:
        return False
    edges = len(pairs) - 1
    lines = (edges, 2 * edges - np.sum(pairs[1:, 0] == pairs[1:, 1])) if merged else (edges,)
    if not (bare or a == b or b in lines):
        return False
    ids = [whole_number(nodes[site]) for site in np.unique(pairs[1:]).tolist()]
    highest = max((n for n in ids if n is not None), default=0)
    if bare:
        return max(a, b) >= len(ids)
    # Ids may count from 0 or from 1, and the last nodes may be in no edge. Or they are arbitrary.
    if None in ids or (a < highest and a != len(ids)):
        return False
    if a == b:
        return b in lines or third is None or third in lines
    # A tree whose edges are listed from the last leaf backwards can begin with a true edge that
    # looks like these two counts.
    if b == a - 1 and a > highest:
        second = {whole_number(nodes[site]) for site in pairs[1]}
        return edges + 1 >= _FEW_EDGES and b not in second
    return max(a, b) > highest or edges + 1 >= _FEW_EDGES
