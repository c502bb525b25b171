"""The geometry of an ensemble: when a giant cluster appears, and how large the others are."""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.optimize import brentq

from .. import _checks
from ..notes import flag, note
from .spins import Model

MAX_CLUSTER_SIZE = 5000


def excess_law(q: np.ndarray) -> np.ndarray:
    """Return the excess degree distribution, given the degree distribution q.

    The excess degree is the number of further edges at the site that a random edge leads to.
    """
    ends = (np.arange(q.size) * q)[1:]
    return ends / ends.sum() if ends.size else np.ones(1)


def branching(q: np.ndarray) -> float:
    """Return the mean excess degree. A giant cluster exists when it exceeds 1."""
    further = excess_law(q)
    return float(np.arange(further.size) @ further)


def dead_end_probability(q: np.ndarray) -> float:
    """The probability u = Σ excess(k) u^k that an edge leads to a finite tree."""
    further = excess_law(q)
    if further[0] == 0:
        return 0.0
    if branching(q) <= 1 + 1e-12:
        return 1.0
    # u = 1 is always a root. Dividing the equation by u − 1 leaves Σⱼ P(excess > j) uʲ = 1.
    tails = np.cumsum(further[::-1])[::-1][1:]
    return brentq(lambda u: polyval(u, tails) - 1, 0, 1, xtol=1e-300) if tails[0] < 1 else 0.0


def giant_share(q: np.ndarray) -> float:
    """The share of the sites that lie in infinite clusters."""
    return float(q @ (1 - dead_end_probability(q) ** np.arange(q.size)))


def size_shares(q: np.ndarray, max_size: int) -> np.ndarray:
    """Return share[n], the share of the sites that lie in clusters of n sites.

    The excess degrees in a tree of n sites sum to n − 2. So with the mean degree c, share[n] is
    c/(n − 1) times the probability that n independent excess degrees sum to n − 2.
    """
    further, mean = excess_law(q), np.arange(q.size) @ q
    share = np.zeros(max_size + 1)
    share[1] = q[0]
    total = further
    for n in range(2, max_size + 1):
        total = np.convolve(total, further)[:max_size]
        if n - 2 < total.size:
            share[n] = mean / (n - 1) * total[n - 2]
    return share


def warn_if_own_graph(model: Model, call: str) -> None:
    """Warn, if the model has its own graph, that `call` uses only its degrees and bonds."""
    if model.graph is not None:
        text = (
            f"{call} describes a large random graph with the degrees and bonds of yours. Loops, "
            "communities or a dense core can make your graph behave quite differently. For the "
            "graph itself, use equilibrium, simulate or cluster_density."
        )
        flag(note("ensemble_only", text))


def percolation_threshold(model: Model) -> float:
    """The share p_c of nonzero bonds above which this degree distribution has a giant cluster.

    It is 1/(k − 1) for a k-regular graph, and above 1 when even the full graph has none.
    """
    _checks.instance("model", model, Model)
    warn_if_own_graph(model, "percolation_threshold")
    further = branching(np.bincount(list(model.degrees), list(model.degrees.values())))
    return 1 / further if further else math.inf


def require_finite_clusters(model: Model, call: str) -> None:
    """Refuse an ensemble at or above the percolation threshold."""
    if branching(model.degree_law) >= 1 - 1e-12:  # the threshold itself, whatever the rounding
        raise ValueError(
            f"model must be below the percolation threshold for {call}, but its share of nonzero "
            f"bonds, {1 - model.bonds.get(0.0, 0.0):.4g}, is not below "
            f"{percolation_threshold(model):.4g}. Use `simulate` instead."
        )


def cluster_density(model: Model, max_size: int = 100) -> np.ndarray:
    """W[n]: the number of clusters of n sites per site, for n up to max_size; W[0] is 0.

    This is the exact density whose tail is Eq. (50). The paper's n counts bonds, one
    fewer than sites. For a model from a graph, its own components are counted.
    """
    _checks.instance("model", model, Model)
    max_size = _checks.integer("max_size", max_size, 1, MAX_CLUSTER_SIZE)
    if model.graph is not None:
        sizes = np.bincount(model.graph.components())
        return np.bincount(sizes[sizes <= max_size], minlength=max_size + 1) / model.graph.size
    return size_shares(model.degree_law, max_size) / np.arange(max_size + 1).clip(1)
