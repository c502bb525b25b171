"""What is read off the joint distribution P[..., spin (−1, +1), field] of Eq. (60)."""

import numpy as np

from .dynamics import SPINS, Dynamics
from .model import Model


def flip_rates(model: Model, T: float) -> np.ndarray:
    """The Glauber rate w[spin, field] of Eq. (2) on the model's grid, for T ≥ 0."""
    _require_uniform_field(model, "flip_rates")
    return Dynamics.in_equilibrium(model, T).steady_leg("flip_rates").rates()


def magnetisation(P: np.ndarray) -> np.ndarray:
    """m = Σ s P(s, n)."""
    return P.sum(axis=-1) @ SPINS


def energy(model: Model, P: np.ndarray, theta: float | np.ndarray | None = None) -> np.ndarray:
    """E = −Σ s (n/2 + θ) P(s, n), per spin. Each bond shows at both its ends, hence the half.

    `theta` replaces the model's, and may have a value for each time.
    """
    if theta is None:
        _require_uniform_field(model, "energy")
        theta = model.theta
    return -(P @ (model.fields / 2)) @ SPINS - theta * magnetisation(P)


def m_and_E(dynamics: Dynamics, P: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Both as [m or E, time], from P[time, spin, field] at the times t of an experiment."""
    return np.array([magnetisation(P), energy(dynamics.model, P, dynamics.theta_at(t))])


def _require_uniform_field(model: Model, call: str) -> None:
    if model.has_site_fields:
        raise ValueError(
            f"{call} needs one theta for all nodes, because P counts only the field of the bonds. "
            "The E of a result includes the fields on the nodes."
        )
