"""Find what a function's bytecode reads from outside: globals, their attributes, and imports."""

import dis
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

DottedName = tuple[str, ...]  # ("mine", "J") for mine.J


class Reads(NamedTuple):
    globals: list[DottedName]
    imports: list[tuple[str, tuple[str, ...]]]  # each module, and the names taken from it


@lru_cache(maxsize=1024)
def reads(code: CodeType) -> Reads:
    """Return the globals and imports that the code uses, in the order of the source.

    Those of the functions and comprehensions inside it follow its own.
    """
    found = Reads([], [])
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for n, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            end = n + 1
            while steps[end].opname in ("LOAD_ATTR", "LOAD_METHOD"):
                end += 1
            found.globals.append(tuple(step.argval for step in steps[n:end]))
        elif step.opname == "IMPORT_NAME":
            level, names = steps[n - 2].argval, steps[n - 1].argval
            found.imports.append(("." * level + step.argval, names or ()))
        elif step.opname == "LOAD_CONST" and _names_a_module(steps[max(n - 2, 0) : n], step.argval):
            found.imports.append((step.argval, ()))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            found.globals.extend(reads(constant).globals)
            found.imports.extend(reads(constant).imports)
    return found


def _names_a_module(before: list[dis.Instruction], constant: object) -> bool:
    """Whether a constant is a module's name, as in import_module("mine") or sys.modules["mine"]."""
    calls = ("import_module", "__import__", "modules")
    return isinstance(constant, str) and any(step.argval in calls for step in before)
