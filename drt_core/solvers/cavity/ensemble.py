"""The cavity equations of an ensemble: the distribution of u is iterated on a grid.

A sum of independent u has the product of their Fourier transforms. So over the degrees it has
the transform G(û), where G(z) = Σ q(k) z^k generates the degree distribution.
"""

from itertools import pairwise

import numpy as np
from scipy import fft
from scipy.optimize import brentq
from scipy.sparse import csr_array
from scipy.special import erfc, expit

from ..._progress import Report, between, ignore
from ...dynamics import SPINS
from ...model import Model
from ...model.percolation import excess_law
from ...model.phases import ensemble_T_c
from .iteration import fixed_point

# Grid points for u > 0. Sharing a value between two points errs by about (spacing/T)²/6.
_MOST_POINTS = 1024  # up to degree 16; above it they fall as 1/degree
_FEWEST_POINTS = 32
_POINTS_PER_T = 64  # more are added to get this many, while the highest degree's sum has under
_POINTS_IN_SUM = 2**15  # this many
_COARSE = 1 / 16  # of T or the median bond; a wider spacing moves m by over 0.002 near T_c
_SATURATED = 20  # in units of T: a bias that leaves exp(−40) of the spins against it
_WEAKEST = 1e-6  # of the strongest bond: a grid narrower than this would resolve only rounding
_TOLERANCE = 1e-11  # of the change in the distribution
_PASSES = 2000
_ROUGH_SHARE, _ROUGH_TOLERANCE, _ROUGH_PASSES = 1 / 16, 2e-4, 200  # of the points; m to about 0.01
_LONGEST_LEAP = 0.2  # a longer one leaves much of the distribution negative
_TRANSFORM = 20  # a transform costs about as much as this many degrees
_MAX_WORK = 15 * 10**9  # local fields × frequencies × degrees: a minute or two
_MAX_TRANSFER = 5 * 10**7  # bond values × grid points
_BLOCK = 2**15  # complex numbers that are worked on together, so that they stay in the cache
_NOISE = 1e-15  # what the transforms leave where the answer is zero
_TOO_LARGE = (
    "model has too many local fields for equilibrium at this T. Use a larger field_step, or draw "
    "one graph of the ensemble and pass it to Model.from_graph."
)


def ensemble_law(model: Model, T: float, report: Report) -> tuple[np.ndarray, bool, bool]:
    """P[spin, field], whether the iteration converged, and whether its grid was fine enough."""
    if model.degree_law.size == 1:  # lone spins
        return np.outer(expit(2 * SPINS * model.theta / T), model.fields == 0), True, True
    grid = _Grid(model, T)
    if grid.bonds.size * grid.size > _MAX_TRANSFER:
        raise ValueError(_TOO_LARGE)
    u_law, converged = _law_of_u(grid, _TOLERANCE, _PASSES, between(report, 0, 0.5))
    P = _spin_field_law(grid, u_law, between(report, 0.5, 1))
    return P, converged, grid.is_fine()


def ordered_magnetisation(model: Model, T: float) -> float:
    """The ensemble's m in equilibrium, to about 0.01: quick, unchecked and silent."""
    if model.degree_law.size == 1:
        return float(np.tanh(model.theta / T))
    grid = _Grid(model, T, _ROUGH_SHARE)
    u_law, _ = _law_of_u(grid, _ROUGH_TOLERANCE, _ROUGH_PASSES, ignore)
    return float(SPINS @ grid.spin_law(u_law))


def _law_of_u(
    grid: "_Grid", tolerance: float, passes: int, report: Report
) -> tuple[np.ndarray, bool]:
    """The distribution of u, reached from spins aligned with θ, and whether it converged."""
    start = np.zeros(grid.size)
    start[-grid.half if grid.model.theta < 0 else grid.half] = 1
    if not grid.half:
        return start, True
    transfer = 0
    for J, share in zip(grid.bonds, grid.model.bond_law[1], strict=True):
        report(0.0)
        transfer += share * grid.transfer(J)

    def update(law: np.ndarray) -> np.ndarray:
        new = (transfer @ grid.cavity_law(law)).clip(0)
        return new / new.sum()

    return fixed_point(
        update,
        start,
        report,
        tolerance=tolerance,
        passes=passes,
        damped=grid.bonds.min() < 0,
        longest_leap=_LONGEST_LEAP,
    )


