"""The explorer's plots, by their names in `main=`."""

from collections.abc import Callable

from ..work.scene import Scene
from .energy import energy, path
from .histogram import histogram
from .magnetisation import magnetisation
from .phases import phases
from .plane import Plot, Room

# `Explorer.figure` numbers its axes in this order, so a new plot goes at the end.
DRAWN_BY: dict[str, Callable[[Scene, Room], Plot]] = {
    "m": magnetisation,
    "E": energy,
    "path": path,
    "P": histogram,
    "phase": phases,
}


def large_plot(scene: Scene) -> Plot:
    return DRAWN_BY[scene.settings.values["main"]](scene, Room(True, scene.settings.zoom))
