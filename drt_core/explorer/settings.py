"""All that a reader can choose in the explorer, as one value that is replaced and never changed."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from .. import _checks
from .point import POINT_CONTROLS, SYMBOLS, Point

MOST_PINS = 4
_AXES_CONTROLS = ("main", "t_max", "log_time", "log_m")  # a zoom means nothing on other axes
_VIEWING_CONTROLS = {"main", "tab", "moment"}  # no curve depends on these
_PINNED_CONTROLS = (*SYMBOLS, "level")

Values = Mapping[str, Any]
Zoom = tuple[float, ...]  # the large plot's lowest x, highest x, lowest y and highest y


class Source(StrEnum):
    """Where a curve comes from. The value is also its kind in `plots.Curve`."""

    THEORY = "theory"
    NEIGHBOURHOOD = "neighbourhood"
    EXACT = "exact"
    SIMULATION = "simulation"
    TAIL = "tail"
    EQUILIBRIUM = "equilibrium"


class CurveKey(NamedTuple):
    """Which curve is meant."""

    source: Source
    pin: int = 0  # the number of its pin, from 1; 0 for a curve that follows the sliders

    @property
    def name(self) -> str:
        """Its name in `Explorer.results`, in the generated code and in downloads."""
        if not self.pin:
            return self.source.value
        return pin_name(self.pin) + ("" if self.source is Source.THEORY else f"_{self.source}")


def pin_name(number: int) -> str:
    return f"pin_{number}"


# What the legend can hide: all the curves from one source, or all the curves of one pin.
HIDEABLE = (
    *(source.value for source in Source if source is not Source.EQUILIBRIUM),
    *map(pin_name, range(1, MOST_PINS + 1)),
)


@dataclass(frozen=True)
class Pin:
    """A setting whose curves are kept for comparison."""

    k: int
    p: float
    T: float
    theta: float
    m0: float
    level: int | str
    simulation: bool = False  # whether it is simulated too, whenever the simulation is on

    @classmethod
    def of(cls, values: Values, simulation: bool = False) -> "Pin":
        return cls(**{name: values[name] for name in _PINNED_CONTROLS}, simulation=simulation)

    def beside(self, point: Point) -> Point:
        """The pinned experiment, at the times of another."""
        return replace(point, **{name: getattr(self, name) for name in SYMBOLS})


@dataclass(frozen=True)
class Settings:
    values: Values  # of the controls
    pins: tuple[Pin, ...] = ()  # pin n is pins[n - 1]
    hidden: frozenset[str] = frozenset()
    zoom: Zoom | None = None
    oldest_pin: int = 1  # the one that a further pin replaces, once all are in use

    @cached_property
    def point(self) -> Point:
        return Point(**{name: self.values[name] for name in POINT_CONTROLS})

    def hides(self, key: CurveKey) -> bool:
        return key.source in self.hidden or pin_name(key.pin) in self.hidden

    def needs_same_curves(self, other: "Settings") -> bool:
        """Whether the two differ only in how the curves are looked at."""
        names = self.values.keys() - _VIEWING_CONTROLS
        return self.pins == other.pins and all(self.values[n] == other.values[n] for n in names)

    def with_values(self, values: Values) -> "Settings":
        same_axes = all(values[name] == self.values[name] for name in _AXES_CONTROLS)
        return replace(self, values=dict(values), zoom=self.zoom if same_axes else None)

    def at(self, point: Point) -> "Settings":
        return self.with_values({**self.values, **asdict(point)})

    def with_pins(self, pins: tuple[Pin, ...]) -> "Settings":
        """New pins start out visible."""
        hidden = self.hidden - set(map(pin_name, range(1, MOST_PINS + 1)))
        return replace(self, pins=pins, hidden=hidden, oldest_pin=1)

    def pinned(self) -> "Settings":
        """With the present setting among the pins. The other pins keep their numbers."""
        new, pins, oldest = Pin.of(self.values), list(self.pins), self.oldest_pin
        without_simulations = [replace(pin, simulation=False) for pin in pins]
        if new in without_simulations:
            number = without_simulations.index(new) + 1
        elif len(pins) < MOST_PINS:
            pins.append(new)
            number = len(pins)
        else:
            number, oldest = oldest, oldest % MOST_PINS + 1
            pins[number - 1] = new
        hidden = self.hidden - {pin_name(number)}
        return replace(self, pins=tuple(pins), hidden=hidden, oldest_pin=oldest)

    def changed(self, keywords: Values, check: Callable[[Values], Values]) -> "Settings":
        """After a change by the keywords of `explore`. `check` checks the values of controls."""
        moved = {name: x for name, x in keywords.items() if name not in ("pins", "hidden", "zoom")}
        settings = self.with_values({**self.values, **check(moved)})
        if "pins" in keywords:
            settings = settings.with_pins(_checked_pins(keywords["pins"], settings.values, check))
        if "hidden" in keywords:
            settings = replace(settings, hidden=_checked_hidden(keywords["hidden"]))
        if "zoom" in keywords:
            settings = replace(settings, zoom=_checked_zoom(keywords["zoom"]))
        return settings

    def call(self, defaults: Values) -> str:
        """The call of `explore` that opens on these settings."""
        given = {name: value for name, value in self.values.items() if value != defaults[name]}
        if self.pins:
            unpinned = asdict(Pin.of(self.values))
            given["pins"] = [
                {name: value for name, value in asdict(pin).items() if value != unpinned[name]}
                for pin in self.pins
            ]
        if self.hidden:
            given["hidden"] = [name for name in HIDEABLE if name in self.hidden]
        if self.zoom:
            given["zoom"] = self.zoom
        return f"drt.explore({', '.join(f'{name}={literal(x)}' for name, x in given.items())})"


def literal(value: Any) -> str:
    """A value as Python, with double quotes."""
    return repr(value).replace("'", '"')


def _checked_pins(pins: Any, beside: Values, check: Callable[[Values], Values]) -> tuple[Pin, ...]:
    listed = isinstance(pins, list | tuple) and all(isinstance(pin, Mapping) for pin in pins)
    if not listed or len(pins) > MOST_PINS:
        raise ValueError(f'pins must be a list of up to {MOST_PINS} dicts such as {{"T": 0.3}}')
    checked = []
    for pin in map(dict, pins):
        for name in pin:
            _checks.choice("each name in pins", name, [*_PINNED_CONTROLS, "simulation"])
        simulation = pin.pop("simulation", False)
        _checks.instance("simulation in pins", simulation, bool)
        checked.append(Pin.of({**beside, **check(pin)}, simulation))
    return tuple(checked)


def _checked_hidden(hidden: Any) -> frozenset[str]:
    if not isinstance(hidden, list | tuple | set | frozenset):
        raise ValueError(f'hidden must be a list of curves such as ["exact"], got {hidden!r}')
    return frozenset(_checks.choice("each name in hidden", name, HIDEABLE) for name in hidden)


def _checked_zoom(zoom: Any) -> Zoom | None:
    if zoom is None:
        return None
    if not isinstance(zoom, list | tuple) or len(zoom) != 4:
        raise ValueError(f"zoom must be four numbers, from and to in x and then in y, got {zoom!r}")
    ends = tuple(_checks.number("each end of zoom", end) for end in zoom)
    if ends[0] >= ends[1] or ends[2] >= ends[3]:
        raise ValueError(f"zoom must give the lower end of each axis first, got {zoom!r}")
    return ends
