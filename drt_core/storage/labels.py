"""Node labels as JSON.

Any hashable object can label a node. A label that JSON cannot hold is saved as text, so that it
never prevents a result from being saved.
"""

import json
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._ascii import plain
from ..model import Model


def labels_to_json(nodes: Sequence[Hashable]) -> str:
    """Return the labels as JSON. Tuples become lists, which is safe as a list cannot be a label."""
    return json.dumps([_entry(label, []) for label in nodes])


def labels_from_json(text: str) -> tuple[Hashable, ...]:
    return tuple(map(_label, json.loads(text)))


def lost_labels(model: Model) -> str | None:
    """A warning if some labels come back from a file only as text."""
    if model.nodes is None or isinstance(model.nodes, range):
        return None
    lost: list[str] = []
    _entry(model.nodes, lost)
    if not lost:
        return None
    return plain(
        f"Node labels such as {lost[0]} were saved as text: a file holds only labels made of "
        "numbers, strings, bytes, tuples and frozensets. The order of the nodes is kept."
    )


def _entry(label: Any, lost: list[str]) -> Any:
    if isinstance(label, np.generic) and label.dtype.kind in "biufSU":
        label = label.item()
    if label is None or isinstance(label, int | float | str):
        return label
    if isinstance(label, tuple):
        return [_entry(part, lost) for part in label]
    if isinstance(label, frozenset):  # networkx labels the nodes of a quotient graph with these
        return {"frozenset": [_entry(part, lost) for part in label]}
    if isinstance(label, bytes):
        return {"bytes": label.hex()}
    try:
        lost.append(repr(label))
    except Exception:
        lost.append(object.__repr__(label))
    return lost[-1]


def _label(entry: Any) -> Hashable:
    if isinstance(entry, list):
        return tuple(map(_label, entry))
    if not isinstance(entry, dict):
        return entry
    if "bytes" in entry:
        return bytes.fromhex(entry["bytes"])
    return frozenset(map(_label, entry["frozenset"]))
