"""A value for each node of your own graph: an array in their order, or a table by label."""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from .. import _checks
from .frozen import read_only
from .precision import as_meant

MAX_SITE_FIELD = 1e100  # so that the square of an energy is still a float
_NAMED = 5  # the most labels that an error message lists
_IN_TIME = " For a field that changes in time, give the solver theta=Schedule(times, values)."


def is_by_node(given: Any) -> bool:
    """Whether this is more than one number: an array, a dict or a pandas Series."""
    return isinstance(given, Mapping) or np.ndim(given) > 0


def node_values(
    name: str, given: Any, nodes: Sequence[Hashable] | None, limit: float
) -> float | np.ndarray:
    """One number, or an array in the order of `nodes`, between −limit and limit."""
    if not is_by_node(given):
        return _checks.number(name, given, -limit, limit)
    if nodes is None:
        raise TypeError(
            f"{name} must be a real number, because an ensemble has no fixed nodes. "
            "A value for each node needs Model.from_graph."
        )
    values = np.array(_by_label(name, given, nodes) if hasattr(given, "items") else given)
    if values.dtype.kind not in "iuf":
        raise TypeError(f"{name} must hold real numbers, got {values.dtype} values")
    if values.shape != (len(nodes),):
        raise ValueError(
            f"{name} must be one number, or one for each of the {len(nodes)} nodes; "
            f"got shape {values.shape}." + (_IN_TIME if name == "theta" else "")
        )
    values = values.astype(float)
    allowed = np.abs(values) <= limit
    if not allowed.all():
        raise ValueError(
            f"{name} must be between {-limit:g} and {limit:g} at every node, but is "
            f"{values[allowed.argmin()]} at node {nodes[int(allowed.argmin())]!a}"
        )
    return values


def checked_theta(theta: Any, nodes: Sequence[Hashable] | None) -> float | np.ndarray:
    """Return θ as a model stores it: an array if it differs between nodes, otherwise one float."""
    if callable(theta):
        raise TypeError(f"theta must be constant in a Model.{_IN_TIME}")
    fields = as_meant(node_values("theta", theta, nodes, MAX_SITE_FIELD))
    if np.all(fields == fields.flat[0]):
        return float(fields.flat[0])
    return read_only(fields + 0.0)  # adding zero turns −0.0 into 0.0, so equal fields pickle alike


def _by_label(name: str, given: Any, nodes: Sequence[Hashable]) -> list[Any]:
    """The values in the order of the nodes. Every node must occur once, and nothing else."""
    if np.ndim(given) > 1:
        raise TypeError(f"{name} must be one column of values, not a whole table: select a column")
    items, known = list(given.items()), set(nodes)
    table = dict(items)
    if len(table) < len(items):
        counts = Counter(label for label, _ in items)
        repeated = [label for label in table if counts[label] > 1]
        raise ValueError(f"{name} has more than one value for the labels {_some(repeated)}")
    if not isinstance(given, Mapping) and _is_unlabelled(given, known):
        return list(table.values())
    missing = [node for node in nodes if node not in table]
    unknown = [label for label in table if label not in known]
    faults = []
    if missing:
        faults.append(f"It has no value for the nodes {_some(missing)}.")
    if unknown:
        faults.append(f"It has the labels {_some(unknown)}, which are not nodes of the graph.")
    elif missing:
        faults.append(
            f"To give them 0, pass `{name} = dict.fromkeys(model.nodes, 0) | dict({name})`, "
            "where model is Model.from_graph of this graph."
        )
    if faults:
        raise ValueError(" ".join([f"{name} is matched to the nodes by label.", *faults]))
    return [table[node] for node in nodes]


def _is_unlabelled(series: Any, nodes: set[Hashable]) -> bool:
    """Whether a pandas Series should be read by position, like an array, and not by label.

    That is so if it has the default index 0, 1, 2, …, while the nodes are named by strings or
    tuples.
    """
    index = getattr(series, "index", None)
    counts_rows = getattr(index, "start", None) == 0 and getattr(index, "step", None) == 1
    return counts_rows and all(isinstance(node, str | tuple) for node in nodes)


def _some(labels: list[Any]) -> str:
    more = f" and {len(labels) - _NAMED} more" if len(labels) > _NAMED else ""
    return ", ".join(map(ascii, labels[:_NAMED])) + more
