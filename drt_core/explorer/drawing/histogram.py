"""P(+1, n) and P(−1, n) at the slider's time: spins that are up above the axis, and down below."""

import numpy as np

from ...plots.charts import Spec
from ...plots.results import histogram_charts
from ...plots.style import COLOURS, INK
from ..sentences.numbers import time_text
from ..settings import CurveKey, Source
from ..work.scene import Scene
from . import curves
from .axes import Axis, round_step
from .plane import Plane, Plot, Room

_HEADROOM = 1.12  # the height of each half, over that of its tallest bar
_EMPTY = 0.005  # a lower bar, as a share of the axis, is less than a pixel high
_LEAST_HALF = 0.4  # the height of the lower half, as a share of that of the other


def histogram(scene: Scene, room: Room) -> Plot:
    keys = _visible(scene)
    if not room.large:  # a small plot has room for one pin only
        keys = [key for key in keys if key.pin in (0, max(key.pin for key in keys))]
    runs = [scene.curves[key].result for key in keys] or [scene.results[Source.THEORY]]
    reach = max(run.fields[-1] for run in runs) + 0.5
    # The axis fits the tallest bars of all times, so it stands still while the time moves.
    down, up = np.max([run.P.max(axis=(0, 2)) for run in runs], axis=0)
    unit = round_step(max(down, up) / 10)
    down, up = unit * np.ceil(
        _HEADROOM * np.maximum([down, up], _LEAST_HALF * max(down, up)) / unit
    )
    x = Axis("local field <i>n</i>", "n", -reach, reach, whole=True)
    y = Axis("share of the spins <i>P</i>(±1, <i>n</i>)", "P", -down, up, mirrored=True)
    plane = Plane(x, y, room)
    plane.layout |= {"barmode": "overlay"}
    plane.layout["xaxis"] = plane.x.spec(13 if room.large else 7, upright=False) | {
        "showgrid": False
    }
    plane.layout["yaxis"] |= {"zeroline": True, "zerolinecolor": COLOURS["guide"]}

    for sign, half in zip((1, -1), upright_pair(scene, keys), strict=False):
        for key, trace in zip(keys, half["data"], strict=True):
            reading = f"P({sign:+}, %{{customdata[0]:g}}) = %{{customdata[1]:.4g}}".replace(
                "-", "−"
            )
            trace["hovertemplate"] = f"{reading}<extra>{trace['name']}</extra>"
            trace["customdata"] = np.column_stack([trace["customdata"], trace["y"]])
            # Markers of empty bins would only crowd the axis.
            shown = (trace["y"] > _EMPTY * max(down, up)) | (trace["type"] == "bar")
            heights = np.where(shown, sign * trace["y"], np.nan)
            plane.traces.append(trace | {"y": heights, "meta": key.name})
    font = {"color": INK, "size": 12 if room.large else 10}
    plane.write("<i>P</i>(+1, <i>n</i>)", 0.01, 1, xanchor="left", yanchor="top", font=font)
    plane.write("<i>P</i>(−1, <i>n</i>)", 0.99, 0, xanchor="right", yanchor="bottom", font=font)
    when = f"t = {time_text(scene.time)}"
    return Plot(f"Histograms at {when}", plane, caption=when)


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
