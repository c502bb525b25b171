"""`solve`: check the arguments, pick the method, and say what the reader must know."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .. import _checks
from .._progress import Progress, reporting
from ..doubts import glass_warning, short_loop_note
from ..model import Model
from ..phases import critical_temperature
from ..result import Result, flag
from .default import QUALITIES, solve_by_messages
from .population import solve_population

MAX_DEGREE = 100
MAX_VALUES = 5 * 10**7  # times × fields


def solve(
    model: Model,
    T: float,
    m0: float,
    times: ArrayLike,
    *,
    method: str = "messages",
    quality: str | None = None,
    population: int | None = None,
    sweeps: int | None = None,
    step: float | None = None,
    seed: int = 0,
    progress: Progress = True,
) -> Result:
    """The replica-symmetric theory for P(s, n), `eq2:ODE`, from independent spins of mean m0.

    Parameters
    ----------
    T, m0, times
        A temperature above 0, a magnetisation in [−1, 1], and ascending times from 0 on.
    method
        "messages" runs belief propagation on a weighted graph with implicit time steps.
        "population" is the paper's own algorithm: far slower, and an independent check.
    quality
        For "messages": "coarse", "fine" (the default) or "finest".
    population, sweeps, step
        For "population": its size (10 000), the sweeps in a time step (100), and the step (0.05).
    seed
        Picks the sample of large clusters, or drives the population.
    progress
        Whether long work shows a bar; or a function to call with the fraction done.

    Warns
    -----
    ReliabilityWarning
        When the result is unconverged or replica symmetry is in doubt. `notes` repeats it.
    """
    _checks.instance("model", model, Model)
    T, m0 = _checks.positive("T", T), _checks.number("m0", m0, -1, 1)
    t, seed = _checks.times(times), _checks.integer("seed", seed)
    _checks.choice("method", method, ("messages", "population"))
    _check_size(model, t.size)
    given: dict[str, Any] = {"population": population, "sweeps": sweeps, "step": step}
    options = {name: value for name, value in given.items() if value is not None}

    if method == "population":
        if quality is not None:
            raise ValueError("quality applies only to method='messages'")
        result = solve_population(model, T, m0, t, seed=seed, progress=progress, **options)
        doubts: list[str] = []
    else:
        if options:
            raise ValueError(f"{next(iter(options))} applies only to method='population'")
        quality = _checks.choice("quality", "fine" if quality is None else quality, QUALITIES)
        with reporting(progress, "theory") as report:
            P, m_error, E_error, doubts = solve_by_messages(model, T, m0, t, quality, seed, report)
        result = Result(
            method="theory", model=model, T=T, m0=m0, t=t, P=P, m_error=m_error, E_error=E_error,
            notes=_remarks(model, T, m0, quality), settings={"quality": quality, "seed": seed},
        )  # fmt: skip
    notes = list(result.notes)
    for doubt in filter(None, [glass_warning(model, T), *doubts]):
        if doubt not in notes:
            notes.append(flag(doubt))
    return replace(result, notes=tuple(notes))


def _remarks(model: Model, T: float, m0: float, quality: str) -> tuple[str, ...]:
    """Notes that need no warning."""
    notes = list(model.notes)
    if model.graph is not None:
        notes += filter(None, [short_loop_note(model.graph)])
    if m0 == model.theta == 0 and critical_temperature(model, "ferromagnetic") > T:
        notes.append("Symmetry holds m at 0, though below T_c any m0 ≠ 0 would grow.")
    if quality == "coarse":
        notes.append("A coarse solution: its errors are only an order of magnitude.")
    return tuple(notes)


def _check_size(model: Model, times: int) -> None:
    if model.degree_law.size - 1 > MAX_DEGREE:
        raise ValueError(
            f"model has degrees up to {model.degree_law.size - 1}, above the theory's limit of "
            f"{MAX_DEGREE}: use simulate"
        )
    if times * model.fields.size > MAX_VALUES:
        raise ValueError(f"times may have {MAX_VALUES // model.fields.size} entries for this model")
