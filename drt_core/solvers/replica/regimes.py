"""Where the paper's closure misses the true m by more than 0.05, as mapped in docs/accuracy.md.

The limits below enclose those misses on seeded slider positions, and `python -m
benchmarks.accuracy` checks them. T and θ are in units of the mean |J|, and b is the mean number of
further bonds at the end of a bond.
"""

import numpy as np

from ...dynamics import Dynamics
from ...model.percolation import branching
from ...model.phases import ensemble_T_c
from ...notes import Note, note

_EARLY = 10.0  # until this time it is good everywhere
_WEAK_FIELD = 0.35
# Forks hold on to their start: for b in this range, below this T, and for |m0| above this times T².
_FORKS_B, _FORKS_T, _FORKS_M0 = (0.45, 1.5), 1.2, 0.35
# Order grows: for |m0| below this, and T below this share of T_c.
_GROWTH_M0, _GROWTH_T = 0.4, 0.9
# A field reverses the order: for b above this, and T below this or below T_c.
_REVERSAL_B, _REVERSAL_T = 0.7, 0.8


def closure_note(dynamics: Dynamics, end: float) -> Note | None:
    """What the reader should know if the run reaches such a regime by the time `end`."""
    if (cause := _cause(dynamics, end)) is None:
        return None
    better = "simulate" if dynamics.model.graph else 'method="neighbourhood", or simulate'
    return note(
        "closure_regime",
        f"{cause}, the paper's closure can miss the true m by over 0.05. Compare with {better}.",
    )


def _cause(dynamics: Dynamics, end: float) -> str | None:
    model, m0 = dynamics.model, dynamics.uniform_m0("solve")
    steps, shares = model.bond_law
    if end < _EARLY or not steps.size or not dynamics.bias:
        return None
    J, b = model.field_step * np.abs(steps) @ shares, branching(model.degree_law)
    t = np.linspace(0, end)
    T, theta = dynamics.T_at(t).min() / J, dynamics.theta_at(t) / J
    weak = np.abs(theta).max() < _WEAK_FIELD
    opposed = (theta * m0).min() < 0

    forks = model.degree_law.size > 3 and _FORKS_B[0] < b < _FORKS_B[1]
    chains_forget = np.log(end / 2) > 2 / T  # a wall in a chain costs 2J
    if forks and chains_forget and weak and T < _FORKS_T and abs(m0) > _FORKS_M0 * T**2:
        return "Where branched clusters hold on to their start"
    T_c = ensemble_T_c(model, "ferromagnetic") / J
    if weak and abs(m0) < _GROWTH_M0 and _GROWTH_T * T_c > T:
        return "Where order grows from a small m0"
    if opposed and b > _REVERSAL_B and max(_REVERSAL_T, T_c) > T:
        return "Where a field turns ordered clusters over"
    return None
