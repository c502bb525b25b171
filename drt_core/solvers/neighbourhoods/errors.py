"""How far a level is from the true dynamics. It is an estimate, not a bound.

The error has two parts. `beyond_last_level` extrapolates from the differences between levels.
`from_slow_growth` adds what those cannot show, because all levels are wrong alike. Each is an array
[m or E, time].

The constants were set by comparison with simulations of seeded problems. They enter the errors
only, never the curves. `python -m benchmarks.accuracy` checks them on other problems, and
docs/accuracy.md has the outcome.

An error depends on the earlier course of the curve. That course is read only at times which the
problem itself fixes, so that an error does not change when more times are asked for.
"""

from typing import NamedTuple

import numpy as np

from ...dynamics import Dynamics
from ...model import Model
from ...model.percolation import branching
from ...model.phases import ensemble_T_c
from ...schedule import Schedule
from ..cavity import ordered_magnetisation

# The higher levels would still change the result by some multiple of the difference between the
# last two. That multiple is _LEFT, plus a term that matters near one of two thresholds. Each such
# term is given as (its value at first, its growth with each decade of time).
_LEFT = 0.5
_AT_PERCOLATION = 1.1, 0.3
_AT_KESTEN_STIGUM = 0.7, 3.0
_SLOWER_IN_E = 1.5  # near the percolation threshold, E converges this much more slowly than m
# The curves of two levels may cross by chance. So their difference is taken to be at least this
# share of the difference one level lower.
_SHRINKS = 0.15
_TAIL = 0.25  # because of rare large clusters, an error may fade as slowly as t to minus this power
_NUMERICAL = 1e-4  # the error of the time steps
_UNRESOLVED = 1.5e-3  # the simulations could not check a smaller error than this

# When order grows, the theory falls behind. Its lag is counted in factors of e.
_ONSET = 10.0  # from about this time, the domains begin to outgrow a neighbourhood
_DECADES = 3  # the lag grows over this many decades of time
_LAG = 0.25  # the lag that each decade adds
_LAG_PER_FOLD = 0.3  # each decade adds this much more for each factor of e by which m has grown
_FASTEST_LAG = 0.1  # the greatest lag in unit time
_E_PER_M = 0.15  # the error in E for a unit error in m
_E_PER_DECADE = 0.1  # the error in E that each decade of coarsening adds

_TEMPERATURES = 5  # along a schedule, equilibrium is found at this many temperatures
_ORDERED = 1e-3  # a smaller m in equilibrium is taken as none
_ROUNDING, _TINY = 1e-16, 1e-300


class Setting(NamedTuple):
    """What the errors depend on, beside the levels. Each array runs over the times t."""

    t: np.ndarray
    fixed: np.ndarray  # false for the times that are here only because the caller asked for them
    m: np.ndarray  # |m| at the level asked for
    m_eq: np.ndarray  # |m| in equilibrium at θ = 0
    seed: np.ndarray  # the m from which order grows: the least so far, or what θ has induced
    kappa: np.ndarray  # b⟨tanh² βJ⟩, which is 1 at the Kesten–Stigum threshold
    energy_unit: np.ndarray  # ⟨|J|⟩ + |θ|
    frustrated: bool  # whether any bond is negative

    @classmethod
    def of(cls, dynamics: Dynamics, t: np.ndarray, fixed: np.ndarray, m: np.ndarray) -> "Setting":
        model, m, m0 = dynamics.model, np.abs(m), abs(dynamics.uniform_m0("solve"))
        T, theta = dynamics.T_at(t).clip(_TINY), np.abs(dynamics.theta_at(t))
        steps, shares = model.bond_law
        J = model.field_step * np.abs(steps)
        least_m = np.minimum.accumulate(np.where(fixed, m, 1.0)).clip(_ROUNDING)
        with np.errstate(over="ignore"):
            pull = np.tanh(theta / T)
            kappa = branching(model.degree_law) * np.tanh(J / T[:, None]) ** 2 @ shares
        strongest_pull = np.maximum(pull, np.maximum.accumulate(pull * fixed))
        seed = np.maximum(np.minimum(least_m, m0), strongest_pull)
        m_eq, frustrated = _equilibrium_m(dynamics, T), bool(np.any(steps < 0))
        return cls(t, fixed, m, m_eq, seed, kappa, J @ shares + theta, frustrated)

    @property
    def disorder(self) -> np.ndarray:
        """The share of the equilibrium order that is missing; 1 where there is none to have."""
        return np.where(self.m_eq > 0, 1 - self.m / self.m_eq.clip(_ORDERED), 1.0).clip(0)

    @property
    def decades(self) -> np.ndarray:
        return np.log10(1 + self.t / _ONSET).clip(max=_DECADES)

    def fading(self, error: np.ndarray, power: float) -> np.ndarray:
        """The least curve above an error that falls no faster than t to minus this power."""
        weight = self.t.clip(1e-9) ** power
        remembered = np.maximum.accumulate(error * weight * self.fixed, axis=1) / weight
        return np.maximum(error, remembered)


