"""How large a simulation may be. Anything larger is refused before work starts."""

from typing import Any

import numpy as np

from ... import _checks
from ...dynamics import Dynamics
from ...model import Model
from ...model.graph_input import MAX_SITES
from .bounds import CERTAIN, RateBounds
from .intervals import Intervals
from .memory import free_bytes
from .sampling import clashes_are_rare

DEFAULT_SITES = 100_000
MAX_RUNS = 10**6
MAX_WORKERS = 256
MAX_STUBS = 2e9  # the ends of edges are numbered in 32 bits
MAX_FLIPS = 1e13  # more than a day's work

_LONGEST_INTERVALS = 100  # so many are enough for a lower bound on the number of flips
_SMALL_BYTES = 2e7  # below this, we do not ask the system how much memory is free
_RESERVE = 1.5e8  # bytes for loading or compiling the kernels, and for the tables of rates
# Measured peaks of memory, rounded up, as (bytes for each site, bytes for each stub).
_PAIRED = (28, 22)  # one run on your own graph, or on one that is drawn by pairing stubs
_PAIRED_WITH_BONDS = (28, 40)  # the same, if the bonds are drawn from several values
_SWITCHED = (28, 80)  # one run on a graph that is drawn by switching edges
_LAID_OUT = (32, 80)  # laying out your own graph, once for all runs
_MORE_IN_FIELDS = (32, 12)  # what site fields add to a run
_MORE_IN_EQUILIBRIUM = (24, 70)  # what a start in equilibrium adds


def checked_sizes(model: Model, N: Any, runs: Any, workers: Any) -> tuple[int, int, int]:
    """N, runs and the number of workers that have something to do."""
    size = DEFAULT_SITES if model.graph is None else model.graph.size
    N = size if N is None else _checks.integer("N", N, 1, MAX_SITES)
    if model.graph is not None and size != N:
        raise ValueError(f"N must be left out, as the model's own graph has {size} nodes; got {N}")
    mean_degree = sum(k * share for k, share in model.degrees.items())
    if N * mean_degree > MAX_STUBS:
        raise ValueError(f"N times the mean degree must be at most {MAX_STUBS:.0e}; got N={N}")
    runs = _checks.integer("runs", runs, 1, MAX_RUNS)
    return N, runs, min(_checks.integer("workers", workers, 1, MAX_WORKERS), runs)


def check_flips(model: Model, intervals: Intervals, N: int, runs: int) -> None:
    """Refuse work that would take days."""
    durations = np.diff(intervals.edges)
    longest = np.argsort(durations)[-_LONGEST_INTERVALS:].tolist()
    per_site = sum(durations[n] * _slowest_rate(model, intervals.bounds(n)) for n in longest)
    flips = N * runs * per_site
    if flips > MAX_FLIPS:
        raise ValueError(
            f"times up to {intervals.times[-1]:g} with N={N} and runs={runs} need over "
            f"{flips:.0e} spin flips, above the limit of {MAX_FLIPS:.0e}"
        )


def check_memory(
    dynamics: Dynamics, times: int, N: int, runs: int, workers: int, per_site: bool
) -> None:
    """Refuse what does not fit the memory that is free now, as the system would end Python."""
    graphs, tables = needed_bytes(dynamics, times, N, runs, workers, per_site)
    if graphs + tables < _SMALL_BYTES:
        return
    needed, free = graphs + tables + _RESERVE, free_bytes()
    if needed <= free:
        return
    if graphs < tables:
        cause = f"{times} times with runs={runs}" + (" and per_site=True" if per_site else "")
        remedy = "ask for fewer times"
    else:
        cause = f"N={N}"
        remedy = "use a smaller graph" if dynamics.model.graph else "use a smaller N"
    if workers > 1:
        cause, remedy = f"{cause} and workers={workers}", f"{remedy}, or fewer workers"
    raise ValueError(
        f"{cause} would need about {needed / 1e9:.2f} GB of memory, but only {free / 1e9:.2f} GB "
        f"is free on this machine or in its container: {remedy}"
    )


def needed_bytes(
    dynamics: Dynamics, times: int, N: int, runs: int, workers: int, per_site: bool
) -> tuple[float, float]:
    """The peak memory for the graphs, and for what is recorded at each time."""
    model = dynamics.model
    shares = np.bincount(list(model.degrees), list(model.degrees.values()))
    if model.graph is not None:
        run = np.array(_PAIRED)
    elif clashes_are_rare(N * shares):
        shares = model.degree_law  # bonds that are zero are never made
        run = np.array(_PAIRED if model.bond_law[0].size == 1 else _PAIRED_WITH_BONDS)
    else:
        run = np.array(_SWITCHED)
    if dynamics.site_fields is not None:
        run += _MORE_IN_FIELDS
    if dynamics.m0 is None:
        run += _MORE_IN_EQUILIBRIUM
    sites_and_stubs = N * np.array([1, shares @ np.arange(shares.size)])
    graphs = workers * run @ sites_and_stubs
    if model.graph is not None:
        graphs = max(graphs + sites_and_stubs @ _PAIRED, sites_and_stubs @ _LAID_OUT)
    # Copies of P: six for its moments, and three for each worker. Likewise for the spins.
    tables = (6 + 3 * workers) * times * (2 * model.fields.size) * 8
    tables += per_site * times * N * (20 + 6 * workers)
    tables += 5 * runs * times * 8  # m_runs and E_runs, and copies while they are judged
    return graphs, tables


def _slowest_rate(model: Model, bounds: RateBounds) -> float:
    """A lower bound on the flips of bonded spins, per site and unit of time."""
    q = model.degree_law[1:]
    if not q.size:
        return 0.0
    strongest = (np.abs(model.bond_law[0]).max() * np.arange(1, q.size + 1)).clip(max=model.reach)
    slowest = bounds.lower.reshape(-1, 2).min(axis=1) / CERTAIN
    return q @ np.minimum(slowest[model.reach - strongest], slowest[model.reach + strongest])
