"""The explorer: it keeps the settings, has the scheduler work on them, and shows the outcome."""

import threading
from collections.abc import Mapping
from typing import Any

import plotly.graph_objects as go

from .._progress import ignore
from ..result import Result
from . import drawing, export, sentences
from .controls import make_controls
from .panel import Panel
from .panel.controls import position_for, require_ipywidgets_8
from .panel.view import View, to_json
from .panel.worker import Worker
from .point import POINT_CONTROLS
from .presets import paper_figure
from .settings import Settings
from .work.sample import Picture
from .work.scene import Scene, Solved
from .work.scheduler import Attention, Scheduler


def explore(**values: Any) -> "Explorer":
    """Sliders over live solutions of the diluted ferromagnet. Make it the last line of a cell.

    Keywords give the controls' first values:

    - the experiment: `T`, `p`, `k`, `theta`, `m0` and `t_max`;
    - the curves beside the paper's: `neighbourhood` with its `level`, `exact` with its
      `max_size`, and `simulation` (True, False or "auto") with its `N`;
    - the large plot: `main` ("m", "E", "path", "P" or "phase") and its `zoom` (from and to along
      its x axis, then along its y axis);
    - the rest of the view: `log_time`, `log_m`, `moment` (the time slider, from 0 to 40), `tab`
      ("spins", "memory", "histograms" or "python") and `hidden` (curves, as in `["exact"]`);
    - `pins`: for each pinned setting, how it differs from this one, as in `[{"T": 0.3}]`.
    """
    return Explorer(values)


