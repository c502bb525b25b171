"""A digest (a short hash) of a function, which changes whenever its values could.

Suppose that a sweep of f(T) is saved, and you then change the global J that f reads. The saved
points are now wrong, though the text of f is the same. So f is examined as it is in memory:

1. An object is split into parts (`_parts`): a function into its code, defaults and closure, a
   class into its methods, a list into its items, and so on down to numbers and strings.
2. The digest of an object is the hash of the digests of its parts (`_digest`).
3. An installed library is not split. Only its name is recorded, since its version identifies it.
4. A global of one of your modules is recorded by name too (`_follow`), and gets its own digest.

The digests name the saved points (dependencies.py), and show a worker which of its globals differ
from yours (shipping.py). Neither cloudpickle nor `dask.tokenize` will do, because both record an
importable function by its name alone, and so would silently give stale values.
"""

import copyreg
import hashlib
import random
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from importlib.util import resolve_name
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import numpy as np

from .generators import GENERATORS, global_name
from .names import ABSENT, WHOLE, Global, globals_of, look_up
from .origins import is_exported, is_library, load_if_own, own_module
from .reads import reads

ATOMS = (type(None), bool, int, float, complex, str, range, type(...))
# The attributes of a code object that decide what it does. Its file name and line numbers do not.
_CODE = "code consts names varnames freevars flags argcount kwonlyargcount exceptiontable"
_CACHING = ("_lru_cache_wrapper", "CPUDispatcher", "DUFunc")  # functools.cache, and numba
_WRAPPERS = ("staticmethod", "classmethod", *_CACHING)
_DEEPEST = 10**6  # the limit on nesting; only an object that creates parts endlessly reaches it
_HEAP_TYPE = 1 << 9  # this bit of __flags__ is set in every class that is defined in Python


