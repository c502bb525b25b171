"""The cavity equations of an ensemble: the distribution of the bias u is iterated on a grid.

Let û be the Fourier transform of that distribution. A sum of k independent biases has the transform
û^k. Averaged over the degrees this is G(û), where G(z) = Σ q(k) z^k is the generating function of
the degree distribution.
"""

from itertools import pairwise

import numpy as np
from numpy.polynomial.polynomial import polyder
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

# The grid of u runs from −u_max to u_max. A value between two points is shared between them, which
# causes an error of about (spacing/T)²/6. With the highest degree k, the number of points at u > 0
# is the larger of
#     16 × _MOST_POINTS / k, kept between _FEWEST_POINTS and _MOST_POINTS, and
#     min(_POINTS_PER_T × u_max / T, _POINTS_IN_SUM / k).
# The second adds points at low T, as long as the grid for a sum of k biases stays affordable.
_MOST_POINTS = 1024
_FEWEST_POINTS = 32
_POINTS_PER_T = 64
_POINTS_IN_SUM = 2**15
# The grid is too coarse if its spacing exceeds _COARSE × max(T, median |J|). Near T_c, m is then
# off by over 0.002.
_COARSE = 1 / 16
# Without negative bonds, u_max is capped at this many T. Only a share exp(−40) of the spins then
# point against the bias.
_SATURATED = 20
# The search for u_max starts from this share of the strongest bond. A narrower grid would resolve
# only rounding errors.
_WEAKEST = 1e-6
_TOLERANCE = 1e-11  # the iteration has converged once Σ|change in probability| is below this
_PASSES = 2000  # the most iterations
# Cheaper settings for `ordered_magnetisation`, which give m to about 0.01.
_ROUGH_SHARE = 1 / 16  # the share of the usual number of grid points
_ROUGH_TOLERANCE = 2e-4
_ROUGH_PASSES = 200
# `noise_growth` uses the same settings, and carries the noise along _NOISE_EDGES edges. It raises T
# until the spacing is at most _NOISE_SPACING × T. It gives up if T would exceed
# _NOISE_COLD × √⟨J²⟩, or if bond values × grid points exceeds _NOISE_TRANSFER.
_NOISE_EDGES = 30
_NOISE_SPACING = 0.5
_NOISE_COLD = 0.2
_NOISE_TRANSFER = 10**6
# The largest Σ|change in probability| in one extrapolation (see `fixed_point`). A larger one makes
# much of the distribution negative.
_LONGEST_LEAP = 0.2
# A model is refused if local fields × frequencies × (_TRANSFORM + distinct degrees) > _MAX_WORK,
# which would take a minute or two. _TRANSFORM is the cost of a Fourier transform, in units of the
# cost of one degree.
_TRANSFORM = 20
_MAX_WORK = 15 * 10**9
_MAX_TRANSFER = 5 * 10**7  # a model is also refused if bond values × grid points exceeds this
_BLOCK = 2**15  # complex numbers that are worked on together, so that they stay in the cache
_NOISE = 1e-15  # the rounding error of the transforms, seen where the answer should be zero
_TOO_LARGE = (
    "model has too many local fields for equilibrium at this T. Use a larger field_step, or draw "
    "one graph of the ensemble and pass it to Model.from_graph."
)


def ensemble_law(model: Model, T: float, report: Report) -> tuple[np.ndarray, bool, bool]:
    """Return P[spin, field], whether the iteration converged, and whether the grid was fine."""
    if model.degree_law.size == 1:  # lone spins
        return np.outer(expit(2 * SPINS * model.theta / T), model.fields == 0), True, True
    grid = _Grid(model, T)
    if grid.bonds.size * grid.size > _MAX_TRANSFER:
        raise ValueError(_TOO_LARGE)
    u_law, converged = _law_of_u(grid, _TOLERANCE, _PASSES, between(report, 0, 0.5))
    P = _spin_field_law(grid, u_law, between(report, 0.5, 1))
    return P, converged, grid.is_fine()


def equilibrium_law(model: Model, T: float, report: Report) -> np.ndarray:
    """Return the ensemble's P[spin, field] in equilibrium, with no checks or warnings."""
    return ensemble_law(model, T, report)[0]


def ordered_magnetisation(model: Model, T: float) -> float:
    """Return the ensemble's equilibrium m to about 0.01, quickly, with no checks or warnings."""
    if model.degree_law.size == 1:
        return float(np.tanh(model.theta / T))
    grid = _Grid(model, T, _ROUGH_SHARE)
    u_law, _ = _law_of_u(grid, _ROUGH_TOLERANCE, _ROUGH_PASSES, ignore)
    return float(SPINS @ grid.spin_law(u_law))


