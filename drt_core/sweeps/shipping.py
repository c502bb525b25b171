"""Make a worker process run exactly the code that the caller has in memory.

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
from .generators import global_generators, reseed_if_forked
from .names import ABSENT, Global, assign, look_up
from .origins import is_library
from .pickling import dumps, loads, module_named
from .replays import Replays, Source, Watch
from .seeding import turns
from .workers import Outcome, call

# This and the process id together identify a process. A fork inherits this, but gets a new id.
_IMPORT = uuid.uuid4().hex
_USE_THREADS = "Pass a ThreadPoolExecutor as the executor, so that nothing has to be sent."


class Payload(NamedTuple):
    """The data that is sent to a worker with every point of a sweep."""

    token: str  # identifies the sweep
    origin: tuple[str, int]  # the process that sent it
    libraries: list[str]  # to be imported, since importing `scipy` may not load `scipy.stats`
    digests: dict[Global, str]
    seeds: bool  # whether the points seed a global generator
    patched: tuple[Global, ...] = ()  # the globals that workers have reported as different
    patch: bytes = b""  # the caller's values of those globals


class Sender:
    """The caller's side of the exchange.

    It pickles the user's objects to bytes itself, so it does not matter how an executor pickles.
    """

    def __init__(self, dependencies: Dependencies, points: list[Point], seeds: bool) -> None:
        self.dependencies, self.points, self.turn = dependencies, points, turns(seeds)
        self.replays = Replays(dependencies, seeds)
        fingerprints = [*dependencies.arguments.values(), *dependencies.globals.values()]
        code = {id(item): item for part in fingerprints for item in part.code}.values()
        homes = {str(getattr(item, "__module__", None)) for item in code}
        self._modules = [name for name in homes & sys.modules.keys() if not is_library(name)]
        self._values = {name: look_up(*name) for name in dependencies.globals}
        self._names = self._names_by_id(self._values)
        # These classes must come back from a worker by reference. Unpickling a full copy would
        # overwrite the methods of the caller's own class.
        given = (item for part in dependencies.arguments.values() for item in part.code)
        classes = {id(c): c for c in given if isinstance(c, type)}.values()
        self._classes = [kind for kind in classes if not is_library(kind.__module__)]
        libraries = {name for part in fingerprints for name in part.libraries} & set(sys.modules)
        digests = {name: part.digest for name, part in dependencies.globals.items()}
        self.payload = Payload(uuid.uuid4().hex, _process(), sorted(libraries), digests, seeds)
        self._common = (
            dependencies.function,
            self._classes,
            self.replays.held_by(dependencies.function),
        )
        self._function, self.refusal = b"", ""
        try:
            self._function = self._dumps(*self._common)
        except Exception as error:
            self.refusal = f"function cannot be sent to another process ({error}). {_USE_THREADS}"
        _SENT[self.payload.token] = self

    def received(self, n: int, outcome: Outcome) -> Outcome:
        """Return a worker's outcome of point n, with its value unpickled.

        If the worker reports globals that differ, add the caller's values of them to the payload.
        """
        if outcome.packed:
            self.replays.add(n, outcome.draws)
            (value,) = loads(outcome.packed, self._classes.__getitem__)
            return Outcome(value, outcome.notes)
        if not set(outcome.differing) <= set(self.payload.patched):
            self._patch({*outcome.differing, *self.payload.patched})
        return outcome

    def _patch(self, differing: set[Global]) -> None:
        # Reverse the order of discovery, so that a helper is sent before the code that uses it.
        names = [name for name in reversed(self._values) if name in differing]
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
        """Return the pickles of the function and the user's classes, and of point n.

        Each ends with its generators, so that the worker finds its copies of them.
        """
        if self.refusal:
            raise TypeError(self.refusal)
        point = self.points[n], self.replays.held_by(*self.points[n].values())
        if self.dependencies.holds_code(self.points[n]):  # one pickle, as they may share globals
            return (self._dumps(*self._common, *point),)
        return self._function, self._dumps(*point)


_SENT: WeakValueDictionary[str, Sender] = WeakValueDictionary()


class Task:
    """The work of one point. It is pickled only if the executor sends it to another process."""

    def __init__(self, sender: Sender, n: int) -> None:
        self.sender, self.n = sender, n

    def __call__(self) -> Outcome:
        return call(self.sender.dependencies.function, self.sender.points[self.n], self.sender.turn)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_arrive, self.sender.payload, self.n, self.sender.packed(self.n))


def _process() -> tuple[str, int]:
    return _IMPORT, os.getpid()


def _arrive(payload: Payload, n: int, packed: tuple[bytes, ...]) -> Outcome:
    if payload.origin == _process():  # as with Dask's threads in the caller's process
        return Task(_SENT[payload.token], n)()
    try:
        with _worker.lock:
            reseed_if_forked()
            if differing := _worker.adopt(payload):
                return Outcome(differing=differing)
            by_name, patches = _worker.values.__getitem__, _worker.patches
            turn = _worker.locks.setdefault(payload.token, turns(payload.seeds))
            shared = _worker.generators(payload)
        parts = (value for part in packed for value in loads(part, by_name))
        function, classes, in_function, point, in_point = parts
        watch = Watch(shared | in_function | in_point)
        outcome = call(function, point, turn)
        draws = watch.draws(_process())
        if _worker.patches != patches:
            raise RuntimeError("Another sweep replaced the worker's globals while this point ran.")
        value = dumps([outcome.value], {id(kind): n for n, kind in enumerate(classes)})
    except Exception:
        return Outcome(failure=traceback.format_exc())
    return outcome if outcome.failure else Outcome(notes=outcome.notes, packed=value, draws=draws)


class _Worker:
    """The worker's side of the exchange, which tracks its copies of the user's modules."""

    def __init__(self) -> None:
        self.lock, self.token, self.patches = threading.Lock(), "", 0
        self.differing: set[Global] = set()
        self.values: dict[Global, Any] = {}
        self.held: dict[Global, list[Any]] = {}  # the random generators in each global
        self.first_point = True  # of this sweep
        # By token, since two sweeps may share the worker. It forgets a lock that no point uses.
        self.locks: WeakValueDictionary[str, Any] = WeakValueDictionary()

    def adopt(self, payload: Payload) -> tuple[Global, ...]:
        """Make the globals equal the caller's, or return those that the payload must bring."""
        if payload.token != self.token:
            self._compare(payload)
        if self.differing and self.differing <= set(payload.patched):
            self._patch(payload)
        return tuple(self.differing)

    def generators(self, payload: Payload) -> dict[Source, Any]:
        """The random generators that last from one point to the next."""
        # A global generator counts only as the sweep finds it, since a library may seed it later.
        found = global_generators() if self.first_point and not payload.seeds else {}
        self.first_point = False
        return {Source("global", name): each for name, each in found.items()} | {
            Source("module", (name, n)): each
            for name, held in self.held.items()
            for n, each in enumerate(held)
        }

    def _compare(self, payload: Payload) -> None:
        for library in payload.libraries:
            with suppress(ImportError):  # only the caller may need it
                import_module(library)
        for module, _ in payload.digests:
            module_named(module)
        here = {name: Fingerprint.of_global(*name) for name in payload.digests}
        self.differing = {name for name in here if here[name].digest != payload.digests[name]}
        # Functions that cached results or were compiled under other globals must be replaced too.
        if self.differing or self.patches:
            self.differing |= {name for name in here if here[name].has_cache}
        self.values = {name: look_up(*name) for name in payload.digests}
        self.held, self.first_point = {name: here[name].generators for name in here}, True
        # Otherwise numba would replace an arriving function by the one that an earlier sweep
        # compiled.
        getattr(Dispatcher, "_memo", {}).clear()
        self.token = payload.token

    def _patch(self, payload: Payload) -> None:
        self.patches += 1
        self.token = ""  # if the patch fails halfway, the next point compares the globals afresh
        values = loads(payload.patch, self.values.__getitem__)
        for name, value in zip(payload.patched, values, strict=True):
            self.values[name] = value
            assign(*name, value)
        self.held |= {name: Fingerprint.of_global(*name).generators for name in payload.patched}
        self.token, self.differing = payload.token, set()


_worker = _Worker()
