"""The cavity equations on one graph, in time and memory that grow with its edges.

Arrays run over stubs, as in `Adjacency`: u[stub] is the bias that the neighbour at the other end
of the edge exerts on the stub's site. It is in units of T, and so are h and K = βJ.
"""

import numpy as np
from scipy import fft
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.special import expit

from ..._jit import kernel
from ..._progress import Report
from ...dynamics import SPINS
from ...model.graph import Graph
from .iteration import fixed_point

# The iteration has converged once the mean |change in u| is below _TOLERANCE + _ROUNDING × ⟨|K|⟩.
# The second term allows for rounding errors, and is the larger at very low T.
_TOLERANCE = 1e-11
_ROUNDING = 1e-14
# It gives up after _STUB_PASSES / (number of stubs) iterations, which takes some seconds. That
# number is kept between _FEWEST_PASSES and _MOST_PASSES.
_STUB_PASSES = 10**8
_FEWEST_PASSES, _MOST_PASSES = 300, 10_000
# The largest extrapolation, as a share of Σ|u| (see `fixed_point`). It is below 1 so as not to land
# on u = 0, which at zero field is a fixed point even where it is unstable.
_LONGEST_LEAP = 0.9
_HUB = 64  # above this degree, the distribution of a site's field is found faster by FFT
# |θᵢ| is capped at Σⱼ|Jᵢⱼ| + _PINNED × T. The spin then opposes it with probability ≤ exp(−80).
_PINNED = 40
_WORK_PER_CALL = 10**7  # multiplications per compiled call, which cannot be interrupted


