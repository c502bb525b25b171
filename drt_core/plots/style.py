"""One look for every figure. The colours are Okabe and Ito's, safe for colour-blind readers."""

from typing import Any

from ..methods import METHODS

# Each kind of curve has the same colour in every figure.
COLOURS = {
    **{name: method.colour for name, method in METHODS.items()},
    "equilibrium": "#777777",
    "guide": "#999999",
}
# For a second quantity by the same theory, on the same axes.
PALE = {"theory": "#56B4E9", "neighbourhood": "#7DC462"}
# Where curves differ in a parameter, the colour shows the parameter and the line style the method.
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#222222")
# The levels of the neighbourhood closure, side by side: the higher, the darker.
LEVELS = ("#A9D86E", "#5DBB63", "#009E73", "#00664F", "#0B3B34")
PHASES = {"paramagnetic": "#F4F5F7", "griffiths": "#FBEFC5", "ferromagnetic": "#D9CFEA"}
SPIN_COLOURS = {1: "#6A4FB6", -1: "#F2B134"}
MEMORY_COLOUR = "#C2185B"
INK = "#222222"

STROKES: dict[str, dict[str, Any]] = {
    "theory": {"width": 2.4},
    "neighbourhood": {"width": 3.6, "dash": "13px,2px"},
    "population": {"width": 2, "dash": "dashdot"},
    "tail": {"width": 2.2},
    "exact": {"width": 1.5, "dash": "6px,4px"},
    "equilibrium": {"width": 1.3, "dash": "dot"},
    "guide": {"width": 1.3, "dash": "dot"},
}

TIME = "time <i>t</i> (updates per spin)"
MAGNETISATION = "magnetisation <i>m</i>"
SIZE_OF_MAGNETISATION = "magnetisation |<i>m</i>|"
ENERGY = "energy per spin <i>E</i>"

_AXIS = {
    "showline": True,
    "linecolor": "#8A8F98",
    "gridcolor": "#ECEEF1",
    "zeroline": False,
    "ticks": "outside",
    "ticklen": 3,
    "tickcolor": "#8A8F98",
    "tickfont": {"size": 11},
    "title": {"standoff": 5, "font": {"size": 12}},
    "exponentformat": "power",
}
TEMPLATE = {
    "layout": {
        "font": {"family": "system-ui, Helvetica, Arial, sans-serif", "size": 12, "color": INK},
        "colorway": SERIES,
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "margin": {"l": 60, "r": 16, "t": 28, "b": 46},
        "hovermode": "closest",
        "legend": {"orientation": "h", "x": 0, "yanchor": "bottom", "tracegroupgap": 0},
        "annotationdefaults": {"showarrow": False},
        "xaxis": _AXIS,
        "yaxis": _AXIS | {"automargin": True},  # or long ticks would run over the title
    }
}


def tint(colour: str, opacity: float) -> str:
    """A see-through version of a colour written as #RRGGBB."""
    red, green, blue = bytes.fromhex(colour.removeprefix("#"))
    return f"rgba({red},{green},{blue},{opacity})"
