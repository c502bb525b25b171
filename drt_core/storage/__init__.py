"""The file layer: versioned `.npz` files without pickles, and tables. See docs/files.md."""

from .archive import PathLike, checked_path, read_archive, write_archive
from .labels import lost_labels
from .records import pack, pack_notes, unpack, unpack_notes
from .tables import Columns, as_dataframe, model_columns, write_table
from .values import Values

__all__ = [
    "Columns",
    "PathLike",
    "Values",
    "as_dataframe",
    "checked_path",
    "lost_labels",
    "model_columns",
    "pack",
    "pack_notes",
    "read_archive",
    "unpack",
    "unpack_notes",
    "write_archive",
    "write_table",
]
