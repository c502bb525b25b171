"""One experiment on the diluted ferromagnet, and the times at which it is watched."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache

import numpy as np

from ..model import Model, diluted_ferromagnet

SYMBOLS = {"k": "k", "p": "p", "T": "T", "theta": "θ", "m0": "m₀"}
T_RANGE = (0.2, 5.0)
DEGREES = range(2, 7)
MARKS = 41  # the number of positions of the time slider; their times are called the marks
_SMOOTH = 160  # further times, so that a curve looks smooth
_FIRST_LOG_TIME = 0.01
# (first time, last time, number) of extra, logarithmically spaced times. They resolve the first
# steps of m(t) when a linear time axis is much longer than those steps.
_EARLY = (0.1, 1000, 80)

_model = lru_cache(maxsize=64)(diluted_ferromagnet)


@dataclass(frozen=True)
class Point:
    """The values of the controls that every curve depends on."""

    k: int
    p: float
    T: float
    theta: float
    m0: float
    t_max: int
    log_time: bool

    @property
    def model(self) -> Model:
        return _model(self.k, self.p, theta=self.theta)

    @cached_property
    def marks(self) -> np.ndarray:
        """Times evenly spaced along the axis, for the time slider and the simulation."""
        if self.log_time:
            return np.geomspace(_FIRST_LOG_TIME, self.t_max, MARKS)
        return np.linspace(0, self.t_max, MARKS)

    @cached_property
    def times(self) -> np.ndarray:
        """The marks, and enough times between them for the quick start to look smooth."""
        if self.log_time:
            return np.union1d(self.marks, np.geomspace(_FIRST_LOG_TIME, self.t_max, _SMOOTH))
        times = np.union1d(self.marks, self.t_max * np.linspace(0, 1, _SMOOTH) ** 3)
        return np.union1d(times, np.geomspace(*_EARLY)) if self.t_max > _EARLY[1] else times

    @property
    def threshold(self) -> float:
        """The p above which there is a giant cluster."""
        return 1 / (self.k - 1)

    def describe(self, *others: "Point") -> str:
        """The physical parameters; given other points, only those in which any of them differs."""
        return ", ".join(
            f"{symbol} = {getattr(self, name):g}".replace("-", "−")
            for name, symbol in SYMBOLS.items()
            if not others or any(getattr(other, name) != getattr(self, name) for other in others)
        )

    def model_code(self) -> str:
        return f"drt.diluted_ferromagnet(k={self.k}, p={self.p}, theta={self.theta})"

    def times_code(self) -> list[str]:
        if self.log_time:
            marks = f"np.geomspace({_FIRST_LOG_TIME}, {self.t_max}, {MARKS})"
            between = f"np.geomspace({_FIRST_LOG_TIME}, {self.t_max}, {_SMOOTH})"
        else:
            marks = f"np.linspace(0, {self.t_max}, {MARKS})"
            between = f"{self.t_max} * np.linspace(0, 1, {_SMOOTH}) ** 3"
        lines = [f"marks = {marks}", f"times = np.union1d(marks, {between})"]
        if not self.log_time and self.t_max > _EARLY[1]:
            lines.append(f"times = np.union1d(times, np.geomspace{_EARLY})")
        return lines


POINT_CONTROLS = tuple(field.name for field in fields(Point))
