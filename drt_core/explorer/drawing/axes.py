"""Ranges and ticks.

We choose every tick here. The browser then draws the same axes during a drag, when it does without
plotly, as it does at rest.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...plots.charts import Spec, axis
from ...plots.style import TIME
from ..point import Point
from ..sentences.numbers import power_of_ten

_ROUND = (1, 2, 5)
_LONG_LABEL = 5  # characters; an axis has room for only half as many ticks if they are longer


@dataclass(frozen=True)
class Axis:
    title: str
    symbol: str  # what a small plot has room for
    low: float
    high: float
    log: bool = False
    whole: bool = False  # whether ticks stand only at whole numbers
    mirrored: bool = False  # whether the lower half shows a positive quantity, downwards

    def zoomed(self, low: float, high: float) -> "Axis":
        return self if self.log and low <= 0 else replace(self, low=low, high=high)

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along the axis each value lies, from 0 to 1."""
        scale = np.log if self.log else np.asarray
        with np.errstate(divide="ignore", invalid="ignore"):
            return (scale(values) - scale(self.low)) / (scale(self.high) - scale(self.low))

    def spec(self, most_ticks: int, upright: bool) -> Spec:
        """The axis for plotly."""
        values, texts = self._ticks(most_ticks)
        if not upright and max(map(len, texts), default=0) > _LONG_LABEL:
            values, texts = self._ticks(most_ticks // 2 + 1)
        if self.mirrored:
            texts = [text.removeprefix("−") for text in texts]
        ticks = {"tickvals": values, "ticktext": texts, "tickangle": 0}
        return axis(self.title, self.log, (self.low, self.high), **ticks)

    def _ticks(self, most: int) -> tuple[list[float], list[str]]:
        if self.log:
            values = _log_ticks(self.low, self.high, most)
            if len(values) >= 2:
                return values, [_tick_text(value, value, log=True) for value in values]
        step = round_step(max((self.high - self.low) / (most + 1), self.whole))
        if len(self._multiples(step)) > most:
            step = round_step(1.5 * step)
        values = self._multiples(step)
        return values, [_tick_text(value, step, log=False) for value in values]

    def _multiples(self, step: float) -> list[float]:
        first, last = math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9)
        return [n * step for n in range(first, last + 1)]


def time_axis(point: Point) -> Axis:
    return Axis(TIME, "t", point.marks[0], point.marks[-1], log=point.log_time)


def round_step(least: float) -> float:
    """The smallest of …, 0.1, 0.2, 0.5, 1, 2, … that is at least this."""
    decade = 10.0 ** math.floor(math.log10(least))
    return next(n * decade for n in (*_ROUND, 10) if n * decade >= least * (1 - 1e-9))


def steady_range(columns: Iterable[ArrayLike]) -> tuple[float, float]:
    """A range that holds these values. Its ends are round, so they seldom move during a drag."""
    values = np.concatenate([np.ravel(column) for column in columns])
    low, high = np.nanmin(values), np.nanmax(values)
    unit = round_step(max((high - low) / 25, 0.005))  # or rounding errors would fill a flat plot
    ends = unit * np.floor(low / unit + 0.2), unit * np.ceil(high / unit - 0.2)
    return float(ends[0] - 0.7 * unit), float(ends[1] + 0.7 * unit)


def _log_ticks(low: float, high: float, most: int) -> list[float]:
    """1, 2 and 5 in each decade if there is room; otherwise powers of ten, of which one is 1."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)

    def within(values: Iterable[float]) -> list[float]:
        return [value for value in values if low * (1 - 1e-9) <= value <= high * (1 + 1e-9)]

    fine = within(n * 10.0**power for power in powers for n in _ROUND)
    decades = within(10.0**power for power in powers)
    if len(fine) <= most + 1 or len(decades) < 2:
        return fine
    every = math.ceil(len(decades) / most)
    return within(10.0**power for power in powers if power % every == 0)


def _tick_text(value: float, step: float, log: bool) -> str:
    """The value, with enough digits to tell it from its neighbour a step away."""
    if abs(value) < step / 2:
        return "0"
    power = math.floor(math.log10(abs(value)) + 1e-9)
    digits = 1 + power - math.floor(math.log10(step) + 1e-9)
    mantissa = f"{value / 10.0**power:.{digits}g}"
    if -3 < power < (3 if log and mantissa == "1" else 4):
        text = f"{value:.{max(digits, power + 1)}g}"
    else:
        text = f"{mantissa}×{power_of_ten(power)}".removeprefix("1×")
    return text.replace("-", "−")
