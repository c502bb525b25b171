"""The decay of m in small ferromagnetic trees at θ = 0, with an error relative to m itself.

The series of `sums.py` have a fixed rounding error, in which m is lost once it has fallen by a
dozen decades. Only the slowest modes of a tree are left by then. So each tree is taken from the
series at first, and from those modes afterwards:

    M(t)/m0 = Σₐ Aₐ exp(−t/τₐ),    where M = ⟨Σᵢ σᵢ⟩.

The change is made tree by tree. A rare slow tree may carry all of m while it is still far below the
rounding error of the common trees of its size.
"""

from itertools import groupby

import numpy as np

from ..._progress import Report, between
from ...dynamics import Dynamics, Leg
from .census import Copies, census, in_turn
from .expansion import Expansion
from .master_equation import master_equation
from .resolvent import Resolvent
from .symmetry import lumped

_FADED = 1e-6  # the modes take over once a tree's m/m0 has fallen below this
_ROUNDING = 1e-12  # the error that we allow for the series, in a tree's m/m0
_MODES_ERROR = 1e-8  # the relative error that we allow for the modes; we measured up to 1e-10
_STRIDE = 1e3  # the factor between two trial values of h
_ARNOLDI_STEPS = 24
_EXHAUSTED = 1e-10  # a new Krylov vector that has shrunk by this factor holds only rounding
_SLOW = 0.1  # a mode whose τ is below this share of the longest has died long before `_FADED`


def decay_by_size(
    dynamics: Dynamics, t: np.ndarray, max_size: int, report: Report
) -> tuple[np.ndarray, np.ndarray]:
    """The part of m/m0 in the trees of each size, as [time, size], and the error of their sum."""
    leg, m0 = dynamics.steady_leg("tail"), dynamics.uniform_m0("tail")
    clusters = census(dynamics, max_size, max_size, 0, report)
    m = np.zeros((t.size, max_size + 1))
    m[:, 1] = dynamics.model.degree_law[0] * np.exp(-t)  # the lone spins
    error = _ROUNDING * m[:, 1]
    for size, group in groupby(in_turn(clusters, report), lambda each: each[0].graph.size):
        if size == 1:
            continue
        series, trees, terms = Expansion(t, size), [], []
        for cluster, progress in group:
            trees.append(tree := _OddPart(cluster, leg, m0))
            terms.append(series.terms(tree.equation, tree.start[None], [tree.m[:, None]], progress))
        curves = series.evaluate(np.hstack(terms)[..., 0], between(progress, 1, 1))
        for tree, curve in zip(trees, curves.T, strict=True):
            faded = curve < _FADED
            if faded.any():
                tau, amplitude = tree.slowest_modes(between(progress, 1, 1))
                curve[faded] = (np.exp(-t[faded, None] / tau) @ amplitude).real
            m[:, size] += tree.share * curve
            error += tree.share * np.where(faded, _MODES_ERROR * curve, _ROUNDING)
    return m, error


class _OddPart:
    """The part of a tree's distribution that changes sign when all spins are reversed.

    It evolves by itself at θ = 0, it holds all of m, and it decays to zero.
    """

    def __init__(self, cluster: Copies, leg: Leg, m0: float) -> None:
        full = master_equation(cluster, leg)
        self.equation, merged_into = lumped(full)
        self.share = cluster.density * cluster.graph.size  # of all the sites
        self.m = self.equation.spin.mean(axis=1)  # [state]

        # Eq. (H.1), Πᵢ (1 + m0 σᵢ)/2, is multiplied out as even + m0 × odd. Subtracting the
        # distribution for −m0 instead would lose a tiny m0 in rounding.
        even, odd = np.ones(len(full.spin)), np.zeros(len(full.spin))
        opposite = np.arange(len(full.spin))  # the state with every spin reversed
        for spin, target in zip(full.spin.T, full.target.T, strict=True):
            even, odd = (even + m0**2 * odd * spin) / 2, (odd + even * spin) / 2
            opposite = target[opposite]
        self.start = np.bincount(merged_into, odd)
        self.opposite = np.empty(self.start.size, int)
        self.opposite[merged_into] = merged_into[opposite]

    def slowest_modes(self, report: Report) -> tuple[np.ndarray, np.ndarray]:
        """The times τ of the slowest modes, and their amplitudes in m/m0.

        A mode has the eigenvalue τ/(τ + h) in R = (1 − hQ)⁻¹. This gives τ accurately only if h is
        at least τ, so h is raised until it is.
        """
        h = _STRIDE
        while True:
            basis, R = self._krylov_space(Resolvent(self.equation, h, report))
            values, vectors = np.linalg.eig(R)
            if values.real.max() <= 0.5:
                break
            h *= _STRIDE
        amplitude = (basis @ self.m @ vectors) * np.linalg.solve(vectors, basis @ self.start)
        tau = h * values / (1 - values)
        slow = tau.real > _SLOW * tau.real.max()
        return tau[slow], amplitude[slow]

    def _krylov_space(self, R: Resolvent) -> tuple[np.ndarray, np.ndarray]:
        """Arnoldi's method: an orthonormal basis of p, pR, pR², …, and R within that space."""
        basis, images = self.start[None] / np.linalg.norm(self.start), []
        while True:
            image = R(basis[-1])
            images.append(image := (image - image[self.opposite]) / 2)  # rounding is not odd
            new = image - basis @ image @ basis
            new -= basis @ new @ basis  # a second pass removes what rounding left of the first
            length = np.linalg.norm(new)
            if len(basis) == _ARNOLDI_STEPS or length <= _EXHAUSTED * np.linalg.norm(image):
                return basis, basis @ np.transpose(images)
            basis = np.vstack([basis, new / length])
