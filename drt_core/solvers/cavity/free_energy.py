"""Bethe's free energy of one graph as a function of its mean spins, in units of T.

`Cavities.log_Z` holds only for a solution of the cavity equations. This form holds for any
mᵢ = tanh Hᵢ, and its stationary points are those solutions. With the degree dᵢ and the entropy S,

    βF = Σᵢ [(dᵢ − 1) S(σᵢ) − βθᵢmᵢ] − Σ_edges [K⟨σᵢσⱼ⟩ + S(σᵢ, σⱼ)].

Each edge has the joint distribution that makes its term least, given the means of its two spins.
"""

import numpy as np
from scipy.special import entr, expit

from .own_graph import Cavities


def free_energy(cavities: Cavities, H: np.ndarray) -> np.ndarray:
    """Return βF of each component."""
    edges = edge_terms(cavities.K, H[cavities.site], H[cavities.neighbour])
    sites = site_terms(cavities, H) + np.bincount(cavities.site, edges, H.size) / 2
    return cavities.by_component(sites)


def site_terms(cavities: Cavities, H: np.ndarray) -> np.ndarray:
    """Return each site's term of βF."""
    entropy = entr(expit(2 * H)) + entr(expit(-2 * H))
    return (np.diff(cavities.start) - 1) * entropy - cavities.theta * np.tanh(H)


def edge_terms(K: np.ndarray, H_i: np.ndarray, H_j: np.ndarray) -> np.ndarray:
    """Return each edge's term of βF, given the fields H at its two ends.

    Reverse σⱼ if K < 0. Let p and q be the probabilities that each spin is up, and x that both are.
    The term is least where (p − x)(q − x) = ε x(1 − p − q + x), with ε = exp(−4|K|).
    """
    p, q, eps = expit(2 * H_i), expit(2 * np.sign(K) * H_j), np.exp(-4 * np.abs(K))
    root = np.sqrt(((1 - eps) * (p - q)) ** 2 + 2 * eps * (1 - eps) * (p + q - 2 * p * q) + eps**2)
    x = 2 * p * q / ((1 - eps) * (p + q) + eps + root).clip(np.finfo(float).tiny)
    entropy = sum(entr(each.clip(0)) for each in (x, p - x, q - x, 1 - p - q + x))
    return -np.abs(K) * (1 - 2 * (p + q - 2 * x)) - entropy
