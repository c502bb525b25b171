"""The simulations on offer: a quench or a schedule from m0, and the autocorrelation."""

from typing import Any

import numpy as np

from ... import _checks
from ..._progress import Progress
from ...dynamics import Dynamics
from ...model import Model
from ...result import Result
from ...schedule import Schedule
from .averages import Experiment


def simulate(
    model: Model,
    T: float | Schedule,
    m0: Any,
    times: Any,
    *,
    theta: Any = None,
    rule: str = "glauber",
    per_site: bool = False,
    N: int | None = None,
    runs: int = 10,
    seed: int | np.random.Generator | None = 0,
    workers: int = 1,
    progress: Progress = True,
) -> Result:
    """Monte Carlo simulation of the dynamics, averaged over independent runs.

    Parameters
    ----------
    model
        An ensemble gives each run a fresh simple graph; `Model.from_graph` always its own.
    T, theta
        Numbers or `Schedule`s. T may be 0, and a `theta` replaces the model's. On your own
        graph `theta` may have a value for each node.
    m0
        The mean of the independent starting spins; on your own graph it may be one for each node.
        Values for the nodes come in the order of `model.nodes`, or by label in a dict or Series.
    times
        Ascending times, in updates per spin.
    rule
        "glauber" or "metropolis".
    per_site
        On your own graph, also give `m_sites[time, node]`. With runs=1 these are the spins.
    N
        The number of spins: by default 100,000, or the size of the model's own graph.
    runs, seed
        The result depends on these, and not on `workers`. Errors need two runs or more. None or
        a numpy Generator draws a seed, which the result records. To continue a run in a loop,
        give every call the same Generator.
    workers
        The number of threads, each of which does whole runs.
    progress
        True, False, or a function that is given the fraction done and may raise to cancel.

    Returns
    -------
    Result
        With `m_runs` and `E_runs` as [run, time], the standard deviations `m_std`, `E_std` and
        `P_std` between runs, and the standard errors `m_error`, `E_error` and `P_error`.
    """
    dynamics = Dynamics.of(model, T, m0, theta, rule, site_fields=True)
    return Experiment(dynamics, times, None, per_site, N, runs, seed, workers).result(progress, m0)


def simulated_autocorrelation(
    model: Model,
    T: float | Schedule,
    times: Any,
    *,
    m0: Any = None,
    waited: float | None = None,
    theta: Any = None,
    rule: str = "glauber",
    per_site: bool = False,
    N: int | None = None,
    runs: int = 10,
    seed: int | np.random.Generator | None = 0,
    workers: int = 1,
    progress: Progress = True,
) -> Result:
    """C(t) = ⟨σᵢ(waited) σᵢ(waited + t)⟩ after a quench from m0, or else in equilibrium at T > 0.

    The result's `t` counts from the end of the wait, and a Schedule's from the quench. Other
    arguments are as for `simulate`.
    """
    if m0 is not None:
        dynamics = Dynamics.of(model, T, m0, theta, rule, site_fields=True)
    elif waited is None:
        dynamics = Dynamics.in_equilibrium(model, T, theta, rule, site_fields=True)
    else:
        raise ValueError("waited counts from a quench, so it needs m0: 0.0 is a random start")
    if m0 is None:
        if not dynamics.steady:
            name = "T" if isinstance(dynamics.T, Schedule) else "theta"
            raise ValueError(
                f"{name} must be a number for a start in equilibrium. For ageing under a Schedule, "
                "give the start m0 too: 0.0 is a random start"
            )
        _checks.positive("T", dynamics.T)
    waited = 0.0 if waited is None else _checks.number("waited", waited, 0, _checks.MAX_TIME)
    return Experiment(dynamics, times, waited, per_site, N, runs, seed, workers).result(
        progress, m0
    )