def _bias(h: np.ndarray | float, J: float, T: float) -> np.ndarray:
    """u = T artanh(tanh βJ tanh βh) = (T/2) ln[cosh β(h + J)/cosh β(h − J)]."""
    along, against = (h + J) / T, (h - J) / T
    return T / 2 * (np.logaddexp(along, -along) - np.logaddexp(against, -against))


def _strongest_bias(model: Model, T: float) -> float:
    """The largest |u| that matters: that among sites of highest degree and strongest bonds."""
    steps = model.bond_law[0]
    if model.theta == 0 and ensemble_T_c(model) <= T:
        return 0.0
    J, further = np.abs(steps).max() * model.field_step, model.degree_law.size - 2

    def gain(u: float) -> float:
        return float(_bias(abs(model.theta) + further * u, J, T)) / u - 1

    u = _WEAKEST * J
    if gain(u) > 0:
        u = brentq(gain, u, 2 * J, xtol=1e-15 * J)
    return u if steps.min() < 0 else min(u, _SATURATED * T)  # only negative bonds oppose a bias


class _Grid:
    """Distributions of u on the points −half … half, and of sums of them, in wrap-around order."""

    def __init__(self, model: Model, T: float, share: float = 1.0) -> None:
        self.model, self.T, self.bonds = model, T, model.bond_law[0] * model.field_step
        self.most, strongest = model.degree_law.size - 1, _strongest_bias(model, T)
        self.half, self.spacing = 0, 1.0
        if strongest:
            usual = np.clip(16 * _MOST_POINTS / self.most, _FEWEST_POINTS, _MOST_POINTS)
            cold = min(_POINTS_PER_T * strongest / T, _POINTS_IN_SUM / self.most)
            self.half = int(share * max(usual, cold))
            # The strongest u is a grid point, which makes a model without disorder exact.
            self.spacing = strongest / self.half
        self.size = fft.next_fast_len(2 * self.most * self.half + 1, real=True)
        self.field = model.theta + self.spacing * _wrapped(self.size)
        self.further = excess_law(model.degree_law)

    def is_fine(self) -> bool:
        """A rare and very strong negative bond can spread the points too thinly for the rest."""
        if not self.half:
            return True
        shares = self.model.bond_law[1]
        median = np.quantile(np.abs(self.bonds), 0.5, weights=shares, method="inverted_cdf")
        return bool(self.spacing <= _COARSE * max(self.T, median))

    def transfer(self, J: float) -> csr_array:
        """From the distribution of a cavity field to that of its u, on the two nearest points."""
        place = (_bias(self.field, J, self.T) / self.spacing).clip(-self.half, self.half)
        below = np.floor(place)
        rows = np.column_stack([below, below + 1]).astype(int).ravel() % self.size
        shares = np.column_stack([1 - (place - below), place - below]).ravel()
        return csr_array((shares, rows, np.arange(0, rows.size + 1, 2)), (self.size,) * 2).T

    def cavity_law(self, u_law: np.ndarray) -> np.ndarray:
        """The distribution of h = θ + Σu over a site's further edges."""
        return fft.irfft(_generating(self.further, fft.rfft(u_law)), self.size)

    def spin_law(self, u_law: np.ndarray) -> np.ndarray:
        """P(s): a site's spin is s with probability ∝ exp(βs(θ + Σu)), over all its edges."""
        sums = fft.irfft(_generating(self.model.degree_law, fft.rfft(u_law)), self.size)
        return expit(2 * np.outer(SPINS, self.field) / self.T) @ sums

    def spin_series(self, u_law: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A Fourier series for p(s | Σu) = 1/(1 + exp(−2βs(θ + Σu))): frequencies, [s, term].

        Beyond the largest Σu, p is faded out smoothly. Few terms are then needed unless T is low,
        and one will do if p is the same at every site.
        """
        spin = self.spin_law(u_law)
        if not self.half or spin.min() < _TOLERANCE:
            return np.zeros(1, int), spin[:, None]
        x = _wrapped(2 * self.size)
        fade = erfc(24 * (np.abs(x) / self.size - 0.75)) / 2  # 1 to 2e-17 at size/2, 0 at size
        p = fade * expit(2 * np.outer(SPINS, self.model.theta + self.spacing * x) / self.T)
        series = fft.rfft(p).conj() / x.size
        series[:, 1:-1] *= 2  # for the negative frequencies
        kept = np.flatnonzero(np.abs(series).max(axis=0) > _NOISE)
        return kept, series[:, kept]


def _spin_field_law(grid: _Grid, u_law: np.ndarray, report: Report) -> np.ndarray:
    """P(s, n) = ⟨p(s | Σu) δ(n − ΣJσ)⟩, over independent edges.

    Given s, an edge brings a pair (Jσ, u): its cavity field h fixes u, and its far spin is σ with
    probability ∝ exp(βσ(h + sJ)). G is applied to the transform of that pair in both variables.
    """
    model, steps = grid.model, grid.model.bond_law[0]
    cavity, (frequencies, series) = grid.cavity_law(u_law), grid.spin_series(u_law)
    count = fft.next_fast_len(model.fields.size)
    if count * frequencies.size * (_TRANSFORM + np.count_nonzero(model.degree_law)) > _MAX_WORK:
        raise ValueError(_TOO_LARGE)
    points = np.arange(-grid.half, grid.half + 1)
    edge = np.zeros((2, 2, steps.size, frequencies.size), complex)  # [s, σ, bond, frequency]
    for bond, (J, share) in enumerate(zip(grid.bonds, model.bond_law[1], strict=True)):
        report(0.0)  # nothing to show yet, but the caller may stop here
        up = expit(2 * (grid.field + J * SPINS[:, None]) / grid.T)
        pairs = grid.transfer(J) @ (share * cavity * np.stack([1 - up, up], 1)).reshape(4, -1).T
        padded = np.zeros((4, 2 * grid.size))
        padded[:, points] = pairs[points].T
        edge[:, :, bond] = fft.rfft(padded)[:, frequencies].reshape(2, 2, -1)

    spectrum, block = np.zeros((2, count), complex), 1 + _BLOCK // count
    for first in range(0, frequencies.size, block):
        report(first / frequencies.size)
        terms = slice(first, first + block)
        pair = np.zeros((2, count, frequencies[terms].size), complex)
        pair[:, -steps] += edge[:, 0, :, terms]
        pair[:, steps] += edge[:, 1, :, terms]
        site = _generating(model.degree_law, fft.fft(pair, axis=1))
        spectrum += np.einsum("snf,sf->sn", site, series[:, terms])
    P = fft.ifft(spectrum).real[:, np.arange(-model.reach, model.reach + 1)]
    return np.where(np.abs(P) < 10 * _NOISE, 0.0, P)


def _generating(law: np.ndarray, z: np.ndarray) -> np.ndarray:
    """G(z) = Σ law[k] z^k by Horner's rule, which leaps over the degrees that do not occur."""
    degrees = law.nonzero()[0][::-1].tolist()
    total = np.zeros_like(z)
    for k, lower in pairwise([*degrees, 0]):
        total += law[k]
        total *= z if k - lower == 1 else z ** (k - lower)
    return total


def _wrapped(size: int) -> np.ndarray:
    """0, 1, 2, …, −2, −1: the order in which a transform takes its points."""
    return np.rint(fft.fftfreq(size) * size)
