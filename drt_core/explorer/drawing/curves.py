"""The look of each curve, and the part of it that can be trusted."""

from dataclasses import replace

import numpy as np

from ...plots.lines import Curve
from ...plots.results import time_curves
from ...plots.style import COLOURS
from ..sentences.names import pin_label, simulation_size
from ..sentences.verdict import LOOSE_BOUND
from ..settings import CurveKey, Source
from ..work.scene import Scene
from .plane import Plane

PIN_COLOURS = ("#80868F", "#CC79A7", "#56B4E9", "#E69F00")
# The least distance between two simulated points, as a share of the plot's size, by `Room.large`.
# On a large plot it is just under the spacing of the 41 simulated times, so m(t) shows them all.
_POINT_SPACING = {True: 0.024, False: 0.08}


def style(scene: Scene, key: CurveKey) -> Curve:
    """An empty curve with the kind, label and colour of this one."""
    solved = scene.curves[key]
    settings = solved.result.settings
    colour, label = COLOURS[key.source], ""
    if key.pin:
        colour, label = PIN_COLOURS[key.pin - 1], pin_label(scene, key.pin)
    elif key.source is Source.SIMULATION:
        label = simulation_size(solved.result)
    elif solved.request.preview:
        label = "preview"
    return Curve((), (), key.source.value, label, colour=colour, level=settings.get("level"))


def in_time(scene: Scene, name: str) -> dict[CurveKey, Curve]:
    """Each visible curve of "m" or of "E", in the order in which they are to be drawn.

    Pins go under the live curves, and the thick neighbourhood curve under the thin ones.
    """
    keys = [key for key in scene.curves if not scene.settings.hides(key)]
    keys.sort(key=lambda key: (not key.pin, key.source is not Source.NEIGHBOURHOOD))
    curves = {key: _trusted(scene, key, name) for key in keys}
    return {key: curve for key, curve in curves.items() if np.isfinite(curve.y).any()}


def _trusted(scene: Scene, key: CurveKey, name: str) -> Curve:
    solved = scene.curves[key]
    (curve,) = time_curves([solved.result], [style(scene, key)], name)
    if key.source is Source.TAIL and name != "m":  # the tail is a measurement of m alone
        return replace(curve, y=np.full(np.shape(curve.y), np.nan))
    if key.source is Source.EXACT:
        return replace(curve, y=np.where(np.asarray(curve.error) <= LOOSE_BOUND, curve.y, np.nan))
    if solved.request.preview or (key.pin and key.source is not Source.SIMULATION):
        return replace(curve, error=None)  # a preview has no error, and bands on pins would crowd
    return curve


def uncrowded(plane: Plane, key: CurveKey, curve: Curve) -> Curve:
    """The curve without a band that would fill the plot, or points that would bury each other."""
    if key.source is Source.EXACT and curve.error is not None:
        wide = np.median(np.asarray(curve.error)) > (plane.y.high - plane.y.low) / 5
        return replace(curve, error=None) if wide else curve  # the status line gives its bound
    if key.source is not Source.SIMULATION:
        return curve
    places = np.column_stack([plane.x.share(curve.x), plane.y.share(curve.y)])
    kept = [0]
    for i, place in enumerate(places):
        if np.hypot(*(place - places[kept[-1]])) >= _POINT_SPACING[plane.room.large]:
            kept.append(i)
    return thinned(curve, np.array(kept))


def thinned(curve: Curve, kept: np.ndarray) -> Curve:
    """Only some points of a curve."""
    error = None if curve.error is None else np.asarray(curve.error)[kept]
    return replace(curve, x=np.asarray(curve.x)[kept], y=np.asarray(curve.y)[kept], error=error)
