"""The phase diagram at θ = 0, with the pins on it. The browser adds the dot of the sliders."""

import numpy as np

from ...model.phases import phase
from ...plots.phase_diagram import phase_chart
from ..point import T_RANGE
from ..settings import Settings, pin_name
from ..work.scene import Scene
from .axes import Axis
from .curves import PIN_COLOURS
from .plane import Plane, Plot, Room


def phases(scene: Scene, room: Room) -> Plot:
    return phases_at(scene.settings, room)


def phases_at(settings: Settings, room: Room) -> Plot:
    """The diagram depends on the settings alone, so it can be drawn before any curve is solved."""
    point = settings.point
    x = Axis("share of bonds <i>p</i>", "p", 0, 1)
    plane = Plane(x, Axis("temperature <i>T</i>", "T", *T_RANGE, log=True), room)
    regions = phase_chart(point.k, None, None, *T_RANGE)
    plane.traces += regions["data"]
    for name in regions["layout"]["annotations"][:-1]:  # the last is the chart's own title
        across, up = float(plane.x.share(name["x"])), float(plane.y.share(10 ** name["y"]))
        if 0 <= across <= 1 and -1e-9 <= up <= 1 + 1e-9:
            font = name["font"] | {"size": 12 if room.large else 10}
            anchors = {anchor: name[anchor] for anchor in ("xanchor", "yanchor")}
            plane.write(name["text"], across, up, font=font, **anchors)
    for name in ("xaxis", "yaxis"):
        plane.layout[name]["showgrid"] = False
    for number, pin in enumerate(settings.pins, 1):
        if pin.k == point.k and pin_name(number) not in settings.hidden:
            dot = marker(pin.p, pin.T, PIN_COLOURS[number - 1])
            name = f"pin {number}: p = {pin.p:g}, T = {pin.T:g}"
            plane.traces.append(dot | {"name": name, "meta": pin_name(number)})
    if not point.p:
        title = "No bonds: free spins"
    else:
        title = (
            f"{phase(point.model, point.T).capitalize()} {'at θ = 0' if point.theta else 'phase'}"
        )
    return Plot(title, plane, sets=("p", "T"), caption="phases at θ = 0" if point.theta else "")


def marker(p: float, T: float, colour: str) -> dict[str, object]:
    look = {"color": colour, "size": 9, "line": {"color": "white", "width": 1.5}}
    place = {"x": np.array([p]), "y": np.array([T])}
    return {"type": "scatter", "mode": "markers", "marker": look, "hoverinfo": "x+y", **place}
