"""How small random changes in the biases of one graph grow or fade from edge to edge.

The variance of a bias u is (∂u/∂h)² times that of its cavity field h, which is the sum of the
variances of the biases in h. In units of T, ∂u/∂h = [tanh(h + K) − tanh(h − K)]/2.
"""

import numpy as np

from .own_graph import Cavities

_EDGES = 30  # how far the noise is carried
_SITES = 4000  # the sites that stand for the ensemble
_GONE = 1e-12  # a variance below this is not followed further


def noise_left(cavities: Cavities, u: np.ndarray) -> float:
    """Give every bias the variance 1, and return the mean variance some edges later."""
    gain = _gain(cavities.fields(u)[1], cavities.K)
    variance = np.ones(u.size)
    for _ in range(_EDGES):
        total = np.bincount(cavities.site, variance, cavities.component.size)
        variance = gain * (total[cavities.neighbour] - variance[cavities.reverse]).clip(0)
        if variance.mean() < _GONE:
            break
    return float(variance.mean())


def growth_if_rewired(cavities: Cavities, u: np.ndarray) -> float:
    """Return the growth λ of the variance at each edge, in the ensemble that this graph is from.

    This is population dynamics from the biases u. The sites keep their fields and bonds, but draw
    new neighbours at every step. The first steps let the biases settle, and the others measure λ.
    """
    rng = np.random.default_rng(0)
    degree = np.diff(cavities.start)
    sites = np.resize(rng.permutation(np.flatnonzero(degree)), _SITES)
    owner = np.arange(_SITES).repeat(degree[sites])
    stubs = cavities.start[sites][owner] + np.arange(owner.size) - np.searchsorted(owner, owner)
    u, K, theta = u[stubs], cavities.K[stubs], cavities.theta[sites]
    variance, growths = np.ones(u.size), []
    for _ in range(2 * _EDGES):
        other = rng.permutation(u.size)
        h = ((theta + np.bincount(owner, u))[owner] - u)[other]
        u = (np.logaddexp(h + K, -h - K) - np.logaddexp(h - K, K - h)) / 2
        variance = _gain(h, K) * (np.bincount(owner, variance)[owner] - variance).clip(0)[other]
        growths.append(variance.mean())
        if growths[-1] < _GONE:
            return 0.0
        variance /= growths[-1]
    return float(np.exp(np.log(growths[_EDGES:]).mean()))


def _gain(h: np.ndarray, K: np.ndarray) -> np.ndarray:
    return ((np.tanh(h + K) - np.tanh(h - K)) / 2) ** 2
