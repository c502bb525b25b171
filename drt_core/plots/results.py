"""Figures of results: relaxation in time, the spin-field histograms and the (m, E) plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

from .. import _checks
from ..methods import Error
from ..result import Result, method_of, waited
from ..schedule import Schedule
from . import legends
from .charts import Spec, axis, chart, figure, grid
from .lines import Curve, coloured, line_chart, points
from .style import COLOURS, ENERGY, MAGNETISATION, SIZE_OF_MAGNETISATION, TIME, tint

_TITLES = {"m": MAGNETISATION, "E": ENERGY, "C": "autocorrelation <i>C</i>"}
_CONTROLS = {"T": "temperature <i>T</i>", "theta": "field <i>θ</i>"}
_SCHEDULE_POINTS = 200  # points in a drawn T(t) or θ(t), as a linear ramp curves on a log axis
Labels = Sequence[str] | None


def plot_results(
    *results: Result,
    log_time: bool | None = None,
    labels: Labels = None,
    E_eq: float | None = None,
    log_m: bool = False,
) -> go.Figure:
    """m(t) and E(t) side by side, or C(t) for the results of `autocorrelation`.

    By default the time axis is logarithmic if the times are spaced that way, and the labels say
    how the results differ. `E_eq` adds the equilibrium energy as a horizontal line. A T or θ that
    changes in time gets a panel of its own. With `log_m`, or with a result of `tail`, |m| is drawn
    on a logarithmic axis.
    """
    styles = styles_of(results, labels)
    if len({run.C is None for run in results}) > 1:
        raise ValueError("results must all be autocorrelations, or none of them")
    log = any(_log_spaced(run.t) for run in results) if log_time is None else bool(log_time)
    aged = any(map(waited, results))
    time = axis("time <i>t</i> since the wait (updates per spin)" if aged else TIME, log)
    panels: list[Spec] = []
    for name in "mE" if results[0].C is None else "C":
        curves = time_curves(results, styles, name)
        if name == "E" and E_eq is not None:
            curves.append(Curve(results[0].t, E_eq, "equilibrium"))
        heading = "" if panels else legends.heading(results)
        y = axis(_TITLES[name])
        if name == "m" and (log_m or any(method_of(run).tiny_m for run in results)):
            curves, y = [replace(c, y=np.abs(c.y)) for c in curves], _log_m_axis(results)
        panels.append(line_chart(curves, time, y, heading))
    controls = [
        line_chart(_control_curves(results, styles, name, log), time, axis(title))
        for name, title in _CONTROLS.items()
        if any(isinstance(getattr(run, name), Schedule) for run in results)
    ]
    if not controls:
        return figure(grid([panels]), notes=_notes(results))
    if len(controls) < len(panels):  # under each panel, so that the times line up
        controls *= 2
    both = grid([panels, controls], None, (5, 2), (0.1, 0.15))
    return figure(both, 500, _notes(results)).update_xaxes(matches="x")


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
    plane = line_chart(curves, axis(MAGNETISATION), axis(energy), legends.heading(results))
    return figure(plane, 400, _notes(results))


def styles_of(results: Sequence[Result], labels: Labels = None) -> list[Curve]:
    """An empty curve for each result, with its kind, label and colour."""
    if not results:
        raise ValueError("results must hold at least one Result")
    _checks.instances("results", results, Result)
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise ValueError(f"labels must be a list of {len(results)} names, one for each result")
    named = zip(results, labels or legends.differences(results), strict=True)
    return coloured(
        [Curve((), (), run.method, label, level=run.settings.get("level")) for run, label in named]
    )


def time_curves(results: Sequence[Result], styles: Sequence[Curve], name: str) -> list[Curve]:
    """Return each result's m, E or C against time, with its error unless that is only numerical."""
    curves = []
    for run, style in zip(results, styles, strict=True):
        # A band of the numerical error alone would be mistaken for the accuracy of the theory.
        is_numerical = method_of(run).error is Error.NUMERICAL
        error = None if is_numerical else getattr(run, f"{name}_error")
        markers = style.markers if run.t.size > 1 else True
        values = getattr(run, name)
        if error is not None:  # an infinite error marks where an estimate has ended
            values = np.where(np.isinf(error), np.nan, values)
        curves.append(replace(style, x=run.t, y=values, error=error, markers=markers))
    return curves


