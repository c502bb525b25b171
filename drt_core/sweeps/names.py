"""The globals of the user's modules, read and set by name."""

import sys
from types import ModuleType
from typing import Any

Global = tuple[str, str]  # a module of the user's, and a name in it
WHOLE = "*"  # the name that stands for every global of a module


class ABSENT:
    """The value of a name that is not set."""


def look_up(module: str, name: str) -> Any:
    """Return the value of a global, or ABSENT. A dotted name reaches a class inside a class.

    For the name WHOLE, return the sorted names of the module's globals, apart from modules.
    """
    value: Any = sys.modules.get(module)
    if name == WHOLE:
        held = globals_of(value)
        return sorted(each for each in held if not isinstance(held[each], ModuleType))
    for part in name.split("."):
        value = getattr(value, "__dict__", {}).get(part, ABSENT)
    return value


def assign(module: str, name: str, value: Any) -> None:
    """Set or delete a global, so that `look_up` then gives this value.

    For the name WHOLE, delete the globals whose names are not in `value`.
    """
    outer, _, inner = name.rpartition(".")
    holder = look_up(module, outer) if outer else sys.modules[module]
    if name == WHOLE:
        for extra in set(look_up(module, WHOLE)) - set(value):
            delattr(holder, extra)
    elif value is ABSENT:
        vars(holder).pop(name, None)
    elif holder is not ABSENT:
        setattr(holder, inner, value)


def globals_of(module: Any) -> dict[str, Any]:
    """Return a module's globals, without those that the import system and pytest add."""
    return {
        name: value
        for name, value in vars(module).items()
        if name == "__getattr__" or (name.isidentifier() and not name.startswith("__"))
    }