class Fingerprint:
    """The digest of one value. Globals of the user's modules are not hashed in it, only listed.

    Attributes
    ----------
    globals
        The globals that the value's code can read. Each has a fingerprint of its own.
    libraries
        The installed modules that it names.
    code
        The user's functions and classes in it.
    opaque
        The types of the parts that cannot be looked into, such as locks.
    generators
        The random generators in it, apart from the global ones.
    names
        The names of the globals, attributes and methods that its code uses.
    """

    def __init__(self, value: Any) -> None:
        self.globals: dict[Global, None] = {}
        self.libraries: set[str] = set()
        self.code: list[Any] = []
        self.opaque: list[str] = []
        self.generators: list[Any] = []
        self.names: set[str] = set()
        self.digest = self._digest(value)

    @classmethod
    def of_global(cls, module: str, name: str) -> "Fingerprint":
        value = look_up(module, name)
        # If the global is one of the user's modules, hash only its name. The code that uses the
        # module lists whatever it reads from it.
        module_name = isinstance(value, ModuleType) and own_module(vars(value))
        found = cls(("module", module_name) if module_name else value)
        if name == WHOLE:
            for each in globals_of(sys.modules[module]):
                found._follow(vars(sys.modules[module]), [each])
        return found

    @property
    def has_cache(self) -> bool:
        """Whether it holds a function that keeps results or machine code from earlier calls."""
        return any(type(item).__name__ in _CACHING for item in self.code)

    def _digest(self, value: Any) -> str:
        """Hash a value from the hashes of its parts, depth first.

        This uses an explicit stack, since objects can be nested beyond Python's recursion limit.
        """
        seen: dict[int, tuple[Any, str]] = {}  # holding the object keeps its id unique
        stack: list[tuple[Any, Iterator[Any], list[str]]] = [(None, iter([value]), [])]
        while True:
            whole, parts, digests = stack[-1]
            for part in parts:
                if type(part) in ATOMS:
                    digests.append(hex(part) if type(part) is int else repr(part))
                elif type(part) in (bytes, bytearray):
                    digests.append(hashlib.sha256(part).hexdigest())
                elif id(part) in seen:
                    digests.append(seen[id(part)][1])
                else:
                    seen[id(part)] = part, f"cycle {len(stack)}"
                    stack.append((part, iter(self._parts(part)), []))
                    break
            else:  # every part of `whole` is done
                stack.pop()
                if not stack:
                    return digests[0]
                if type(whole) in (set, frozenset):
                    digests.sort()
                digest = hashed([type(whole).__name__, digests])
                seen[id(whole)] = whole, digest
                _, _, outer_digests = stack[-1]
                outer_digests.append(digest)
            if len(stack) > _DEEPEST:
                raise TypeError(f"function or grid uses a {type(whole).__name__} that never ends.")

    def _parts(self, value: Any) -> Iterable[Any]:
        """What an object consists of."""
        if type(value) in (list, tuple, set, frozenset):
            return value
        if type(value) in (dict, MappingProxyType):
            return [*value, *value.values()]
        if type(value) in (np.ndarray, np.memmap):
            content = value.tolist() if value.dtype.hasobject else _array_digest(value)
            return [str(value.dtype), value.shape, content]
        if isinstance(value, CodeType):
            self.names.update(value.co_names)
            return [getattr(value, f"co_{name}") for name in _CODE.split()]
        if isinstance(value, CellType):
            return [] if value == CellType() else [value.cell_contents]
        if isinstance(value, MethodType):
            self.names.add(getattr(value, "__name__", ""))
            return [value.__func__, value.__self__]
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType) and value.__name__ == "__annotate__":
            return []  # from Python 3.14 it holds type hints, which change no value
        if isinstance(value, FunctionType | type) or type(value).__name__ in _WRAPPERS:
            return self._definition(value)
        return self._state(value)

    def _module(self, module: ModuleType) -> list[Any]:
        if is_library(module.__name__):
            self.libraries.add(module.__name__)
        elif own_module(vars(module)):
            self.globals[module.__name__, WHOLE] = None
        else:
            return [globals_of(module)]
        return [module.__name__]

    def _definition(self, value: Any) -> list[Any]:
        """Return the parts of a function, a class, or a function in a wrapper such as a cache."""
        module = str(getattr(value, "__module__", ""))
        name = str(getattr(value, "__qualname__", ""))
        built_in = isinstance(value, type) and not value.__flags__ & _HEAP_TYPE
        if built_in or (name and is_exported(value)):
            self.libraries.add(module)
            return [module, name]
        self.code.append(value)
        if isinstance(value, type) or "." not in name:
            self._list_if_global(value, module, name)
        if isinstance(value, type):
            return [name, type(value), value.__bases__, _members(value)]
        if not isinstance(value, FunctionType):
            return [value.__wrapped__, getattr(value, "targetoptions", None)]
        given = [value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)]
        return [value.__code__, *given, *self._reads(value)]

    def _list_if_global(self, value: Any, module: str, name: str) -> None:
        if look_up(module, name) is value and own_module(vars(sys.modules[module])):
            self.globals[module, name] = None

    def _reads(self, function: FunctionType) -> Iterator[Any]:
        """Follow the globals and the imports that a function's code names."""
        space, read = function.__globals__, reads(function.__code__)
        home = str(space.get("__name__"))  # not __module__, which `functools.wraps` overwrites
        if is_library(home):
            self.libraries.add(home)
            return
        if own_module(space):
            yield home
            by_text = {("globals",), ("eval",), ("exec",)} & set(read.globals)
            self.globals[home, WHOLE if by_text else "__name__"] = None
        for path in read.globals:
            yield self._follow(space, path)
        for relative, names in read.imports:
            with suppress(ImportError):
                yield list(self._imported(resolve_name(relative, space.get("__package__")), names))

    def _imported(self, module: str, names: tuple[str, ...]) -> Iterator[Any]:
        load_if_own(module)
        for name in names:
            if look_up(module, name) is ABSENT:
                load_if_own(f"{module}.{name}")
        if module not in sys.modules or is_library(module):
            self.libraries.add(module)
        elif names:
            yield from (self._follow({"": sys.modules[module]}, ["", name]) for name in names)
        else:  # `import a.b` binds the name `a`, so the code can reach all of that package
            yield sys.modules[module.partition(".")[0]]

    def _follow(self, space: dict[str, Any], path: Iterable[str]) -> Any:
        """Record the globals along a dotted name, and return anything else that must be hashed.

        If the code reads `mine.J`, only the global J of that module is recorded. If it uses the
        module in any other way, all the module's globals are.
        """
        name, *rest = path
        value, home = space.get(name, ABSENT), own_module(space)
        if home:
            self.globals[home, name] = None
        if not isinstance(value, ModuleType):
            return None if home else value
        if is_library(value.__name__):
            self.libraries.add(value.__name__)
        elif rest and rest[0] in vars(value) and rest[0] != "__dict__":
            return own_module(vars(value)), self._follow(vars(value), rest)
        elif own_module(vars(value)):
            self._module(value)
        return value

    def _state(self, value: Any) -> list[Any]:
        """Split any other object into parts as pickle would, but leave out libraries' caches."""
        # These two change without affecting the result. Every scipy distribution refers to numpy's
        # global generator, and `singledispatch` keeps its cache in a WeakKeyDictionary.
        if global_name(value) or type(value) is WeakKeyDictionary:
            return []
        if issubclass(type(value), GENERATORS) and not isinstance(value, random.SystemRandom):
            self.generators.append(value)
        try:
            reduce = copyreg.dispatch_table.get(type(value))
            pieces = reduce(value) if reduce else value.__reduce_ex__(4)
        except Exception:
            self.opaque.append(type(value).__name__)
            with suppress(Exception):
                return [cloudpickle.dumps(value)]
            return []
        if isinstance(pieces, str):
            module = str(getattr(value, "__module__", None))
            self._list_if_global(value, module, pieces)
            if is_library(module):
                self.libraries.add(module)
            return [module, pieces]
        parts = [list(piece) if isinstance(piece, Iterator) else piece for piece in pieces]
        if len(parts) > 2 and isinstance(parts[2], dict):  # the object's attributes
            parts[2] = {key: item for key, item in parts[2].items() if not _is_cache(value, key)}
        return parts


def hashed(parts: list[Any]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _array_digest(array: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data).hexdigest()


def _is_cache(value: Any, key: Any) -> bool:
    member = getattr(type(value), str(key), None)
    cached = isinstance(member, cached_property) and is_library(member.func.__module__)
    return cached or key == "__networkx_cache__"


def _members(kind: type) -> dict[str, Any]:
    """Return a class's attributes, without Python's own, such as the number of its first line."""
    return {
        name: member
        for name, member in vars(kind).items()
        if not name.startswith(("__", "_abc_"))
        or isinstance(member, FunctionType | staticmethod | classmethod)
    }
