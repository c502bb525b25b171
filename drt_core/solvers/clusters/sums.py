"""The cluster sums: solve the master equation of each cluster, and add up the results.

Below the percolation threshold the graph consists of finite clusters, which do not interact. A
cluster G of N sites has 2ᴺ states σ. Their probabilities obey the master equation, Eq. (1),

    dp(σ)/dt = Σᵢ [wᵢ(Fᵢσ) p(Fᵢσ) − wᵢ(σ) p(σ)],    or    dp/dt = p Q,

where Fᵢ flips the spin i, and wᵢ is the rate of Eq. (2). Its solution is p(t) = p(0) exp(Qt). If
the whole system has ρ_G copies of that cluster for each site, then

    P(s, n, t) = Σ_G ρ_G Σ_σ p_G(σ, t) × (the number of sites of G with spin s and field n in σ).

We write p(t) as a series Σₖ cₖ(t) pₖ whose coefficients cₖ are the same for every cluster. At short
times, cₖ is the probability that k flips have been tried, and pₖ the distribution after them. So
the sum over the clusters is taken term by term, and the times enter only once, at the end.

    Symbol              In the code
    G and ρ_G           cluster.graph and cluster.density
    σᵢ                  equation.spin[state, i]
    Fᵢσ and wᵢ(σ)       equation.target[state, i] and equation.rate[state, i]
    p(0)                start[state]
    the number of …     counts[state, column], where each bin (s, n) has a column
    pₖ · counts         series.terms(…)[k]
    Σₖ cₖ(t) …          series.evaluate(…)

Only the clusters up to some size can be solved. `remainder.py` deals with the others.
"""

import numpy as np

from ..._progress import Report, between
from ...dynamics import Leg
from ...model import Model
from .census import Copies, in_turn
from .expansion import Expansion
from .master_equation import MasterEquation, boltzmann, independent_spins, master_equation
from .symmetry import lumped
from .tally import Sums, Tally


def after_quench(
    model: Model,
    leg: Leg,
    m0: float | np.ndarray,
    clusters: list[Copies],
    t: np.ndarray,
    report: Report,
) -> Sums:
    """P and the other sums at the times t, from independent spins of mean m0."""
    largest = clusters[-1].graph.size
    series, tally = Expansion(t, largest), Tally(model, largest)
    for cluster, progress in in_turn(clusters, report):
        full = master_equation(cluster, leg)
        # The equation is linear, so copies that start differently can share their mean start.
        means, which = _distinct_starts(cluster, m0)
        start = np.bincount(which) @ independent_spins(full, means) / which.size

        equation, merged_into = lumped(full)  # merges the states that a symmetry makes alike
        start = cluster.density * np.bincount(merged_into, start)
        columns, counts = tally.counts(equation)
        tally.add(columns, series.terms(equation, start[None], [counts], progress)[:, 0])
    return tally.unpack(series.evaluate(tally.total(), between(report, 1, 1)))


def in_equilibrium(
    model: Model, leg: Leg, clusters: list[Copies], t: np.ndarray, report: Report
) -> tuple[Sums, np.ndarray]:
    """The sums in equilibrium, for one time, and the autocorrelation at the times t.

        C(t) = Σ_G ρ_G Σᵢ (p_eq σᵢ) exp(Qt) σᵢ.

    So each site i has its own start, the Boltzmann distribution times σᵢ. C is returned in two
    parts, as [time, the smaller clusters or the largest].
    """
    largest = clusters[-1].graph.size
    series, tally = Expansion(t, largest), Tally(model, largest)
    terms = np.zeros((series.length, 2))
    for cluster, progress in in_turn(clusters, report):
        equation = master_equation(cluster, leg)
        p_eq = cluster.density * boltzmann(equation, leg)
        columns, counts = tally.counts(equation)
        tally.add(columns, p_eq[None] @ counts)

        spin = equation.spin.T.astype(float)
        own = series.terms(equation, np.ascontiguousarray(p_eq * spin), spin[..., None], progress)
        terms[:, int(cluster.graph.size == largest)] += own.sum(axis=(1, 2))
    return tally.unpack(tally.total()), series.evaluate(terms, between(report, 1, 1))


def at_each_site(
    leg: Leg, m0: float | np.ndarray, clusters: list[Copies], t: np.ndarray, report: Report
) -> np.ndarray:
    """⟨σᵢ(t)⟩ as [time, node], after a quench on your own graph."""
    series = Expansion(t, clusters[-1].graph.size)
    m_sites = np.empty((t.size, sum(cluster.nodes.size for cluster in clusters)))
    for cluster, progress in in_turn(clusters, report):
        equation = master_equation(cluster, leg)
        means, which = _distinct_starts(cluster, m0)
        starts = independent_spins(equation, means)
        m_sites[:, cluster.nodes] = _mean_spins(equation, starts, series, progress)[:, which]
    return m_sites


def _distinct_starts(cluster: Copies, m0: float | np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different starts m0[start, site] among a cluster's copies, and which each copy has."""
    if not isinstance(m0, np.ndarray):
        return np.full((1, cluster.graph.size), m0), np.zeros(1, int)
    means, which = np.unique(m0[cluster.nodes], axis=0, return_inverse=True)
    return means, which.ravel()


def _mean_spins(
    equation: MasterEquation, starts: np.ndarray, series: Expansion, report: Report
) -> np.ndarray:
    """⟨σᵢ⟩ as [time, start, site], from the initial distributions starts[start, state]."""
    states, size = equation.spin.shape
    if len(starts) > states:  # then it is cheaper to follow each state, and to mix them afterwards
        return starts @ _mean_spins(equation, np.eye(states), series, report)
    spin = np.broadcast_to(equation.spin.astype(float), (len(starts), states, size))
    terms = series.terms(equation, starts, spin, report).reshape(series.length, -1)
    return series.evaluate(terms, report).reshape(-1, len(starts), size).clip(-1, 1)