def path_curves(results: Sequence[Result], styles: Sequence[Curve]) -> list[Curve]:
    """E against m."""
    return [
        replace(style, x=run.m, y=run.E, error=run.E_error if method_of(run).as_points else None)
        for run, style in zip(results, styles, strict=True)
    ]


def histogram_charts(results: Sequence[Result], styles: Sequence[Curve], t: float) -> list[Spec]:
    """Return charts of P(+1, n) and P(−1, n) on one scale.

    At each field, the different sets of parameters stand side by side. The first result of each set
    is drawn as bars, unless it is a simulation, and the others as markers.
    """
    cases = legends.facts(results)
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
    if not np.isclose(run.t[i], t):  # the result lacks this time, so say which one is shown
        style = replace(style, label=f"{style.label} at t = {run.t[i]:.4g}".strip())
    trace = {
        "name": style.name,
        "x": run.fields + shift,
        "y": run.P[i, spin],
        "customdata": run.fields,
    }
    trace["hovertemplate"] = f"%{{customdata:.4g}}, %{{y:.4g}}<extra>{style.name}</extra>"
    if width is not None and not method_of(run).as_points:
        marker = {
            "color": tint(str(style.colour), 0.4),
            "line": {"color": style.colour, "width": 1},
        }
        return trace | {"type": "bar", "marker": marker, "width": width}
    error = run.P_error[i, spin] if method_of(run).as_points and run.P_error is not None else None
    return trace | {"type": "scatter"} | points(replace(style, y=trace["y"], error=error))


def _control_curves(
    results: Sequence[Result], styles: Sequence[Curve], name: str, log: bool
) -> list[Curve]:
    """Return a curve for each distinct T(t) or θ(t).

    The schedule's own times are among the points, so that a jump is drawn as a vertical line.
    """
    drawn: dict[tuple[float | Schedule, float], list[tuple[Result, Curve]]] = {}
    for run, style in zip(results, styles, strict=True):
        control = getattr(run, name)
        if not isinstance(control, np.ndarray):  # fields that differ by node make no one curve
            drawn.setdefault((control, waited(run)), []).append((run, style))
    curves = []
    for (control, wait), users in drawn.items():
        t = np.concatenate([run.t for run, _ in users])
        first, last = t[t > 0].min(initial=t.max()) if log else t.min(), t.max()
        t = (np.geomspace if log and first > 0 else np.linspace)(first, last, _SCHEDULE_POINTS)
        if isinstance(control, Schedule):
            knots = [k for k in control.times if first <= k - wait <= last]
            clock = np.union1d(t + wait, knots)
            t = clock.repeat(2) - wait
            values = np.column_stack([control.before(clock), control(clock)]).ravel()
        else:
            values = np.full(t.size, control)
        colour = users[0][1].colour if len(drawn) > 1 else COLOURS["equilibrium"]
        curves.append(Curve(t, values, "guide", colour=colour))
    return curves


def _log_m_axis(results: Sequence[Result]) -> Spec:
    """A logarithmic axis for |m| that reaches down to the end of every measured tail."""
    tails = [(np.abs(run.m), run.m_error) for run in results if method_of(run).tiny_m]
    measured = [each for size, error in tails for each in size[error < size]]
    span = (min(measured) / 3, 1.5) if measured else None
    return axis(SIZE_OF_MAGNETISATION, log=True, span=span)


def _log_spaced(t: np.ndarray) -> bool:
    later = t[t > 0]
    return later.size > 2 and later[-1] >= 100 * later[0] and np.median(later) < later[-1] / 8


def _notes(results: Sequence[Result]) -> list[str]:
    return [note for run in results for note in run.notes]
