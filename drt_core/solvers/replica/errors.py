"""The numerical error of the default method, and its notes on a solution that went wrong."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ...dynamics import Dynamics, initial_law
from ...model.phases import ensemble_T_c, is_bethe_lattice
from ...notes import Note, note
from ...observables import m_and_E, magnetisation
from ..closures import lost_m_from
from .stepper import SMALL_M, Solution

# The finer curve's error is about a third of its difference from the coarser one. To be safe we
# state this share of the difference.
_SHARE = 0.7
_PER_DECADE = 12  # the two curves are compared at so many times in each decade
_LARGE = 0.02  # we warn of a larger error in m
_NOISE = 10  # an m that has decayed to this many tolerances is known to no better than 10%


def numerical_errors(
    dynamics: Dynamics, solution: Solution, check: Solution, t: np.ndarray, end: float
) -> np.ndarray:
    """Errors of m and E at the times t, from the difference between two qualities.

    Two curves may cross by chance, so we take the largest difference within a factor of 3 in t.
    """
    model = dynamics.model

    def sizes(P: np.ndarray, times: np.ndarray) -> np.ndarray:
        return np.abs(m_and_E(dynamics, P, times))

    grid = np.append(0, np.geomspace(1e-4, end, 2 + int(_PER_DECADE * np.log10(end * 1e4))))
    # A schedule can move the curve between the points of that grid; the steps show where.
    times = grid if dynamics.steady else np.union1d(grid, solution.steps[solution.steps < end])
    differences = sizes(solution.P(times) - check.P(times), times)
    on_grid = np.maximum.reduceat(differences, np.searchsorted(times, grid), axis=1)
    errors = _SHARE * maximum_filter1d(on_grid, _PER_DECADE + 1, mode="nearest")
    if model.graph is None:  # add the sample's own error at t = 0, where the truth is known
        truth = initial_law(model, dynamics.uniform_m0("solve"))
        errors += sizes(solution.P(grid[:1]) - truth, grid[:1])
    return np.array([np.interp(t, grid, error) for error in errors])


def unconverged_note(solution: Solution, t: np.ndarray) -> Note | None:
    if solution.unconverged_from is None or solution.unconverged_from >= t[-1]:
        return None
    return note(
        "unconverged",
        f"From t={solution.unconverged_from:.3g} the messages did not converge, most likely "
        "because replica symmetry is unstable there. The curve carries on with their fluctuating "
        "distribution, and its timing from then on is unreliable.",
    )


def lost_m_note(
    dynamics: Dynamics, solution: Solution, end: float, tolerance: float
) -> Note | None:
    """Below T_c, an m too small to follow may fail to grow, or grow with the wrong sign."""
    T_c = ensemble_T_c(dynamics.model, "ferromagnetic")
    t = np.minimum(solution.steps, end)
    field = np.abs(dynamics.theta_at(t))
    asymmetric = np.logical_or.accumulate(field > 0) | (dynamics.m0 != 0)
    lost = solution.lost & asymmetric
    if not dynamics.steady and not is_bethe_lattice(dynamics.model):
        # The messages leave noise behind as m decays, and only a field can outweigh that.
        size = np.abs(magnetisation(solution.P(t)))
        noise = _NOISE * tolerance * np.minimum(1, np.maximum.accumulate(size) / SMALL_M)
        lost |= asymmetric & (size < noise) & (field < tolerance)
    lost &= dynamics.T_at(t) < T_c
    # m may just pass through 0, so it counts as lost only if it stays so for the time of a flip.
    time_lost = np.cumsum(np.diff(t) * (lost[:-1] & lost[1:]))
    return lost_m_from(t[np.argmax(time_lost > 1)]) if time_lost[-1] > 1 else None


def large_error_note(m_error: np.ndarray, t: np.ndarray) -> Note | None:
    if m_error.max() <= _LARGE:
        return None
    return note(
        "numerical_error",
        f"From t={t[np.argmax(m_error > _LARGE)]:.3g} the curve is sensitive to numerical "
        f"error, and m may be off by {m_error.max():.2g}. See m_error for each time.",
    )
