"""Turn a number, a table or a scipy distribution into a table of bonds on the field grid."""

import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .. import _checks
from ..notes import Note, note
from .bonds import (
    MAX_STEPS,
    QUANTILES,
    Bonds,
    Load,
    change_warning,
    check_step,
    default_step,
    on_grid,
)

# Each tail of a wide distribution is cut where this much probability lies beyond. That probability
# is given to the outermost value that is kept.
_TAIL = 1e-4
# A discrete distribution keeps its tails if its highest and lowest values differ by at most this.
_NARROW = 100
# For a continuous distribution the coarse grid has the step √⟨J²⟩ / _STEPS_IN_RMS. Binning on that
# grid adds 0.5% to ⟨J²⟩.
_STEPS_IN_RMS = 4

Placed = tuple[dict[float, float], float, tuple[Note, ...]]  # (table, grid step, notes)


def bond_table(bonds: Any, step: float | None, degree: int) -> Placed:
    """Put the bonds on a grid, and return the table {J: probability}, the grid step and any notes.

    `degree` is the highest degree in the model, which limits how fine the grid can be.
    """
    notes: tuple[Note, ...] = ()
    if hasattr(bonds, "cdf"):
        quantile = _quantile_function(bonds)
        # scipy's newer distributions have both a pdf and a pmf. Among those, a continuous one is
        # recognised by giving its median no probability.
        if hasattr(bonds, "pdf") and not (hasattr(bonds, "pmf") and bonds.pmf(quantile(0.5)) > 0):
            return _binned(bonds, quantile, step, degree)
        bonds, notes = _listed(bonds, quantile)
    elif isinstance(bonds, numbers.Number):
        bonds = {bonds: 1.0}
    elif not isinstance(bonds, Mapping):
        raise TypeError(
            "bonds must be a number, a table {value: probability} or a scipy distribution, "
            f"got {bonds!r}"
        )
    given = _checks.law("bonds", bonds)
    values, shares = np.array(list(given.items())).T
    load = Load(max(degree, 1) * np.abs(values).max(), degree)
    chosen, step = step is not None, step or default_step(values, shares, load)
    steps, moved = on_grid(values, shares, step, chosen, load)
    table: dict[float, float] = {}
    for n, share in zip(steps.tolist(), given.values(), strict=True):
        table[n * step] = table.get(n * step, 0.0) + share
    return table, step, notes + moved


def _quantile_function(law: Any) -> Callable[[Any], Any]:
    try:
        quantile = law.ppf if hasattr(law, "ppf") else law.icdf
        median = quantile(0.5)
    except (TypeError, AttributeError):
        raise TypeError(
            "bonds must be a frozen distribution of one variable: give it its parameters"
        ) from None
    if np.ndim(median) or not np.isfinite(median):
        raise ValueError("bonds must be one distribution, with one valid value for each parameter")
    return quantile


def _binned(law: Any, quantile: Callable[[Any], Any], step: float | None, degree: int) -> Placed:
    """Bin a continuous distribution: each grid point gets the probability of the J nearest it."""
    spread = law.std() if hasattr(law, "std") else law.standard_deviation()
    rms = float(np.hypot(law.mean(), spread))
    if not 0 < rms < np.inf:
        raise ValueError("bonds must be a distribution with a finite mean and variance")
    low, high = quantile(np.array([_TAIL, 1 - _TAIL]))
    strongest, chosen = float(max(-low, high)), step is not None
    given = Bonds(quantile((np.arange(QUANTILES) + 0.5) / QUANTILES), np.ones(QUANTILES))
    load = Load(max(degree, 1) * strongest, degree)
    if step is None:
        step = given.better_step(min(rms / _STEPS_IN_RMS, strongest), load)
    check_step(strongest, step)
    steps = np.arange(round(low / step), round(high / step) + 1)
    shares = np.diff(law.cdf((steps[:-1] + 0.5) * step), prepend=0.0, append=1.0).clip(0)
    binned = note(
        "rounded",
        f"The distribution of the bonds was binned on a grid of step {step:.4g}. "
        "Halve field_step to see the effect, which falls as its square.",
    )
    table = _checks.law("bonds", dict(zip(steps * step, shares, strict=True)))
    return table, step, (binned, *change_warning(given, step, chosen, load))


def _listed(
    law: Any, quantile: Callable[[Any], Any]
) -> tuple[dict[float, float], tuple[Note, ...]]:
    """Return a discrete distribution as a table, with a note if its tails were cut."""
    low, high = support = law.support()
    listing = getattr(law, "dist", law)
    if hasattr(listing, "xk"):  # made by rv_discrete(values=...), and perhaps shifted
        return dict(zip(listing.xk + (low - listing.xk.min()), listing.pk, strict=True)), ()
    if high - low > _NARROW:
        # Check the width first, or scipy would search an endless tail for the quantile.
        if law.cdf(quantile(0.5) + MAX_STEPS) < 1 - _TAIL:
            raise ValueError(f"bonds must not spread over more than {MAX_STEPS} whole numbers")
        low, high = quantile(np.array([_TAIL, 1 - _TAIL]))
    values = low + np.arange(round(high - low) + 1)
    shares = law.pmf(values)
    # Probability is missing if the tails were cut, or if rounding made the values of a shifted
    # distribution miss its support. Differences of the cdf recover it.
    if abs(shares.sum() - 1) > 1e-12:
        shares = np.diff(law.cdf(values[:-1] + 1e-9), prepend=0.0, append=1.0).clip(0)
    table = dict(zip(values, shares, strict=True))
    if (low, high) == support:
        return table, ()
    cut = note(
        "rounded",
        f"The two tails of the bonds' distribution, which hold under {_TAIL:g} each, were moved in "
        f"to {low:g} and {high:g}.",
    )
    return table, (cut,)
