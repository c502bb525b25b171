"""What the browser is sent. web/explorer/main.js describes each field."""

from typing import Any

import numpy as np

from ...plots.charts import Spec
from ...plots.lines import points
from ...plots.style import COLOURS, STROKES, TEMPLATE
from ..controls import PLOTS
from ..point import MARKS
from ..sentences.names import pin_label, source_label
from ..sentences.verdict import LOOSE_BOUND
from ..settings import Settings, Source, pin_name
from ..work.sample import Picture
from ..work.scene import Scene, Solved
from ..work.steps import Step
from .curves import PIN_COLOURS, style
from .magnetisation import KIND_COLOURS, sketched
from .phases import phases_at
from .plane import Plot, Room
from .plots import DRAWN_BY, large_plot

Frame = dict[str, Any]

_LARGE_MARGIN = {"l": 58, "r": 14, "t": 6, "b": 20}  # pixels
_TITLE_HEIGHT = 16
_SMALL_MARGIN = {"l": 36, "r": 16, "t": 4, "b": 18}
_DIGIT_WIDTH = 6.5


def frame(scene: Scene) -> Frame:
    settings = scene.settings
    main = settings.values["main"]
    large = large_plot(scene)
    plots = {name: large if name == main else DRAWN_BY[name](scene, Room(False)) for name in PLOTS}
    return _common(settings, main, plots, scene.steps) | {
        "legend": _legend(scene),
        "preview": scene.preview,
        "final": scene.final,
        "hint": _hint(scene, large),
    }


def sketch_frame(settings: Settings) -> Frame:
    """The frame to show until there is a scene."""
    m, steps = sketched(settings.point)
    line = {"color": COLOURS["exact"], **STROKES["guide"]}
    return _common(settings, "m", {"m": m, "phase": phases_at(settings, Room(False))}, steps) | {
        "legend": [{"label": "theory (Arrhenius sketch)", "line": line}],
        "preview": True,
        "final": False,
        "hint": "",
    }


def picture_frame(picture: Solved[Picture]) -> Frame:
    point = picture.request.point
    return {
        "tab": "memory" if picture.request.stages else "spins",
        "sample": picture.result.for_browser(),
        "partial": picture.request.reach < MARKS,
        "caption": f"k={point.k}, p={point.p:g}, T={point.T:g}",
    }


def _hint(scene: Scene, large: Plot) -> str:
    """Why the large plot is empty, if it is and the legend does not show why."""
    settings = scene.settings
    if settings.values["main"] == "phase" or large.plane.crossings(0, 1, 0, 1):
        return ""
    if settings.zoom:
        return "No curve passes through this zoom. Double-click to zoom out."
    if settings.values["log_m"] and not settings.hidden:
        return "Here m is 0 within its error, which a logarithmic axis cannot show."
    return ""


def _common(settings: Settings, main: str, plots: dict[str, Plot], steps: list[Step]) -> Frame:
    return {
        "main": main,
        "plots": {name: _packed(plot) for name, plot in plots.items()},
        "caption": settings.point.describe(),
        "tab": settings.values["tab"],
        "marks": settings.point.marks,
        "steps": [step._asdict() | {"colour": KIND_COLOURS[step.kinds[0]]} for step in steps],
        "pinned": bool(settings.pins),
        "zoomed": settings.zoom is not None,
    }


def _packed(plot: Plot) -> Frame:
    plane = plot.plane
    layout: Spec = plane.layout | {"template": TEMPLATE, "showlegend": False}
    # With fixed margins plotly need not measure every label, which is a third of its time.
    fixed = {"automargin": False, "ticklabeloverflow": "allow", "fixedrange": not plane.room.large}
    x, y = layout["xaxis"] | fixed, layout["yaxis"] | fixed
    label_width = _DIGIT_WIDTH * max(map(len, y["ticktext"]), default=0)
    if plane.room.large:
        margin = _LARGE_MARGIN | {"l": max(_LARGE_MARGIN["l"], label_width + 25)}
        if plot.sets == ("moment",):
            x["title"] = None  # the time slider below the plot has it
        else:
            margin["b"] += _TITLE_HEIGHT
    else:
        margin = _SMALL_MARGIN | {"l": max(_SMALL_MARGIN["l"], label_width + 6)}
        for each in (x, y):
            each |= {"title": None, "tickfont": {"size": 10}}
        layout["annotations"] = [*layout["annotations"], *_symbols(plot)]
    layout |= {"xaxis": x, "yaxis": y, "margin": margin}
    chart = {"data": plane.traces, "layout": layout}
    return {"title": plot.title, "chart": chart, "cursor": plot.cursor, "sets": plot.sets}


def _symbols(plot: Plot) -> list[Spec]:
    """A small plot's title names its y axis, and a letter at the right end its x axis."""
    look = {"xref": "x domain", "yref": "y domain", "font": {"size": 11}}
    x = {"text": f"<i>{plot.plane.x.symbol}</i>", "x": 1, "y": 0, "xshift": 2, "yshift": 4}
    symbols = [x | look | {"xanchor": "left", "yanchor": "middle"}]
    if len(plot.sets) == 2:  # the title of the phase diagram names the phase instead
        y = {"text": f"<i>{plot.plane.y.symbol}</i>", "x": 0, "y": 0.5, "xshift": -20}
        symbols.append(y | look | {"xanchor": "right", "yanchor": "middle"})
    return symbols


def _legend(scene: Scene) -> list[Frame]:
    """An entry for each source of a curve, and one for each pin. A click hides its curves."""
    entries = []
    for key in (key for key in scene.curves if not key.pin):
        if key.source is Source.EXACT and np.min(scene.results[key.source].m_error) > LOOSE_BOUND:
            continue
        curve = style(scene, key)
        look = {"line": {"color": curve.colour, **STROKES.get(curve.kind, {})}}
        look = points(curve) if key.source is Source.SIMULATION else look
        entries.append({"name": key.name, "label": source_label(scene, key), **look})
    for number in range(1, len(scene.settings.pins) + 1):
        line = {"color": PIN_COLOURS[number - 1], "width": 2}
        entries.append({"name": pin_name(number), "label": pin_label(scene, number), "line": line})
    return [entry | {"hidden": entry["name"] in scene.settings.hidden} for entry in entries]
