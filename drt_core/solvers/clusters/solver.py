"""`exact` and its autocorrelation: the checks, the choice of clusters, and the result."""

from typing import Any

import numpy as np

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, between, reporting
from ...dynamics import SPINS, Dynamics
from ...model import Model
from ...observables import magnetisation
from ...result import Result
from ...schedule import Schedule
from . import sums
from .census import census
from .expansion import SHORT_TIME
from .remainder import Remainder

MAX_SIZE = 14  # half of its states make a dense matrix of 540 MB
MAX_SIZE_AT_SHORT_TIMES = 16
MAX_ENTRIES = 20_000_000  # in P, and in m_sites

# The work that sets the default `max_size`, in the unit of `census.work`.
_BUDGET = 17_000  # this reaches 11 sites in the paper's model
_AUTOCORRELATION_BUDGET = 3000  # this reaches 10, as each site needs a solution of its own


@single_threaded
def exact(
    model: Model,
    T: float,
    m0: Any,
    times: Any,
    *,
    theta: Any = None,
    rule: str = "glauber",
    per_site: bool = False,
    max_size: int | None = None,
    progress: Progress = True,
) -> Result:
    """The true dynamics below the percolation threshold, or on a graph of small components.

    Parameters
    ----------
    model, T, m0, times, theta, rule, per_site
        As for `simulate`, but neither T nor theta may be a Schedule.
    max_size
        The largest clusters to solve, in sites: up to 14, or 16 if no time exceeds 100. Each
        further site costs about five times as much; 8 or 9 is quick enough for a slider. By
        default it is as large as a fixed amount of work allows, at most 13, and for a graph its
        largest component.
    progress
        True for a bar, False for none, or a function that takes the fraction done.

    Returns
    -------
    Result
        Sites in larger clusters are estimated, and `m_error`, `E_error` and `P_error` bound what
        that can change. `m_by_size[time, n]` is the part of m in clusters of n sites; its column
        0 is the estimate for the larger ones, so each row sums to m.
    """
    dynamics = Dynamics.of(model, T, m0, theta, rule, site_fields=True)
    with reporting(progress, "exact") as report:
        values = exact_values(dynamics, times, max_size, report, per_site)
    return Result.of(dynamics, **values)


def exact_values(
    dynamics: Dynamics,
    times: Any,
    max_size: int | None,
    report: Report,
    per_site: bool = False,
    budget: float = _BUDGET,
) -> dict[str, Any]:
    """The values of `exact`, as keywords for `Result.of`. No warning is issued yet."""
    model, m0, leg = dynamics.model, dynamics.m0, dynamics.steady_leg("exact")
    assert m0 is not None
    t, largest = _checked_times(model, times)
    per_site = dynamics.checked_per_site(per_site)
    if per_site:
        _check_room_for_sites(model, t)
    clusters = census(dynamics, max_size, largest, budget, report)

    share = 0.5 if per_site else 1.0  # of the progress bar
    solved = sums.after_quench(model, leg, m0, clusters, t, between(report, 0, share))
    m_sites = None
    if per_site:
        m_sites = sums.at_each_site(leg, m0, clusters, t, between(report, share, 1))

    rest = Remainder(model, clusters)
    estimate = rest.estimate(solved.by_size[:, -1], solved.stubs, between(report, 1, 1))
    report(1.0)
    m_by_size = solved.by_size @ SPINS
    m_by_size[:, 0] = magnetisation(estimate)
    return {
        "method": "exact",
        "t": t,
        "P": solved.P + estimate,
        "E_field": solved.E_field if model.has_site_fields else None,
        "m_by_size": m_by_size,
        "m_sites": m_sites,
        "notes": [rest.warning()],
        "settings": {"max_size": max(rest.size, 2)},
        **rest.bounds(estimate, m0),
    }


@single_threaded
def exact_autocorrelation(
    model: Model,
    T: float | Schedule,
    times: Any,
    *,
    theta: Any = None,
    rule: str = "glauber",
    max_size: int | None = None,
    progress: Progress = True,
    **others: Any,
) -> Result:
    """C(t) = ⟨σᵢ(0) σᵢ(t)⟩ in equilibrium, averaged over sites. Arguments are as for `exact`."""
    ageing = " and ".join(sorted(others.keys() & {"m0", "waited"}))
    if ageing:
        raise ValueError(
            f'method="exact" starts in equilibrium. For {ageing}, use method="simulation".'
        )
    if others:
        raise TypeError(f'method="exact" has no option {", ".join(others)}')
    dynamics = Dynamics.in_equilibrium(model, T, theta, rule, site_fields=True)
    if not dynamics.steady:
        raise ValueError(
            'T and theta must be constant for method="exact", which starts in equilibrium. For '
            'ageing under a Schedule, use method="simulation", and give m0 and waited.'
        )
    model, leg = dynamics.model, dynamics.steady_leg("autocorrelation")
    t, largest = _checked_times(model, times)
    with reporting(progress, "exact") as report:
        clusters = census(dynamics, max_size, largest, _AUTOCORRELATION_BUDGET, report)
        solved, C = sums.in_equilibrium(model, leg, clusters, t, report)
        rest = Remainder(model, clusters)
        estimate = rest.estimate(solved.by_size[:, -1], solved.stubs, between(report, 1, 1))
    estimate = estimate.repeat(t.size, axis=0)
    # The sites that are left out are given the mean C(t) of the largest clusters that were solved.
    # Detailed balance makes each site's C(t) a sum of decaying exponentials, so it is in [0, 1].
    C_estimate = rest.share * (C[:, 1] / solved.by_size[0, -1].sum()).clip(0, 1)
    return Result.of(
        dynamics,
        method="exact",
        t=t,
        P=solved.P + estimate,
        E_field=solved.E_field.repeat(t.size) if model.has_site_fields else None,
        C=(C.sum(axis=1) + C_estimate).clip(0, 1),
        C_error=rest.bound_on_share(C_estimate),
        notes=[rest.warning()],
        settings={"max_size": max(rest.size, 2)},
        **rest.bounds(estimate, 0.0),
    )


def _checked_times(model: Model, times: Any) -> tuple[np.ndarray, int]:
    """The times, and the largest cluster that can be followed for so long."""
    t, most = _checks.times(times), MAX_ENTRIES // (2 * model.fields.size)
    if t.size > most:
        raise ValueError(f"times must number at most {most} with this model's grid of fields")
    return t, MAX_SIZE if t[-1] > SHORT_TIME else MAX_SIZE_AT_SHORT_TIMES


def _check_room_for_sites(model: Model, t: np.ndarray) -> None:
    assert model.graph is not None
    most = max(MAX_ENTRIES // model.graph.size, 1)
    if t.size > most:
        raise ValueError(f"times must number at most {most} with per_site on this graph")
