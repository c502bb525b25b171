"""All that passes between a panel and the browser. web/panel/connection.js is the other end.

The kernel publishes frames. A frame holds the charts and the status line as one piece of widget
state, so an update is atomic and a reloaded page gets the current one. It also holds the positions
of the controls that it belongs to. The browser fades it whenever the controls say otherwise, even
while the kernel is busy or gone.

The browser sends {"call": name, "arguments": [...]}, which runs the handler of that name. If the
message has an "id", the handler's result is sent back under that id.
"""

import json
import threading
from collections.abc import Callable, Mapping
from typing import Any

import anywidget
import ipywidgets
import numpy as np
import traitlets
from plotly.utils import PlotlyJSONEncoder

from .controls import Control, close_with_parts, synced_trait
from .library import LOADER, STYLE, library_id
from .stored_picture import HOW_TO_START, StoredPicture

Line = tuple[str, str]  # of the status: its kind, which sets its style in panel.css, and its text
_PUBLISHED = ["frame", "picture", "printed", "failure", "activity", "paused"]
_UNREACHABLE = (
    "The panel's background thread cannot reach the browser ({error}), so the plot follows only "
    "once a second. Run %pip install --upgrade ipykernel, and restart the kernel. Then "
    f"{HOW_TO_START}."
)


class _Screen(anywidget.AnyWidget):
    _esm = LOADER
    _css = STYLE

    view = traitlets.Unicode().tag(sync=True)  # the model id of the `View` that it draws


class View(ipywidgets.Widget):
    """The state that the browser draws. Its `screen` is the widget that is displayed.

    The two are kept apart because an anywidget that takes over two seconds to load, as on a slow
    computer, never hears from the kernel again.
    """

    setup = traitlets.Dict().tag(sync=True)  # what never changes: see __init__
    frame = traitlets.Unicode("null").tag(sync=True)  # as JSON
    picture = traitlets.Unicode("null").tag(sync=True)  # the same for the explorer's spins
    printed = traitlets.Unicode().tag(sync=True)  # by the function that `live` was given
    failure = traitlets.Unicode().tag(sync=True)
    activity = traitlets.Dict().tag(sync=True)  # see progress.py
    paused = traitlets.Bool().tag(sync=True)  # whether work was stopped before it was done

    def __init__(self, controls: Mapping[str, Control], script: str, **setup: Any) -> None:
        """`script` is the module in web/ that draws this view. It is given the `setup`."""
        self._lock = threading.RLock()  # several threads publish, and widgets are not thread-safe
        self._trouble = ""
        library = library_id()
        super().__init__()
        self.screen = _Screen(view=self.model_id).add_class("drt-screen")
        self.stored_picture = StoredPicture(self.model_id)
        for control in controls.values():
            control.add_class(f"drt-{control.model_id}")  # by which the browser finds its element
        self.setup = setup | {
            "script": script,
            "library": library,
            "screen": self.screen.model_id,
            "controls": {name: [c.model_id, synced_trait(c)] for name, c in controls.items()},
            "stored_picture": self.stored_picture.css_class,
            "how_to_start": HOW_TO_START,
        }
        self.handlers: dict[str, Callable[..., Any]] = {
            "resend": self._resend,
            "store_picture": self._store_picture,
        }
        self.on_msg(self._receive)

    def publish(self, **state: Any) -> None:
        """Send state from any thread. What cannot be sent is kept until the browser asks."""
        with self._lock:
            for name, value in state.items():
                try:
                    setattr(self, name, value)
                except Exception as error:  # ipykernel 7.0 raises for any thread but its own
                    self._trouble = _UNREACHABLE.format(error=type(error).__name__)

    def close(self) -> None:
        if hasattr(self, "screen"):
            close_with_parts(self.screen)
        super().close()

    def _receive(self, _: object, message: dict[str, Any], buffers: object) -> None:
        """This runs on the kernel's own thread, which can always reach the browser."""
        reply: dict[str, Any] = {"id": message.get("id")}
        attached = []
        try:
            result = self.handlers[message["call"]](*message.get("arguments", ()))
            if isinstance(result, dict) and "file" in result:
                attached = [result.pop("file")]
            reply["result"] = to_json(result)
        except Exception as error:  # ipywidgets would only log it
            reply["error"] = str(error) or type(error).__name__
        if reply["id"] is not None or "error" in reply:
            self.send(reply, attached)

    def _resend(self) -> str:
        """Send all state again. Returns why that had to be asked for, if the reason is known."""
        with self._lock:
            self.send_state(_PUBLISHED)
        return self._trouble

    def _store_picture(self, picture: str, call: str) -> str:
        self.stored_picture.update(picture, call)
        return self.stored_picture.html


def to_json(content: Any) -> str:
    """Charts as JSON, with null for a missing point."""
    try:
        return json.dumps(content, default=_listed, allow_nan=False)
    except (TypeError, ValueError):  # a user's figure can hold dates and more; this is slower
        return json.dumps(content, cls=PlotlyJSONEncoder)


def _listed(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.number | np.bool_) or value.dtype.kind not in "biuf":
        raise TypeError("only numbers can be listed")
    finite = np.isfinite(value)
    return value.tolist() if finite.all() else np.where(finite, value, None).tolist()  # type: ignore[call-overload]