def beyond_last_level(model: Model, at: Setting, curves: list[np.ndarray]) -> np.ndarray:
    """The error of the last of two or three successive levels, from their differences.

    Mostly each level removes most of the error, so the last difference overstates what is left.
    Levels converge slowly where correlations reach far: near the percolation threshold, and near
    the Kesten–Stigum threshold unless the spins are ordered.
    """
    differences = np.abs(np.diff(curves, axis=0))
    last = np.maximum(differences[-1], _SHRINKS * differences[0])
    clusters = _near_percolation(model) * (_AT_PERCOLATION[0] + _AT_PERCOLATION[1] * at.decades)
    domains = at.kappa.clip(max=1) ** 3 * (_AT_KESTEN_STIGUM[0] + _AT_KESTEN_STIGUM[1] * at.decades)
    in_m = np.maximum(clusters, domains if at.frustrated else 0)
    in_E = np.maximum(_SLOWER_IN_E * clusters, domains * (1 if at.frustrated else at.disorder))
    left = _LEFT * at.fading(last, 1) + np.array([in_m, in_E]) * at.fading(last, _TAIL)
    floor = _NUMERICAL + _UNRESOLVED * min(branching(model.degree_law), 1.0) ** 2
    return left + floor * np.array([np.ones(at.t.size), at.energy_unit])


def from_slow_growth(at: Setting) -> np.ndarray:
    """The error that no difference between levels shows.

    Below T_c order grows by the merging of ever larger domains, and every level lags alike. The
    growth is logistic, so the odds |m|/(m_eq − |m|) fall short by some number of e-folds. That
    number rises with the time, and with the e-folds by which m has grown from its seed.
    Below the Kesten–Stigum threshold domains coarsen even at m = 0, which only E shows.
    """
    grown = np.log(at.m.clip(_ROUNDING) / at.seed.clip(_TINY)).clip(0) * (at.seed > 0)
    missed = at.decades * at.kappa.clip(max=1) * (_LAG + _LAG_PER_FOLD * grown)
    extra_odds = np.expm1(np.minimum(missed, _FASTEST_LAG * at.t).clip(max=100))
    m = at.m.clip(_ROUNDING) * (at.seed > 0) * (at.m_eq > 0)
    in_m = at.disorder * m * extra_odds / (1 + extra_odds * m / at.m_eq.clip(_ORDERED))
    coarsening = _E_PER_DECADE * at.decades * at.disorder * (at.kappa - 1).clip(0, 1)
    return np.array([in_m, at.energy_unit * (_E_PER_M * in_m + coarsening)])


def _equilibrium_m(dynamics: Dynamics, T: np.ndarray) -> np.ndarray:
    """Along a schedule m² is interpolated, since it is linear in T near T_c."""
    model = dynamics.model.with_theta(0.0)
    T_c = ensemble_T_c(model, "ferromagnetic")
    if T.min() >= T_c:
        return np.zeros(T.size)
    count = _TEMPERATURES if isinstance(dynamics.T, Schedule) else 2
    sampled = np.linspace(dynamics.lowest_T, T_c, count)
    ordered = [ordered_magnetisation(model, max(each, T_c / 100)) for each in sampled[:-1]]
    m_eq = np.sqrt(np.interp(T, sampled, np.square([*ordered, 0.0])))
    return m_eq * (m_eq > _ORDERED)


def _near_percolation(model: Model) -> float:
    """1 at the percolation threshold of the bonds, or of those above any strength; less away."""
    steps, shares = model.bond_law
    strong = [shares[np.abs(steps) >= J].sum() for J in np.abs(steps)]
    further = branching(model.degree_law) * np.array(strong)
    return float(np.max(np.minimum(further, 1 / further.clip(1)), initial=0) ** 2)
