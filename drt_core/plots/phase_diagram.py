"""The (p, T) phase diagram of the diluted ferromagnet at zero field."""

from functools import cache

import numpy as np
import plotly.graph_objects as go

from .. import _checks
from ..model import diluted_ferromagnet
from ..model.phases import critical_temperature, phase
from .charts import Spec, axis, chart, figure
from .style import INK, PHASES


def plot_phase_diagram(k: int = 3, p: float | None = None, T: float | None = None) -> go.Figure:
    """The phases of the k-regular diluted ferromagnet, with the point (p, T) marked if given."""
    if (p is None) != (T is None):
        raise ValueError("p and T must be given together")
    top = 1.6 * max(_boundary(_checks.integer("k", k, 2, 100))[1][-1], 1.5)
    return figure(phase_chart(k, p, T, 0, max(top, 1.1 * (T or 0))))


def phase_chart(k: int, p: float | None, T: float | None, bottom: float, top: float) -> Spec:
    """The chart behind `plot_phase_diagram`, with T logarithmic if `bottom` is above 0."""
    ps, T_c = _boundary(k)
    T_c = np.maximum(T_c, bottom).tolist()
    # `clean` is T_c at p = 1. On a log axis, plotly takes the position of a label as its logarithm.
    clean, height = T_c[-1], np.log10 if bottom else float
    traces = [_region("paramagnetic", [0, 1, 1, 0], [clean, clean, top, top])]
    names = [_name("paramagnetic", 0.03, height(top), "left", "top")] if clean < 0.7 * top else []
    if clean > bottom:
        traces += [
            _region("griffiths", [0, *ps, 0], [bottom, *T_c, clean]),
            _region("ferromagnetic", [*ps, 1], [*T_c, bottom]),
        ]
        names += [_name("Griffiths", 0.03, height(clean), "left", "top")]
        names += [_name("ferro", 0.98, height(bottom), "right", "bottom")]
    title = f"Phases for <i>k</i> = {k}"
    if p is not None and T is not None:
        name = phase(diluted_ferromagnet(k, p), T)
        title = f"<b>{name.capitalize()}</b> phase"
        marker = {"color": INK, "size": 10, "line": {"color": "white", "width": 1.5}}
        point = {"x": [p], "y": [T], "mode": "markers", "marker": marker, "cliponaxis": False}
        traces.append({"type": "scatter", "hoverinfo": "x+y", **point})
    x = axis("share of bonds <i>p</i>", span=(0, 1), showgrid=False, fixedrange=True)
    y = axis("temperature <i>T</i>", bottom > 0, (bottom, top), showgrid=False, fixedrange=True)
    if bottom:
        y["tickvals"] = [0.2, 0.5, 1, 2, 5]
    return chart(traces, x, y, title, annotations=names)


@cache
def _boundary(k: int) -> tuple[list[float], list[float]]:
    """Return lists of p and T_c(p), denser near the percolation threshold, where T_c is steep."""
    threshold = 1 / (k - 1)
    ps = np.minimum(threshold + (1 - threshold) * np.linspace(0, 1, 30) ** 3, 1).tolist()
    return ps, [critical_temperature(diluted_ferromagnet(k, p)) for p in ps]


def _region(name: str, ps: list[float], Ts: list[float]) -> Spec:
    outline = {"mode": "lines", "line": {"color": "#8A8F98", "width": 0.8}, "hoverinfo": "skip"}
    fill = {"fill": "toself", "fillcolor": PHASES[name]}
    return {"type": "scatter", "x": ps, "y": Ts, **outline, **fill}


def _name(text: str, p: float, T: float, across: str, down: str) -> Spec:
    font = {"size": 10, "color": "#555555"}
    return {"text": text, "x": p, "y": T, "xanchor": across, "yanchor": down, "font": font}
