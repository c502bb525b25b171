"""The numerical error of the default method, and its notes on a solution that went wrong."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..._progress import Report
from ...dynamics import Dynamics, T_and_theta, initial_law
from ...model.phases import distance_from_criticality, ensemble_T_c, is_bethe_lattice
from ...notes import Note, note
from ...observables import m_and_E, magnetisation
from ..cavity import equilibrium_law
from ..closures import lost_m_from
from .stepper import SMALL_M, SMALLEST_M, Solution

# The finer curve's error is about a third of its difference from the coarser one. To be safe we
# state this share of the difference.
_SHARE = 0.7
_PER_DECADE = 12  # the two curves are compared at so many times in each decade
_LARGE = 0.02  # we warn of a larger error in m
_WRONG_SIGN = 5e-4  # a ferromagnet's m is lost if it passes through zero by more than this
_COLDEST = 0.8  # below this share of T_c, a curve may rest far from equilibrium, and be right
# See `_at_rest`.
_RELAXATION_TIMES, _PAIR_TIMES = 10, 1000
_FLAT, _DECAYED = 0.05, 2e-4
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


def errors_at_rest(
    dynamics: Dynamics, solution: Solution, t: np.ndarray, report: Report
) -> np.ndarray:
    """The distance of m and E from equilibrium, at those times t at which the curve is at rest.

    The theory's own stationary state is the true equilibrium. So for a ferromagnet with a giant
    cluster, this distance measures the error of the sample and of the time steps directly.
    """
    model = dynamics.model
    T, theta = T_and_theta(dynamics.legs()[0], 0.0)
    is_ferromagnet = model.graph is None and np.all(model.bond_law[0] > 0)
    if not (is_ferromagnet and dynamics.steady and dynamics.bias):
        return np.zeros((2, t.size))
    if not 0 < _COLDEST * ensemble_T_c(model) < T:
        return np.zeros((2, t.size))
    P = solution.P(t)
    m = magnetisation(P)
    # An m that opposes the field may be metastable.
    at_rest = _at_rest(dynamics, t, m, magnetisation(solution.P(t / 3))) & (m * theta >= 0)
    if not at_rest.any():
        return np.zeros((2, t.size))
    P_eq = equilibrium_law(model, T, report)
    if theta == 0 and dynamics.uniform_m0("solve") < 0:
        P_eq = P_eq[::-1, ::-1]
    return at_rest * np.abs(m_and_E(dynamics, P - P_eq, t))


def _at_rest(dynamics: Dynamics, t: np.ndarray, m: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Whether m has stayed as it was at t/3, and the time is too late for that to be a plateau.

    A pair of spins relaxes in about τ = exp(2J/T), and the magnet in about τ/(δ + m²), where δ is
    the distance from the critical point. We wait for _RELAXATION_TIMES of the latter, but no longer
    than _PAIR_TIMES of the former.
    """
    model = dynamics.model
    T, theta = T_and_theta(dynamics.legs()[0], 0.0)
    in_pair_times = t * np.exp(-2 * model.field_step * model.bond_law[0].max() / T)
    rate = distance_from_criticality(model, T, theta) + m**2
    late = in_pair_times * np.maximum(rate / _RELAXATION_TIMES, 1 / _PAIR_TIMES) > 1
    growth, size = np.abs(m) - np.abs(earlier), np.abs(m)
    return late & (growth <= _FLAT * size + SMALLEST_M) & (-growth <= _FLAT * size + _DECAYED)


def until_sign_is_lost(dynamics: Dynamics, solution: Solution) -> tuple[Solution, float | None]:
    """The solution up to the time at which its m takes the wrong sign, and that time if it does.

    Without a field, the m of a ferromagnet never changes its sign. So that can only be an error.
    """
    m0, steps = dynamics.uniform_m0("solve"), solution.steps
    along = np.sign(m0) * magnetisation(solution.P(steps))
    no_field_yet = ~np.logical_or.accumulate(dynamics.theta_at(steps) != 0)
    wrong = (along < -_WRONG_SIGN) & no_field_yet & np.all(dynamics.model.bond_law[0] > 0)
    if not wrong.any():
        return solution, None
    kept = 1 + np.flatnonzero(along[: wrong.argmax()] >= 0).max(initial=0)
    end = steps[kept - 1]
    P = solution.P
    cut = solution._replace(
        P=lambda t: P(np.minimum(t, end)), steps=steps[:kept], lost=solution.lost[:kept]
    )
    return cut, end


def lost_sign_note(lost_at: float | None, end: float) -> Note | None:
    if lost_at is None or lost_at >= end:
        return None
    return note(
        "lost_m",
        f"At t={lost_at:.3g}, m is lost in the numerical error, so the curve ends there. Later "
        "values only repeat the last state reached. Raise quality to go further.",
    )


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
