"""Argument checks, whose errors name the argument and what is allowed."""

import math
import numbers
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from .notes import ReliabilityWarning as ReliabilityWarning  # where old pickles look for it

MAX_TIME = 1e12
MAX_TIMES = 100_000


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number in [low, high]."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    if not low <= float(value) <= high:
        allowed = f"at least {low:g}" if high == math.inf else f"between {low:g} and {high:g}"
        raise ValueError(f"{name} must be {allowed}, got {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """A finite real number above zero."""
    if number(name, value) <= 0:
        raise ValueError(f"{name} must be greater than 0, got {value}")
    return float(value)


def integer(name: str, value: Any, low: float = 0, high: float = math.inf) -> int:
    """A whole number in [low, high]. Floats such as 1e6 are accepted."""
    if not number(name, value, low, high).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value}")
    return int(value)


def seed(value: Any) -> int:
    """Return the whole number that seeds a call, which its result records.

    None gives a fresh random seed, and a Generator gives the next number from its stream. A
    SeedSequence always gives the same seed.
    """
    if isinstance(value, np.random.SeedSequence):
        value = np.random.default_rng(value)
    if value is None or isinstance(value, np.random.Generator):
        return int(np.random.default_rng(value).integers(2**53))  # a float holds it exactly
    return integer("seed", value)


def choice(name: str, value: Any, allowed: Collection[str]) -> str:
    """One of a few words."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, allowed))}, got {value!r}")
    return value


def instance(name: str, value: Any, kind: type) -> None:
    """An object of the given class."""
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {type(value).__name__}")


def instances(name: str, values: Collection[Any], kind: type) -> None:
    """Check that every one of the arguments `*name` is of the given class."""
    for value in values:
        if isinstance(value, list | tuple | Iterator):
            raise TypeError(
                f"{name} must be given one by one, got a {type(value).__name__}: "
                f"put a star before it, as in *{name}"
            )
        instance(f"each of {name}", value, kind)


def times(value: Any, name: str = "times") -> np.ndarray:
    """Return a new 1-D array of ascending times. One number is accepted, and so are repeats."""
    try:
        t = np.array(value, dtype=float, ndmin=1)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a sequence of numbers, got {value!r}") from None
    if t.ndim != 1 or not 1 <= t.size <= MAX_TIMES:
        raise ValueError(f"{name} must be a flat list of 1 to {MAX_TIMES} numbers, got {t.shape}")
    if not np.all((t >= 0) & (t <= MAX_TIME)):
        raise ValueError(f"{name} must all be numbers between 0 and {MAX_TIME:g}")
    if np.any(np.diff(t) < 0):
        raise ValueError(f"{name} must be in ascending order")
    return t


def law(name: str, table: Any) -> dict[float, float]:
    """A table {value: probability} that sums to 1, sorted by value."""
    if not isinstance(table, Mapping):
        raise TypeError(f"{name} must be a table {{value: probability}}, got {table!r}")
    clean = {
        number(f"each value in {name}", value): number(f"each probability in {name}", share, 0, 1)
        for value, share in table.items()
    }
    total = math.fsum(clean.values())
    if abs(total - 1) > 1e-6:
        raise ValueError(f"the probabilities in {name} must sum to 1, got {total:.8g}")
    # Leave a total that is 1 up to rounding alone. Otherwise a model rebuilt from another model's
    # tables would differ from it in the last digits.
    scale = total if abs(total - 1) > 1e-13 else 1.0
    return {value: clean[value] / scale for value in sorted(clean)}
