"""How another process comes to run the very code that the caller holds.

A worker imports the user's modules as usual, and compares each global that the sweep can read with
the caller's digest of it. If any differ, it sends the point back with their names. The point then
goes out again with the caller's values of those globals, which replace the worker's.
"""

import os
import sys
import threading
import traceback
import uuid
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from importlib import import_module
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

from numba.core.dispatcher import Dispatcher

from .dependencies import Dependencies, Point
from .fingerprint import ATOMS, Fingerprint
from .names import ABSENT, Global, assign, look_up
from .origins import is_library
from .pickling import dumps, loads, module_named
from .workers import Outcome, call

_IMPORT = uuid.uuid4().hex  # with the process id, which a fork changes, it names this process
_USE_THREADS = "Pass a ThreadPoolExecutor as the executor, so that nothing has to be sent."


class Payload(NamedTuple):
    """What every point of a sweep takes along."""

    token: str
    origin: tuple[str, int]  # the process that sent it
    libraries: list[str]  # to import: `scipy.stats.norm` needs more than `scipy`
    digests: dict[Global, str]
    patched: tuple[Global, ...] = ()
    patch: bytes = b""  # the caller's values of those globals


class Sender:
    """The caller's side. Only bytes travel, so that an executor's own pickling has no say."""

    def __init__(self, dependencies: Dependencies, points: list[Point]) -> None:
        self.dependencies, self.points = dependencies, points
        fingerprints = [*dependencies.arguments.values(), *dependencies.globals.values()]
        code = {id(item): item for part in fingerprints for item in part.code}.values()
        homes = {str(getattr(item, "__module__", None)) for item in code}
        self._modules = [name for name in homes & sys.modules.keys() if not is_library(name)]
        self._values = {name: look_up(*name) for name in dependencies.globals}
        self._names = self._names_by_id(self._values)
        # A class that came back by value would overwrite the methods of the caller's own.
        given = (item for part in dependencies.arguments.values() for item in part.code)
        classes = {id(c): c for c in given if isinstance(c, type)}.values()
        self._classes = [kind for kind in classes if not is_library(kind.__module__)]
        libraries = {name for part in fingerprints for name in part.libraries} & set(sys.modules)
        digests = {name: part.digest for name, part in dependencies.globals.items()}
        self.payload = Payload(uuid.uuid4().hex, (_IMPORT, os.getpid()), sorted(libraries), digests)
        self._function, self.refusal = b"", ""
        try:
            self._function = self._dumps(dependencies.function, self._classes)
        except Exception as error:
            self.refusal = f"function cannot be sent to another process ({error}). {_USE_THREADS}"
        _SENT[self.payload.token] = self

    def received(self, outcome: Outcome) -> Outcome:
        """The outcome with its value unpacked. If it asks for globals, the payload gains them."""
        if outcome.packed:
            (value,) = loads(outcome.packed, self._classes.__getitem__)
            return Outcome(value, outcome.notes)
        if not set(outcome.differing) <= set(self.payload.patched):
            self._patch({*outcome.differing, *self.payload.patched})
        return outcome

    def _patch(self, differing: set[Global]) -> None:
        names = [name for name in reversed(self._values) if name in differing]  # helpers first
        listed = ", ".join(map(".".join, names))
        if any(Fingerprint.of_global(*n).digest != self.payload.digests[n] for n in names):
            raise RuntimeError(f"One of the globals {listed} was changed while the sweep ran.")
        kept = self._names_by_id(self._values.keys() - differing)
        try:
            patch = dumps((self._values[name] for name in names), kept, self._modules, locks=True)
        except Exception as error:
            raise TypeError(
                f"A worker's {listed} differs from yours, which cannot be sent to it ({error}). "
                + _USE_THREADS
            ) from error
        self.payload = self.payload._replace(patched=tuple(names), patch=patch)

    def _names_by_id(self, names: Iterable[Global]) -> dict[int, Global]:
        """The globals that a pickle may refer to by name, because the worker has them too."""
        values = ((name, self._values[name]) for name in names)
        return {id(v): name for name, v in values if type(v) not in ATOMS and v is not ABSENT}

    def _dumps(self, *values: Any) -> bytes:
        return dumps(values, self._names, self._modules)

    def packed(self, n: int) -> tuple[bytes, ...]:
        """The function, its classes and point n."""
        if self.refusal:
            raise TypeError(self.refusal)
        if self.dependencies.holds_code(self.points[n]):  # together, since they may share globals
            return (self._dumps(self.dependencies.function, self._classes, self.points[n]),)
        return self._function, self._dumps(self.points[n])


_SENT: WeakValueDictionary[str, Sender] = WeakValueDictionary()


class Task:
    """One point. It is packed only if the executor does send it to another process."""

    def __init__(self, sender: Sender, n: int) -> None:
        self.sender, self.n = sender, n

    def __call__(self) -> Outcome:
        return call(self.sender.dependencies.function, self.sender.points[self.n])

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_arrive, self.sender.payload, self.n, self.sender.packed(self.n))


def _arrive(payload: Payload, n: int, packed: tuple[bytes, ...]) -> Outcome:
    if payload.origin == (_IMPORT, os.getpid()):  # as with Dask's threads in the caller's process
        return Task(_SENT[payload.token], n)()
    try:
        with _worker.lock:
            if differing := _worker.adopt(payload):
                return Outcome(differing=differing)
            by_name, patches = _worker.values.__getitem__, _worker.patches
        function, classes, point = (value for part in packed for value in loads(part, by_name))
        outcome = call(function, point)
        if _worker.patches != patches:
            raise RuntimeError("Another sweep replaced the worker's globals while this point ran.")
        value = dumps([outcome.value], {id(kind): n for n, kind in enumerate(classes)})
    except Exception:
        return Outcome(failure=traceback.format_exc())
    return outcome if outcome.failure else Outcome(notes=outcome.notes, packed=value)


class _Worker:
    """The other side: the state of this process's copies of the user's modules."""

    def __init__(self) -> None:
        self.lock, self.token, self.patches = threading.Lock(), "", 0
        self.differing: set[Global] = set()
        self.values: dict[Global, Any] = {}

    def adopt(self, payload: Payload) -> tuple[Global, ...]:
        """Make the globals equal the caller's, or return those that the payload must bring."""
        if payload.token != self.token:
            self._compare(payload)
        if self.differing and self.differing <= set(payload.patched):
            self._patch(payload)
        return tuple(self.differing)

    def _compare(self, payload: Payload) -> None:
        for library in payload.libraries:
            with suppress(ImportError):  # only the caller may need it
                import_module(library)
        for module, _ in payload.digests:
            module_named(module)
        here = {name: Fingerprint.of_global(*name) for name in payload.digests}
        self.differing = {name for name in here if here[name].digest != payload.digests[name]}
        if self.differing or self.patches:  # what was cached or compiled under other globals goes
            self.differing |= {name for name in here if here[name].has_cache}
        self.values = {name: look_up(*name) for name in payload.digests}
        # numba would take a function that arrives for the one that an earlier sweep compiled.
        getattr(Dispatcher, "_memo", {}).clear()
        self.token = payload.token

    def _patch(self, payload: Payload) -> None:
        self.patches += 1
        self.token = ""  # until the patch is whole
        values = loads(payload.patch, self.values.__getitem__)
        for name, value in zip(payload.patched, values, strict=True):
            self.values[name] = value
            assign(*name, value)
        self.token, self.differing = payload.token, set()


_worker = _Worker()
