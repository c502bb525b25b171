"""What every panel has: controls, a view, background work and a way to be driven from code."""

import math
import sysconfig
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import ipywidgets
import plotly.graph_objects as go

from ... import _checks
from .controls import Control, checked_value, close_with_parts, position_of, value_of
from .progress import ProgressBar
from .view import Line, View
from .worker import Worker

_AFTER_FAILURE = "Move a slider to try again."
# A traceback shows only the lines that lie outside these folders, which are the user's own.
_LIBRARIES = [str(Path(__file__).parents[2]), *map(sysconfig.get_path, ("stdlib", "purelib"))]


class Panel(ipywidgets.Box):
    """Controls over a live plot.

    A subclass lists its `_workers`, and says in `_request` what a change sets going.
    """

    def __init__(self, controls: Mapping[str, Control], view: View) -> None:
        super().__init__()
        self.add_class("drt-panel")
        self.controls = dict(controls)
        self._view = view
        self._progress = ProgressBar(lambda activity: view.publish(activity=activity))
        self._workers: list[Worker] = []
        self._own_widgets: list[ipywidgets.Widget] = []  # to be closed with the panel
        self._error: BaseException | None = None
        self._lines: list[Line] = []
        self._moving_together = False
        for control in self.controls.values():
            control.observe(self._changed, "value")
        view.handlers |= {
            "shown": self._shown,
            "removed": self._removed,
            "stop": self._pause,
            "figure": self._figure_to_download,
        }

    @property
    def values(self) -> dict[str, Any]:
        """The value of each control."""
        return {name: value_of(control) for name, control in self.controls.items()}

    @property
    def figure(self) -> go.Figure:
        """A copy of the figure on show."""
        raise NotImplementedError

    @property
    def status(self) -> str:
        """The text under the plot."""
        parts = [self._view.failure, *(text for _, text in self._lines), self._view.printed]
        return "\n".join(filter(None, parts))

    def set(self, **values: Any) -> None:
        """Move controls together, wait for the plot, and raise whatever went wrong."""
        self._move(values)
        self.wait()

    def wait(self, timeout: float = math.inf) -> None:
        """Block until the plot is final, and raise whatever went wrong on the way.

        An interrupt stops the panel's work too.
        """
        deadline = time.monotonic() + timeout
        while self._view.paused or self._at_work:
            self._resume()
            try:
                done = all(worker.wait(deadline) for worker in self._awaited)
            except KeyboardInterrupt:
                self._pause()
                raise
            if not done:
                raise TimeoutError("the panel is still at work after the timeout")
        if self._error is not None:
            raise self._error

    def close(self) -> None:
        """Stop the panel's work, and free its threads and widgets."""
        if self.comm is not None and hasattr(self, "_view"):
            self._pause()
            for control in self.controls.values():
                control.unobserve(self._changed, "value")
            for widget in (*self._own_widgets, self._view, self.layout):
                close_with_parts(widget)
        super().close()

    def __repr__(self) -> str:
        return "<sliders and a live plot: run this cell in JupyterLab>"

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        self._view.stored_picture.display()
        return super()._repr_mimebundle_(**options)

    # For a subclass to fill in.

    def _request(self) -> None:
        """Set going whatever the controls now need, and end any pause if that is new work."""
        raise NotImplementedError

    def _figure_to_download(self) -> dict[str, Any] | None:
        """The "figure", and the "positions" that it belongs to; None until it is final."""
        raise NotImplementedError

    @property
    def _awaited(self) -> list[Worker]:
        """The workers that must be done before the plot is final, in the order of their work."""
        return self._workers

    # Moving the controls.

    def _changed(self, _: object = None) -> None:
        if self._moving_together:
            return
        try:
            self._request()
        except Exception as error:  # ipywidgets would only log it
            self._fail(error)

    def _move(self, values: Mapping[str, Any]) -> None:
        checked = self._checked(values)
        with self._together():
            for name, value in checked.items():
                self.controls[name].value = value
        self._changed()

    def _checked(self, values: Mapping[str, Any]) -> dict[str, Any]:
        for name in values:
            _checks.choice("each name", name, self.controls)
        return {name: checked_value(name, self.controls[name], x) for name, x in values.items()}

    @contextmanager
    def _together(self) -> Iterator[None]:
        """Controls that move within this block make no request."""
        self._moving_together = True
        try:
            yield
        finally:
            self._moving_together = False

    def _positions(self) -> dict[str, Any]:
        return {name: position_of(control) for name, control in self.controls.items()}

    # Stopping and going on.

    @property
    def _at_work(self) -> bool:
        return any(worker.busy for worker in self._awaited)

    def _pause(self) -> None:
        """Abandon the work, until a control moves or someone looks or waits for it."""
        if any(worker.busy for worker in self._workers):
            self._view.publish(paused=True)
        for worker in self._workers:
            worker.dismiss()

    def _resume(self) -> None:
        if self._view.paused:
            self._view.publish(paused=False)
            self._request()

    def _shown(self) -> None:
        """A browser shows the panel."""
        self._resume()

    def _removed(self) -> None:
        """A browser no longer shows the panel, as when its cell is run again."""
        self._pause()
        # If the panel is also on show elsewhere, that view replies "shown", and the work goes on.
        self._view.send({"roll_call": True})

    def _fail(self, error: BaseException | None) -> None:
        """Show what went wrong and what to do about it; None clears it."""
        self._error = error
        self._view.publish(failure="" if error is None else _failure_text(error))


def _failure_text(error: BaseException) -> str:
    places = [
        f"In {frame.name}, line {frame.lineno}: {frame.line}"
        for frame in traceback.extract_tb(error.__traceback__)
        if not any(Path(frame.filename).is_relative_to(folder) for folder in _LIBRARIES)
    ]
    return "\n".join([f"{type(error).__name__}: {error}", *places, _AFTER_FAILURE])
