"""`live`: a few sliders over any figure."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import ipywidgets
import plotly.graph_objects as go

from ... import _checks
from ..._progress import Report
from ...plots.charts import Spec, notes_of
from .base import Panel
from .controls import control, require_ipywidgets_8, text_of
from .listeners import printing_collected, warnings_collected
from .view import View, to_json
from .worker import Worker

_GRACE = 0.1  # seconds that work may go on after its slider has moved again
_DOWNLOAD_WIDTH = 900  # pixels
_TITLE_HEIGHT = 56


def live(draw: Callable[..., go.Figure], /, **sliders: Any) -> Panel:
    """Sliders over the figure that `draw(**values)` returns.

    Each keyword names an argument of `draw` and gives its control:

    - `(low, high, step)` or `(low, high, step, start)`: a slider, of whole numbers if all are;
    - a list, an array or a dict {label: value}: a slider over those values, or a menu unless they
      are numbers;
    - `True` or `False`: a checkbox;
    - any ipywidgets control.

    Unless told otherwise a control starts at the default of its argument in `draw`, or a slider at
    the end nearest to that. If `draw` has an argument `progress`, pass it on to the solvers: it
    moves the bar and cancels stale work.

    The first figure is drawn before this returns, so a mistake raises here. Later ones are drawn
    in the background. Notes, warnings, errors and printed text appear under the plot. The panel's
    `set(**values)` moves the sliders and waits; `figure` and `status` read what is on show.

    >>> def draw(T=0.5, progress=False):
    ...     return drt.solve(model, T, 0.9, times, progress=progress).plot()
    >>> live(draw, T=(0.2, 3.0, 0.05))
    """
    if not callable(draw):
        raise TypeError(f"draw must be a function that returns a plotly figure, got {draw!r}")
    require_ipywidgets_8()
    return _Live(draw, sliders)


class _Reading(NamedTuple):
    """The controls at one moment."""

    values: dict[str, Any]
    positions: dict[str, Any]
    caption: str


class _Live(Panel):
    def __init__(self, draw: Callable[..., go.Figure], sliders: dict[str, Any]) -> None:
        arguments = inspect.signature(draw).parameters
        defaults = {name: a.default for name, a in arguments.items() if a.default is not a.empty}
        controls = {name: control(name, spec, defaults.get(name)) for name, spec in sliders.items()}
        super().__init__(controls, View(controls, "live/main.js", watched=list(controls)))
        self._draw = draw
        self._takes_progress = "progress" in arguments
        self._workers = [Worker("live", self._fail, _GRACE)]
        strip = ipywidgets.Box(list(controls.values())).add_class("drt-controls")
        self.children = [strip.add_class("drt-strip"), self._view.screen]
        made_here = [name for name, spec in sliders.items() if spec is not controls[name]]
        self._own_widgets = [strip, *(controls[name] for name in made_here)]
        self._on_show: tuple[go.Figure, _Reading]
        try:
            self._update(self._read(), lambda fraction: None)
        except BaseException:
            self.close()
            raise

    @property
    def figure(self) -> go.Figure:
        """A copy of the figure on show."""
        drawn, _ = self._on_show
        # go.Figure(drawn) would turn each array into base64.
        return go.Figure(drawn.data, drawn.layout, drawn.frames)

    def _read(self) -> _Reading:
        caption = ", ".join(f"{c.description} = {text_of(c)}" for c in self.controls.values())
        return _Reading(self.values, self._positions(), caption)

    def _request(self) -> None:
        self._view.publish(paused=False)
        self._workers[0].assign(partial(self._update, self._read()))

    def _update(self, reading: _Reading, report: Report) -> None:
        with (
            self._progress.following("Computing", report) as progress,
            warnings_collected() as warned,
            printing_collected() as printed,
        ):
            extra = {"progress": progress} if self._takes_progress else {}
            try:
                drawn = self._draw(**reading.values, **extra)
            finally:  # what was printed before an error helps to find it
                self._view.publish(printed="".join(printed).rstrip())
        _checks.instance("what draw returns", drawn, go.Figure)
        self._lines = [("note", note) for note in dict.fromkeys([*notes_of(drawn), *warned])]
        self._on_show = drawn, reading
        frame = {"chart": drawn.to_dict(), "positions": reading.positions, "lines": self._lines}
        self._view.publish(frame=to_json(frame))

    def _figure_to_download(self) -> dict[str, Any] | None:
        if self._at_work:
            return None
        drawn, reading = self._on_show
        if reading.positions != self._positions():
            raise RuntimeError("The figure for these settings was not finished.")
        return {"figure": _captioned(drawn, reading.caption), "positions": reading.positions}


def _captioned(drawn: go.Figure, caption: str) -> Spec:
    """The figure as it is, under a title that gives the values of the controls."""
    chart, layout = drawn.to_dict(), drawn.layout
    text = "; ".join(filter(None, [layout.title.text, caption]))
    place = {"x": 0.5, "y": 1, "yanchor": "top", "pad": {"t": 14}}
    top = (layout.margin.t or layout.template.layout.margin.t or 0) + _TITLE_HEIGHT
    chart["layout"] |= {
        "title": {"text": text, "font": {"size": 15}, **place},
        "margin": chart["layout"].get("margin", {}) | {"t": top},
        "width": _DOWNLOAD_WIDTH,
        "height": (layout.height or 400) + _TITLE_HEIGHT,
    }
    return chart
