"""m(t), with its steps named, on a linear or a logarithmic axis."""

from dataclasses import replace
from itertools import groupby, product

import numpy as np

from ...model.phases import phase
from ...plots.lines import Curve
from ...plots.style import COLOURS, MAGNETISATION, SIZE_OF_MAGNETISATION, tint
from ..point import Point
from ..sentences.numbers import listed
from ..settings import CurveKey, Source
from ..work.scene import Scene
from ..work.steps import CHAINS, FORKS, GIANT, LONE, Step, sketch, steps_of
from . import curves
from .axes import Axis, steady_range, time_axis
from .plane import Plane, Plot, Room

KIND_COLOURS = {LONE: "#3D7CC9", CHAINS: "#B07800", FORKS: "#C2185B", GIANT: "#6A4FB6"}
_TITLE = "Magnetisation m(t)"
# On a log axis a curve ends where |m| sinks below its numerical error, which is at least this.
_NUMERICAL_ERROR = {Source.THEORY: 1e-5, Source.NEIGHBOURHOOD: 2e-5, Source.EXACT: 1e-9}
_PREVIEW_ERROR = 1e-3
# Where the error passes this share of |m|, the band's lower edge would plunge down a log axis.
_WIDEST_LOG_BAND = 0.8
_LETTER_WIDTH, _LINE_HEIGHT = 0.02, 0.08  # of a step's name, in shares of the large plot


def magnetisation(scene: Scene, room: Room) -> Plot:
    point, drawn = scene.point, curves.in_time(scene, "m")
    if scene.settings.values["log_m"]:
        plane = _logarithmic(scene, drawn, room)
    else:
        # The curves alone set the range, since a wide error band would flatten them.
        low, high = steady_range([0, point.m0, *(curve.y for curve in drawn.values())])
        plane = Plane(time_axis(point), Axis(MAGNETISATION, "m", low, high), room)
        for key, curve in drawn.items():
            plane.add(key, curves.uncrowded(plane, key, curve))
    _mark_steps(plane, scene.steps)
    return Plot(_TITLE, plane, cursor={"x": point.marks}, sets=("moment",))


def sketched(point: Point) -> tuple[Plot, list[Step]]:
    """m(t) from Arrhenius's law alone, which needs no solver."""
    t, m = point.times, sketch(point)
    plane = Plane(time_axis(point), Axis(MAGNETISATION, "m", *steady_range([0, m])), Room(True))
    plane.add(CurveKey(Source.THEORY), Curve(t, m, "guide", colour=COLOURS["exact"]))
    steps = steps_of(point, t, m)
    _mark_steps(plane, steps)
    return Plot(_TITLE, plane, cursor={"x": point.marks}, sets=("moment",)), steps


def _logarithmic(scene: Scene, drawn: dict[CurveKey, Curve], room: Room) -> Plane:
    drawn = {key: replace(curve, y=_resolved(scene, key, curve)) for key, curve in drawn.items()}
    least = np.nanmin(np.concatenate([[_PREVIEW_ERROR], *(curve.y for curve in drawn.values())]))
    y = Axis(SIZE_OF_MAGNETISATION, "|m|", 10 ** np.floor(np.log10(least)), 1.3, log=True)
    plane = Plane(time_axis(scene.point), y, room)
    for key, curve in drawn.items():
        if key.source is Source.TAIL:  # points with error bars, joined by a line
            plane.add(key, replace(curve, error=None))[0]["hoverinfo"] = "skip"
            plane.add(key, replace(curve, markers=True))
        elif key.source is Source.SIMULATION or curve.error is None:
            plane.add(key, curve)
        else:
            _add_with_log_band(plane, key, curve)
    return plane


def _resolved(scene: Scene, key: CurveKey, curve: Curve) -> np.ndarray:
    """|m|, until it sinks for good into its own numerical or statistical error."""
    request, run = scene.curves[key].request, scene.curves[key].result
    size, floor = np.abs(curve.y), _NUMERICAL_ERROR.get(key.source, 0.0)
    if request.preview:
        above = size > _PREVIEW_ERROR
    elif key.source in (Source.SIMULATION, Source.TAIL):
        above = size > 2 * run.m_error
    else:
        above = size > np.maximum(floor, run.m_error if key.source is Source.THEORY else 0)
    if not request.point.theta and phase(run.model, request.point.T) != "ferromagnetic":
        above = np.logical_and.accumulate(above)  # m only decays, so any return is noise
    return np.where(above, size, np.nan)


def _add_with_log_band(plane: Plane, key: CurveKey, curve: Curve) -> None:
    """Where the error nears |m| the curve is only an order of magnitude: dotted, with no band."""
    doubtful = np.asarray(curve.error) > _WIDEST_LOG_BAND * np.asarray(curve.y)
    for is_doubtful, group in groupby(range(doubtful.size), key=lambda i: doubtful[i]):
        stretch = list(group)
        if is_doubtful:  # one more point at each end joins it to its neighbours
            joined = np.arange(max(stretch[0] - 1, 0), min(stretch[-1] + 2, doubtful.size))
            band, line = plane.add(key, curves.thinned(curve, joined))
            plane.traces[:] = [trace for trace in plane.traces if trace is not band]
            line["line"] |= {"dash": "2px,3px", "width": min(line["line"]["width"], 2)}
        else:
            plane.add(key, curves.thinned(curve, np.array(stretch)))


def _mark_steps(plane: Plane, steps: list[Step]) -> None:
    """Tint the range of m that each kind of cluster gives up, and name it."""
    for step in steps:
        ends = np.abs([step.before, step.after]) if plane.y.log else [step.before, step.after]
        low, high = np.clip(sorted(ends), plane.y.low, plane.y.high)
        if low == high:
            continue
        colour = KIND_COLOURS[step.kinds[0]]
        extent = {"xref": "x domain", "x0": 0, "x1": 1, "y0": low, "y1": high}
        fill = {"fillcolor": tint(colour, 0.1), "line": {"width": 0}, "layer": "below"}
        plane.layout["shapes"].append({"type": "rect", **extent, **fill})
        if plane.room.large:
            name = listed(step.kinds)
            x, y = _free_place(plane, len(name) * _LETTER_WIDTH, *plane.y.share([low, high]))
            font = {"color": colour, "size": 12, "weight": 700}
            plane.write(name, x, y, xanchor="center", yanchor="middle", font=font)


def _free_place(plane: Plane, width: float, bottom: float, top: float) -> tuple[float, float]:
    """The centre of a label between these heights, clear of every curve if that is possible."""
    half_width, half_height = width / 2 + 0.01, _LINE_HEIGHT / 2
    middle, play = (bottom + top) / 2, max((top - bottom) / 2 - half_height, 0)
    rightmost, leftmost = 1 - half_width, half_width
    across = [rightmost, leftmost, *np.linspace(rightmost, leftmost, 9)[1:-1]]
    crossed = {}
    for x, y in product(across, [middle, middle + play, middle - play]):
        crossed[x, y] = plane.crossings(
            x - half_width, x + half_width, y - half_height, y + half_height
        )
        if not crossed[x, y]:
            break
    return min(crossed, key=lambda place: crossed[place])
