"""Charts: plotly figures as plain dictionaries, and how to set several side by side.

Building a `plotly.graph_objects.Figure` takes longer than solving the theory, so drawing is done
on dictionaries and `figure` wraps the finished chart.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import plotly.graph_objects as go

from .. import _checks
from .style import TEMPLATE

Spec = dict[str, Any]  # a trace, an axis, a layout, or a whole {"data": ..., "layout": ...}
Span = tuple[float, float]  # an interval (from, to)

HEIGHT = 360  # pixels, for one row of panels
# Where a panel's heading stands: just above its upper left corner.
_HEADING = {"x": 0, "y": 1, "xref": "x domain", "yref": "y domain"}
_HEADING |= {"xanchor": "left", "yanchor": "bottom"}
_AXIS_KEY = re.compile(r"([xy])axis(\d*)")
_AXIS_NAME = re.compile(r"([xy])(\d*)( domain)?")


def axis(title: str, log: bool = False, span: Sequence[float] | None = None, **more: Any) -> Spec:
    """A labelled axis. `span` is in data units, on a log axis too."""
    spec: Spec = {"title": {"text": title}, "type": "log" if log else "linear", **more}
    if log:
        spec.setdefault("minorloglabels", "complete")
    if span is not None:
        spec["range"] = [float(end) for end in (np.log10(span) if log else span)]
    return spec


def chart(traces: Iterable[Spec], x: Spec, y: Spec, title: str = "", **layout: Any) -> Spec:
    """Return a chart of one panel, with `title` as a heading above it."""
    if title:
        layout["annotations"] = [*layout.get("annotations", ()), {"text": title, **_HEADING}]
    return {"data": list(traces), "layout": {"xaxis": x, "yaxis": y, **layout}}


def grid(
    rows: Sequence[Sequence[Spec]],
    widths: Sequence[float] | None = None,
    heights: Sequence[float] | None = None,
    gaps: tuple[float, float] = (0.1, 0.14),
) -> Spec:
    """Rows of charts as one chart. The gaps are fractions of its width and height."""
    downs = _cells(heights or [1] * len(rows), gaps[1])
    boxes = [
        (across, (1 - bottom, 1 - top))
        for row, (top, bottom) in zip(rows, downs, strict=True)
        for across in _cells(widths or [1] * len(row), gaps[0])
    ]
    return placed([part for row in rows for part in row], boxes)


def placed(parts: Sequence[Spec], boxes: Sequence[tuple[Span, Span]]) -> Spec:
    """Join charts into one, each in its own box.

    A box is ((left, right), (bottom, top)), in fractions of the whole chart's width and height.
    """
    whole: Spec = {"data": [], "layout": {"annotations": [], "shapes": []}}
    for part, (across, up) in zip(parts, boxes, strict=True):
        _place(whole, part, {"x": across, "y": up})
    return whole


def styled(spec: Spec, height: int = HEIGHT, notes: Iterable[str] = ()) -> Spec:
    """The chart in the shared style, with one legend entry for each name."""
    data, named = [], set[str]()
    for trace in spec["data"]:
        listed = trace.get("showlegend", True) and trace.get("name") not in named | {None}
        if listed:
            named.add(trace["name"])
        data.append({"legendgroup": trace.get("name"), **trace, "showlegend": listed})
    layout = {**spec["layout"], "template": TEMPLATE, "height": height, "showlegend": True}
    clearance = 20 if _titled(layout) else 4  # pixels
    layout["legend"] = {"y": 1 + clearance / (height - 90)}
    # A live panel shows these in its status line.
    layout["meta"] = {"notes": list(dict.fromkeys(notes))}
    return {"data": data, "layout": layout}


def figure(spec: Spec, height: int = HEIGHT, notes: Iterable[str] = ()) -> go.Figure:
    """The chart as a plotly figure in the shared style."""
    return go.Figure(styled(spec, height, notes))


def notes_of(drawn: go.Figure) -> list[str]:
    """The notes of the results that a figure shows."""
    meta = drawn.layout.meta
    return list(meta.get("notes", ())) if isinstance(meta, dict) else []


def spec_of(drawn: go.Figure) -> Spec:
    """A plotly figure as a chart."""
    data = [trace.to_plotly_json() for trace in drawn.data]
    return {"data": data, "layout": drawn.layout.to_plotly_json()}


def side_by_side(*figures: go.Figure, widths: Sequence[float] | None = None) -> go.Figure:
    """Figures with x-y axes in one row, under one legend."""
    row = _parts(figures)
    height = max(drawn.layout.height or HEIGHT for drawn in figures)
    notes = [note for drawn in figures for note in notes_of(drawn)]
    return figure(grid([row], widths), height, notes)


def stacked(*figures: go.Figure) -> go.Figure:
    """Figures with x-y axes in one column, under one legend."""
    rows = [[part] for part in _parts(figures)]
    heights = [(drawn.layout.height or HEIGHT) - 60 for drawn in figures]
    notes = [note for drawn in figures for note in notes_of(drawn)]
    return figure(grid(rows, None, heights, (0, 80 / sum(heights))), sum(heights) + 60, notes)


def _parts(figures: Sequence[go.Figure]) -> list[Spec]:
    """Convert figures to charts that can be joined.

    The joined figure can have only one title, so each title becomes the heading of its own panel.
    """
    if not figures:
        raise ValueError("figures must hold at least one Figure")
    _checks.instances("figures", figures, go.Figure)
    parts = [spec_of(drawn) for drawn in figures]
    for layout in (part["layout"] for part in parts):
        title = layout.pop("title", {}).get("text")
        if not title:
            continue
        annotations = layout.setdefault("annotations", [])
        own = [each for each in annotations if _HEADING.items() <= each.items()]
        if own:
            own[0]["text"] = f"{title}: {own[0]['text']}"
        else:
            annotations.append({"text": title, **_HEADING})
    return parts


def _titled(layout: Spec) -> bool:
    """Whether a panel in the top row has a heading, so that the legend must stand higher."""
    for note in layout.get("annotations", ()):
        name, _, domain = note.get("yref", "y").partition(" ")
        if domain and layout.get(f"yaxis{name[1:]}", {}).get("domain", (0, 1))[1] > 0.99:
            return True
    return False


def _cells(sizes: Sequence[float], gap: float) -> list[Span]:
    """Divide the interval from 0 to 1 in proportion to `sizes`, with `gap` between the parts."""
    lengths = np.array(sizes) * (1 - gap * (len(sizes) - 1)) / sum(sizes)
    ends = np.minimum(np.cumsum(lengths + gap) - gap, 1.0)
    return list(zip(np.maximum(ends - lengths, 0.0).tolist(), ends.tolist(), strict=True))


def _place(whole: Spec, part: Spec, box: dict[str, Span]) -> None:
    """Add a chart to `whole` within the box, giving its axes the next free numbers."""
    layout = whole["layout"]
    taken = max((int(m[2] or 1) for m in map(_AXIS_KEY.fullmatch, layout) if m), default=0)

    def renamed(name: Any) -> Any:
        match = _AXIS_NAME.fullmatch(str(name))
        if match is None:
            return name
        number = int(match[2] or 1) + taken
        return f"{match[1]}{number if number > 1 else ''}{match[3] or ''}"

    def moved(item: Spec, *keys: str) -> Spec:
        return {**item, **{key: renamed(item.get(key, key[0])) for key in keys}}

    whole["data"] += [moved(trace, "xaxis", "yaxis") for trace in part["data"]]
    for key, value in {"xaxis": {}, "yaxis": {}, **part["layout"]}.items():
        if match := _AXIS_KEY.fullmatch(key):
            low, high = box[match[1]]
            spec = {"anchor": "yx"[match[1] == "y"] + match[2], **value}
            spec |= {k: renamed(spec[k]) for k in ("anchor", "matches", "scaleanchor") if k in spec}
            spec["domain"] = [
                min(low + (high - low) * end, 1.0) for end in value.get("domain", (0, 1))
            ]
            layout[f"{match[1]}axis{renamed(match[1] + match[2])[1:]}"] = spec
        elif key in ("annotations", "shapes"):
            layout[key] += [moved(item, "xref", "yref") for item in value]
        else:
            layout.setdefault(key, value)
