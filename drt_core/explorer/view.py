"""The plot and its status line, as a widget.

The whole figure is one piece of widget state, so an update is atomic and a reloaded page gets
the current one. It travels with the slider values that it belongs to, and the browser fades it
whenever the sliders say otherwise, even while the kernel is busy or gone.
"""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets
import traitlets
from plotly.io.json import to_json_plotly
from plotly.offline import get_plotlyjs

from ..plots.charts import Spec

Line = tuple[str, str]  # "info", "note" or "error", and the text


class _Screen(anywidget.AnyWidget):
    _esm = Path(__file__).with_name("view.js").read_text(encoding="utf-8")
    _css = Path(__file__).with_name("view.css").read_text(encoding="utf-8")

    view = traitlets.Unicode().tag(sync=True)  # the model id of the `View` that it draws


class View(ipywidgets.Widget):
    """Charts that depend on the given controls. Its `screen` shows them.

    The state is kept apart from the screen because an anywidget that takes over two seconds to
    load, as on a slow computer, never hears from the kernel again.
    """

    watched = traitlets.Dict().tag(sync=True)  # {name: [the control's model id, its attribute]}
    frame = traitlets.Unicode("null").tag(sync=True)  # JSON: {"chart": ..., "positions": ...}
    lines = traitlets.List[Line]().tag(sync=True)
    activity = traitlets.Dict().tag(sync=True)  # {"text": ..., "fraction": ...}; empty when idle

    def __init__(self, controls: Mapping[str, ipywidgets.ValueWidget]) -> None:
        if _library().comm is None:  # closed by the user
            _library.cache_clear()
            _library()
        self._controls = dict(controls)
        self.chart: Spec | None = None
        watched = {name: [c.model_id, _attribute(c)] for name, c in controls.items()}
        super().__init__(watched=watched)
        self.screen = _Screen(view=self.model_id, layout={"flex": "1 1 520px", "min_width": "0"})
        # An update sent while a page is loading can be lost, so each new view asks again.
        self.on_msg(lambda *_: self.send_state(["frame", "lines", "activity"]))

    def positions(self) -> dict[str, Any]:
        """Where the controls stand now, as the browser knows it."""
        return {
            name: control.get_state(_attribute(control))[_attribute(control)]
            for name, control in self._controls.items()
        }

    def show(self, chart: Spec, positions: dict[str, Any], lines: Iterable[Line]) -> None:
        frame = to_json_plotly({"chart": chart, "positions": positions})
        with self.hold_sync():
            self.chart, self.frame, self.lines = chart, frame, list(lines)

    def download(self, name: str, content: bytes) -> None:
        """Have the browser save a file, which works on a remote server too."""
        self.send({"download": name}, [content])


def _attribute(control: ipywidgets.ValueWidget) -> str:
    return "index" if control.has_trait("index") else "value"


@cache
def _library() -> anywidget.AnyWidget:
    """An unseen widget that brings the installed plotly.js to the page: 5 MB, so once a kernel."""

    class Library(anywidget.AnyWidget):
        _esm = (
            "const module = { exports: {} }, define = undefined;\n"
            f"{get_plotlyjs()};\n"
            "globalThis.drtPlotly ??= module.exports;\n"
            "globalThis.dispatchEvent(new Event('drt-plotly'));\n"
            "export default {};\n"
        )

    return Library()
