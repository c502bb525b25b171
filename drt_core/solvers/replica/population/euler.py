"""The Euler steps of Appendix I, whose five numbered steps are in `members`.

A *sweep* is, as in the appendix, as many updates of single members as the population has.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import rel_entr

from .... import _checks
from ...._progress import Progress, Report, between, reporting
from ....dynamics import Dynamics, Leg, initial_law, spin_law
from ....model.percolation import branching, excess_law
from ....notes import Note, note
from ....observables import energy, magnetisation
from ...cavity import glass_warning
from ..comparison import closure_note
from ..equations import dP_dt
from ..limits import check_problem
from .members import iterate

MAX_STEPS = 1_000_000
MAX_POPULATION = 10_000_000
_FLOOR = 0.01  # the least value of the first d
_WORK = 3e7  # multiplications between two progress reports
# Δε of Eq. (I.4) is _EPSILON/population, and at most _MAX_EPSILON. It biases the result, so it
# should be small. But in a giant cluster d must change faster than the population to hold m fixed,
# so there _GIANT_EPSILON is used. These were set by trial.
_EPSILON, _GIANT_EPSILON, _MAX_EPSILON = 10, 50, 0.05
# A run fails if KL > min(_KL + _KL_PER_NOISE × noise, _MAX_KL), or if the rougher run differs from
# it by more than _MAX_DIFFERENCE in m. These were set by trial too.
_KL, _KL_PER_NOISE, _MAX_KL, _MAX_DIFFERENCE = 1e-3, 20, 1e-2, 0.05
# Noise and Euler steps push rare entries of P below 0. Cutting those off needs no note if it moves
# P by less than max(_SLACK_PER_STEP × step, _SLACK). The first is about Euler's own error in m, and
# the second the noise of 1000 members and 20 sweeps.
_SLACK_PER_STEP, _SLACK = 0.1, 2e-3
_ROUGH_SHARE = 1 / 9  # the rougher run's share of the work: half the steps, a quarter of the sweeps


def solve_population(
    dynamics: Dynamics,
    t: np.ndarray,
    *,
    population: int = 10_000,
    sweeps: int = 100,
    step: float = 0.05,
    seed: int = 0,
    progress: Progress = True,
) -> dict[str, Any]:
    """Euler steps of Eq. (64), each after `sweeps` × `population` updates of single members.

    The errors come from a second, rougher run with both kinds of step doubled and fewer sweeps.
    """
    check_problem(dynamics)
    leg = dynamics.steady_leg('method="population"')
    model = dynamics.model
    if model.graph is not None:
        raise ValueError(
            'model must be an ensemble for method="population". For your own graph, use '
            'method="messages".'
        )
    population = _checks.integer("population", population, 100, MAX_POPULATION)
    sweeps = _checks.integer("sweeps", sweeps, 1, 1e6)
    step = _checks.number("step", _checks.positive("step", step), 0, 0.5)
    if t[-1] > MAX_STEPS * step:
        raise ValueError(f"times must end within {MAX_STEPS} Euler steps, by {MAX_STEPS * step:g}")
    first, second = np.random.default_rng(seed).spawn(2)
    pairs = max(1, math.ceil(t[-1] / (2 * step)))  # of steps; the rougher run takes each as one
    updates = sweeps * population
    giant, share = branching(model.degree_law) > 1, 1 - _ROUGH_SHARE
    d_epsilon = min(_MAX_EPSILON, (_GIANT_EPSILON if giant else _EPSILON) / population)
    with reporting(progress, "population") as report:
        members = _Population(dynamics, leg, population, updates, d_epsilon, first)
        run = _euler(members, t, step, 2 * pairs, between(report, 0, share))
        members = _Population(dynamics, leg, population, updates // 4, 2 * d_epsilon, second)
        rough = _euler(members, t[:0], 2 * step, pairs, between(report, share, 1))
        off = closure_note(dynamics, t[-1], None, seed, between(report, 1, 1))
    failure = _failure_note(run, rough, step, model.fields.size / updates)
    return dict(
        method="population",
        t=t,
        P=run.P,
        m_error=_error(run.m[::2] - rough.m, t / (2 * step)),
        E_error=_error(run.E[::2] - rough.E, t / (2 * step)),
        kl_residual=run.kl[np.minimum(t / step + 1e-9, run.kl.size - 1).astype(int)],
        notes=[failure, glass_warning(model, dynamics.lowest_T, dynamics), off],
        slack=max(_SLACK_PER_STEP * step, _SLACK),
        settings={"population": population, "sweeps": sweeps, "step": step, "seed": seed},
    )


class _Population:
    """The order parameters W̃ and d, which each time step inherits from the one before."""

    def __init__(
        self,
        dynamics: Dynamics,
        leg: Leg,
        size: int,
        updates: int,
        d_epsilon: float,
        rng: np.random.Generator,
    ) -> None:
        model, m0 = dynamics.model, dynamics.uniform_m0("solve")
        self.model, self.updates, self.d_epsilon, self.rng = model, updates, d_epsilon, rng
        self.start, self.rates = initial_law(model, m0), leg.rates()
        # Eq. (H.4) and Eq. (H.5), kept off zero because Eq. (I.4) could never leave it.
        spin = spin_law(m0).clip(_FLOOR)
        self.matrices = np.tile(spin[:, None], (size, 1, 2))
        self.d = np.tile(spin[:, None], model.fields.size)
        steps, shares = model.bond_law if model.bond_law[0].size else ([0], [1.0])
        quantiles = (np.arange(size) + rng.random()) / size
        self.bonds = np.array(steps, int)[np.searchsorted(np.cumsum(shares)[:-1], quantiles)]

    def fit(self, P: np.ndarray, report: Report) -> tuple[np.ndarray, np.ndarray]:
        """Iterate towards P, and average Eq. (62) and the A terms over the second half."""
        q = self.model.degree_law
        cdfs = np.cumsum(q)[:-1], np.cumsum(excess_law(q))[:-1]
        state = self.matrices, self.bonds, self.d, self.rates
        degree = np.arange(q.size) @ q
        chunk = int(_WORK / (P.size * (4 + degree))) + 1
        half = self.updates // 2
        for _ in ("settle", "measure"):
            sums = np.zeros((2, *P.shape))
            for done in range(0, half, chunk):
                report(0.0)
                iterate(*state, *cdfs, P, self.d_epsilon, min(chunk, half - done), self.rng, sums)
        return sums[0] / half, degree * sums[1] / half


class _EulerRun(NamedTuple):
    P: np.ndarray  # at the times asked for; rare entries may be negative
    m: np.ndarray  # these three at every step
    E: np.ndarray
    kl: np.ndarray


def _euler(
    members: _Population, t: np.ndarray, step: float, steps: int, report: Report
) -> _EulerRun:
    P = members.start
    P_asked = np.empty((t.size, *P.shape))
    m, E, kl = [], [], []
    asked = np.searchsorted(t, step * np.arange(steps + 1))
    asked[-1] = t.size
    if P.sum(axis=1).min() < _FLOOR:  # the first d does not yet fit
        members.fit(P, report)
    for i in range(steps):
        target = _clipped(P)
        fitted, by_neighbours = members.fit(target, between(report, i / steps, (i + 1) / steps))
        slope = dP_dt(P, members.rates, by_neighbours)  # Eq. (64)
        within = slice(asked[i], asked[i + 1])
        P_asked[within] = P + (t[within, None, None] - i * step) * slope
        m.append(magnetisation(target))
        E.append(energy(members.model, target))
        kl.append(max(0.0, rel_entr(target, fitted.clip(1e-12)).sum()))  # Eq. (I.1)
        P = P + step * slope
    m.append(magnetisation(_clipped(P)))
    E.append(energy(members.model, _clipped(P)))
    return _EulerRun(P_asked, np.array(m), np.array(E), np.array(kl))


def _clipped(P: np.ndarray) -> np.ndarray:
    """Noise can push the rarest entries below zero."""
    return P.clip(0) / P.clip(0).sum(axis=(-2, -1), keepdims=True)


def _failure_note(run: _EulerRun, rough: _EulerRun, step: float, noise: float) -> Note | None:
    """When and how the run failed, if it did. Sampling alone leaves a residual of order `noise`."""
    unfit = ~(run.kl <= min(_KL + _KL_PER_NOISE * noise, _MAX_KL))
    difference = np.abs(run.m[2::2] - rough.m[1:]).repeat(2)
    if not (failed := unfit | (difference > _MAX_DIFFERENCE)).any():
        return None
    return note(
        "unconverged",
        f"The population did not converge from t={failed.argmax() * step:.4g}. Its P(s, n) missed "
        f"the wanted one by a Kullback-Leibler divergence of up to {run.kl.max():.1g}, and a "
        f"rougher run differs by {difference.max():.1g} in m. Use a larger population with "
        'more sweeps, or method="messages".',
    )


def _error(difference: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Twice the largest difference between the runs since t/2, as at one time it may be 0."""
    last = np.minimum(np.ceil(positions).astype(int), difference.size - 1)
    return 2 * np.array([np.abs(difference[i // 2 : i + 1]).max() for i in last])
