"""The explorer's plots, by their names in `main=`."""

from collections.abc import Callable

from ..work.scene import Scene
from .energy import energy, path
from .histogram import histogram
from .magnetisation import magnetisation
from .phases import phases
from .plane import Plot, Room

DRAWN_BY: dict[str, Callable[[Scene, Room], Plot]] = {
    "m": magnetisation,
    "E": energy,
    "P": histogram,
    "path": path,
    "phase": phases,
}


def large_plot(scene: Scene) -> Plot:
    return DRAWN_BY[scene.settings.values["main"]](scene, Room(True, scene.settings.zoom))
