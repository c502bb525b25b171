"""Find out whether a sweep seeds a global generator, which the threads of a process share.

Its points must then run one at a time in each process. That must be known before the first two
run, so it is read from the code.
"""

import dis
import random
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from itertools import pairwise
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from .dependencies import Point
from .fingerprint import ATOMS
from .origins import is_library
from .reads import reads

_SEEDING = (np.random.seed, np.random.set_state, random.seed, random.setstate)


def seeds_globally(function: Callable[..., Any], points: list[Point]) -> bool:
    """Whether the user's code names `numpy.random.seed`, `random.seed` or the like."""
    parameters = (value for point in points for value in point.values())
    waiting = [function, *(value for value in parameters if type(value) not in ATOMS)]
    seen: set[int] = set()
    for value in waiting:
        if id(value) not in seen:
            seen.add(id(value))
            if any(value is each for each in _SEEDING):
                return True
            if type(value) is FunctionType and _is_own(value) and _spells_seed(value.__code__):
                return True
            waiting += _callees(value)
    return False


def turns(seeds: bool) -> AbstractContextManager[Any]:
    """Return what each point of a sweep holds while it runs."""
    return threading.Lock() if seeds else nullcontext()


def _is_own(function: FunctionType) -> bool:
    return not is_library(str(function.__globals__.get("__name__")))


def _spells_seed(code: CodeType) -> bool:
    """Whether it has `random.seed` or imports that name. This finds imports inside functions."""
    if any(m in ("random", "numpy.random") and "seed" in names for m, names in reads(code).imports):
        return True
    for a, b in pairwise(dis.get_instructions(code)):
        if b.opname in ("LOAD_ATTR", "LOAD_METHOD") and (a.argval, b.argval) == ("random", "seed"):
            return True
    return any(_spells_seed(inner) for inner in code.co_consts if isinstance(inner, CodeType))


def _callees(value: Any) -> Iterator[Any]:
    """What a value may call. numba's functions are left out, as each thread has its own state."""
    kind = type(value)
    if kind is FunctionType:
        yield from (cell.cell_contents for cell in value.__closure__ or () if cell != CellType())
        yield from (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
        for name, *attributes in reads(value.__code__).globals if _is_own(value) else ():
            found = value.__globals__.get(name)
            while attributes and issubclass(type(found), ModuleType):
                found = vars(found).get(attributes.pop(0))
            yield found
    elif kind is partial:
        yield from (value.func, *value.args, *value.keywords.values())
    elif kind is MethodType:
        yield from (value.__func__, value.__self__)
    elif kind in (staticmethod, classmethod) or kind.__name__ == "_lru_cache_wrapper":
        yield value.__wrapped__
    elif not issubclass(kind, type):
        yield kind
    elif not is_library(str(value.__module__)):
        yield from (*vars(value).values(), *value.__bases__)
