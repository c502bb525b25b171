"""The two formulas for a time step, and the error by which a step is accepted or rejected.

Both also give P within the step, as a polynomial in the share x of the step that has passed.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import RK45

from ..._jit import kernel, part
from ...dynamics import Leg, flip_rates
from .flow import drift
from .jacobian import ShiftedJacobian
from .tables import FlipTables, LevelFlow

# The errors allowed in one step; see `step_error`.
_RARE = 1000  # each state may be off by so many tolerances of itself, as rare ones set slow rates
_RAREST = 1e-16  # and by this much in any case, or states that die out would keep the steps short
_ODD = 10  # the odd part of P may be off by so many tolerances of itself
_ROUNDING = 1e-15  # the rounding error of Σ P, for each unit of time
# In an explicit step no rate may change by more than min(_RATE_CHANGE, _RATE_FACTOR × the rate).
_RATE_CHANGE, _RATE_FACTOR = 0.05, 5

# The explicit method of Dormand and Prince, of order 5. Its last stage lies at the new P.
_TIMES = np.append(RK45.C, 1.0)
_WEIGHTS = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B])
_ERROR_WEIGHTS, _POWERS = RK45.E, RK45.P.T

# The L-stable Rosenbrock method RODASP of Steinebach (1995), which keeps its order 4 under a slow
# schedule. Stage i solves
#   (1/(γh) − Jacobian) kᵢ = Ṗ(t + αᵢh, P + Σ aᵢⱼkⱼ) + Σ cᵢⱼkⱼ/h + dᵢh ∂Ṗ/∂t.
# The last stage is both the last correction and the error.
_GAMMA, _ALPHA = 0.25, (0, 0.75, 0.21, 0.63, 1, 1)
_D = (0.25, -0.5, -0.023504, -0.0362, 0, 0)
_A = (
    (),
    (3.0,),
    (1.831036793486759, 0.4955183967433795),
    (2.304376582692669, -0.05249275245743001, -1.176798761832782),
    (-7.170454423024479, -4.741636671481785, -16.31002631330971, -1.062004044111401),
    (-7.170454423024479, -4.741636671481785, -16.31002631330971, -1.062004044111401, 1),
)
_C = (
    (),
    (-12.0,),
    (-8.791795173947035, -2.207865586973518),
    (10.81793056857153, 6.780270611428266, 19.5348594464241),
    (34.19095006749676, 15.49671153725963, 54.7476087596413, 14.16005392148534),
    (34.62605830930532, 15.30084976114473, 56.99955578662667, 18.40807009793095, -40 / 7),
)
# Within a step, P is the chord plus x(1 − x)(b₀ + x b₁), with bᵢ = Σ _BENDSᵢⱼ kⱼ.
_BENDS = (
    (25.09876703708589, 11.62013104361867, 28.49148307714626, -5.664021568594133, 0, 0),
    (1.638054557396973, -0.7373619806678748, 8.47791821923899, 15.9925314877952, -32 / 17, 0),
)


class Rates(NamedTuple):
    """What fixes the rate w of each bin."""

    leg: Leg
    spin: np.ndarray  # [bin]: ±1
    field: np.ndarray  # [bin]: without θ


class Accuracy(NamedTuple):
    """What a step must achieve."""

    tolerance: float
    mirror: np.ndarray  # [state]: the same with all spins reversed
    symmetric: bool  # P has no odd part, and rounding must not give it one
    odd_floor: float  # a smaller odd part needs no relative accuracy


@kernel
def rates_at(rates: Rates, t: float) -> np.ndarray:
    """w[bin] at the time t."""
    return flip_rates(rates.leg, rates.spin, rates.field, t - rates.leg.start)


@kernel
def odd_size(P: np.ndarray, mirror: np.ndarray) -> float:
    """The size of the part of P that changes sign when all spins are reversed."""
    total = 0.0
    for x in range(P.size):
        total += abs(P[x] - P[mirror[x]]) / 2
    return total


@kernel
def step_error(
    old: np.ndarray, new: np.ndarray, error: np.ndarray, h: float, accuracy: Accuracy
) -> float:
    """A step's error over what is allowed: the worst of the total, each state and the odd part."""
    tolerance, rounding = accuracy.tolerance, _ROUNDING * (1 + h)
    total, worst = 0.0, 1e-10
    for x in range(error.size):
        total += abs(error[x])
        size = max(abs(old[x]), abs(new[x]))
        worst = max(worst, abs(error[x]) / (_RARE * tolerance * size + _RAREST))
    if not accuracy.symmetric:
        size = max(odd_size(new, accuracy.mirror), accuracy.odd_floor)
        worst = max(worst, odd_size(error, accuracy.mirror) / (_ODD * tolerance * size + rounding))
    return max(worst, total / (tolerance + rounding)) if np.isfinite(total) else np.inf


