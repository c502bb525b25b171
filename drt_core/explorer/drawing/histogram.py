"""P(+1, n) and P(−1, n) at the slider's time: spins that are up above the axis, and down below."""

import numpy as np

from ...plots.charts import Spec
from ...plots.results import histogram_charts
from ...plots.style import COLOURS, INK
from ...result import Result
from ..sentences.numbers import time_text
from ..settings import CurveKey, Source
from ..work.scene import Scene
from . import curves
from .axes import Axis, round_step
from .plane import Plane, Plot, Room

_FIELD_TICKS = {True: 13, False: 7}  # the most ticks on the axis of n, by `Room.large`
_HEADROOM = 1.12  # the height of each half of the plot, divided by that of its tallest bar
_EMPTY = 0.005  # a bar that is a smaller share of the axis is less than a pixel high
_LEAST_HALF = 0.4  # the least height of either half, as a share of that of the other


def histogram(scene: Scene, room: Room) -> Plot:
    keys = _visible(scene)
    if not room.large:  # a small plot has room for one pin only
        keys = [key for key in keys if key.pin in (0, max(key.pin for key in keys))]
    runs = [scene.curves[key].result for key in keys] or [scene.results[Source.THEORY]]
    plane = _plane(runs, room)
    empty = _EMPTY * max(plane.y.high, -plane.y.low)
    for sign, spin, half in zip((1, -1), ("+1", "−1"), upright_pair(scene, keys), strict=False):
        reading = f"P({spin}, %{{customdata[0]:g}}) = %{{customdata[1]:.4g}}"
        for key, trace in zip(keys, half["data"], strict=True):
            trace["hovertemplate"] = f"{reading}<extra>{trace['name']}</extra>"
            trace["customdata"] = np.column_stack([trace["customdata"], trace["y"]])
            # Markers of empty bins would only crowd the axis.
            shown = (trace["y"] > empty) | (trace["type"] == "bar")
            heights = np.where(shown, sign * trace["y"], np.nan)
            plane.traces.append(trace | {"y": heights, "meta": key.name})
    font = {"color": INK, "size": 12 if room.large else 10}
    plane.write("<i>P</i>(+1, <i>n</i>)", 0.01, 1, xanchor="left", yanchor="top", font=font)
    plane.write("<i>P</i>(−1, <i>n</i>)", 0.99, 0, xanchor="right", yanchor="bottom", font=font)
    when = f"t = {time_text(scene.time)}"
    return Plot(f"Histograms at {when}", plane, caption=when)


def _plane(runs: list[Result], room: Room) -> Plane:
    """Axes that fit the tallest bars of all times, so they stand still while the time moves."""
    reach = max(run.fields[-1] for run in runs) + 0.5
    tallest = np.max([run.P.max(axis=(0, 2)) for run in runs], axis=0)  # of each spin
    needed = _HEADROOM * np.maximum(tallest, _LEAST_HALF * tallest.max())
    unit = round_step(tallest.max() / 10)
    down, up = unit * np.ceil(needed / unit)
    x = Axis("local field <i>n</i>", "n", -reach, reach, whole=True)
    y = Axis("share of the spins <i>P</i>(±1, <i>n</i>)", "P", -down, up, mirrored=True)
    plane = Plane(x, y, room)
    fields = plane.x.spec(_FIELD_TICKS[room.large], upright=False)
    plane.layout |= {"barmode": "overlay", "xaxis": fields | {"showgrid": False}}
    plane.layout["yaxis"] |= {"zeroline": True, "zerolinecolor": COLOURS["guide"]}
    return plane


def upright_pair(scene: Scene, keys: list[CurveKey] | None = None) -> list[Spec]:
    """The two halves as charts of their own, both upright."""
    keys = (_visible(scene) or [CurveKey(Source.THEORY)]) if keys is None else keys
    if not keys:
        return []
    styles = [curves.style(scene, key) for key in keys]
    return histogram_charts([scene.curves[key].result for key in keys], styles, scene.time)


def _visible(scene: Scene) -> list[CurveKey]:
    """The curves that have a P to be trusted at this time. The first of each setting gets bars."""
    trusted = curves.in_time(scene, "E")
    now = {key: np.isclose(curve.x, scene.time) for key, curve in trusted.items()}
    return [
        key
        for key in scene.curves
        if key in trusted and np.isfinite(np.asarray(trusted[key].y)[now[key]]).any()
    ]
