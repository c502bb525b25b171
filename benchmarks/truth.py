"""Seeded problems, and the true dynamics of each within a fixed amount of work."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import stats

import drt_core as drt
from drt_core.observables import flip_rates

SPANS = (20, 100, 100, 100, 10**3, 10**4, 10**5, 10**6)
RUNS = 6
UPDATES = 6e7  # allowed for each decade of time, over all runs
FEWEST, MOST = 2_000, 100_000  # spins in a run
FLIP_COST = 25  # of a rejection-free flip, in plain updates
NOISE = 3  # standard errors, since the worst of some 25 times counts
SCATTERED = 0.1  # a spread of m between runs that shows their finite size
SLOW = 1e4  # a cooling that lasts this long is taken as quasi-static
TIGHT = 0.002  # a bound from `exact` that makes simulation needless


class Position(NamedTuple):
    k: int
    p: float
    T: float
    theta: float
    m0: float
    span: float

    @property
    def model(self) -> drt.Model:
        return drt.diluted_ferromagnet(self.k, self.p, theta=self.theta)

    def __str__(self) -> str:
        return "k={}, p={:g}, T={:g}, θ={:g}, m0={:g}, to t={:,.0f}".format(*self)


class Case(NamedTuple):
    model: drt.Model
    T: float | drt.Schedule
    m0: float
    span: float
    theta: drt.Schedule | None = None
    rule: str = "glauber"

    @property
    def protocol(self) -> dict:
        return {"theta": self.theta, "rule": self.rule}


class Truth(NamedTuple):
    t: np.ndarray  # ends before the span where even the fewest spins cost too much
    m: np.ndarray
    E: np.ndarray
    m_noise: np.ndarray
    E_noise: np.ndarray


def scatter(count: int, seed: int) -> Iterator[Position]:
    """T is uniform in its logarithm. Half have θ=0, a quarter |m0| ≤ 0.15, half a long span."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        p, theta, m0 = rng.uniform([0, -1, -1], 1)
        theta, m0 = theta * rng.integers(2), m0 * (0.15 if rng.random() < 0.25 else 1)
        values = np.round([p, 0.2 * 25 ** rng.random(), theta, m0], 2) + 0.0
        yield Position(int(rng.integers(2, 7)), *values.tolist(), float(rng.choice(SPANS)))


def sliders(count: int, seed: int) -> Iterator[Case]:
    for at in scatter(count, seed):
        yield Case(at.model, at.T, at.m0, at.span)


def random_starts(count: int, seed: int) -> Iterator[Case]:
    """Quenches from m0 = 0. Without a field m stays 0, and only E shows what happens."""
    for at in scatter(count, seed + 3000):
        yield Case(at.model, at.T, 0.0, min(at.span, 1e4))


def schedules(count: int, seed: int) -> Iterator[Case]:
    """T or θ moves through two to five values, slowly or almost in jumps."""
    rng = np.random.default_rng([seed, 1])
    for at in scatter(count, seed + 1000):
        span, knots = float(rng.choice([30, 100, 300])), rng.integers(2, 6)
        times = np.sort(rng.uniform(0, span, knots))
        if rng.random() < 0.4:
            times[1] = times[0] + (times[1] - times[0]) * 10 ** rng.uniform(-4, -1)
        rule = "metropolis" if rng.random() < 0.25 else "glauber"
        if rng.random() < 0.5:
            T = drt.Schedule(times, 0.3 * 15 ** rng.random(knots))
            yield Case(at.model, T, at.m0, span, None, rule)
        else:
            theta = drt.Schedule(times, rng.uniform(-1, 1, knots))
            yield Case(at.model, at.T, at.m0, span, theta, rule)


def tiny_biases(count: int, seed: int) -> Iterator[Case]:
    """Below T_c, with m0 or θ from 10⁻¹² to 10⁻². A quarter are slow coolings."""
    rng = np.random.default_rng([seed, 2])
    for n in range(count):
        k, sign = int(rng.integers(3, 7)), rng.choice([-1, 1])
        bias = sign * 10 ** (rng.uniform(-3, -2) if n % 2 else rng.uniform(-12, -3))
        p = 1.0 if n % 4 == 0 or rng.random() < 0.3 else rng.uniform(1.3 / (k - 1), 1)
        model = drt.diluted_ferromagnet(k, p)
        T_c = drt.critical_temperature(model)
        if n % 4 == 0:
            span = 10 ** rng.uniform(4, 6)
            T = drt.Schedule([0, span], T_c * rng.uniform([1.2, 0.6], [2, 0.9]))
            yield Case(model.with_theta(bias), T, rng.uniform(-1, 1), span)
        elif rng.random() < 0.5:
            yield Case(model, T_c * rng.uniform(0.2, 1), bias, 1e4)
        else:
            yield Case(model.with_theta(bias), T_c * rng.uniform(0.2, 1), 0.0, 1e4)


