"""The sites in clusters too large to solve: an estimate for them, and how wrong it can be."""

from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import irfft, next_fast_len, rfft

from ..._progress import Report
from ...model import Model
from ...notes import Note, note
from ...observables import energy, magnetisation
from .census import Copies
from .expansion import TOLERANCE

_MANY = (
    0.01  # we warn if a larger share of the sites is left out, as so wide a bound shows in a plot
)
_ROUNDING = 1e-14  # the rounding error of a sum of densities, or of a Fourier transform
_WORK = 2e7  # multiplications between two reports


class Remainder:
    """What the solved clusters leave over. Its degrees and bonds are known, its spins are not."""

    def __init__(self, model: Model, clusters: list[Copies]) -> None:
        self.model = model
        self.size = clusters[-1].graph.size
        q = model.degree_law.copy()
        for graph, density, *_ in clusters:
            q -= density * np.bincount(graph.degrees(), minlength=q.size)
        # Sites of each degree, per site of the whole system.
        self.degrees = q.clip(0) if model.graph is None and q.sum() > _ROUNDING else np.zeros(1)
        self.share = float(self.degrees.sum())

    def estimate(self, spins: np.ndarray, stubs: np.ndarray, report: Report) -> np.ndarray:
        """Their part of P[time, spin, field], modelled on the largest clusters that were solved.

        Those give spins[time, spin] and stubs[time, spin, field from one edge], in any
        normalisation. Neighbours are taken to be independent given the spin between them, which
        is true at t=0, and in equilibrium at θ=0. With q(k) their degrees, and F the Fourier
        transform in the field, F[P](s) = spins(s) Σₖ q(k) F[stubs](s)ᵏ.
        """
        if self.share == 0:
            return np.zeros(stubs.shape)
        reach, length = self.model.reach, next_fast_len(stubs.shape[2], real=True)
        block = max(1, int(_WORK / (length * self.degrees.size)))
        fields = np.empty(stubs.shape)
        for first in range(0, len(stubs), block):
            report(0.0)
            one = np.zeros((*stubs[first : first + block].shape[:2], length))
            one[..., np.arange(-reach, reach + 1)] = stubs[first : first + block].clip(0)
            one[..., 0] += 1e-300  # avoids 0/0 for a spin value that never occurs
            total = irfft(polyval(rfft(_normalised(one)), self.degrees), length)
            fields[first : first + block] = total[..., np.arange(-reach, reach + 1)]
        fields[fields < _ROUNDING * self.share] = 0.0
        return _normalised(spins.clip(0))[:, :, None] * fields

    def bounds(self, estimate: np.ndarray, m0: float | np.ndarray) -> dict[str, Any]:
        """The furthest that the truth can lie from the estimate."""
        model, (steps, shares) = self.model, self.model.bond_law
        bond = model.field_step * (np.abs(steps) @ shares)
        per_site = np.arange(model.degree_law.size) * bond / 2 + np.abs(model.theta).mean()
        extreme, scale = self.degrees @ per_site[: self.degrees.size], model.degree_law @ per_site
        m = np.abs(magnetisation(estimate))
        # Only an ensemble leaves sites over, and its θ is uniform.
        E = np.abs(energy(model, estimate, model.theta if self.share else 0.0))
        # A ferromagnet's dynamics is monotonic: with m0 and θ of one sign,
        # every ⟨σᵢ⟩ keeps it.
        keeps_sign = np.all(steps > 0) and np.all(np.sign(m0) * model.theta >= 0)
        return {
            "m_error": self.bound_on_share(m) if keeps_sign else self.share + m + TOLERANCE,
            "E_error": extreme + E + TOLERANCE * scale,
            "P_error": self.bound_on_share(estimate),
        }

    def bound_on_share(self, estimate: np.ndarray) -> np.ndarray:
        """The bound for a quantity to which each site adds between 0 and 1."""
        return np.maximum(estimate, self.share - estimate) + TOLERANCE

    def warning(self) -> Note | None:
        if self.share <= _MANY:
            return None
        return note(
            "large_clusters",
            f"{self.share:.1%} of the sites lie in clusters of more than {self.size} sites and are "
            "only estimated, so the error bounds are wide. That happens near the percolation "
            "threshold, or with many bond values. Raise max_size, or use `simulate`.",
        )


def _normalised(weights: np.ndarray) -> np.ndarray:
    return weights / weights.sum(axis=-1, keepdims=True)
