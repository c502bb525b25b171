"""Write and read files in such a way that a partial file is never left behind or accepted."""

import io
import json
import os
import uuid
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

FORMATS = (1, 2, 3)
# These bytes begin the last record of a zip file. Bytes 10 and 11 of that record hold the number of
# members, up to _MOST_COUNTED.
_END_OF_INDEX = b"PK\x05\x06"
_MOST_COUNTED = 0xFFFF

PathLike = str | os.PathLike[str]
Arrays = dict[str, np.ndarray]


def write_archive(path: PathLike, kind: str, header: Mapping[str, Any], arrays: Arrays) -> None:
    """Write the arrays and a JSON header to a `.npz` file. The header must give the "format"."""
    text = json.dumps({"kind": kind, **header}, default=_plain)
    with atomic(path) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, array in {"header": np.array(text), **arrays}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def read_archive(path: PathLike, kind: str) -> tuple[dict[str, Any], Arrays]:
    """The header and arrays of a file of this kind."""
    name = f"path {str(path)!r}"
    with checked_path("path", path).open("rb") as file:
        if not b"PK\x03\x04".startswith(file.read(4)):
            raise ValueError(f"{name} is not a {kind}: it is no .npz file")
        try:
            with zipfile.ZipFile(file) as archive:
                _require_whole_index(archive, file)
                header = _header(archive)
                readable = header.get("kind") == kind and header.get("format") in FORMATS
                members = [m for m in archive.namelist() if readable and m != "header.npy"]
                arrays = {m.removesuffix(".npy"): _array(archive, m) for m in members}
        except MemoryError:
            raise
        # A flipped bit can select any decompressor, and each has exceptions of its own.
        except Exception as error:
            raise ValueError(f"{name} is truncated or damaged: {error}") from error
    if header.get("kind") != kind or not isinstance(header.get("format"), int):
        raise ValueError(f"{name} is not a {kind}: its header is missing or of another kind")
    if not readable:
        raise ValueError(
            f"{name} has format {header['format']}, but this drt_core reads up to format "
            f"{FORMATS[-1]}: a newer version wrote it, so upgrade"
        )
    return header, arrays


def _require_whole_index(archive: zipfile.ZipFile, file: IO[bytes]) -> None:
    """Raise a ValueError if the zip's index lists more or fewer members than it claims to have.

    The members have checksums but the index has none, and one wrong length in it can hide entries.
    """
    file.seek(archive.start_dir)
    count = file.read().rpartition(_END_OF_INDEX)[2][6:8]
    if int.from_bytes(count, "little") != min(len(archive.infolist()), _MOST_COUNTED):
        raise ValueError("its index has lost entries")


def _header(archive: zipfile.ZipFile) -> dict[str, Any]:
    try:
        header = json.loads(str(_array(archive, "header.npy")))
    except (KeyError, ValueError):
        return {}
    return header if isinstance(header, dict) else {}


def _array(archive: zipfile.ZipFile, member: str) -> np.ndarray:
    # Reading the whole member first verifies its checksum before anything is parsed.
    return np.lib.format.read_array(io.BytesIO(archive.read(member)), allow_pickle=False)


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    raise TypeError(f"settings must hold only numbers, text, lists and dicts, got {value!r}")


def checked_path(name: str, path: PathLike) -> Path:
    """Return the argument called `name` as a Path, with ~ expanded."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"{name} must be a string or a Path, got {type(path).__name__}")
    return Path(path).expanduser()


@contextmanager
def atomic(path: PathLike) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` only once it is complete."""
    target = checked_path("path", path).resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"path {str(path)!r} is in a folder that does not exist")
    if target.is_dir():
        raise IsADirectoryError(f"path {str(path)!r} is a folder: add a file name")
    if target.exists() and not target.is_file():
        raise ValueError(f"path {str(path)!r} must be an ordinary file, not a device or a pipe")
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
