"""Decide from their names which columns of a table hold the two ends of an edge, and which J."""

import numbers
import re
from collections.abc import Collection
from typing import Any

import numpy as np

from ..notes import Note, note
from .headers import whole_number

FIELD_NAMES = ("h", "field", "theta", "bias")  # what θ may be called
_ENDS = (("source", "target"), ("src", "dst"), ("from", "to"), ("i", "j"), ("u", "v"))
_WEIGHTS = ("weight", "weights", "w", "j", "jij", "j_ij", "bond", "coupling")
# pandas's index, as it is called by to_csv and read_csv, itertuples, and to_records or reset_index.
_INDEXES = ("Unnamed: 0", "Index", "index")

Table = dict[Any, np.ndarray]  # the columns by name


def weight_name(weight: str | None, names: Collection[Any]) -> Any:
    """Return the name of the column or attribute for J. The default matches in any letter case."""
    if weight != "weight" or weight in names:
        return weight
    return min((name for name in names if _plain(name) == weight), default=weight)


def edge_columns(
    table: Table, weight: str | None, fields_given: bool
) -> tuple[list[np.ndarray], list[Note]]:
    """Return the columns i, j and any J, with a note on whatever was guessed or left unread."""
    names = _without_index(table, weight)
    listed = listing(names)
    if weight not in (None, "weight", *names):
        raise ValueError(f"weight must name a column of graph, one of {listed}; got {weight!r}")
    held = weight_name("weight" if weight is None else weight, names)
    others = [name for name in names if name != held]
    ends = _named_ends(others)
    if held not in names:
        likely = [name for name in others if name not in ends and _is_weight(name, ends, others)]
        held = likely[0] if len(likely) == 1 else None
        others = [name for name in others if name != held]
    if not ends and (len(others) < 2 or len(names) > 3):
        raise ValueError(unclear(names))
    ends, warnings = ends or others[:2], []
    rest = [name for name in others if name not in ends]
    if held is None and weight is not None and rest:
        if len(rest) > 1:
            raise ValueError(f"weight must be None or name a column of graph, one of {listed}")
        held = rest.pop()
        if not _is_position(held) and _plain(held) not in _WEIGHTS:
            warnings.append(
                f"The column {held!a} was read as J, and {listing(ends)} as the nodes. Pass "
                f"weight={held!a} if that is meant, the name of another column if that holds J, "
                "or weight=None for J=1."
            )
    warnings = _header_warning(table, names, ends) + warnings
    notes = [note("suspect_input", text) for text in warnings]
    notes += _unread_notes({name: table[name] for name in rest}, weight, held, fields_given)
    return [table[name] for name in (ends if held is None else [*ends, held])], notes


def refuse_shifted(names: list[Any], index: np.ndarray) -> None:
    """Refuse what pandas makes of a line of two counts above lines of three numbers.

    It names the last two columns after the counts, and takes the first for the index.
    """
    # pandas tells two equal names apart by adding ".1" to the second.
    counts = [whole_number(name.removesuffix(".1")) for name in names if isinstance(name, str)]
    if len(names) != 2 or counts[1:] != [len(index)] or None in counts:
        return
    if not np.array_equal(index, np.arange(len(index))):
        raise ValueError(_counts_as_names(names))


def _counts_as_names(names: list[Any]) -> str:
    return (
        f"The columns are called {listing(names)}, so the header of the file may hold counts, "
        "which can shift the columns. pandas.read_csv skips it with header=None, skiprows=1."
    )


def unclear(names: list[Any]) -> str:
    """Return the error message for a table whose columns cannot be told apart."""
    return (
        f"graph has the columns {listing(names)}: select the two that hold the nodes, then any "
        "that holds J. Wrap a dense adjacency matrix in scipy.sparse.csr_array"
    )


def listing(names: list[Any]) -> str:
    return ", ".join(map(ascii, names[:8])) + (", ..." if len(names) > 8 else "")


