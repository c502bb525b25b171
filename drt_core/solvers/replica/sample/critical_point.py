"""Rewire a few edges of the sampled giant cluster, until it has the ensemble's own T_c.

A sample of 4,000 sites would otherwise miss T_c by about 0.1%, and so miss m near T_c by 0.05.

In the paramagnet, a small cavity field y passes along an edge as t y, where t = tanh βJ. So the
fields at the stubs obey the linear equation

    λ y(stub of site i) = Σ t y(far end), over the other stubs of the site i,

and the graph orders where the largest eigenvalue λ reaches 1. Replacing the edges a–a′ and b–b′,
whose bonds are equal, by a–b′ and b–a′ leaves every site with its degree and its bonds. To first
order it changes ln λ by

    t (y(a) − y(b)) (y(b′) − y(a′)) / Σ t y y′,    where the sum runs over all the edges.

We try many such switches at random, and make those that bring ln λ nearest to 0 at the ensemble's
T_c. A cluster with very few loops may not get there. Its errors then show that; see `errors.py`.
"""

import numpy as np

from ...._jit import kernel

_MATCHED = 5e-8  # the |ln λ| that we aim for; at T_c it changes m by about its square root
_ROUNDS = 20  # λ is computed afresh so many times at most
_CANDIDATES = 1000  # switches that are tried in each round
# Only this share of them is used, those with the smallest effect. The others join the sites of
# largest y, and would make one spot that orders before the rest.
_GENTLE = 0.6
_MOST_SWITCHED = 0.05  # the most switches in one round, for each edge
# The power iteration for y ends when it moves y by less than this share. The error of λ is of
# second order in that.
_CONVERGED = 1e-5
_ROUGHLY = 2e-3  # the same, for choosing between graphs
_MOST_ITERATIONS = 3000


def path_growth(edges: np.ndarray) -> float:
    """The factor by which long paths that never turn back multiply with each step: λ at t = 1."""
    return _leading_mode(edges, np.ones(len(edges)), np.ones(edges.shape), _ROUGHLY)


def match_critical_point(edges: np.ndarray, t: np.ndarray, rng: np.random.Generator) -> None:
    """Switch edges[edge, end] in place. They are those on loops, with t[edge] = tanh(J/T_c)."""
    y = np.ones(edges.shape)
    eigenvalue, switches = (
        _leading_mode(edges, t, y, _CONVERGED),
        1 + int(_MOST_SWITCHED * len(edges)),
    )
    for _ in range(_ROUNDS):
        if not eigenvalue > 0 or abs(eigenvalue - 1) < _MATCHED:
            return
        new_edges, new_y = _switched(edges, t, y, -np.log(eigenvalue), switches, rng)
        new = _leading_mode(new_edges, t, new_y, _CONVERGED)
        if abs(new - 1) < abs(eigenvalue - 1):
            edges[:], y, eigenvalue = new_edges, new_y, new
        else:  # the first order has failed, as it does among short loops
            switches = 1 + switches // 4


def _switched(
    edges: np.ndarray,
    t: np.ndarray,
    y: np.ndarray,
    wanted: float,
    switches: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """New edges and their y, after up to so many switches that should add `wanted` to ln λ."""
    one, other = rng.integers(len(edges), size=(2, _CANDIDATES))
    (a, a2), (b, b2) = y[one].T, y[other].T
    change = t[one] * (a - b) * (b2 - a2) / (t @ y.prod(axis=1))
    no_self_loop = (edges[one, 0] != edges[other, 1]) & (edges[other, 0] != edges[one, 1])
    change *= no_self_loop & (t[one] == t[other])
    if change.any():
        change *= np.abs(change) <= np.quantile(np.abs(change[change != 0]), _GENTLE)

    edges, y = edges.copy(), y.copy()
    for _ in range(switches):
        best = np.abs(wanted - change).argmin()
        if abs(wanted - change[best]) >= abs(wanted) or abs(wanted) < _MATCHED / 2:
            break
        i, j = one[best], other[best]
        edges[[i, j], 1], y[[i, j], 1] = edges[[j, i], 1], y[[j, i], 1]
        wanted -= change[best]
        change[(one == i) | (one == j) | (other == i) | (other == j)] = 0  # these are out of date
    return edges, y


@kernel
def _leading_mode(edges: np.ndarray, t: np.ndarray, y: np.ndarray, tolerance: float) -> float:
    """Iterate y[edge, end] in place to the leading eigenvector, and return its eigenvalue λ."""
    arriving, eigenvalue = np.empty(edges.max() + 1), 0.0
    for _ in range(_MOST_ITERATIONS):
        arriving[:] = 0.0
        for e in range(t.size):
            arriving[edges[e, 0]] += t[e] * y[e, 1]
            arriving[edges[e, 1]] += t[e] * y[e, 0]
        # The left eigenvector is t y at the far end, so λ is this quotient to second order.
        numerator = denominator = moved = size = 0.0
        for e in range(t.size):
            first, second = y[e, 0], y[e, 1]
            new_first = arriving[edges[e, 0]] - t[e] * second
            new_second = arriving[edges[e, 1]] - t[e] * first
            numerator += t[e] * (second * new_first + first * new_second)
            denominator += t[e] * 2 * first * second
            if eigenvalue > 0:  # a fifth of the old y is kept, or a bipartite graph would oscillate
                y[e, 0] = 0.2 * first + 0.8 * new_first / eigenvalue
                y[e, 1] = 0.2 * second + 0.8 * new_second / eigenvalue
            moved, size = moved + abs(y[e, 0] - first), size + abs(first)
        if eigenvalue > 0 and moved < tolerance * size:
            return numerator / denominator
        eigenvalue = numerator / denominator
        if not eigenvalue > 0:
            break
    return eigenvalue
