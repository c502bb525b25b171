"""A temperature or a field that changes in time."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from .model.precision import as_meant


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """A temperature or a field that changes in time.

    It is linear between its points and constant outside them. A time given twice is a jump, and
    at that very time the later value holds.

    Parameters
    ----------
    times, values
        Ascending times from 0 on, and the value at each.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]

    def __init__(self, times: Any, values: Any) -> None:
        t = _checks.times(times, "a Schedule's times")
        values = np.array(values, object, ndmin=1)
        if values.shape != t.shape:
            raise ValueError(f"a Schedule's values must be one number for each of {t.size} times")
        if np.any(t[2:] == t[:-2]):
            raise ValueError("a Schedule's times may repeat once, for a jump, but not twice")
        checked = [_checks.number("each of a Schedule's values", v) for v in values]
        self.__dict__.update(times=tuple(t.tolist()), values=tuple(as_meant(checked).tolist()))

    def __call__(self, t: Any) -> Any:
        """The value at one time, or at each of several."""
        return self._at(t, "right")

    def before(self, t: Any) -> Any:
        """The value just before t, which differs only at a jump."""
        return self._at(t, "left")

    def _at(self, t: Any, side: Any) -> Any:
        times, values = np.array(self.times), np.array(self.values)
        after = np.searchsorted(times, t, side)
        low, high = np.maximum(after - 1, 0), np.minimum(after, times.size - 1)
        share = (t - times[low]) / np.where(low == high, np.inf, times[high] - times[low])
        between = values[low] + share * (values[high] - values[low])
        return np.where(share == 1, values[high], between)[()]

    def __repr__(self) -> str:
        if len(self.times) > 6:
            span = f"{min(self.values):g} to {max(self.values):g}"
            return f"Schedule(<{len(self.times)} points to t={self.times[-1]:g}, {span}>)"
        times, values = (", ".join(f"{x:g}" for x in xs) for xs in (self.times, self.values))
        return f"Schedule([{times}], [{values}])"


def value_at(control: "float | Schedule", t: Any) -> Any:
    """T or θ at the times t, whether it is a schedule or a constant."""
    return control(t) if isinstance(control, Schedule) else np.full(np.shape(t), control)[()]
