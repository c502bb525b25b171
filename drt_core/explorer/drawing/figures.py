"""Figures that stand alone, with their own legend and settings."""

import numpy as np

from ...methods import PAPER_LABEL
from ...plots.charts import Span, Spec, axis, chart, placed, styled
from ...plots.style import COLOURS, INK, SPIN_COLOURS
from ..settings import CurveKey, Source
from ..work.sample import SITES, Sample
from ..work.scene import Scene
from .histogram import upright_pair
from .phases import marker
from .plane import Plot, Room
from .plots import DRAWN_BY, large_plot

_WIDTH, _HEIGHT = 900, 560  # pixels
# The boxes of the overview, as the shares of it that they span across and upwards.
_LARGE_BOX = ((0.0, 0.5), (0.4, 1.0))
_LARGE_HALVES = [((0.0, 0.22), (0.4, 1.0)), ((0.28, 0.5), (0.4, 1.0))]
_SPINS_BOX = ((0.54, 1.0), (0.34, 1.0))
_SMALL_HEIGHT, _SMALL_GAP = 0.25, 0.075


def large_figure(scene: Scene) -> Spec:
    """The large plot for a download, in letters that can be read in a lecture room."""
    plot = large_plot(scene)
    whole = styled(_with_point(scene, plot), _HEIGHT)
    for trace in whole["data"]:
        if trace.get("meta") == CurveKey(Source.THEORY).name:
            trace["name"] = PAPER_LABEL
        trace["legendrank"] = 1 if trace.get("meta") in scene.results else 2  # pins come last
    layout = whole["layout"]
    for name in ("xaxis", "yaxis"):
        title = layout[name]["title"] | {"font": {"size": 17}}
        layout[name] |= {"tickfont": {"size": 15}, "title": title, "automargin": True}
    for annotation in layout["annotations"]:
        annotation["font"] = annotation["font"] | {"size": 16}
    text = ", ".join(filter(None, [scene.point.describe(), plot.caption]))
    at_the_top = {"x": 0.5, "y": 1, "yanchor": "top", "pad": {"t": 14}}
    at_the_bottom = {"x": 0, "y": 0, "yref": "container", "yanchor": "bottom"}
    layout |= {
        "title": {"text": text, "font": {"size": 18}, **at_the_top},
        "legend": {"font": {"size": 14}, "itemwidth": 40, **at_the_bottom},
        "margin": {"l": 75, "r": 25, "t": 62, "b": 60},
        "width": _WIDTH,
    }
    return whole


def overview(scene: Scene, sample: Sample) -> Spec:
    """Every plot and the spins as one chart. Whichever is large, their axes keep their order."""
    main = scene.settings.values["main"]
    pitch = (1 + _SMALL_GAP) / len(DRAWN_BY)  # one plot is large, but the histograms need two boxes
    lefts = pitch * np.arange(len(DRAWN_BY))
    small_boxes = (((x, x + pitch - _SMALL_GAP), (0.0, _SMALL_HEIGHT)) for x in lefts.tolist())
    parts: list[Spec] = []
    boxes: list[tuple[Span, Span]] = []
    for name in DRAWN_BY:
        if name == "P":
            parts += upright_pair(scene)
            boxes += _LARGE_HALVES if name == main else [next(small_boxes), next(small_boxes)]
            continue
        plot = large_plot(scene) if name == main else DRAWN_BY[name](scene, Room(False))
        own = _with_point(scene, plot)
        layout = own["layout"]
        if plot.sets == ("moment",):
            layout["shapes"].append(_upright(scene.time))
        title = scene.point.describe() if name == main else plot.title
        parts.append(chart(own["data"], layout.pop("xaxis"), layout.pop("yaxis"), title, **layout))
        boxes.append(_LARGE_BOX if name == main else next(small_boxes))
    return styled(placed([*parts, _spins(scene, sample)], [*boxes, _SPINS_BOX]), 620)


def _with_point(scene: Scene, plot: Plot) -> Spec:
    """The plot's chart. On the phase diagram, it gains the dot that the browser would draw."""
    dots = [marker(scene.point.p, scene.point.T, INK)] if plot.sets == ("p", "T") else []
    return {"data": [*plot.plane.traces, *dots], "layout": plot.plane.layout}


def _upright(t: float) -> Spec:
    line = {"color": COLOURS["guide"], "width": 1}
    return {"type": "line", "line": line, "x0": t, "x1": t, "y0": 0, "y1": 1, "yref": "y domain"}


def _spins(scene: Scene, sample: Sample) -> Spec:
    xy, bands, width = sample.arrangement
    ends = np.insert(xy[sample.bonds], 2, np.nan, axis=1).reshape(-1, 2)
    plain = {"type": "scatter", "hoverinfo": "skip"}
    line = {"color": COLOURS["guide"], "width": 1}
    traces = [plain | {"x": ends[:, 0], "y": ends[:, 1], "mode": "lines", "line": line}]
    for spin, colour in SPIN_COLOURS.items():
        x, y = xy[sample.values[scene.settings.values["moment"]] == spin].T
        look = {"color": colour, "size": 7}
        name = "spin up" if spin > 0 else "spin down"
        traces.append(plain | {"x": x, "y": y, "mode": "markers", "marker": look, "name": name})
    names = [{"text": band.name, "x": -0.5, "y": band.y, "xanchor": "left"} for band in bands]
    across = axis("", span=(-0.6, width + 0.6), visible=False)
    down = axis("", span=(xy[:, 1].max() + 1, 0), visible=False)
    title = f"<b>Simulation</b> of {SITES} spins at <i>t</i> = {scene.time:.4g}"
    return chart(traces, across, down, title, annotations=names)