class ExplicitSteps(NamedTuple):
    P: np.ndarray  # after the last step
    h: float  # the length to try next
    times: np.ndarray  # [step]: where it ends
    powers: np.ndarray  # [step, power of x, bin]: P(s, n) within it


def explicit_steps(
    flow: LevelFlow,
    rates: Rates,
    accuracy: Accuracy,
    P: np.ndarray,
    span: tuple[float, float],
    h: float,
    longest: float,
    most: int,
) -> ExplicitSteps:
    """Step across the span, for at most `most` steps, or until the odd part has changed tenfold."""
    marginal = flow.marginal.indptr, flow.marginal.indices, flow.marginal.data
    P, times, values = P.copy(), np.empty(most), np.empty((most, 8, rates.spin.size))
    count, h = _dormand_prince(
        flow.tables, marginal, rates, accuracy, P, span, h, longest, times, values
    )
    times, starts, slopes = times[:count], values[:count, :1], values[:count, 1:]
    lengths = np.diff(times, prepend=span[0])[:, None, None]
    return ExplicitSteps(P, h, times, np.hstack([starts, lengths * (_POWERS @ slopes)]))


@kernel
def _dormand_prince(
    tables: FlipTables,
    marginal: tuple[np.ndarray, np.ndarray, np.ndarray],
    rates: Rates,
    accuracy: Accuracy,
    P: np.ndarray,
    span: tuple[float, float],
    h: float,
    longest: float,
    times: np.ndarray,
    values: np.ndarray,
) -> tuple[int, float]:
    """Advance P in place. For each step, `values` gets P(s, n) and its slope at each stage."""
    t, count, mirror = span[0], 0, accuracy.mirror
    k, new, error = np.empty((7, P.size)), np.empty(P.size), np.empty(P.size)
    w = rates_at(rates, t)
    _copy(drift(tables, P, w), k[0])
    first_odd = max(odd_size(P, mirror), accuracy.odd_floor)
    while t < span[1] and count < times.size:
        shortest = 1e-3 * accuracy.tolerance + 1e-15 * t  # this may cross a jump in a rate
        h = min(max(h, shortest), longest)
        while (
            not rates.leg.steady and h > shortest and _rates_jump(rates, t, h, accuracy.tolerance)
        ):
            h = max(h / 2, shortest)
        later = min(t + h, rates.leg.stop)
        step = later - t
        for stage in range(1, 7):
            _combine(P, step, _WEIGHTS[stage, :stage], k, new)
            if not rates.leg.steady:
                w = rates_at(rates, t + _TIMES[stage] * step)
            _copy(drift(tables, new, w), k[stage])
        _combine(np.zeros(P.size), step, _ERROR_WEIGHTS, k, error)
        excess = step_error(P, new, error, step, accuracy)
        accepted = excess <= 1 or h <= shortest
        h = step * min(max(0.85 * excess**-0.2, 0.2), 5.0)
        if not accepted:
            continue

        _project(marginal, P, values[count, 0])
        for stage in range(7):
            _project(marginal, k[stage], values[count, stage + 1])
        for x in range(P.size):
            image = mirror[x] if accuracy.symmetric else x
            P[x], k[0, x] = (new[x] + new[image]) / 2, (k[6, x] + k[6, image]) / 2
        t = times[count] = later
        count += 1
        if not 0.1 < max(odd_size(P, mirror), accuracy.odd_floor) / first_odd < 10:
            break
    return count, h


