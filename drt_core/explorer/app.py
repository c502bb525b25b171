"""The explorer. One lane solves the theory; a second adds overlays once the sliders rest."""

import html
import threading
import time
from dataclasses import fields, replace
from functools import partial
from typing import Any

import ipywidgets

from .. import _checks
from ..plots.paper import FIGURES
from ..result import Result
from .controls import button, make_controls, preset, sidebar
from .lane import Check, Lane, Superseded
from .panel import Panel
from .requests import Point, Request
from .scene import PIN_COLOURS, Layer, Scene
from .solutions import Solutions
from .view import Line, View

_POINT = [field.name for field in fields(Point)]
_REST = 0.3  # seconds without a change before overlays begin
_DOING = {
    "solve": "Solving a pinned curve",
    "equilibrium": "Finding equilibrium",
    "exact": "Summing clusters",
    "simulate": "Simulating",
}


def explore(**values: Any) -> "Explorer":
    """Sliders over live solutions of the diluted ferromagnet. Make it the last line of a cell.

    Keywords give the controls' first values: `T`, `p`, `k`, `theta`, `m0`, `t_max`, `log_time`,
    `simulation`, `exact`, and `moment`, the index from 0 to 40 of the histograms' time.
    """
    return Explorer(values)


class Explorer(Panel):
    """The panel that `explore` returns. Whatever its buttons do, a method does too."""

    def __init__(self, values: dict[str, Any]) -> None:
        controls = make_controls()
        super().__init__(controls, View({name: controls[name] for name in _POINT}))
        self._lanes.append(Lane(self._fail))
        self._lock = threading.RLock()  # for all below, which both lanes and the UI thread touch
        self._solutions = Solutions()
        self._pins: list[Point] = []
        self._asked: dict[str, Any] | None = None  # the positions that the theory lane was given
        self._shown: tuple[Layer, dict[str, Any]] | None = None  # the theory, and its positions
        self._overlaid: dict[str, Request] | None = None  # what the overlay lane was given
        self._build()
        self._view.activity = {"text": "Starting. The first run after installing compiles."}
        self._move(values)

    @property
    def results(self) -> dict[str, Result]:
        """The final curves by name: "theory", and any of "exact", "simulation", "pin_1", ..."""
        self.wait()
        return {layer.name: layer.result for layer in self._scene().layers}

    def code(self) -> str:
        """Python that reproduces the final view."""
        self.wait()
        return self._scene().code()

    def pin(self) -> None:
        """Keep the current theory curve for comparison. A fifth pin replaces the oldest."""
        point = self._point()
        others = [pin for pin in self._pins if pin.describe(point)]
        self._pins = [*others, point][-len(PIN_COLOURS) :]
        self._request()

    def clear_pins(self) -> None:
        self._pins = []
        self._request()

    def load_figure(self, number: int) -> None:
        """Go to the coldest curve of the paper's figure 1, 2, 3 or 4, and pin its others."""
        values, warmer = preset(_checks.integer("number", number, 1, len(FIGURES)))
        point = Point(**{name: values[name] for name in _POINT})
        self._pins = [replace(point, T=T) for T in warmer]
        self._move(values)

    def _build(self) -> None:
        self._readout = ipywidgets.HTML()
        self._code = ipywidgets.HTML(layout={"display": "none"}).add_class("drt-code")
        pins = [
            button("Pin this curve", "Keep the theory curve for comparison", self.pin),
            button("Clear pins", "Remove the pinned curves", self.clear_pins),
        ]
        presets = [
            button(f"Fig. {n}", f"T = {', '.join(map(str, Ts))}", partial(self.load_figure, n))
            for n, (Ts, _) in FIGURES.items()
        ]
        exports = [
            button("Export data", "Download the curves as .csv and .npz", self._export),
            button("Python", "Show or hide the code that reproduces this view", self._toggle_code),
        ]
        side = sidebar(self.controls, self._readout, pins, presets, exports)
        self.children = [side, self._view.screen, self._code]

    def _export(self) -> None:
        try:
            if self._shown is not None:
                self._view.download("drt-explorer.zip", self._scene().archive())
        except OSError as error:
            self._fail(error)

    def _toggle_code(self) -> None:
        self._code.layout.display = None if self._code.layout.display else "none"
        self._draw()

    def _point(self) -> Point:
        values = self.values
        return Point(**{name: values[name] for name in _POINT})

    def _request(self) -> None:
        with self._lock:
            point, positions = self._point(), self._view.positions()
            t = point.marks[self.controls["moment"].value]
            self._readout.value = f"{t:.3g}" if t < 100 else f"{t:.0f}"
            if positions == self._asked:
                self._draw()
                return
            self._asked, self._overlaid, self._error = positions, None, None
            self._lanes[1].cancel()
            self._lanes[0].submit(partial(self._solve, Request("solve", point), positions))

    def _solve(self, fine: Request, positions: dict[str, Any], check: Check) -> None:
        with self._working("Solving", check) as report:
            first = self._solutions.first(fine, report)
            if fine.point.p < fine.point.threshold:  # here it costs less than a second repaint
                self._solutions.run(Request("equilibrium", fine.point), report)
        self._show(first, positions)
        if first != fine:
            with self._working("Refining", check) as report:
                self._solutions.run(fine, report)
            self._show(fine, positions)

    def _show(self, request: Request, positions: dict[str, Any]) -> None:
        with self._lock:
            if self._shown is None:
                self._view.activity = {}
            self._shown = Layer("theory", request, self._solutions.get(request)), positions
            self._draw()

    def _overlay(self, requests: list[Request], check: Check) -> None:
        for _ in range(10):
            time.sleep(_REST / 10)
            check()
        for request in requests:
            try:
                with self._working(_DOING[request.solver], check) as report:
                    self._solutions.run(request, report)
            except Superseded:
                raise
            except Exception as error:  # one failing overlay must not hold back the others
                check()
                self._error = error
            check()
            self._draw()

    def _extras(self, point: Point) -> dict[str, Request]:
        """What is wanted beside the theory at this point, quickest first."""
        wanted = {"equilibrium": Request("equilibrium", point)}
        for n, pin in enumerate(self._pins, 1):
            retimed = replace(pin, t_max=point.t_max, log_time=point.log_time)
            wanted[f"pin_{n}"] = Request("solve", retimed)
        if self.controls["exact"].value and point.p < point.threshold:
            wanted["exact"] = Request("exact", point)
        if self.controls["simulation"].value:
            wanted["simulation"] = Request("simulate", point)
        return wanted

    def _scene(self) -> Scene:
        with self._lock:
            assert self._shown is not None
            theory = self._shown[0]
            ready = {
                name: Layer(name, request, result)
                for name, request in self._extras(theory.request.point).items()
                if (result := self._solutions.get(request)) is not None
            }
        equilibrium = ready.pop("equilibrium", None)
        return Scene([theory, *ready.values()], equilibrium, self.controls["moment"].value)

    def _draw(self) -> None:
        with self._lock:
            if self._shown is None:
                return
            theory, positions = self._shown
            if positions == self._asked and not theory.request.coarse:
                self._start_overlays(theory.request.point)
            scene = self._scene()
            self._view.show(scene.chart(), positions, self._lines(scene))
            if self._code.layout.display is None:
                self._code.value = f"<pre>{html.escape(scene.code())}</pre>"

    def _start_overlays(self, point: Point) -> None:
        wanted = self._extras(point)
        if wanted != self._overlaid:
            self._overlaid, self._error = wanted, None
            missing = [r for r in wanted.values() if self._solutions.get(r) is None]
            if missing:
                self._lanes[1].submit(partial(self._overlay, missing))
            else:
                self._lanes[1].cancel()

    def _lines(self, scene: Scene) -> list[Line]:
        (kind, summary), *notes = scene.lines()
        if self.controls["exact"].value and scene.point.p >= scene.point.threshold:
            summary += f" No exact curve at p ≥ {scene.point.threshold:.3g}."
        return [*self._error_lines(), (kind, summary), *notes]
