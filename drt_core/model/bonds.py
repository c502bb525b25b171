"""The field grid: every bond is a whole number of steps, so every local field is one too.

Every solver is quicker on a coarse grid. So unless the user gives a step, it is chosen as follows.

If all bonds are whole numbers, the step is their greatest common divisor, provided that the grid
then has at most 20,001 local fields. Otherwise we take the coarsest grid that holds the bonds
exactly, with up to 100 steps in the strongest bond. If there is none, the bonds are rounded to a
grid with at most 20 steps in the strongest bond.

If that rounding changes the model by more than the constants below allow, a finer grid is taken. It
may have up to 20,001 local fields if the typical strength of a bond would otherwise be wrong, and
up to 2,001 if not.

Halves, quarters and other short fractions are exact data, as whole numbers are. Where all the above
would round them, they too get their greatest common divisor if the grid has room.
"""

import math
from typing import NamedTuple

import numpy as np

from ..notes import Note, flag, note
from .precision import as_meant

MAX_FIELDS = 20_001  # the most local fields that a grid may have
MAX_STEPS = 100_000  # the most grid steps in one bond
_EXACT_STEPS = 100  # the most steps in the strongest bond, when looking for an exact grid
_ROUNDED_STEPS = 20  # the most steps in the strongest bond, when the bonds must be rounded
_ROUNDING = 1e-9  # a bond is on the grid if it is off by at most this × the strongest bond
# A short fraction is a whole multiple of 1/_DENOMINATOR. That takes in every denominator up to 10,
# halved any number of times up to nine. It leaves out hundredths, which are mostly rounded samples.
_DENOMINATOR = 2**12 * 9 * 5 * 7
_FLOAT_ERROR = 1e-14  # the relative error that a few sums and products leave in such a fraction
# The most local fields in a refined grid, if the coarse grid already gets the typical strength of a
# bond right. With more fields than this, `solve` takes minutes.
_FIELDS_FOR_DETAIL = 2001

# How much rounding to the grid may change the bonds without a warning. Normal, uniform and
# exponential distributions stay within these limits on their coarse grids. The _CHOSEN limits apply
# when the user gave field_step, and are looser because that step was a deliberate choice.

# The largest relative change in ⟨tanh β|J|⟩, which is roughly the relative change in T_c.
_STRENGTH = 0.02
_CHOSEN_STRENGTH = 0.15
# The largest r.m.s. rounding error, as a share of the standard deviation of |J|. A share of 0.3
# widens the distribution by 4%.
_BLUR = 0.3
_CHOSEN_BLUR = 0.6
# The largest relative change in a single value of |J|. Every value is checked if there are at most
# _FEW_VALUES of them. If there are more, only those with at least the share _COMMON of the bonds
# are.
_MOVE = 0.1
_FEW_VALUES = 20
_COMMON = 0.05
# Among more than _FEW_VALUES values, this share of the bonds may round to zero whatever their
# spread.
_RARE = 0.005
# The bonds count as being of one scale if the 90th percentile of |J| is at most this many times the
# 10th. That ratio is 13 for a normal distribution of J, and 22 for an exponential one.
_WIDE = 30
# A standard deviation of |J| below _NO_SPREAD × ⟨|J|⟩ is only the noise of single precision.
_NO_SPREAD = 1e-5
# This many quantiles represent a continuous distribution, or a table with more values than this.
QUANTILES = 2000


class Load(NamedTuple):
    """The two properties of a graph that decide how many local fields a given step needs."""

    field: float  # the largest Σ|J| at a site
    degree: int  # the highest degree

    def finest(self, fields: int) -> float:
        """Return the smallest step that fits into `fields` fields even if all bonds round up."""
        room = fields // 2 - self.degree / 2
        return self.field / room if room > 0 else np.inf

    def fits(self, step: float) -> bool:
        """Whether the grid has room for a step that holds the bonds exactly."""
        return step > 0 and self.field / step <= MAX_FIELDS // 2 * (1 + _ROUNDING)


