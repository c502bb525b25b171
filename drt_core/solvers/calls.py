"""The calls that offer a choice of method: `solve` and `autocorrelation`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks
from .._blas import single_threaded
from .._progress import Progress
from ..dynamics import Dynamics
from ..methods import METHODS
from ..model import Model
from ..result import Result
from ..schedule import Schedule
from .closures import check_times, symmetry_note
from .clusters import exact_autocorrelation
from .neighbourhoods import solve_by_neighbourhoods
from .replica import solve_by_messages, solve_population
from .simulation import simulated_autocorrelation

# The solver of each method, which gives the keywords of `Result.of`, and the options that it takes.
_SOLVERS: dict[str, tuple[Callable[..., dict[str, Any]], tuple[str, ...]]] = {
    "messages": (solve_by_messages, ("quality",)),
    "neighbourhood": (solve_by_neighbourhoods, ("level",)),
    "population": (solve_population, ("population", "sweeps", "step")),
}


@single_threaded
def solve(
    model: Model,
    T: float | Schedule,
    m0: float,
    times: ArrayLike,
    *,
    method: str = "messages",
    theta: float | Schedule | None = None,
    rule: str = "glauber",
    level: int | None = None,
    quality: str | None = None,
    population: int | None = None,
    sweeps: int | None = None,
    step: float | None = None,
    seed: int | np.random.Generator | np.random.SeedSequence | None = 0,
    progress: Progress = True,
) -> Result:
    """A theory of the distribution P(s, n), from independent spins of mean m0.

    Parameters
    ----------
    T, m0, times
        A temperature or a `Schedule`, a magnetisation in [−1, 1], and ascending times from 0 on.
        Only "neighbourhood" takes T = 0.
    method
        "messages" is the paper's theory, Eq. (64), by belief propagation on a weighted graph.
        Its results have the `method` "theory", and that name selects it too.
        "neighbourhood" follows the distribution of whole neighbourhoods. It is nearer to the truth,
        most of all at low T, and its errors estimate the distance to the true dynamics.
        "population" is the paper's own algorithm: far slower, and an independent check.
    theta, rule
        A field or a `Schedule` that replaces the model's θ; "glauber" or "metropolis".
    level
        For "neighbourhood": 1, 2, 3, … By default the highest that stays interactive.
    quality
        For "messages": "coarse", "fine" (the default) or "finest".
    population, sweeps, step
        For "population": its size (10 000), the sweeps in a time step (100), and the step (0.05).
    seed
        Picks the sample of large clusters, or drives the population. None draws a fresh one.
    progress
        Whether long work shows a bar; or a function to call with the fraction done.

    Warns
    -----
    ReliabilityWarning
        When the result is unconverged or its theory is in doubt. `notes` repeats it.
    """
    dynamics = Dynamics.of(model, T, m0, theta, rule)
    t, seed = _checks.times(times), _checks.seed(seed)
    solver, allowed = _solver_of(method)
    given = dict(level=level, quality=quality, population=population, sweeps=sweeps, step=step)
    options = {name: value for name, value in given.items() if value is not None}
    for name in sorted(options.keys() - set(allowed)):
        owner = next(owner for owner, (_, names) in _SOLVERS.items() if name in names)
        raise ValueError(f"{name} applies only to method={owner!r}")
    check_times(dynamics.model, t)
    values = solver(dynamics, t, seed=seed, progress=progress, **options)
    values["notes"].append(symmetry_note(dynamics))
    return Result.of(dynamics, **values)


def _solver_of(method: Any) -> tuple[Callable[..., dict[str, Any]], tuple[str, ...]]:
    """The solver and its options. `method` may also be the `method` of one of its results."""
    if isinstance(method, str) and method in METHODS and METHODS[method].call != "solve":
        raise ValueError(
            f"method must be a theory for solve. For {method!r}, call `{METHODS[method].call}`."
        )
    is_default = isinstance(method, str) and method == "theory"
    return _SOLVERS["messages" if is_default else _checks.choice("method", method, _SOLVERS)]


def autocorrelation(
    model: Model, T: float | Schedule, times: Any, *, method: str = "exact", **options: Any
) -> Result:
    """C(t) = ⟨σᵢ(0) σᵢ(t)⟩ in equilibrium, averaged over sites, as the result's `C` and `C_error`.

    Nothing is subtracted, so in a field C(t) tends to the mean of ⟨σᵢ⟩² rather than to 0.

    Parameters
    ----------
    method
        "exact" takes the options of `exact` (max_size, progress) and gives a bound as its error.
        "simulation" takes those of `simulate` (N, runs, seed, workers, progress) and gives the
        standard error. Both take `rule`, and a `theta` that may have a value for each node.
    m0, waited
        For "simulation": the ageing correlation C(waited + t, waited), after a quench from m0.
        The times are then lags, and m, E and P are those at waited + t. T and theta may then be
        Schedules, which run from the quench.
    """
    if _checks.choice("method", method, ("exact", "simulation")) == "exact":
        return exact_autocorrelation(model, T, times, **options)
    return simulated_autocorrelation(model, T, times, **options)
