"""Formulas that every solver shares. P[..., spin (−1, +1), field] is the spin-field law."""

import numpy as np
from scipy.special import expit

from .model import Model

SPINS = np.array([-1.0, 1.0])


def flip_rates(model: Model, T: float) -> np.ndarray:
    """The Glauber rate w[spin, field] of `eq2:rate`, for T ≥ 0.

    Written as 1/(1 + exp(2βsh)), because ½(1 − s tanh βh) rounds to zero at low T.
    """
    alignment = np.outer(SPINS, model.fields + model.theta)
    # A field that cancels θ must count as zero at T=0, whatever the rounding.
    alignment[np.abs(alignment) < 1e-12 * model.field_step] = 0.0
    return (1 - np.sign(alignment)) / 2 if T == 0 else expit(-2 * alignment / T)


def magnetisation(P: np.ndarray) -> np.ndarray:
    """m = Σ s P(s, n)."""
    return P.sum(axis=-1) @ SPINS


def energy(model: Model, P: np.ndarray) -> np.ndarray:
    """The energy per spin. Each bond shows in the fields of both its ends, hence the half."""
    return -(P @ (model.fields / 2 + model.theta)) @ SPINS
