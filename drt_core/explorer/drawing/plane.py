"""What all the explorer's plots have in common: a pair of axes, large or small."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...plots.charts import Spec
from ...plots.lines import Curve, line_chart
from ..settings import CurveKey, Zoom
from .axes import Axis

_TICKS = {True: (9, 8), False: (4, 5)}  # the most ticks in x and in y, by `Room.large`
_PINNED_WIDTH = 0.65  # of a pinned line, as a share of the width of a live one
_SMALL_WIDTH = 0.75  # the same for the lines of a small plot


@dataclass(frozen=True)
class Room:
    """The place that a plot is drawn for."""

    large: bool
    zoom: Zoom | None = None


class Plane:
    """A pair of axes in a room, to which curves and labels are added."""

    def __init__(self, x: Axis, y: Axis, room: Room) -> None:
        if room.zoom:
            x, y = x.zoomed(*room.zoom[:2]), y.zoomed(*room.zoom[2:])
        self.x, self.y, self.room = x, y, room
        across, up = _TICKS[room.large]
        self.layout: Spec = {
            "xaxis": x.spec(across, upright=False),
            "yaxis": y.spec(up, upright=True),
            "shapes": [],
            "annotations": [],
        }
        self.traces: list[Spec] = []

    def add(self, key: CurveKey, curve: Curve) -> list[Spec]:
        """Draw a curve over the earlier ones. Each of its traces has its name as `meta`."""
        traces = line_chart([curve], self.layout["xaxis"], self.layout["yaxis"])["data"]
        scale = (_PINNED_WIDTH if key.pin else 1) * (1 if self.room.large else _SMALL_WIDTH)
        for trace in traces:
            trace["meta"] = key.name
            if "line" in trace:
                trace["line"]["width"] *= scale
        self.traces += traces
        return traces

    def write(self, text: str, x: float, y: float, **style: Any) -> None:
        """Put text at these shares of the plane's width and height."""
        place = {"x": x, "y": y, "xref": "x domain", "yref": "y domain"}
        self.layout["annotations"].append({"text": text, **place, **style})

    def crossings(self, left: float, right: float, bottom: float, top: float) -> int:
        """Roughly how much is drawn in this box, which is given in shares of the plane.

        It counts the pieces of the traces whose bounding boxes overlap the box.
        """
        count = 0
        for trace in self.traces:
            x, y = self.x.share(trace["x"]), self.y.share(trace["y"])
            if trace["type"] == "bar":
                x_next, y_next = x, self.y.share(0 * y)
            elif trace.get("mode") == "lines":
                x, x_next, y, y_next = x[:-1], x[1:], y[:-1], y[1:]
            else:
                x_next, y_next = x, y
            across = (np.maximum(x, x_next) >= left) & (np.minimum(x, x_next) <= right)
            up = (np.maximum(y, y_next) >= bottom) & (np.minimum(y, y_next) <= top)
            count += int(np.count_nonzero(across & up))
        return count


@dataclass
class Plot:
    """One of the explorer's plots, and how it answers the reader."""

    title: str
    plane: Plane
    # For each position of the time slider, the "x" of an upright line, or "x" and "y" of a ring.
    cursor: dict[str, np.ndarray] | None = None
    # The controls that a click sets: ("moment",) from x, or two controls from x and y.
    sets: tuple[str, ...] = ()
    caption: str = ""  # what the settings do not say about it, for a downloaded figure
