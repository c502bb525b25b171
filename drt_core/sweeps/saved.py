"""Finished points on disk. Each file is named by a hash of all that decides its point's value."""

import ast
import re
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from .. import storage
from .._ascii import plain
from .._version import __version__
from ..notes import Note, flag
from ..result import Result
from ..solvers.cavity import Equilibrium
from .dependencies import Dependencies, Point
from .replays import REPLAYED
from .workers import Outcome

_KIND = "drt_core sweep point"
_RECORDS = {"result": Result, "equilibrium": Equilibrium}
_DAMAGE = (OSError, KeyError, TypeError, ValueError, AttributeError)
_NAME = re.compile(r"[0-9a-f]{32}\.npz")


class SavedPoints:
    def __init__(
        self, directory: storage.PathLike, dependencies: Dependencies, points: list[Point]
    ) -> None:
        folder = storage.checked_path("directory", directory).resolve()
        self._points = points
        self._paths = [folder / f"{dependencies.key(point)[:32]}.npz" for point in points]
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not all(path.exists() for path in self._paths):
                tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise ValueError(f"directory must be a folder that can be written: {error}") from error

    def read(self, n: int) -> Outcome | None:
        """The saved outcome of point n, unless it is missing or damaged."""
        with suppress(*_DAMAGE):
            return _read(self._paths[n])[1]
        return None

    def write(self, n: int, outcome: Outcome) -> Outcome:
        """Save an outcome. If that fails it is marked as a failure, but keeps its value."""
        values, point = storage.Values(_RECORDS), self._points[n]
        try:
            header = {"value": values.encode(outcome.value)}
            header |= storage.pack_notes(outcome.notes, "warnings")
            header |= {"format": values.format, "version": __version__, "saved": time.time()}
            losses = set(values.losses)
            header["parameters"] = {name: str(value) for name, value in point.items()}
            header["point"] = {name: _encoded(values, value) for name, value in point.items()}
            storage.write_archive(self._paths[n], _KIND, header, values.arrays)
        except (OSError, TypeError, ValueError, RecursionError) as error:
            return outcome._replace(failure=f"Its value could not be saved: {error}")
        for loss in losses:
            warnings.warn(loss, stacklevel=6)
        return outcome


def load_sweep(directory: storage.PathLike) -> list[tuple[Point, Any]]:
    """Every point that `sweep` saved in a directory, as pairs (parameters, value).

    No function is needed, and points of every earlier version are read. They are sorted by their
    parameters; points that share these come oldest first. A damaged file is left out with a
    warning, and a saved `ReliabilityWarning` is repeated.
    """
    folder = storage.checked_path("directory", directory)
    if not folder.is_dir():
        raise FileNotFoundError(f"directory {str(directory)!r} does not exist, or is not a folder.")
    found = []
    for path in sorted(folder.glob("*.npz")):
        try:
            found.append(_read(path))
        except _DAMAGE as error:
            if _NAME.fullmatch(path.name):  # other files may share the folder
                warnings.warn(plain(f"The point in {path.name} is left out: {error}"), stacklevel=2)
    found.sort(key=_order)
    counts = Counter(describe(point) for point, _, _ in found)
    if repeated := [point for point, count in counts.items() if count > 1]:
        warnings.warn(
            f"The directory holds several values at {repeated[0]}, from different functions or "
            "versions of one. All are returned, the newest last.",
            stacklevel=2,
        )
    warn_again((point, outcome) for point, outcome, _ in found)
    return [(point, outcome.value) for point, outcome, _ in found]


def warn_again(pairs: Iterable[tuple[Point, Outcome]]) -> None:
    """Issue the points' warnings where the caller sees them, each with its kind."""
    told = False  # a replay concerns many points, and one warning is enough
    for point, outcome in pairs:
        for note in outcome.notes:
            if not (told and note == REPLAYED):
                flag(Note(f"At {describe(point)}: {plain(note)}", note.kind))
            told |= note == REPLAYED


def describe(point: Point) -> str:
    """Return a point as text for a message, as in "T=0.5, p=0.2"."""
    return plain(", ".join(f"{name}={value}" for name, value in point.items()))


def _read(path: Path) -> tuple[Point, Outcome, float]:
    """A point, its outcome, and when it was saved."""
    header, arrays = storage.read_archive(path, _KIND)
    values = storage.Values(_RECORDS, arrays)
    if "point" in header:
        point = {name: values.decode(entry) for name, entry in header["point"].items()}
    else:
        point = {name: _parsed(text) for name, text in header["parameters"].items()}
    outcome = Outcome(values.decode(header["value"]), storage.unpack_notes(header, "warnings"))
    return point, outcome, header.get("saved") or path.stat().st_mtime


def _encoded(values: storage.Values, parameter: Any) -> Any:
    """Encode a parameter for the file. One that a file cannot hold is saved as its str()."""
    try:
        return values.encode(parameter)
    except (TypeError, RecursionError):
        return str(parameter)


def _parsed(text: str) -> Any:
    """Return the Python literal whose str() is this text, or the text itself if there is none.

    Files of the first release hold only str(parameter).
    """
    for parse in (ast.literal_eval, float):
        with (
            suppress(ValueError, SyntaxError, TypeError, RecursionError),
            warnings.catch_warnings(),
        ):
            warnings.simplefilter("ignore")
            if str(value := parse(text)) == text:
                return value
    return text


def _order(entry: tuple[Point, Outcome, float]) -> tuple[list[Any], float]:
    """The sort key of a saved point: its parameters, and then the time at which it was saved.

    Numbers are compared by size, and any other parameter by its text.
    """
    point, _, saved_at = entry
    parameters = [
        (name, False, value) if isinstance(value, Real) else (name, True, str(value))
        for name, value in point.items()
    ]
    return parameters, saved_at