class Explorer(Panel):
    """The panel that `explore` returns."""

    def __init__(self, values: dict[str, Any]) -> None:
        require_ipywidgets_8()
        controls, descriptions = make_controls()
        view = View(controls, "explorer/main.js", watched=POINT_CONTROLS, described=descriptions)
        super().__init__(controls, view)
        self.add_class("drt-explorer")
        self.children = [view.screen]
        self._own_widgets = list(controls.values())
        self._scheduler = scheduler = Scheduler(self._job_finished, self._progress)
        self._workers = [scheduler.previews, scheduler.curves, scheduler.pictures]
        self._defaults = self.values
        self._opening = {**self.values, "pins": [], "hidden": [], "zoom": None, **values}

        self._lock = threading.RLock()  # guards the scheduler and the four fields below
        self._settings = Settings(self.values)
        self._attention = Attention()
        self._scene: Scene | None = None  # what the browser was last sent
        self._picture: Solved[Picture] | None = None

        view.handlers |= {
            "pin": self.pin,
            "clear_pins": self.clear_pins,
            "reset": self.reset,
            "load_figure": self.load_figure,
            "zoom": lambda zoom: self._move({"zoom": zoom}),
            "toggle": lambda name: self._move({"hidden": self._settings.hidden ^ {name}}),
            "hold": lambda held: self._attend(held=held),
            "call": self._call_to_copy,
            "data": self._data_to_download,
        }
        try:
            self._move(values)
        except Exception:
            self.close()
            raise

    @property
    def results(self) -> dict[str, Result]:
        """The final curves by name: "theory", and any of "neighbourhood", "exact", "pin_1", ..."""
        return {key.name: curve.result for key, curve in self._final_scene().curves.items()}

    @property
    def figure(self) -> go.Figure:
        """All the final plots and the spins as one figure."""
        scene = self._final_scene()
        return go.Figure(drawing.overview(scene, Picture(scene.point).run(ignore)))

    def code(self) -> str:
        """Python that reproduces the final view."""
        scene = self._final_scene()
        return f"# As a panel: {scene.settings.call(self._defaults)}\n{export.code(scene)}"

    def pin(self) -> None:
        """Keep both theories for comparison. A fifth pin replaces the oldest."""
        self._change_to(self._settings.pinned())

    def clear_pins(self) -> None:
        self._move({"pins": []})

    def reset(self) -> None:
        """Go back to the view with which the panel opened."""
        self._move(self._opening)

    def load_figure(self, number: int) -> None:
        """Show what the paper's figure 1, 2, 3 or 4 shows, with its warmer curves pinned."""
        self._move(paper_figure(number))

    # What the reader does.

    def _move(self, values: Mapping[str, Any]) -> None:
        self._change_to(self._settings.changed(values, self._checked))

    def _change_to(self, settings: Settings) -> None:
        # The controls move without the lock, since a user's observer may wait for the workers.
        with self._together():
            for name, value in self.values.items():
                if value != settings.values[name]:
                    self.controls[name].value = settings.values[name]
        self._adopt(settings)

    def _request(self) -> None:
        self._adopt(self._settings.with_values(self.values))

    def _adopt(self, settings: Settings) -> None:
        with self._lock:
            if not settings.needs_same_curves(self._settings):
                self._view.publish(paused=False)
            self._settings = settings
            self._scheduler.solutions.forget_failures()
            self._step()

    def _attend(self, **changes: bool) -> None:
        with self._lock:
            self._attention = self._attention._replace(**changes)
            self._step()

    def _shown(self) -> None:
        super()._shown()
        self._attend(seen=True, held=False)

    def _removed(self) -> None:
        with self._lock:
            self._attention = Attention()
            super()._removed()
            if self._scene is not None:  # a replaced panel lives on, so it should hold little
                self._scheduler.keep_only(self._scene)

    def _pause(self) -> None:
        with self._lock:
            super()._pause()

    # From the settings to the screen.

    @property
    def _awaited(self) -> list[Worker]:
        return [self._scheduler.previews, self._scheduler.curves]

    def _job_finished(self, error: BaseException | None) -> None:
        try:
            if error is not None:
                raise error
            self._step()
        except BaseException as raised:
            self._fail(raised)

    def _step(self) -> None:
        """Keep the workers busy, and send the browser whatever has changed."""
        with self._lock:
            attention = self._attention._replace(paused=self._view.paused)
            scene, picture, failure = self._scheduler.step(self._settings, attention)
            self._fail(failure)
            if scene is None:
                self._show_sketch()
            elif scene != self._scene:
                self._show(scene)
            if picture is not None and picture != self._picture:
                self._picture = picture
                positions = self._positions_at(self._settings.at(picture.request.point))
                frame = drawing.picture_frame(picture) | {"positions": positions}
                self._view.publish(picture=to_json(frame))

    def _show(self, scene: Scene) -> None:
        self._lines = sentences.status(scene)
        frame = drawing.frame(scene)
        frame |= {"positions": self._positions_at(scene.settings), "lines": self._lines}
        if scene.settings.values["tab"] == "python":
            frame |= {"call": scene.settings.call(self._defaults), "code": export.code(scene)}
        self._view.publish(frame=to_json(frame))
        self._scene = scene

    def _show_sketch(self) -> None:
        """Until the first curves, which may have to be compiled, show what needs no solver."""
        if self._attention.seen:
            self._lines = sentences.SKETCH
            frame = drawing.sketch_frame(self._settings)
            frame |= {"positions": self._positions(), "lines": self._lines}
            self._view.publish(frame=to_json(frame))

    def _positions_at(self, settings: Settings) -> dict[str, Any]:
        return {name: position_for(c, settings.values[name]) for name, c in self.controls.items()}

    # What can be taken away.

    def _final_scene(self) -> Scene:
        self.wait()
        assert self._scene is not None
        return self._scene

    def _call_to_copy(self) -> dict[str, Any]:
        with self._lock:
            settings = self._settings
        return {"call": settings.call(self._defaults), "positions": self._positions_at(settings)}

    def _finished_scene(self) -> Scene | None:
        """The scene that the browser may download; None while curves are still to come."""
        with self._lock:
            if self._at_work:
                return None
            scene = self._scene
            if (
                scene is None
                or scene.settings != self._settings
                or scene.preview
                or not scene.final
            ):
                raise RuntimeError("The curves for these settings were not finished.")
            return scene

    def _figure_to_download(self) -> dict[str, Any] | None:
        if (scene := self._finished_scene()) is None:
            return None
        return self._call_to_copy() | {"figure": drawing.large_figure(scene)}

    def _data_to_download(self) -> dict[str, Any] | None:
        if (scene := self._finished_scene()) is None:
            return None
        return {"file": export.archive(scene), "positions": self._positions_at(scene.settings)}