class Cavities:
    """One graph at one T. `step` is the unit of its bonds, and θ may differ between sites."""

    def __init__(self, graph: Graph, step: float, theta: float | np.ndarray, T: float) -> None:
        self.start, self.neighbour, self.steps, self.reverse = graph.adjacency()
        self.site = self.neighbour[self.reverse]
        self.K = self.steps * (step / T)
        # A stronger field would fix its spin no better, and its rounding error would swamp the
        # bonds.
        enough = T * (np.bincount(self.site, np.abs(self.K), graph.size) + _PINNED)
        self.theta = np.clip(theta, -enough, enough) / T
        self.component = graph.components()
        _, roots, sizes = np.unique(self.component, return_index=True, return_counts=True)
        # The number of independent loops in each component is edges − sites + 1.
        self.loops = self.by_component(np.diff(self.start)) / 2 - sizes + 1
        # Sites are updated from the leaves to a root and then back. On a tree of any depth, one
        # such sweep gives the exact solution.
        depth = dijkstra(graph.matrix(), indices=roots, unweighted=True, min_only=True)
        outwards = np.argsort(depth, kind="stable")
        self.route = np.concatenate([outwards[::-1], outwards])

    def solve(
        self,
        start: int | np.ndarray,
        report: Report,
        tolerance: float = _TOLERANCE,
        passes: int = _MOST_PASSES,
    ) -> tuple[np.ndarray, bool]:
        """Iterate from spins that all have the mean `start`, or from the biases `start`.

        Returns u, and whether it converged.
        """
        u = start if isinstance(start, np.ndarray) else start * self.K
        # At zero field a component with at most one loop cannot order. Start it at u = 0, which the
        # iteration on a ring would approach only slowly.
        if not self.theta.any():
            u = u * (self.loops > 1)[self.component[self.site]]
        return fixed_point(
            self.sweep,
            u,
            report,
            tolerance=tolerance * u.size + _ROUNDING * np.abs(self.K).sum(),
            passes=min(passes, max(_STUB_PASSES // (1 + u.size), _FEWEST_PASSES)),
            damped=bool(self.K.min(initial=0) < 0 and self.loops.any()),
            longest_leap=_LONGEST_LEAP,
        )

    def sweep(self, u: np.ndarray, extra: float | np.ndarray = 0.0) -> np.ndarray:
        """Update every site on the way in and on the way out, with an `extra` field on each."""
        return _update(self.route, self.start, self.reverse, self.K, self.theta + extra, u)

    def fields(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return H[site] = θ + Σu, and h[stub], the cavity field of the stub's neighbour."""
        H = self.theta + np.bincount(self.site, u, self.component.size)
        return H, H[self.neighbour] - u[self.reverse]

    def spins(self, u: np.ndarray) -> np.ndarray:
        """⟨σᵢ⟩ = tanh Hᵢ."""
        return np.tanh(self.fields(u)[0])

    def moments(self, u: np.ndarray) -> np.ndarray:
        """Σ⟨σᵢ⟩ over each component."""
        return self.by_component(self.spins(u))

    def log_Z(self, u: np.ndarray) -> np.ndarray:
        """Bethe's −βF of each component. With c(x) = 2 cosh x, and h, h' at the ends of an edge:

        Σ_sites ln c(H) + ½ Σ_stubs ln [c(h + K) c(h − K) / (e^K c(h + h') + e^−K c(h − h'))]
        """
        (H, h), K = self.fields(u), self.K
        back = h[self.reverse]
        edge = np.logaddexp(K + _log_2cosh(h + back), -K + _log_2cosh(h - back))
        stubs = (_log_2cosh(h + K) + _log_2cosh(h - K) - edge) / 2
        return self.by_component(_log_2cosh(H) + np.bincount(self.site, stubs, H.size))

    def spin_field_law(self, u: np.ndarray, reach: int, report: Report) -> np.ndarray:
        """Return the joint distribution P[spin, field], averaged over the sites.

        A site has spin s with probability ∝ exp(sH). Given s, its neighbours are independent, and
        each has spin σ with probability ∝ exp(σ(h + sK)). The local field is n = 2x − S, where S is
        the sum of |J| over all neighbours, and x is the sum over those with Jσ > 0.
        """
        H, h = self.fields(u)
        spin = expit(2 * np.outer(H, SPINS))
        up = expit(2 * ((np.sign(self.K) * h)[:, None] + np.outer(np.abs(self.K), SPINS)))
        J, degree = np.abs(self.steps), np.diff(self.start)
        P = np.zeros((2, 2 * reach + 1))

        ordinary, hubs = np.flatnonzero(degree <= _HUB), np.flatnonzero(degree > _HUB)
        work = np.cumsum((degree * np.bincount(self.site, J, H.size))[ordinary])
        batch_of_site = work // _WORK_PER_CALL
        batches = np.split(ordinary, 1 + np.flatnonzero(np.diff(batch_of_site)))
        for count, batch in enumerate(batches):
            report(count / (len(batches) + hubs.size))
            _add_sites(batch, self.start, J, up, spin, P)
        for count, hub in enumerate(hubs, len(batches)):
            report(count / (len(batches) + hubs.size))
            stubs = slice(self.start[hub], self.start[hub + 1])
            law = _pushes_on_hub(J[stubs], up[stubs])
            S = law.shape[1] - 1
            P[:, reach - S : reach + S + 1 : 2] += spin[hub, :, None] * law
        return P / H.size

    def is_frustrated(self) -> bool:
        """Whether some loop has an odd number of negative bonds.

        Take two copies of each site, and let the negative bonds cross between the copies. Such a
        loop then leads from a site to its own copy.
        """
        size = self.component.size
        i, j = self.site, self.neighbour + size * (self.K < 0)
        ends = np.append(i, i + size), np.append(j, (j + size) % (2 * size))
        both = csr_array((np.ones(2 * i.size), ends), shape=(2 * size, 2 * size))
        labels = connected_components(both, directed=False)[1]
        return bool(np.any(labels[:size] == labels[size:]))

    def by_component(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.component, values)


def _log_2cosh(x: np.ndarray) -> np.ndarray:
    return np.logaddexp(x, -x)


@kernel
def _update(
    route: np.ndarray,
    start: np.ndarray,
    reverse: np.ndarray,
    K: np.ndarray,
    theta: np.ndarray,
    given: np.ndarray,
) -> np.ndarray:
    """Each site on the route sends u = ½ ln[cosh(h + K)/cosh(h − K)] to all its neighbours."""
    u = given.copy()
    for site in route:
        H = theta[site]
        for stub in range(start[site], start[site + 1]):
            H += u[stub]
        for stub in range(start[site], start[site + 1]):
            along, against = abs(H - u[stub] + K[stub]), abs(H - u[stub] - K[stub])
            ratio = (1 + np.exp(-2 * along)) / (1 + np.exp(-2 * against))
            u[reverse[stub]] = (along - against + np.log(ratio)) / 2
    return u


@kernel
def _pushes(J: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Return the distribution [s, x] of x, the sum of |J| over the neighbours with Jσ > 0.

    up[stub, s] is the probability that Jσ > 0, given the site's spin s. The distribution consists
    of the coefficients of the polynomial ∏ (1 − up + up·z^|J|).
    """
    law = np.zeros((2, J.sum() + 1))
    for s in range(2):
        law[s, 0], top = 1.0, 0
        for stub in range(J.size):
            for x in range(top, -1, -1):
                law[s, x + J[stub]] += up[stub, s] * law[s, x]
                law[s, x] *= 1 - up[stub, s]
            top += J[stub]
    return law


def _pushes_on_hub(J: np.ndarray, up: np.ndarray) -> np.ndarray:
    """Return `_pushes` for a site of high degree, by convolving the two halves of its edges."""
    if J.size <= _HUB:
        return _pushes(J, up)
    half, width = J.size // 2, int(J.sum()) + 1
    size = fft.next_fast_len(width, real=True)
    left = fft.rfft(_pushes_on_hub(J[:half], up[:half]), size)
    right = fft.rfft(_pushes_on_hub(J[half:], up[half:]), size)
    return fft.irfft(left * right, size)[:, :width]


@kernel
def _add_sites(
    sites: np.ndarray,
    start: np.ndarray,
    J: np.ndarray,
    up: np.ndarray,
    spin: np.ndarray,
    P: np.ndarray,
) -> None:
    """Add to P the joint distribution of spin and local field at each of these sites."""
    for site in sites:
        law = _pushes(J[start[site] : start[site + 1]], up[start[site] : start[site + 1]])
        lowest = P.shape[1] // 2 - (law.shape[1] - 1)
        for s in range(2):
            for x in range(law.shape[1]):
                P[s, lowest + 2 * x] += spin[site, s] * law[s, x]
