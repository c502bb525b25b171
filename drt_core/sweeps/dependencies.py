"""All that decides the values of a sweep: its function, its points, and the globals they read."""

from collections.abc import Callable
from functools import cache
from typing import Any

from .._version import __version__
from .fingerprint import ATOMS, Fingerprint, hashed
from .names import WHOLE, Global
from .origins import version

Point = dict[str, Any]


class Dependencies:
    """The fingerprints of a sweep's function, parameters and globals, taken as the sweep begins."""

    def __init__(self, function: Callable[..., Any], points: list[Point]) -> None:
        self.function = function
        self.globals: dict[Global, Fingerprint] = {}
        self.arguments: dict[int, Fingerprint] = {}  # the function and parameters, by their id()
        self._keys: dict[int, str] = {}
        self._version = cache(version)
        for value in (function, *(value for point in points for value in point.values())):
            if type(value) not in ATOMS and id(value) not in self.arguments:
                self.arguments[id(value)] = Fingerprint(value)
                self._reached(self.arguments[id(value)])

    def holds_code(self, point: Point) -> bool:
        """Whether a parameter is, or belongs to, a function or class of the user's."""
        return any(self.arguments[id(v)].code for v in point.values() if type(v) not in ATOMS)

    def key(self, point: Point) -> str:
        """Return a hash of everything that can affect the function's value at this point.

        It is the same in every process, so it can name the file in which the point is saved.
        """
        parameters = sorted((name, self._key("grid", value)) for name, value in point.items())
        return hashed([__version__, self._key("function", self.function), parameters])

    def _key(self, argument: str, value: Any) -> str:
        if type(value) in ATOMS:
            return Fingerprint(value).digest
        if id(value) not in self._keys:
            own = self.arguments[id(value)]
            # Refuse objects that cannot be hashed, such as locks. But tolerate one that is reached
            # only because all the globals of its module are included.
            for part in (own, *self._reached(own, whole=False).values()):
                if part.opaque:
                    raise TypeError(
                        f"{argument} uses a {part.opaque[0]}, which cannot be compared between "
                        "runs. Create it inside the function, or leave out directory."
                    )
            reached = self._reached(own)
            libraries = own.libraries.union(*(part.libraries for part in reached.values()))
            versions = sorted({(n.partition(".")[0], self._version(n)) for n in libraries})
            digests = sorted((name, part.digest) for name, part in reached.items())
            self._keys[id(value)] = hashed([own.digest, digests, versions])
        return self._keys[id(value)]

    def _reached(self, start: Fingerprint, whole: bool = True) -> dict[Global, Fingerprint]:
        """Return the globals that a value reads, those that they read, and so on.

        With whole=False, references to a module as a whole are not followed.
        """
        reached, waiting = {}, list(start.globals)
        for name in waiting:
            if name not in reached and (whole or name[1] != WHOLE):
                if name not in self.globals:
                    self.globals[name] = Fingerprint.of_global(*name)
                reached[name] = self.globals[name]
                waiting += reached[name].globals
        return reached
