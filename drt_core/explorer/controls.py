"""The table of the explorer's controls.

Each value is held by an ipywidgets control that is never displayed. The browser draws a control of
its own for each, in the place that the table gives.
"""

import math
from typing import Any, NamedTuple

import ipywidgets

from ..plots.paper import M0
from .panel.controls import Control, control
from .point import DEGREES, MARKS, T_RANGE

PLOTS = ("m", "E", "P", "path", "phase")  # in the order in which the small ones stand
_TABS = {"Spins": "spins", "Memory": "memory", "Histograms": "histograms", "Python": "python"}
_POWERS = {"10⁴": 10**4, "10⁵": 10**5, "10⁶": 10**6}
_SPANS = {**{str(t): t for t in (5, 10, 20, 50, 100, 200, 500, 1000)}, **_POWERS}
_LEVELS = {"auto": "auto", **{str(level): level for level in range(1, 6)}}
_WHEN = {"off": False, "when needed": "auto", "on": True}
_SIZES = {"auto": "auto", "1000": 1000, **_POWERS}


class _Row(NamedTuple):
    label: str
    spec: Any  # as `live` takes it
    default: Any
    # "toolbar" and "drawer" hold sliders, "heading" holds checkboxes, and the name of a curve holds
    # that curve's checkboxes and menus. With None, a part of the panel sets the value itself.
    place: str | None
    tooltip: str = ""
    word: str = ""  # written before the label of a slider


def _table() -> dict[str, _Row]:
    low, high = map(math.log10, T_RANGE)
    # Any step would move a T that lies between two steps. The browser rounds a dragged T to 0.01.
    T = ipywidgets.FloatLogSlider(0.5, min=low, max=high, step=None)
    k, signed = (DEGREES[0], DEGREES[-1], 1), (-1.0, 1.0, 0.01)
    # fmt: off
    return {
        "T": _Row("T", T, 0.5, "toolbar", "Temperature, in units of J", "temperature"),
        "p": _Row("p", (0.0, 1.0, 0.01), 0.2, "toolbar", "Share of the bonds that are kept",
                  "bonds"),
        "k": _Row("k", k, 3, "toolbar", "Neighbours of each site before dilution", "degree"),
        "theta": _Row("θ", signed, 0.0, "drawer", "Uniform field", "field"),
        "m0": _Row("m₀", signed, M0, "drawer", "Magnetisation at the start", "start"),
        "t_max": _Row("span", _SPANS, 100, "drawer", "The last time, in updates per spin", "time"),
        "moment": _Row("t", (0, MARKS - 1, 1), 4, None),
        "log_time": _Row("log t", False, False, "heading", "Space the times logarithmically"),
        "log_m": _Row("log m", False, False, "heading",
                      "Show |m| on a logarithmic axis, and measure its tail"),
        "neighbourhood": _Row("neighbourhood", True, True, "neighbourhood",
                              "Overlay the neighbourhood theory"),
        "level": _Row("level", _LEVELS, "auto", "neighbourhood",
                      "Larger neighbourhoods are nearer the truth, and slower"),
        "exact": _Row("exact", True, True, "exact",
                      "Overlay the exact curve, below the percolation threshold"),
        "max_size": _Row("cluster size", (4, 13, 1), 9, "exact",
                         "The largest clusters that are solved exactly"),
        "simulation": _Row("simulation", _WHEN, "auto", "simulation",
                           "Overlay Monte Carlo runs with their errors"),
        "N": _Row("spins", _SIZES, "auto", "simulation",
                  "The size of each run; auto keeps the wait to a few seconds"),
        "tab": _Row("tab", _TABS, "spins", None),
        "main": _Row("large plot", list(PLOTS), "m", None),
    }
    # fmt: on


def make_controls() -> tuple[dict[str, Control], list[dict[str, Any]]]:
    """The widgets that hold the values, and for the browser what to draw for each."""
    controls, descriptions = {}, []
    for name, row in _table().items():
        controls[name] = control(name, row.spec, row.default)
        controls[name].description = row.label
        descriptions.append(
            {"name": name, "place": row.place, "tooltip": row.tooltip, "word": row.word}
        )
    return controls, descriptions
