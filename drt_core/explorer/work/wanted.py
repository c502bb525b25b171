"""Which solutions the explorer's settings need."""

from dataclasses import replace

from ...notes import REMARK
from ...solvers.neighbourhoods import highest_level
from ..point import DEGREES, Point
from ..settings import CurveKey, Settings, Source
from .requests import Request
from .sample import Picture
from .simulation_size import automatic_simulation, simulation_at
from .solutions import Solutions, Work
from .steps import GIANT, shares

_PREVIEW_LEVEL = 2  # the lowest level that shows the step of the forks
# For k ≥ 5, level 2 is too slow for a drag. Preview at level 1 if the giant cluster holds over 80%
# of the spins, since hardly any are then in forks.
_COSTLY_DEGREE = 5
_MOSTLY_GIANT = 0.8
_TAIL_EFFORT = 0.5  # about three seconds

Curves = dict[CurveKey, Request]


def previews(settings: Settings) -> Curves:
    """Both theories, as quickly as they can be had."""
    point, values = settings.point, settings.values
    wanted = {CurveKey(Source.THEORY): Request.of("solve", point, quality="coarse")}
    if values["neighbourhood"]:
        no_forks = point.k >= _COSTLY_DEGREE and shares(point)[GIANT] > _MOSTLY_GIANT
        level = 1 if no_forks or values["level"] == 1 else _PREVIEW_LEVEL
        wanted[CurveKey(Source.NEIGHBOURHOOD)] = Request.of("quick_level", point, level=level)
    return wanted


def finals(settings: Settings, solutions: Solutions) -> Curves:
    """All that should be drawn in the end, the most urgent first.

    A simulation is sized by its theory, so it joins the list only once that has been solved.
    """
    point, values = settings.point, settings.values
    wanted = _theories(point, settings, values["level"], pin=0)
    wanted[CurveKey(Source.EQUILIBRIUM)] = Request("equilibrium", point)
    for number, pin in enumerate(settings.pins, 1):
        wanted |= _theories(pin.beside(point), settings, pin.level, number)
    if values["exact"] and point.p < point.threshold:
        wanted[CurveKey(Source.EXACT)] = Request.of("exact", point, max_size=values["max_size"])
    wanted |= _simulations(settings, wanted, solutions)
    if values["log_m"] and 0 < point.p < point.threshold and point.m0 and not point.theta:
        wanted[CurveKey(Source.TAIL)] = Request.of("tail", point, seed=0, effort=_TAIL_EFFORT)
    return wanted


def other_degrees(settings: Settings) -> list[Work]:
    """What a drag of k would need. It has few values, and each takes long to prepare."""
    wanted: list[Work] = []
    for k in DEGREES:
        point = replace(settings.point, k=k)
        wanted += [*previews(settings.at(point)).values(), Picture(point, reach=0)]
    return wanted


def _theories(point: Point, settings: Settings, level: int | str, pin: int) -> Curves:
    wanted = {CurveKey(Source.THEORY, pin): Request("solve", point)}
    if settings.values["neighbourhood"]:
        chosen = {} if isinstance(level, str) else {"level": min(level, highest_level(point.model))}
        request = Request.of("solve", point, method="neighbourhood", **chosen)
        wanted[CurveKey(Source.NEIGHBOURHOOD, pin)] = request
    return wanted


def _simulations(settings: Settings, theories: Curves, solutions: Solutions) -> Curves:
    solved = {key: solutions.get(request) for key, request in theories.items()}
    when, N = settings.values["simulation"], settings.values["N"]
    if when == "auto":
        neighbourhood = solved.get(CurveKey(Source.NEIGHBOURHOOD))
        in_doubt = neighbourhood and any(note.severity != REMARK for note in neighbourhood.notes)
        sized, pins = automatic_simulation, [0] if in_doubt else []
    else:
        pinned = [number for number, pin in enumerate(settings.pins, 1) if pin.simulation]
        sized, pins = simulation_at, [0, *pinned] if when else []
    wanted = {}
    for pin in pins:
        key = CurveKey(Source.THEORY, pin)
        if solved[key] is not None:
            wanted[CurveKey(Source.SIMULATION, pin)] = sized(theories[key].point, solved[key], N)
    return wanted
