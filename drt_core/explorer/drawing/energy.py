"""E(t), and the path that m(t) and E(t) trace together."""

from dataclasses import replace

import numpy as np

from ...plots.lines import Curve
from ...plots.style import COLOURS, ENERGY, MAGNETISATION
from ..settings import CurveKey, Source
from ..work.scene import Scene
from . import curves
from .axes import Axis, steady_range, time_axis
from .plane import Plane, Plot, Room

# The size of the equilibrium line's name, and its gap from the line, in shares of a small plot.
_NAME_WIDTH, _NAME_HEIGHT, _GAP = 0.35, 0.12, 0.02


def energy(scene: Scene, room: Room) -> Plot:
    point, drawn = scene.point, curves.in_time(scene, "E")
    key = CurveKey(Source.EQUILIBRIUM)
    settled = [scene.solved[key].result.E] if key in scene.solved else []
    start = scene.results[Source.THEORY].E[0]
    low, high = steady_range([start, settled, *(curve.y for curve in drawn.values())])
    if not room.large:  # leave room for the name under the line
        low -= (_NAME_HEIGHT + _GAP) * (high - low)
    plane = Plane(time_axis(point), Axis(ENERGY, "E", low, high), room)
    for E in settled:
        plane.add(key, Curve(point.marks[[0, -1]], E, "equilibrium"))
    for each, curve in drawn.items():
        plane.add(each, curves.uncrowded(plane, each, curve))
    for E in settled:
        _name_equilibrium(plane, E)
    return Plot("Energy E(t)", plane, cursor={"x": point.marks}, sets=("moment",))


def path(scene: Scene, room: Room) -> Plot:
    """−E against m, as in the paper's figure 4."""
    m, E = curves.in_time(scene, "m"), curves.in_time(scene, "E")
    drawn = {}
    for key in [key for key in E if key in m]:
        bars = E[key].error if key.source is Source.SIMULATION else None  # a band needs x in order
        drawn[key] = replace(E[key], x=m[key].y, y=-np.asarray(E[key].y), error=bars)
    theory = scene.results[Source.THEORY]
    across = steady_range([0, theory.m[0], *(curve.x for curve in drawn.values())])
    up = steady_range([-theory.E[0], *(curve.y for curve in drawn.values())])
    y = Axis("minus the energy, −<i>E</i>", "−E", *up)
    plane = Plane(Axis(MAGNETISATION, "m", *across), y, room)
    for key, curve in drawn.items():
        plane.add(key, curves.uncrowded(plane, key, curve))
    return Plot("Path: −E against m", plane, cursor=_ring(scene, drawn))


def _ring(scene: Scene, drawn: dict[CurveKey, Curve]) -> dict[str, np.ndarray] | None:
    """The points of the best theory on show, at each position of the time slider."""
    for run in (scene.best_theory, scene.results[Source.THEORY]):
        if CurveKey(Source(run.method)) in drawn:
            marks = np.isin(run.t, scene.point.marks)
            return {"x": run.m[marks], "y": -run.E[marks]}
    return None


def _name_equilibrium(plane: Plane, E: float) -> None:
    """Name the level line at one of its ends, wherever the least is drawn."""
    height = float(plane.y.share(E))
    crossed = {}
    for yanchor, bottom in (("top", height - _GAP - _NAME_HEIGHT), ("bottom", height + _GAP)):
        for xanchor, left in (("left", 0.0), ("right", 1 - _NAME_WIDTH)):
            if 0 <= bottom <= 1 - _NAME_HEIGHT:
                box = left, left + _NAME_WIDTH, bottom, bottom + _NAME_HEIGHT
                crossed[xanchor, yanchor] = plane.crossings(*box)
    if crossed:
        xanchor, yanchor = min(crossed, key=lambda place: crossed[place])
        font = {"color": COLOURS["equilibrium"], "size": 10}
        x = 0.01 if xanchor == "left" else 0.99
        plane.write("equilibrium", x, height, xanchor=xanchor, yanchor=yanchor, font=font)
