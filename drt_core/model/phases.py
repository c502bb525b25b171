"""The phase diagram at zero field, from the stability of the paramagnet."""

import numpy as np
from scipy.optimize import brentq

from .. import _checks
from .percolation import branching, warn_if_own_graph
from .spins import Model


def critical_temperature(model: Model, order: str = "any") -> float:
    """The T at which the paramagnet becomes unstable on cooling at θ = 0; 0.0 if it never does.

    With the mean excess degree b, `order="ferromagnetic"` gives the line b⟨tanh βJ⟩ = 1
    (Eq. (52)), `"spin glass"` the line b⟨tanh² βJ⟩ = 1, and `"any"` the higher of the two.
    Without a negative bond there is no frustration and so no spin-glass line. A model from a
    graph is judged by the ensemble with its degrees and bonds, with a warning.
    """
    _checks.instance("model", model, Model)
    _checks.choice("order", order, ("any", "ferromagnetic", "spin glass"))
    warn_if_own_graph(model, "critical_temperature")
    return ensemble_T_c(model, order)


def ensemble_T_c(model: Model, order: str = "any") -> float:
    """Return `critical_temperature` without its checks and its warning about a given graph.

    This is for the solvers, which test for themselves whether the theory suits a graph.
    """
    steps, shares = model.bond_law
    J, b = steps * model.field_step, branching(model.degree_law)
    ferromagnet = _instability(b, J, shares, 1) if order != "spin glass" else 0.0
    glass = _instability(b, J, shares, 2) if order != "ferromagnetic" and any(J < 0) else 0.0
    return max(ferromagnet, glass)


def distance_from_criticality(model: Model, T: float, theta: float) -> float:
    """δ = |1 − b⟨tanh βJ⟩| + |βθ|^(2/3), which is 0 at the ferromagnet's critical point.

    Near that point the susceptibility and the relaxation time of m both grow as 1/δ.
    """
    steps, shares = model.bond_law
    growth = branching(model.degree_law) * (np.tanh(steps * model.field_step / T) @ shares)
    return float(abs(1 - growth) + abs(theta / T) ** (2 / 3))


def is_bethe_lattice(model: Model) -> bool:
    """Whether this is an ensemble with one degree and one bond, whose sites are all alike."""
    uniform = np.count_nonzero(model.degree_law) == 1 and model.bond_law[0].size <= 1
    return uniform and model.graph is None


def griffiths_temperature(model: Model) -> float:
    """Return the temperature below which the Griffiths phase begins.

    It is T_c of the most strongly coupled region that can occur, in which every site has the
    highest degree and every bond the greatest strength.
    """
    strongest = np.abs(model.bond_law[0]).max(initial=0) * model.field_step
    if model.degree_law.size > 1 and np.count_nonzero(model.degree_law) == 1:
        steps = model.bond_law[0]
        if steps.size == 1:  # no disorder, so no region differs from the rest
            return ensemble_T_c(model)
    further = model.degree_law.size - 2
    return float(strongest / np.arctanh(1 / further)) if further > 1 else 0.0


def phase(model: Model, T: float) -> str:
    """Name the phase at zero field: "paramagnetic", "griffiths", "ferromagnetic" or "spin glass".

    The ordered phase is named after the instability that comes first on cooling. A model from a
    graph is judged by the ensemble with its degrees and bonds, with a warning.
    """
    _checks.instance("model", model, Model)
    T = _checks.number("T", T, 0)
    warn_if_own_graph(model, "phase")
    T_c = ensemble_T_c(model)
    if T_c > T:
        ferromagnet = ensemble_T_c(model, "ferromagnetic") == T_c
        return "ferromagnetic" if ferromagnet else "spin glass"
    return "griffiths" if griffiths_temperature(model) > T else "paramagnetic"


def _instability(b: float, J: np.ndarray, shares: np.ndarray, power: int) -> float:
    """The highest T at which b⟨tanh^power (J/T)⟩ = 1, or 0."""
    if b <= 1 + 1e-12:
        return 0.0

    def excess(T: float) -> float:
        return b * (shares @ np.tanh(J / T) ** power) - 1

    # With bonds of both signs there can be several solutions, so scan downwards from a high T.
    scan = np.geomspace(2 * b * np.abs(J).max(), np.abs(J).min() / 40, 200)
    unstable = b * (np.tanh(J / scan[:, None]) ** power @ shares) > 1 + 1e-13
    if not unstable.any():
        return 0.0
    return brentq(excess, scan[unstable.argmax()], scan[0], xtol=1e-14 * scan[-1])
