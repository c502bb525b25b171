"""The checks and the notes that both closures share: the paper's, and that on neighbourhoods."""

import numpy as np

from ..dynamics import Dynamics
from ..model import Model
from ..model.phases import ensemble_T_c
from ..notes import Note, note

MAX_VALUES = 5 * 10**7  # times × fields


def error_units(dynamics: Dynamics) -> np.ndarray:
    """The units in which errors are judged, as [m or E, 1]: 1, and the larger of √⟨J²⟩ and |θ|."""
    steps, shares = dynamics.model.bond_law
    bond = dynamics.model.field_step * np.sqrt(steps**2 @ shares)
    return np.array([[1.0], [max(bond, dynamics.strongest_theta)]])


def check_times(model: Model, t: np.ndarray) -> None:
    """Refuse a P[time, spin, field] that would not fit the memory."""
    if t.size * model.fields.size > MAX_VALUES:
        raise ValueError(
            f"times may have {MAX_VALUES // model.fields.size} entries for this model, so that P "
            f"fits the memory; got {t.size}."
        )


def symmetry_note(dynamics: Dynamics) -> Note | None:
    if dynamics.bias or ensemble_T_c(dynamics.model, "ferromagnetic") <= dynamics.lowest_T:
        return None
    return note(
        "symmetry",
        "Symmetry holds m at 0, because m0 and theta are both 0. Below T_c, any other m0 would "
        "grow.",
    )


def stalled_note(reached: float, end: float) -> Note | None:
    """Say so if the time steps got only as far as `reached`."""
    if reached >= end:
        return None
    return note(
        "stalled",
        f"From t={reached:.3g} the time steps did not converge within the work allowed. Later "
        "values only repeat the last state reached.",
    )


def lost_m_from(time: float) -> Note:
    """A schedule can let m decay into the numerical error, and then make it grow again."""
    return note(
        "lost_m",
        f"At t={time:.3g}, below T_c, m is lost in the numerical error. So the theory cannot "
        "tell when order grows again, or with which sign. Add a small theta, such as 0.001, which "
        "decides both.",
    )
