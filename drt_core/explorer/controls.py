"""The explorer's controls, and the settings of the paper's figures."""

from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets

from ..plots.paper import FIGURES, M0, PAPER
from .requests import MARKS
from .scene import MAX_T
from .sliders import control

_SPANS = {
    **{str(t): t for t in (5, 10, 20, 50, 100, 200, 500, 1000)},
    **{"10⁴": 10**4, "10⁵": 10**5, "10⁶": 10**6},
}
# name: (label, spec for `live`, start, what it means)
_CONTROLS: dict[str, tuple[str, Any, Any, str]] = {
    "T": ("T", (0.2, MAX_T, 0.01), 0.5, "Temperature, in units of J"),
    "p": ("p", (0.0, 1.0, 0.01), 0.2, "Share of the bonds that are kept"),
    "k": ("k", (2, 6, 1), 3, "Neighbours of each site before dilution"),
    "theta": ("θ", (-1.0, 1.0, 0.01), 0.0, "Uniform field"),
    "m0": ("m₀", (-1.0, 1.0, 0.01), M0, "Magnetisation at the start"),
    "t_max": ("span", _SPANS, 100, "The last time, in updates per spin"),
    "moment": ("P at t", (0, MARKS - 1, 1), 4, "The time of the histograms P(±1, n)"),
    "log_time": ("log time axis", False, None, "Space the times logarithmically"),
    "simulation": ("simulation", False, None, "Overlay Monte Carlo runs with standard errors"),
    "exact": ("exact", True, None, "Overlay the exact curve, below the percolation threshold"),
}


def make_controls() -> dict[str, ipywidgets.ValueWidget]:
    controls = {}
    for name, (label, spec, start, meaning) in _CONTROLS.items():
        made = controls[name] = control(name, spec, start)
        made.description, made.tooltip = label, meaning
        made.style.description_width = "38px"
    controls["moment"].readout = False  # it counts times; the sidebar shows the time itself
    return controls


def preset(number: int) -> tuple[dict[str, Any], tuple[float, ...]]:
    """The controls' values for the coldest curve of a figure, and its other temperatures."""
    temperatures, t_max = FIGURES[number]
    values = {**PAPER, "m0": M0, "T": temperatures[-1], "t_max": t_max}
    return values | {"log_time": False, "moment": MARKS - 1}, temperatures[:-1]


def button(label: str, meaning: str, action: Callable[[], None]) -> ipywidgets.Button:
    made = ipywidgets.Button(description=label, tooltip=meaning, layout={"width": "auto"})
    made.on_click(lambda _: action())
    return made


def sidebar(
    controls: Mapping[str, ipywidgets.Widget],
    moment_readout: ipywidgets.Widget,
    pins: list[ipywidgets.Widget],
    presets: list[ipywidgets.Widget],
    exports: list[ipywidgets.Widget],
) -> ipywidgets.VBox:
    def heading(text: str) -> ipywidgets.HTML:
        return ipywidgets.HTML(text).add_class("drt-heading")

    def row(*items: ipywidgets.Widget) -> ipywidgets.HBox:
        return ipywidgets.HBox(items)

    for name in ("moment", "exact", "simulation"):
        controls[name].layout.flex = "1 1 0"
    items = [
        heading("Temperature, bonds, degree"),
        *(controls[name] for name in ("T", "p", "k")),
        heading("Field, start, time"),
        *(controls[name] for name in ("theta", "m0", "t_max")),
        row(controls["moment"], moment_readout.add_class("drt-readout")),
        controls["log_time"],
        heading("Compare with"),
        row(controls["exact"], controls["simulation"]),
        row(*pins),
        heading("The paper's figures"),
        row(*presets),
        row(*exports).add_class("drt-last"),
    ]
    return ipywidgets.VBox(items).add_class("drt-controls").add_class("drt-sidebar")
