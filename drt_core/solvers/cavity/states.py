"""Which solution of the cavity equations on one graph is its equilibrium state.

In a uniform field it is the one reached from spins that are aligned with the field. Fields that
vary single out no direction. The equations are then solved from all up, from all down and
from unbiased spins, and each component takes the solution of lowest Bethe free energy.
"""

from typing import NamedTuple

import numpy as np

from ..._progress import Report, between
from ...model import Model
from ...notes import Note, note
from .own_graph import Cavities

_DISTINCT = 0.01  # two solutions differ if ⟨σᵢ⟩ differs by this much on average
_RIVAL = 5.0  # in units of T: a state whose free energy is higher by more has under 1% weight


class State(NamedTuple):
    P: np.ndarray
    E_field: float | None  # −Σ θᵢ⟨σᵢ⟩/N, if θ is not uniform
    converged: bool
    rivals: Note | None  # a warning if other solutions compete with this one


def stable_state(model: Model, T: float, report: Report) -> State:
    """The equilibrium of a model on its own graph."""
    assert model.graph is not None
    cavities = Cavities(model.graph, model.field_step, model.theta, T)
    solving, rivals, E_field = between(report, 0, 0.5), None, None
    if model.has_site_fields:
        u, converged, rivals = _lowest_of_three(cavities, solving)
        E_field = -float(np.mean(model.theta * cavities.spins(u)))
    else:
        u, converged = cavities.solve(-1 if model.theta < 0 else 1, solving)
        if model.theta == 0:  # each component may point either way
            direction = np.where(cavities.moments(u) < 0, -1, 1)
            u = u * direction[cavities.component[cavities.site]]
    P = cavities.spin_field_law(u, model.reach, between(report, 0.5, 1))
    return State(P, E_field, converged, rivals)


def _lowest_of_three(cavities: Cavities, report: Report) -> tuple[np.ndarray, bool, Note | None]:
    """Solve from three starts, and keep the solution of lowest free energy in each component.

    Returns its u, whether all three converged, and a warning if the choice is in doubt.
    """
    solutions, converged = [], True
    for count, start in enumerate([1, -1, 0]):
        u, settled = cavities.solve(start, between(report, count / 3, (count + 1) / 3))
        solutions.append(u)
        converged &= settled
    log_Z = np.array([cavities.log_Z(u) for u in solutions])  # [start, component]
    u = np.choose(log_Z.argmax(axis=0)[cavities.component[cavities.site]], solutions)

    spins = np.array([cavities.spins(each) for each in solutions])  # [start, site]
    near = (log_Z > log_Z.max(axis=0) - _RIVAL)[:, cavities.component]
    has_rival = np.max(near * np.abs(spins - cavities.spins(u)), axis=0).mean() > _DISTINCT
    # A third solution shows that parts of the graph can reverse alone, so there may be many more.
    has_third = np.abs(spins[:2] - spins[2]).mean(axis=1).min() > _DISTINCT
    if not (has_rival or has_third):
        return u, converged, None
    rivals = note(
        "unconverged",
        "In these fields the cavity equations have several solutions. This is the one of lowest "
        "free energy among those found, but another may be nearly as low, or lower. "
        "Use simulate from several starts.",
    )
    return u, converged, rivals