class Bonds:
    """The distribution of the nonzero |J| before rounding, used to judge what a grid changes."""

    def __init__(self, values: np.ndarray, shares: np.ndarray) -> None:
        live = (values != 0) & (shares > 0)
        self.J, which = np.unique(np.abs(values[live]), return_inverse=True)
        self.shares = np.bincount(which, shares[live]) / (shares[live].sum() or 1)
        # The values whose rounding is checked one by one.
        self.alone = self.J[(self.shares >= _COMMON) | (self.J.size <= _FEW_VALUES)]
        if self.J.size > QUANTILES:
            self.J = self._quantile((np.arange(QUANTILES) + 0.5) / QUANTILES)
            self.shares = np.full(QUANTILES, 1 / QUANTILES)

    def changes(self, step: float, chosen: bool = False) -> dict[str, str]:
        """Describe each way in which rounding to this step changes the model beyond the limits.

        The result maps the kind of change to a phrase for the warning. `chosen` says that the user
        gave the step.
        """
        if self.J.size == 0:
            return {}
        found, placed = {}, rounded(self.J, step)
        # If the bonds are of one scale, only the weakest round to zero, and about half as many do
        # so as round to one step. That is harmless, so a loss of up to as many is allowed.
        one_scale = self._quantile(0.9) <= _WIDE * self._quantile(0.1)
        lost, harmless = self.lost(step), one_scale * self.shares[placed == step].sum()
        moves = np.abs(rounded(self.alone, step) / self.alone - 1)
        if lost > max(harmless, _RARE):
            found["lost"] = f"{100 * lost:.3g}% of the nonzero bonds became zero"
        elif moves.max(initial=0) > _MOVE:
            J = self.alone[moves.argmax()]
            found["moved"] = f"bonds of size {J:.4g} became {rounded(J, step):.4g}"
        if (shift := self.shift(step)) > (_CHOSEN_STRENGTH if chosen else _STRENGTH):
            found["strength"] = f"the typical strength of a bond changed by {shift:.0%}"
        spread, blur = self._spread(self.J), np.sqrt(self.shares @ (placed - self.J) ** 2)
        narrow = blur > (_CHOSEN_BLUR if chosen else _BLUR) * spread
        if narrow and spread > _NO_SPREAD * (self.shares @ self.J):
            found["spread"] = (
                f"the spread of |J|, {spread:.2g}, is not resolved and became "
                f"{self._spread(placed):.2g}"
            )
        return found

    def lost(self, step: float) -> float:
        """The share of the bonds that round to zero."""
        return float(self.shares[rounded(self.J, step) == 0].sum())

    def shift(self, step: float) -> float:
        """Return the largest relative change in ⟨tanh β|J|⟩ by rounding, at T ≥ the median |J|."""
        T = np.geomspace(self._quantile(0.5), 2 * self.J[-1], 6)[:, None]
        given, placed = (np.tanh(J / T) @ self.shares for J in (self.J, rounded(self.J, step)))
        return float(np.abs(placed / given - 1).max())

    def better_step(self, coarse: float, load: Load) -> float:
        """Return `coarse` if rounding to it changes the model within the limits.

        Otherwise return a finer step that stays within them or, if there is none, the best
        compromise between speed and accuracy.
        """
        changes = self.changes(coarse)
        if not changes:
            return coarse
        fields = MAX_FIELDS if "strength" in changes else _FIELDS_FOR_DETAIL
        steps = self._steps(coarse, load.finest(fields))
        faithful = [step for step in steps if not self.changes(step)]
        exact = [step for step in faithful if holds(self.J, step)]
        close = [step for step in faithful if self.shift(step) <= _STRENGTH / 2]
        whole = [step for step in close if "lost" in changes and self.lost(step) <= _RARE]
        if faithful:
            return (exact or whole or close or faithful)[0]
        if steps and self.shift(coarse) > _CHOSEN_STRENGTH and self.lost(steps[-1]) < 1 / 2:
            return steps[-1]  # the coarse grid is too wrong to be worth keeping for its speed
        return min([coarse, *steps], key=lambda step: int(self.shift(step) / _STRENGTH))

    def _steps(self, coarse: float, finest: float) -> list[float]:
        """Return the steps to try between `coarse` and `finest`, the largest first.

        They are `finest` itself, the median |J| times powers of √2, and whole fractions of three
        sizes: the commonest |J|, the weakest, and the smallest gap between two values.
        """
        commonest, gap = self.J[self.shares.argmax()], np.diff(self.J, prepend=0).min()
        fitting = np.outer([commonest, self.J[0], gap], 1 / np.arange(1, _ROUNDED_STEPS + 1))
        ladder = self._quantile(0.5) * 2 ** (np.arange(-40, 40) / 2)
        steps = np.unique([*fitting.ravel(), *ladder, finest])[::-1]
        return steps[(finest <= steps) & (steps < coarse)].tolist()

    def _quantile(self, share: float | np.ndarray) -> np.ndarray:
        return self.J[np.searchsorted(np.cumsum(self.shares)[:-1], share)]

    def _spread(self, J: np.ndarray) -> float:
        above = J - J[0]  # so that equal values give exactly 0
        return float(np.sqrt(self.shares @ (above - self.shares @ above) ** 2))