def _without_index(table: Table, weight: str | None) -> list[Any]:
    """Return the names of the columns, less that of a DataFrame's index unless it holds an end."""
    names = list(table)
    if len(names) < 3 or names[0] not in _INDEXES or names[0] == weight:
        return names
    index, *rest = names
    if len(rest) > 2 or _named_ends(rest):
        return rest
    if any(name == weight or _is_weight(name, [], rest) for name in rest):
        return names  # only one other column can hold an end, as after set_index
    if index == _INDEXES[0] or np.array_equal(table[index], np.arange(len(table[index]))):
        return rest
    raise ValueError(
        f"graph has the columns {listing(names)}, and the first may be a DataFrame's index or hold "
        "nodes. Leave it out, as itertuples(index=False) does, or give it another name."
    )


def _named_ends(names: list[Any]) -> list[Any]:
    """Return the two columns whose names say that they hold the ends, if there are such."""
    for a, b in _ENDS:
        pairs = [[x, y] for x in names if _plain(x) == a for y in names if _plain(y) == b]
        # Beside i, the column j is an end and J the bond, unless there is nothing else.
        if a == "i" and len(names) > 2:
            pairs = [[x, y] for x, y in pairs if x.islower() == y.islower()]
        if pairs:
            return pairs[0]
    return []


def _is_weight(name: Any, ends: list[Any], names: list[Any]) -> bool:
    """Whether a name says J. While the ends are unknown, j may be one, and so may w beside v."""
    if not ends and (name == "j" or (_plain(name) == "w" and "v" in map(_plain, names))):
        return False
    return _plain(name) in _WEIGHTS


def _is_position(name: Any) -> bool:
    """Whether a column has only a number, which a named tuple writes as _0, _1, …"""
    return not isinstance(name, str) or bool(re.fullmatch(r"_\d+", name))


def _header_warning(table: Table, names: list[Any], ends: list[Any]) -> list[str]:
    """Return a warning if the columns are named by the numbers in the first line of a file."""
    if names == list("012")[: len(names)]:
        return []
    if not all(isinstance(name, str) and _is_number(name) for name in ends):
        return []
    if len(table[ends[0]]) in map(whole_number, [names[1], names[-1]]):
        return [f"{_counts_as_names(names)} If it is an edge, header=None alone keeps it."]
    return [
        f"The columns are called {listing(names)}, so the first edge may have been read as a "
        "header. pandas.read_csv keeps it with header=None."
    ]


def _unread_notes(unread: Table, weight: str | None, held: Any, fields_given: bool) -> list[Note]:
    """Name the unread columns of numbers, in a warning if their names say field or bond."""
    numeric = [name for name, column in unread.items() if _has_numbers(column)]
    fields = [name for name in numeric if _is_field(name)]
    rivals = [name for name in numeric if _plain(name) in (*_WEIGHTS, "sign")]
    notes = []
    if fields and not fields_given:
        text = (
            f"The columns {listing(fields)} were not read, as a row holds one edge. Pass a field "
            "on each node as theta={node: field}. If there is none, leave those columns out."
        )
        notes.append(note("suspect_input", text))
    if weight == "weight" and rivals:
        text = (
            f"J was read from the column {held!a}, and not from {listing(rivals)}. Leave out the "
            "columns that are not meant."
        )
        notes.append(note("suspect_input", text))
    elif weight is not None and (left := [name for name in numeric if name not in fields]):
        text = f"J was read from the column {held!a}. The columns {listing(left)} were not read."
        notes.append(note("default_weight", text))
    return notes


def _is_field(name: Any) -> bool:
    """Whether a name says field, perhaps of one end, as h_i, hj and source_bias do."""
    words = re.findall("[a-z]+", _plain(name))
    return any(re.fullmatch(f"({'|'.join(FIELD_NAMES)})(e?s|[ijuv])?", word) for word in words)


def _has_numbers(column: np.ndarray) -> bool:
    """Whether the column holds a number that is neither zero nor missing."""
    return any(isinstance(x, numbers.Real) and abs(float(x)) > 0 for x in column)


def _is_number(name: str) -> bool:
    return name.strip().replace(".", "", 1).isdigit()


def _plain(name: Any) -> str:
    return str(name).strip().lower()
