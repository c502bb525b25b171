"""Pickling for sweeps, built on cloudpickle.

The user's code is sent as it is in memory. Objects that the receiver already has are sent by name.
"""

import io
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, suppress
from functools import cached_property, lru_cache
from importlib import import_module
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle

from .generators import global_generator, global_name
from .origins import is_exported, is_library, own_module

_ATTRIBUTES = ("name", "qualname", "module", "doc", "defaults", "kwdefaults", "dict")
_LOCKS = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_registering = threading.RLock()


def dumps(
    values: Iterable[Any],
    names: Mapping[int, Any],
    modules: Iterable[str] = (),
    locks: bool = False,
) -> bytes:
    """Pickle several values in sequence, so that objects which they share are still shared.

    Parameters
    ----------
    names
        Maps the id() of each object that the receiver already has to its name there.
    modules
        The modules whose functions and classes are pickled in full, and not by reference.
    locks
        If True, a lock is replaced by a new one. If False, it raises an error.
    """
    file = io.BytesIO()
    pickler = _Pickler(file, names, locks)
    with _registering, ExitStack() as undo:
        for name in set(modules) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        for value in values:
            pickler.dump(value)
    return file.getvalue()


def loads(content: bytes, by_name: Callable[[Any], Any]) -> Iterator[Any]:
    """The values that `dumps` wrote, each rebuilt only when it is asked for."""

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, name: Any) -> Any:
            return by_name(name)

    file = io.BytesIO(content)
    unpickler = Unpickler(file)
    while file.tell() < len(content):
        yield unpickler.load()


def module_named(name: str) -> ModuleType:
    """Import a module of the user's. If that fails, create an empty one, to be filled in later."""
    with suppress(Exception, SystemExit):
        return import_module(name)
    parent, _, child = name.rpartition(".")
    module = ModuleType(name)
    module.__package__ = parent
    if parent:
        setattr(module_named(parent), child, module)
    return sys.modules.setdefault(name, module)


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, names: Mapping[int, Any], locks: bool) -> None:
        super().__init__(file)
        self._names, self._locks = names, locks

    def persistent_id(self, value: Any) -> Any:
        return self._names.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if name := global_name(value):
            return global_generator, (name,)
        if isinstance(value, ModuleType) and own_module(vars(value)):
            return module_named, (value.__name__,)
        if isinstance(value, ModuleType) and is_library(value.__name__):
            return import_module, (value.__name__,)
        if isinstance(value, FunctionType | type) and is_exported(value):
            return NotImplemented
        if isinstance(value, FunctionType) and (home := own_module(value.__globals__)):
            # cloudpickle would give it a copy of its globals, cut off from the module.
            cells = enumerate(value.__closure__ or ())
            held = {n: cell.cell_contents for n, cell in cells if cell != CellType()}
            state = held, {name: getattr(value, f"__{name}__") for name in _ATTRIBUTES}
            return _blank_function, (home, value.__code__), state, None, None, _fill_function
        if type(value).__name__ == "_lru_cache_wrapper" and not is_library(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if type(value) is cached_property:
            return cached_property, (value.func,), {"attrname": value.attrname}
        if type(value) is WeakKeyDictionary:
            return WeakKeyDictionary, (dict(value),)
        if self._locks and type(value) in _LOCKS:
            return getattr(threading, _LOCKS[type(value)]), ()
        return super().reducer_override(value)


def _blank_function(module: str, code: CodeType) -> FunctionType:
    cells = tuple(CellType() for _ in code.co_freevars)
    return FunctionType(code, vars(module_named(module)), closure=cells)


def _fill_function(function: Any, state: tuple[dict[int, Any], dict[str, Any]]) -> None:
    cells, attributes = state
    for n, content in cells.items():
        function.__closure__[n].cell_contents = content
    for name, value in attributes.items():
        setattr(function, f"__{name}__", value)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