def ensembles(count: int, seed: int) -> Iterator[Case]:
    """Poisson and power-law degrees; negative, mixed, unequal and Gaussian bonds; cold chains."""
    rng = np.random.default_rng([seed, 3])
    for n, at in enumerate(scatter(count, seed + 2000)):
        x, regular = rng.random(), drt.regular(max(at.k, 3))
        degrees, bonds, T = [
            (drt.poisson(1 + 4 * x), 1.0, 1.5 * at.T),
            (drt.power_law(2.2 + x, 1 + at.k % 2, 30), 1.0, 2 * at.T),
            (regular, -1.0, 1.5 * at.T),
            (drt.regular(3 + at.k % 2), {1: 0.5 + x / 2, -1: 0.5 - x / 2}, 0.3 + at.T),
            (drt.poisson(1 + 3 * x), 1.0, at.T),
            (drt.regular(3 + at.k % 2), {1: x, 0.5: 1 - x}, at.T),
            (drt.regular(3), stats.norm(x, 0.7), 0.3 + at.T),
            (drt.regular(2), 1.0, at.T * x * (x > 0.3)),
        ][n % 8]
        model = drt.Model(degrees, bonds, at.theta, field_step=0.5 if n % 8 == 6 else None)
        yield Case(model, T, at.m0, min(at.span, 1e3))


def truth(case: Case, effort: float = 1, runs: int = RUNS) -> Truth:
    """From `exact` where its bound is tight, else from simulations.

    `effort` sets the size of each simulation. Another number of `runs` also has another seed.
    """
    model, T, m0, span, theta, rule = case
    t = 10 ** (np.arange(-2, 25) / 4)
    t = np.append(t[t < span], span)
    with warnings.catch_warnings(action="ignore"):
        if isinstance(T, drt.Schedule) or theta is not None:
            return _under_schedule(case, t, effort, runs)
        one_bond = model.bond_law[0].size <= 1
        if one_bond and drt.cluster_density(model, 9) @ np.arange(10) > 1 - TIGHT:
            run = drt.exact(model, T, m0, t, max_size=9, rule=rule, progress=False)
            return Truth(t, run.m, run.E, run.m_error, run.E_error)
        return _by_decades(case, t, effort, runs)


def _under_schedule(case: Case, t: np.ndarray, effort: float, runs: int) -> Truth:
    """One simulation. A slow cooling of the Bethe lattice needs none: it ends in equilibrium."""
    if case.span >= SLOW:
        final = drt.equilibrium(case.model, case.T(case.span))
        lag = 10 / case.span
        return Truth(*np.array([[case.span, final.m, final.E, lag, lag]]).T)
    t = np.union1d(t[t < case.span / 20], np.linspace(0, case.span, 21)[1:])
    spins = min(MOST * effort, effort * UPDATES / (RUNS * case.span))
    rows, run = _simulated(case, t, spins, runs)
    return Truth(*rows[_before_runs_part(run)].T)


def _by_decades(case: Case, t: np.ndarray, effort: float, runs: int) -> Truth:
    """A simulation for each decade. Once one is in equilibrium, the cavity method goes on."""
    model, T, m0, span = case[:4]
    final = drt.equilibrium(model, max(T, 0.01))
    final_m = final.m * (np.sign(m0) if model.theta == 0 else 1)
    rows, cost = np.empty((0, 5)), 1.0
    for stop in [*(10.0**n for n in range(2, 6) if 10**n < span), span]:
        N = min(MOST * effort, effort * UPDATES / (RUNS * stop * cost))
        if N < FEWEST / 4:
            break
        found, run = _simulated(case, t[t <= stop], max(N, FEWEST), runs)
        rows = np.vstack([rows, found[_before_runs_part(run)][len(rows) :]])
        if len(rows) < len(found):
            # Noise, not the bias, ordered these runs. An infinite graph needs a few times as long.
            size = np.hypot(run.m[-1], run.m_std[-1] * np.sqrt(1 - 1 / runs))
            if not final.notes and abs(size - abs(final_m)) < 0.01 and span >= 10 * stop:
                later = [[time, final_m, final.E, 0.01, 0.01] for time in t[t >= 10 * stop]]
                rows = np.vstack([rows, *later])
            break
        gaps = np.abs([run.m - final_m, run.E - final.E])[:, -2:]
        at_rest = np.all(gaps < found[-2:, 3:].T.clip(max=0.02))
        if at_rest and not final.notes:
            later = [[time, final_m, final.E, *gaps.max(axis=1)] for time in t[len(rows) :]]
            return Truth(*np.vstack([rows, *later]).T)
        flips = (run.P[-1] * flip_rates(model, max(T, 0.01))).sum()
        lone = model.degree_law[0] / (2 * np.cosh(model.theta / max(T, 0.01)) ** 2)
        cost = min(1.0, FLIP_COST * max(flips - lone, 1 / N))
    return Truth(*rows.T)


def _simulated(case: Case, t: np.ndarray, spins: float, runs: int) -> tuple[np.ndarray, drt.Result]:
    """The fields of a `Truth`, in a row for each time, and the simulation that they come from."""
    N = 2 * int(spins / 2)
    run = drt.simulate(
        *case[:3], t, N=N, runs=runs, seed=runs - RUNS, progress=False, **case.protocol
    )
    # A few runs can agree by chance, so the error is at least that of independent spins.
    floor = np.sqrt((1 - run.m**2).clip(0) / (N * runs)) + 1e-5
    noise = NOISE * np.maximum([run.m_error, run.E_error], floor)
    return np.column_stack([run.t, run.m, run.E, *noise]), run


def _before_runs_part(run: drt.Result) -> np.ndarray:
    return np.maximum.accumulate(run.m_std) <= SCATTERED