def default_step(values: np.ndarray, shares: np.ndarray, load: Load) -> float:
    """Return the step for these bonds, as described at the top of this file."""
    values = as_meant(values)
    if whole := _whole_step(values, load):
        return whole
    step = Bonds(values, shares).better_step(_coarse_step(values, shares), load)
    divisor = fraction_step(values)
    return divisor if load.fits(divisor) and not holds(values, step) else step


def on_grid(
    values: np.ndarray, shares: np.ndarray, step: float, chosen: bool, load: Load
) -> tuple[np.ndarray, tuple[Note, ...]]:
    """Return the bonds as whole numbers of steps, and notes if any bond was rounded.

    `chosen` says that the user gave the step.
    """
    values = as_meant(values)
    check_step(np.abs(values).max(initial=0.0), step)
    steps = np.rint(values / step).astype(np.int32)
    lost = shares[(steps == 0) & (values != 0)].sum() / (shares[values != 0].sum() or 1)
    if holds(values, step) and not lost:
        return steps, ()
    remark = note(
        "rounded",
        f"Bonds were rounded to multiples of {step:.4g}, which moved them by up to "
        f"{np.abs(steps * step - values).max():.2g}"
        + (f" and made the weakest {100 * lost:.2g}% zero" if lost else "")
        + ". A smaller field_step moves them less.",
    )
    return steps, (remark, *change_warning(Bonds(values, shares), step, chosen, load))


def change_warning(given: Bonds, step: float, chosen: bool, load: Load) -> tuple[Note, ...]:
    """Warn if rounding changes the model beyond the limits, and return the warning as a note."""
    changes = given.changes(step, chosen)
    if not changes:
        return ()
    finest = 1.01 * load.finest(MAX_FIELDS)  # a 1% margin, since the advice prints it rounded
    if finest < step / 2 and given.lost(finest) <= given.lost(step) / 2:
        advice = f"A smaller field_step, down to {finest:.3g}, changes it less"
    else:
        advice = "No finer grid would keep it, so cap the strongest bonds, or drop the weakest"
    how = "; ".join(changes.values())
    text = f"The grid of step {step:.4g} changes the model: {how}. {advice}."
    return (flag(note("model_changed", text)),)


def check_step(strongest: float, step: float) -> None:
    if not strongest / MAX_STEPS <= step <= (strongest or np.inf):
        raise ValueError(
            f"field_step must be between {strongest / MAX_STEPS:.3g} and the strongest bond, "
            f"{strongest:.3g}, got {step}"
        )


def _whole_step(values: np.ndarray, load: Load) -> float | None:
    """Return the greatest common divisor if all bonds are whole numbers and that grid fits.

    Whole numbers are taken to be exact data, not samples of a continuous distribution, so they are
    not rounded unless the grid would be too large.
    """
    if not np.array_equal(values, np.rint(values)):
        return None
    step = float(math.gcd(*map(int, values)))
    return step if load.fits(step) else None


def fraction_step(values: np.ndarray) -> float:
    """Return the greatest common divisor if all values are short fractions, and otherwise 0."""
    parts = np.rint(values * _DENOMINATOR)
    if not np.allclose(parts, values * _DENOMINATOR, rtol=_FLOAT_ERROR, atol=0):
        return 0.0
    return math.gcd(*map(int, np.unique(parts))) / _DENOMINATOR


def exact_step(values: np.ndarray, load: Load) -> float | None:
    """Return the coarsest step of any size that holds the bonds exactly, if the grid has room."""
    strongest = np.abs(values).max()
    steps = strongest / np.arange(1, MAX_FIELDS // 2 + 1)
    for J in np.unique(np.abs(values)):
        steps = steps[np.abs(np.rint(J / steps) * steps - J) <= _ROUNDING * strongest]
        if not steps.size:
            return None
    return float(steps[0]) if load.fits(steps[0]) else None


def _coarse_step(values: np.ndarray, shares: np.ndarray) -> float:
    """Return the coarsest step that holds the values exactly, or else that which rounds least."""
    strongest = np.abs(values).max(initial=0.0)
    if strongest == 0:
        return 1.0
    errors = []
    for parts in range(1, _EXACT_STEPS + 1):
        scaled = values * (parts / strongest)
        moved = np.abs(scaled - np.rint(scaled)) / parts
        if moved.max() <= _ROUNDING:
            return float(strongest / parts)
        errors.append(shares @ moved**2)
    return float(strongest / (1 + np.argmin(errors[:_ROUNDED_STEPS])))


def rounded(J: np.ndarray, step: float) -> np.ndarray:
    return np.rint(J / step) * step


def holds(J: np.ndarray, step: float) -> bool:
    return bool(np.all(np.abs(rounded(J, step) - J) <= _ROUNDING * np.abs(J).max(initial=0)))
