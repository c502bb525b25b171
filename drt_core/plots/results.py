"""Figures of results: relaxation in time, the spin-field histograms and the (m, E) plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from .. import _checks
from ..result import Result
from .charts import Spec, axis, chart, figure, grid
from .lines import Curve, coloured, line_chart, points
from .style import ENERGY, MAGNETISATION, TIME, tint

_TITLES = {"m": MAGNETISATION, "E": ENERGY, "C": "autocorrelation <i>C</i>"}
Labels = Sequence[str] | None


def plot_results(
    *results: Result,
    log_time: bool | None = None,
    labels: Labels = None,
    E_eq: float | None = None,
) -> go.Figure:
    """m(t) and E(t) side by side, or C(t) for the results of `autocorrelation`.

    By default the time axis is logarithmic if the times are spaced that way, and the labels say
    how the results differ. `E_eq` adds the equilibrium energy as a level line.
    """
    styles = styles_of(results, labels)
    if len({run.C is None for run in results}) > 1:
        raise ValueError("results must all be autocorrelations, or none of them")
    log = any(_log_spaced(run.t) for run in results) if log_time is None else bool(log_time)
    panels = []
    for name in "mE" if results[0].C is None else "C":
        curves = time_curves(results, styles, name)
        if name == "E" and E_eq is not None:
            curves.append(Curve(results[0].t, E_eq, "equilibrium"))
        panels.append(line_chart(curves, axis(TIME, log), axis(_TITLES[name])))
    return figure(grid([panels]), notes=_notes(results))


def plot_histograms(*results: Result, t: float | None = None, labels: Labels = None) -> go.Figure:
    """P(+1, n) and P(−1, n) at the first result's time nearest to t; by default its last."""
    styles = styles_of(results, labels)
    t = results[0].t[-1] if t is None else _checks.number("t", t, 0)
    panels = histogram_charts(results, styles, results[0].t[nearest(results[0], t)])
    return figure(grid([panels]), 320, _notes(results))


def plot_paths(*results: Result, labels: Labels = None, flip_energy: bool = False) -> go.Figure:
    """Paths through the (m, E) plane. `flip_energy` plots −E, as the paper does."""
    curves = path_curves(results, styles_of(results, labels))
    if flip_energy:
        curves = [replace(curve, y=-np.asarray(curve.y)) for curve in curves]
    energy = "minus the energy per spin, −<i>E</i>" if flip_energy else ENERGY
    return figure(line_chart(curves, axis(MAGNETISATION), axis(energy)), 400, _notes(results))


def styles_of(results: Sequence[Result], labels: Labels = None) -> list[Curve]:
    """An empty curve for each result, with its kind, label and colour."""
    if not results:
        raise ValueError("results must hold at least one Result")
    for run in results:
        _checks.instance("each of results", run, Result)
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise ValueError(f"labels must be a list of {len(results)} names, one for each result")
    named = zip(results, labels or _differences(results), strict=True)
    return coloured([Curve((), (), run.method, label) for run, label in named])


def time_curves(results: Sequence[Result], styles: Sequence[Curve], name: str) -> list[Curve]:
    """The observable m, E or C against time, with a simulation's error or an exact bound."""
    curves = []
    for run, style in zip(results, styles, strict=True):
        error = getattr(run, f"{name}_error") if run.method in ("simulation", "exact") else None
        markers = style.markers if run.t.size > 1 else True
        curves.append(replace(style, x=run.t, y=getattr(run, name), error=error, markers=markers))
    return curves


def path_curves(results: Sequence[Result], styles: Sequence[Curve]) -> list[Curve]:
    """E against m."""
    return [
        replace(style, x=run.m, y=run.E, error=run.E_error if run.method == "simulation" else None)
        for run, style in zip(results, styles, strict=True)
    ]


def histogram_charts(results: Sequence[Result], styles: Sequence[Curve], t: float) -> list[Spec]:
    """Charts of P(+1, n) and P(−1, n) on one scale.

    Each parameter set has a slot at every field: a bar for its first result, markers for others.
    """
    cases = [(run.model, run.T, run.m0) for run in results]
    distinct = list(dict.fromkeys(cases))
    width = 0.8 * min(run.model.field_step for run in results) / len(distinct)
    shifts = [width * (distinct.index(case) - (len(distinct) - 1) / 2) for case in cases]
    widths = [width if case not in cases[:n] else None for n, case in enumerate(cases)]
    top = 1.1 * max(run.P[nearest(run, t)].max() for run in results)
    whole = all(run.model.field_step == 1 for run in results)
    ticks: Spec = {"dtick": 1 + results[0].model.reach // 5} if whole else {}
    field = "local field <i>n</i>" if whole else "local field less <i>θ</i>"
    charts = []
    for spin, sign in ((1, "+1"), (0, "−1")):
        slots = zip(results, styles, shifts, widths, strict=True)
        traces = [_histogram(*slot, spin, t) for slot in slots]
        title = f"Spins {sign} at <i>t</i> = {t:.5g}"
        y = axis(f"<i>P</i>({sign}, <i>n</i>)", span=(0, top))
        charts.append(chart(traces, axis(field, **ticks), y, title, barmode="overlay"))
    return charts


def nearest(run: Result, t: float) -> int:
    """The index of the result's time nearest to t."""
    return int(np.abs(run.t - t).argmin())


def _histogram(
    run: Result, style: Curve, shift: float, width: float | None, spin: int, t: float
) -> Spec:
    i = nearest(run, t)
    if not np.isclose(run.t[i], t):  # never pass off another time as this one
        style = replace(style, label=f"{style.label} at t = {run.t[i]:.4g}".strip())
    trace = {
        "name": style.name,
        "x": run.fields + shift,
        "y": run.P[i, spin],
        "customdata": run.fields,
    }
    trace["hovertemplate"] = f"%{{customdata:.4g}}, %{{y:.4g}}<extra>{style.name}</extra>"
    if width is not None and run.method != "simulation":
        marker = {
            "color": tint(str(style.colour), 0.4),
            "line": {"color": style.colour, "width": 1},
        }
        return trace | {"type": "bar", "marker": marker, "width": width}
    error = run.P_error[i, spin] if run.method == "simulation" and run.P_error is not None else None
    return trace | {"type": "scatter"} | points(replace(style, y=trace["y"], error=error))


def _differences(results: Sequence[Result]) -> list[str]:
    """Labels that name only the parameters in which the results differ."""
    ensembles = [(r.model.degrees, r.model.bonds, r.model.graph) for r in results]
    facts = [
        (f"model {ensembles.index(ensemble) + 1}", f"T = {run.T:g}", f"θ = {run.model.theta:g}")
        + (() if run.m0 is None else (f"m₀ = {run.m0:g}",))
        for run, ensemble in zip(results, ensembles, strict=True)
    ]
    shared = set.intersection(*map(set, facts))
    labels = [", ".join(fact for fact in own if fact not in shared) for own in facts]
    keys = [(run.method, label) for run, label in zip(results, labels, strict=True)]
    return [
        f"{key[1]} ({keys[: i + 1].count(key)})".strip() if keys.count(key) > 1 else key[1]
        for i, key in enumerate(keys)
    ]


def _log_spaced(t: np.ndarray) -> bool:
    later = t[t > 0]
    return later.size > 2 and later[-1] >= 100 * later[0] and np.median(later) < later[-1] / 8


def _notes(results: Sequence[Result]) -> list[str]:
    return [note for run in results for note in run.notes]