def noise_growth(model: Model, T: float) -> tuple[float, float]:
    """Return the factor λ by which small random changes in u grow in variance at each edge, and m.

    Let v(u) be the probability of the bias u times its variance. The variance of h is the sum over
    its biases, so its transform is G′(û) v̂, with the G of the excess degrees. A bond multiplies it
    by (∂u/∂h)². λ is the largest eigenvalue of this map. It is inf if the grid cannot tell.
    """
    rms = model.field_step * np.sqrt(model.bond_law[1] @ np.square(model.bond_law[0], dtype=float))
    grid = _Grid(model, T, _ROUGH_SHARE)
    if grid.half and grid.spacing > _NOISE_SPACING * T:
        T = grid.spacing / _NOISE_SPACING
        if T / rms > _NOISE_COLD:
            return np.inf, 0.0
        grid = _Grid(model, T, _ROUGH_SHARE)
    if grid.bonds.size * grid.size > _NOISE_TRANSFER:
        return np.inf, 0.0
    u_law, converged = _law_of_u(grid, _ROUGH_TOLERANCE, _ROUGH_PASSES, ignore)
    if not (converged and grid.half):
        return np.inf, 0.0
    transfer = 0
    for J, share in zip(grid.bonds, model.bond_law[1], strict=True):
        slope = (np.tanh((grid.field + J) / T) - np.tanh((grid.field - J) / T)) / 2
        transfer += grid.transfer(J) * (share * slope**2)
    others = _generating(polyder(grid.further), fft.rfft(u_law))
    variance, growth = u_law.clip(0), 0.0
    for _ in range(_NOISE_EDGES):
        variance = (transfer @ fft.irfft(others * fft.rfft(variance), grid.size)).clip(0)
        if (growth := variance.sum()) < _TOLERANCE:
            break
        variance /= growth
    return float(growth), float(SPINS @ grid.spin_law(u_law))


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
    """Return u_max, the largest |u| that the grid must hold.

    It is the self-consistent bias in a region where every site has the highest degree and every
    bond the greatest strength. It is 0 in a paramagnet at zero field.
    """
    steps = model.bond_law[0]
    if model.theta == 0 and ensemble_T_c(model) <= T:
        return 0.0
    J, further = np.abs(steps).max() * model.field_step, model.degree_law.size - 2

    def gain(u: float) -> float:
        return float(_bias(abs(model.theta) + further * u, J, T)) / u - 1

    u = _WEAKEST * J
    if gain(u) > 0:
        u = brentq(gain, u, 2 * J, xtol=1e-15 * J)
    # A bias far above T already fixes its spin, unless a negative bond can cancel it.
    return u if steps.min() < 0 else min(u, _SATURATED * T)


class _Grid:
    """The grid for the distributions of u and of sums of u.

    u lies on the points −half … half, in units of `spacing`. The arrays are long enough for a sum
    over the highest degree, and are in the order of an FFT: 0, 1, 2, …, −2, −1.
    """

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
        """Whether the spacing is small compared with T or with the median bond.

        A rare and very strong negative bond can stretch the grid until it is too coarse for the
        other bonds.
        """
        if not self.half:
            return True
        shares = self.model.bond_law[1]
        median = np.quantile(np.abs(self.bonds), 0.5, weights=shares, method="inverted_cdf")
        return bool(self.spacing <= _COARSE * max(self.T, median))

    def transfer(self, J: float) -> csr_array:
        """Return the matrix that maps the distribution of h to that of u, across a bond J.

        Each value of u is shared between the two nearest grid points.
        """
        place = (_bias(self.field, J, self.T) / self.spacing).clip(-self.half, self.half)
        below = np.floor(place)
        rows = np.column_stack([below, below + 1]).astype(int).ravel() % self.size
        shares = np.column_stack([1 - (place - below), place - below]).ravel()
        return csr_array((shares, rows, np.arange(0, rows.size + 1, 2)), (self.size,) * 2).T

    def cavity_law(self, u_law: np.ndarray) -> np.ndarray:
        """Return the distribution of the cavity field h = θ + Σu, which omits one edge."""
        return fft.irfft(_generating(self.further, fft.rfft(u_law)), self.size)

    def spin_law(self, u_law: np.ndarray) -> np.ndarray:
        """P(s): a site's spin is s with probability ∝ exp(βs(θ + Σu)), over all its edges."""
        sums = fft.irfft(_generating(self.model.degree_law, fft.rfft(u_law)), self.size)
        return expit(2 * np.outer(SPINS, self.field) / self.T) @ sums

    def spin_series(self, u_law: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Expand p(s | Σu) = 1/(1 + exp(−2βs(θ + Σu))) as a Fourier series in Σu.

        Returns the indices of the frequencies that matter, and their coefficients as [s, term].
        Beyond the largest possible Σu, p is brought smoothly to zero. Few terms are then needed
        unless T is low, and one will do if p is the same at every site.
        """
        spin = self.spin_law(u_law)
        if not self.half or spin.min() < _TOLERANCE:
            return np.zeros(1, int), spin[:, None]
        x = _wrapped(2 * self.size)
        # This factor is 1 up to |x| = size/2 and 0 at |x| = size, both to within 2e-17.
        fade = erfc(24 * (np.abs(x) / self.size - 0.75)) / 2
        p = fade * expit(2 * np.outer(SPINS, self.model.theta + self.spacing * x) / self.T)
        series = fft.rfft(p).conj() / x.size
        series[:, 1:-1] *= 2  # for the negative frequencies
        kept = np.flatnonzero(np.abs(series).max(axis=0) > _NOISE)
        return kept, series[:, kept]


def _spin_field_law(grid: _Grid, u_law: np.ndarray, report: Report) -> np.ndarray:
    """Return P(s, n) = ⟨p(s | Σu) δ(n − ΣJσ)⟩, where the sums run over a site's edges.

    Given the site's spin s, its edges are independent, and each contributes a pair (Jσ, u). The
    neighbour's cavity field h fixes u, and the neighbour's spin is σ with probability ∝ exp(βσ(h +
    sJ)). To sum over the edges, we Fourier transform the distribution of that pair in both
    variables, and apply the generating function G.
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
    """Return G(z) = Σ law[k] z^k by Horner's rule, skipping the degrees that do not occur."""
    degrees = law.nonzero()[0][::-1].tolist()
    total = np.zeros_like(z)
    for k, lower in pairwise([*degrees, 0]):
        total += law[k]
        total *= z if k - lower == 1 else z ** (k - lower)
    return total


def _wrapped(size: int) -> np.ndarray:
    """0, 1, 2, …, −2, −1: the order in which a transform takes its points."""
    return np.rint(fft.fftfreq(size) * size)
