"""Results as tables, with one row for each time."""

import csv
import hashlib
import io
import os
from collections.abc import Sequence
from typing import IO, Any

import numpy as np

from ..model import Model
from .archive import PathLike, atomic

# Each column's name, and either its value in each row or one value for all the rows.
Columns = Sequence[tuple[str, Any]]

_ID_DIGITS = 12


def model_columns(model: Model) -> Columns:
    """The columns that tell this model from any other. A diluted regular graph has k and p too."""
    columns: list[tuple[str, Any]] = []
    if model.graph is None and len(model.degrees) == 1 and model.bond_law[0].size <= 1:
        p = sum(share for J, share in model.bonds.items() if J != 0)
        columns += [("k", max(model.degrees)), ("p", float(p))]
    return [*columns, ("model", repr(model)), ("model_id", _identifier(model))]


def _identifier(model: Model) -> str:
    """A hash of all that `==` compares. It starts with a letter, so that it is read as text."""
    parts = [list(model.degrees.items()), list(model.bonds.items()), model.field_step, model.theta]
    if model.graph is not None:
        parts += [model.graph.size, model.graph.edges, model.graph.bonds]
    digest = hashlib.sha256()
    for part in parts:
        values = np.asarray(part, "<f8") + 0.0  # adding 0 turns −0 into 0
        digest.update(f"{values.shape}".encode() + values.tobytes())
    return "m" + digest.hexdigest()[:_ID_DIGITS]


def write_table(path: PathLike | IO[Any], columns: Columns) -> None:
    """Write CSV to a path, or to an open file. It is in UTF-8, unless that file is a text file."""
    names, values = zip(*columns, strict=True)
    rows = max(map(np.size, values))
    cells = [np.asarray(x).tolist() if np.ndim(x) else [x] * rows for x in values]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([names, *zip(*cells, strict=True)])
    content = text.getvalue().encode(errors="backslashreplace")
    if isinstance(path, str | os.PathLike) or not hasattr(path, "write"):
        with atomic(path) as file:  # type: ignore[arg-type]
            file.write(content)
        return
    try:
        path.write(content.decode())
    except TypeError:  # it is a binary file, which no one class or attribute would show
        path.write(content)


def as_dataframe(columns: Columns) -> Any:
    """The same table as a pandas DataFrame."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError(
            "to_dataframe needs pandas, which is not installed. Install it, or use to_csv."
        ) from error
    # The columns are numbered at first, as two nodes may have labels that print alike.
    table = pandas.DataFrame({n: values for n, (_, values) in enumerate(columns)})
    return table.set_axis([name for name, _ in columns], axis="columns")
