"""A digest of what a function computes, which is the same in the next Python process.

Pickles will not do: they hold file names, line numbers and the order of sets, and they name an
importable function without its code. The user's own code is followed through all that it reads;
an installed library counts by name and version.
"""

import copyreg
import dis
import hashlib
import importlib
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

_ATOMS = (type(None), bool, int, float, complex, str, range, type(...))
_CODE = "code consts names varnames freevars argcount kwonlyargcount exceptiontable"
_WRAPPERS = ("staticmethod", "classmethod", "_lru_cache_wrapper", "CPUDispatcher", "DUFunc")
_HEAP_TYPE = 1 << 9  # the flag of every class that Python code made
_INSTALLED = [
    Path(folder).resolve()
    for folder in (
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
        str(Path(__file__).parents[1]),
    )
]


class Fingerprints:
    """Digests of objects that do not change meanwhile; each is visited once."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, str]] = {}  # holding the object keeps its id unique
        self._depth = 0

    def of(self, name: str, value: Any) -> str:
        try:
            return self._digest(value)
        except (TypeError, ValueError, RuntimeError, pickle.PicklingError) as error:
            raise TypeError(
                f"{name} uses something that cannot be compared between runs ({error}), "
                "so its points cannot be kept in a directory"
            ) from error

    def _digest(self, value: Any) -> str:
        if type(value) in _ATOMS:
            return repr(value)
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._seen:
            self._depth += 1
            self._seen[id(value)] = value, f"cycle {self._depth}"
            parts = [self._digest(part) for part in _parts(value)]
            self._depth -= 1
            text = repr([type(value).__name__, sorted(parts) if _is_set(value) else parts])
            self._seen[id(value)] = value, hashlib.sha256(text.encode()).hexdigest()
        return self._seen[id(value)][1]


def _is_set(value: Any) -> bool:
    return type(value) in (set, frozenset)


def _parts(value: Any) -> list[Any]:
    """What an object consists of."""
    if type(value) in (list, tuple) or _is_set(value):
        return list(value)
    if type(value) in (dict, MappingProxyType):
        return [*value, *value.values()]
    if isinstance(value, np.ndarray) and type(value) in (np.ndarray, np.memmap):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [str(value.dtype), value.shape, content]
    if isinstance(value, ModuleType):
        return _module(value)
    if isinstance(value, CodeType):
        return [getattr(value, f"co_{name}") for name in _CODE.split()]
    if isinstance(value, CellType):
        return [] if value == CellType() else [value.cell_contents]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if isinstance(value, FunctionType):
        return _function(value)
    if isinstance(value, type):
        return _class(value)
    if type(value).__name__ in _WRAPPERS:
        return [value.__wrapped__, getattr(value, "targetoptions", None)]
    return _state(value)


def _module(module: ModuleType) -> list[Any]:
    name, file = module.__name__, getattr(module, "__file__", None)
    own = file and not _is_library(name) and Path(file).is_file()
    return [name, Path(str(file)).read_bytes() if own else _version(name)]


def _class(value: type) -> list[Any]:
    if not value.__flags__ & _HEAP_TYPE or _is_exported(value):
        return [value.__module__, value.__qualname__, _version(value.__module__)]
    members = {
        key: member
        for key, member in vars(value).items()
        if not (key.startswith("__") or key == "_abc_impl") or isinstance(member, FunctionType)
    }
    return [value.__qualname__, value.__bases__, members]


def _function(value: FunctionType) -> list[Any]:
    if _is_exported(value):
        return [value.__module__, value.__qualname__, _version(value.__module__)]
    home = value.__globals__.get("__name__", "")  # `functools.wraps` falsifies __module__
    given = [value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)]
    return [value.__code__, *given, [home, _version(home)] if _is_library(home) else _reads(value)]


def _is_exported(value: FunctionType | type) -> bool:
    """Whether an installed library holds this very object under its name."""
    module = value.__module__ or ""
    return _is_library(module) and getattr(sys.modules.get(module), value.__name__, None) is value


def _reads(function: FunctionType) -> dict[str, Any]:
    """The globals that a function reads, and what it may take from the user's own modules."""
    steps = [step for code in _nested(function.__code__) for step in dis.get_instructions(code)]
    names = dict.fromkeys(step.argval for step in steps if step.opcode in dis.hasname)
    reads = {}
    for step in steps:
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
            reads[step.argval] = function.__globals__[step.argval]
        elif step.opname == "IMPORT_NAME":
            reads |= _imported(step.argval, function.__globals__.get("__package__") or "")
    held = [part for cell in function.__closure__ or () for part in _parts(cell)]
    modules, visited = [*reads.values(), *held, *(function.__defaults__ or ())], set()
    for module in modules:
        own = isinstance(module, ModuleType) and not _is_library(module.__name__)
        if own and module not in visited:
            visited.add(module)
            taken = {f"{module.__name__}.{n}": vars(module)[n] for n in names if n in vars(module)}
            reads |= taken
            modules.extend(taken.values())
    return reads


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _imported(name: str, package: str) -> dict[str, Any]:
    """The modules that an import inside a function may mean: absolute, or relative."""
    found = {}
    for candidate in (name, f"{package}.{name}".rstrip(".")):
        try:
            found[f"import {candidate}"] = importlib.import_module(candidate)
        except (ImportError, TypeError, ValueError):
            continue
    return found


def _state(value: Any) -> list[Any]:
    """Any other object, taken apart as pickle would, less what it merely caches."""
    if value is np.random.mtrand._rand:  # every scipy distribution refers to it
        return []
    reduce = copyreg.dispatch_table.get(type(value))
    pieces = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(pieces, str):
        return [getattr(value, "__module__", None), pieces]
    parts = [list(piece) if isinstance(piece, Iterator) else piece for piece in pieces]
    if len(parts) > 2 and isinstance(parts[2], dict):
        parts[2] = {
            key: item
            for key, item in parts[2].items()
            if not isinstance(getattr(type(value), str(key), None), cached_property)
            and key != "__networkx_cache__"
        }
    return parts


def _is_library(module: str) -> bool:
    top = module.partition(".")[0]
    file = getattr(sys.modules.get(top), "__file__", None)
    file = file or getattr(sys.modules.get(module), "__file__", None)
    return top != "__main__" and (_is_installed(file) if file else top in sys.stdlib_module_names)


@cache
def _is_installed(file: str) -> bool:
    return any(Path(file).resolve().is_relative_to(folder) for folder in _INSTALLED)


def _version(module: str) -> str:
    return str(getattr(sys.modules.get(module.partition(".")[0]), "__version__", ""))