@part
def _rates_jump(rates: Rates, t: float, h: float, tolerance: float) -> bool:
    """Whether a rate changes so abruptly that the error estimate could miss it."""
    before, after = rates_at(rates, t), rates_at(rates, t + h)
    for i in range(before.size):
        allowed = min(_RATE_CHANGE, _RATE_FACTOR * min(before[i], after[i]))
        if abs(after[i] - before[i]) > allowed + tolerance:
            return True
    return False


@part
def _combine(P: np.ndarray, h: float, weights: np.ndarray, k: np.ndarray, out: np.ndarray) -> None:
    """out = P + h Σ weightsᵢ kᵢ."""
    _copy(P, out)
    for i in range(weights.size):
        weight = h * weights[i]
        for x in range(P.size):
            out[x] += weight * k[i, x]


@part
def _copy(source: np.ndarray, out: np.ndarray) -> None:
    """out[:] = source. Numba compiles this loop far sooner than that assignment."""
    for x in range(source.size):
        out[x] = source[x]


@part
def _project(marginal: tuple[np.ndarray, ...], P: np.ndarray, out: np.ndarray) -> None:
    """Sum the states into their bins."""
    first, state, share = marginal
    for bin in range(out.size):
        total = 0.0
        for i in range(first[bin], first[bin + 1]):
            total += share[i] * P[state[i]]
        out[bin] = total


def implicit_step(
    flow: LevelFlow, rates: Rates, accuracy: Accuracy, P: np.ndarray, t: float, h: float
) -> tuple[float, np.ndarray]:
    """The error of one step over what is allowed, and P within it as [power of x, state]."""
    tables, w, k = flow.tables, rates_at(rates, t), np.zeros((6, P.size))
    system = ShiftedJacobian(flow, P, w, 1 / (_GAMMA * h))
    if system.has_faster_growth() and not accuracy.symmetric:
        return np.inf, k  # the step would damp that mode, and its error estimate would not show it
    in_time = 0 if rates.leg.steady else drift(tables, P, _rates_slope(rates, t, h / 100))
    for i in range(6):
        trial = P + _A[i] @ k[:i]
        slope = drift(tables, trial, w if rates.leg.steady else rates_at(rates, t + _ALPHA[i] * h))
        k[i] = system.solve(slope + _C[i] @ k[:i] / h + _D[i] * h * in_time)
    new, (b0, b1) = trial + k[-1], _BENDS @ k
    powers = np.array([P, new - P + b0, b1 - b0, -b1])
    excess = step_error(P, new, k[-1], h, accuracy)
    if rates.leg.steady or excess > 1:
        return excess, powers

    # A schedule can make a mode unstable on the way. And P can follow a slow schedule exactly at
    # both ends of a step, yet be wrong in between.
    if not accuracy.symmetric:
        at_end = ShiftedJacobian(flow, new, rates_at(rates, t + h), 1 / (_GAMMA * h))
        if at_end.has_faster_growth():
            return np.inf, powers
    for x in (0.25, 0.75):
        within, rise = [1, x, x**2, x**3] @ powers, [0, 1, 2 * x, 3 * x**2] @ powers
        residual = drift(tables, within, rates_at(rates, t + x * h)) - rise / h
        excess = max(excess, step_error(P, new, system.solve(residual), h, accuracy))
    return excess, powers


def _rates_slope(rates: Rates, t: float, dt: float) -> np.ndarray:
    """dw/dt, by a forward difference of second order."""
    now, soon, later = (rates_at(rates, t + n * dt) for n in range(3))
    return (4 * soon - 3 * now - later) / (2 * dt)
