"""Averages over all clusters, each solved by its own master equation."""

from collections import defaultdict
from typing import Any

import numpy as np
from scipy import sparse

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, between, reporting
from ...dynamics import SPINS, Dynamics, Schedule
from ...model import Model
from ...observables import magnetisation
from ...result import Result
from .census import Copies, census, in_turn
from .chain import MarkovChain, boltzmann, chain_of, in_site_fields, independent_spins, lumped
from .expansion import SHORT_TIME, Expansion
from .remainder import Remainder

MAX_SIZE = 14  # half of its states make a dense matrix of 540 MB
MAX_SIZE_AT_SHORT_TIMES = 16
MAX_ENTRIES = 20_000_000  # in P, and in m_sites

_DENSE = 200_000  # entries; a larger table of readings is quicker as a sparse matrix
_BUDGET = 17_000  # of `work`: reaches 11 sites in the paper's model
_AUTOCORRELATION_BUDGET = 3000  # 10 sites, since each site needs a solution of its own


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
        further site costs about five times as much; 8 or 9 follows a slider. By default it is as
        large as a fixed amount of work allows, at most 13, and for a graph its largest component.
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
        sums = cluster_sums(dynamics, times, max_size, report, per_site)
    return Result.of(dynamics, **sums)


def cluster_sums(
    dynamics: Dynamics,
    times: Any,
    max_size: int | None,
    report: Report,
    per_site: bool = False,
    budget: float = _BUDGET,
) -> dict[str, Any]:
    """The values of `exact`, as keywords for `Result.of`. No warning is issued yet."""
    model, m0 = dynamics.model, dynamics.m0
    assert m0 is not None
    t, largest = _checked(dynamics, times, "exact")
    m_sites = _room_for_sites(model, t) if dynamics.checked_per_site(per_site) else None
    clusters = census(model, max_size, largest, budget, report)
    rest, rates = Remainder(model, clusters), dynamics.rates()
    expansion, tally = Expansion(t, rest.size), _Tally(model, rest.size)
    for cluster, part in in_turn(clusters, report):
        if m_sites is not None:
            part, later = between(part, 0, 0.5), between(part, 0.5, 1)
        whole, theta = _chain_and_fields(cluster, dynamics, rates)
        means, which = _starts(cluster, m0)
        laws = independent_spins(whole, means)
        chain, label = lumped(whole, theta)
        columns, readings = tally.readings(chain, theta)
        # The master equation is linear, so the copies of a cluster share their mean start.
        start = cluster.density * np.bincount(label, np.bincount(which) @ laws / which.size)
        tally.add(columns, expansion.moments(chain, start[None], [readings], part)[:, 0])
        if m_sites is not None:
            m_sites[:, cluster.nodes] = _site_means(whole, laws, expansion, later)[:, which]
    finishing = between(report, 1, 1)
    P, ends, by_size, E_field = tally.unpack(expansion.evaluate(tally.moments(), finishing))
    estimate = rest.estimate(by_size[:, -1], ends, finishing)
    m_by_size = by_size @ SPINS
    m_by_size[:, 0] = magnetisation(estimate)
    return {
        "method": "exact",
        "t": t,
        "P": P + estimate,
        "E_field": E_field if model.has_site_fields else None,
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
    model = dynamics.model
    t, largest = _checked(dynamics, times, "autocorrelation")
    with reporting(progress, "exact") as report:
        clusters = census(model, max_size, largest, _AUTOCORRELATION_BUDGET, report)
        rest, rates = Remainder(model, clusters), dynamics.rates()
        expansion, tally = Expansion(t, rest.size), _Tally(model, rest.size)
        moments = np.zeros((expansion.length, 2))  # of the smaller clusters, and of the largest
        for cluster, part in in_turn(clusters, report):
            chain, fields = _chain_and_fields(cluster, dynamics, rates)
            law = cluster.density * boltzmann(chain, model, dynamics.lowest_T, fields)
            spin = chain.spin.T.astype(float)
            columns, readings = tally.readings(chain, fields)
            tally.add(columns, law[None] @ readings)
            own = expansion.moments(chain, np.ascontiguousarray(law * spin), spin[..., None], part)
            moments[:, int(cluster.graph.size == rest.size)] += own.sum(axis=(1, 2))
        finishing = between(report, 1, 1)
        C = expansion.evaluate(moments, finishing)
        P, ends, by_size, E_field = tally.unpack(tally.moments())
        estimate = rest.estimate(by_size[:, -1], ends, finishing).repeat(t.size, axis=0)
    # Detailed balance makes each site's C(t) a sum of decaying exponentials, so it is in [0, 1].
    C_estimate = rest.share * (C[:, 1] / by_size[0, -1].sum()).clip(0, 1)
    return Result.of(
        dynamics,
        method="exact",
        t=t,
        P=P + estimate,
        E_field=E_field.repeat(t.size) if model.has_site_fields else None,
        C=(C.sum(axis=1) + C_estimate).clip(0, 1),
        C_error=rest.bound_on_share(C_estimate),
        notes=[rest.warning()],
        settings={"max_size": max(rest.size, 2)},
        **rest.bounds(estimate, 0.0),
    )


def _checked(dynamics: Dynamics, times: Any, call: str) -> tuple[np.ndarray, int]:
    """The times, and the largest cluster that can be followed for so long."""
    dynamics.require_steady(call)
    t, most = _checks.times(times), MAX_ENTRIES // (2 * dynamics.model.fields.size)
    if t.size > most:
        raise ValueError(f"times must number at most {most} with this model's grid of fields")
    return t, MAX_SIZE if t[-1] > SHORT_TIME else MAX_SIZE_AT_SHORT_TIMES


def _room_for_sites(model: Model, t: np.ndarray) -> np.ndarray:
    """An empty m_sites[time, node]."""
    assert model.graph is not None
    most = max(MAX_ENTRIES // model.graph.size, 1)
    if t.size > most:
        raise ValueError(f"times must number at most {most} with per_site on this graph")
    return np.empty((t.size, model.graph.size))


def _chain_and_fields(
    cluster: Copies, dynamics: Dynamics, rates: np.ndarray
) -> tuple[MarkovChain, np.ndarray | None]:
    """A cluster's master equation, and θ at each of its sites if that is not uniform."""
    chain = chain_of(cluster.graph, rates)
    if dynamics.site_fields is None or cluster.nodes is None:
        return chain, None
    theta = dynamics.site_fields[cluster.nodes[0]]
    return in_site_fields(chain, dynamics, theta), theta


def _starts(cluster: Copies, m0: Any) -> tuple[np.ndarray, np.ndarray]:
    """The different starts m0[start, site] among a cluster's copies, and which each copy has."""
    if np.ndim(m0) == 0:
        return np.full((1, cluster.graph.size), m0), np.zeros(1, int)
    means, which = np.unique(m0[cluster.nodes], axis=0, return_inverse=True)
    return means, which.ravel()


def _site_means(
    chain: MarkovChain, laws: np.ndarray, expansion: Expansion, report: Report
) -> np.ndarray:
    """⟨σᵢ⟩ as [time, start, site], from the initial laws[start, state]."""
    states, size = chain.spin.shape
    if len(laws) > states:  # then it is cheaper to follow each state, and to mix them afterwards
        return laws @ _site_means(chain, np.eye(states), expansion, report)
    spin = np.broadcast_to(chain.spin.astype(float), (len(laws), states, size))
    moments = expansion.moments(chain, laws, spin, report).reshape(expansion.length, -1)
    return expansion.evaluate(moments, report).reshape(-1, len(laws), size).clip(-1, 1)


class _Tally:
    """Sums over clusters of three sets of columns, of which only those that occur are stored.

    They count the sites by (spin, field), the edge ends of the largest clusters by (spin, field
    from that edge), and the sites by (cluster size, spin). A last column holds −Σ θᵢσᵢ.
    """

    def __init__(self, model: Model, largest: int) -> None:
        self._cells, self._largest = 2 * model.fields.size, largest
        self._last = 2 * self._cells + 2 * (largest + 1)
        self._sums: dict[int, Any] = defaultdict(float)

    def readings(self, chain: MarkovChain, theta: np.ndarray | None) -> tuple[np.ndarray, Any]:
        """The columns that this cluster adds to, and count[state, column]."""
        states, size = chain.spin.shape
        parts = [chain.cell, 2 * self._cells + 2 * size + (chain.spin > 0)]
        if size == self._largest:
            parts.append(self._cells + chain.end)
        hits = np.hstack(parts)
        columns = np.flatnonzero(np.bincount(hits.ravel()))
        places, values = np.searchsorted(columns, hits), np.ones(hits.shape)
        if theta is not None:
            places = np.column_stack([places, np.full(states, columns.size)])
            values = np.column_stack([values, -(chain.spin @ theta)])
            columns = np.append(columns, self._last)
        state, shape = np.arange(states).repeat(places.shape[1]), (states, columns.size)
        if states * columns.size > _DENSE:
            return columns, sparse.csr_array((values.ravel(), (state, places.ravel())), shape)
        slots = state * columns.size + places.ravel()
        return columns, np.bincount(slots, values.ravel(), states * columns.size).reshape(shape)

    def add(self, columns: np.ndarray, moments: np.ndarray) -> None:
        for column, values in zip(columns.tolist(), moments.T, strict=True):
            self._sums[column] += values

    def moments(self) -> np.ndarray:
        return np.column_stack(list(self._sums.values()))

    def unpack(self, values: np.ndarray) -> tuple[np.ndarray, ...]:
        """The three tables and the last column, from values[time, column] as in `moments`."""
        full = np.zeros((len(values), self._last + 1))
        full[:, list(self._sums)] = values
        P, ends, by_size = np.split(full[:, :-1], [self._cells, 2 * self._cells], axis=1)
        by_spin = (len(values), 2, -1)
        by_size = by_size.reshape(len(values), -1, 2)
        return P.reshape(by_spin), ends.reshape(by_spin), by_size, full[:, -1].copy()
