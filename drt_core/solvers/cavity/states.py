"""Which solution of the cavity equations on one graph is its equilibrium state.

In a uniform field it is the one reached from spins that are aligned with the field. Fields that
vary single out no direction. The equations are then solved from all up, from all down and from
unbiased spins. Parts of these solutions are combined (see parts.py), and each component takes the
solution of lowest Bethe free energy.
"""

from typing import NamedTuple

import numpy as np

from ..._progress import Report, between
from ...model import Model
from ...notes import Note, note
from .own_graph import Cavities
from .parts import Choice

_DISTINCT = 0.01  # two solutions differ if ⟨σᵢ⟩ differs by this much on average
_RIVAL = 5.0  # in units of T: a state whose free energy is higher by more has under 1% weight


class State(NamedTuple):
    cavities: Cavities
    u: np.ndarray
    converged: bool
    rivals: Note | None  # a warning if other solutions compete with this one


def stable_state(model: Model, T: float, report: Report) -> State:
    """The equilibrium of a model on its own graph."""
    assert model.graph is not None
    cavities = Cavities(model.graph, model.field_step, model.theta, T)
    if model.has_site_fields:
        return _lowest_state(cavities, report)
    u, converged = cavities.solve(-1 if model.theta < 0 else 1, report)
    if model.theta == 0:  # each component may point either way
        direction = np.where(cavities.moments(u) < 0, -1, 1)
        u = u * direction[cavities.component[cavities.site]]
    return State(cavities, u, converged, None)


class _Solutions:
    """The solutions found so far, and the lowest of them in each component."""

    def __init__(self, cavities: Cavities) -> None:
        self.cavities, self.converged = cavities, True
        self.spins: list[np.ndarray] = []  # [solution][site]
        self.log_Z: list[np.ndarray] = []  # [solution][component]
        self.lowest = np.zeros(cavities.K.size)

    def add(self, start: int | np.ndarray, report: Report) -> np.ndarray:
        """Solve from this start, and return the solution's u."""
        cavities = self.cavities
        u, converged = cavities.solve(start, report)
        log_Z = cavities.log_Z(u)
        lower = log_Z >= np.max([*self.log_Z, log_Z], axis=0)
        self.lowest = np.where(lower[cavities.component[cavities.site]], u, self.lowest)
        self.converged &= converged
        self.spins.append(cavities.spins(u))
        self.log_Z.append(log_Z)
        return u

    def combine(self, other: np.ndarray, report: Report) -> None:
        """Add the solutions in which parts of the lowest one are replaced by those of `other`."""
        cavities, held = self.cavities, self.lowest
        if not _differ(cavities.spins(held), cavities.spins(other)):
            return
        choice = Choice(cavities, cavities.fields(held)[0], cavities.fields(other)[0])
        for taken in choice.cheap_parts(_RIVAL / _DISTINCT, report):
            start = np.where(taken[cavities.neighbour], other, held)
            if all(_differ(cavities.spins(start), known) for known in self.spins):
                self.add(start, report)

    def has_rival(self) -> bool:
        """Whether a different solution is nearly as low as the lowest."""
        near = (self.log_Z > np.max(self.log_Z, axis=0) - _RIVAL)[:, self.cavities.component]
        distance = np.abs(self.spins - self.cavities.spins(self.lowest))
        return bool(np.max(near * distance, axis=0).mean() > _DISTINCT)


def _lowest_state(cavities: Cavities, report: Report) -> State:
    """Search for the solution of lowest free energy in fields that differ between sites."""
    found, searching = _Solutions(cavities), between(report, 1, 1)
    solutions = [
        found.add(start, between(report, count / 3, (count + 1) / 3))
        for count, start in enumerate([1, -1, 0])
    ]
    # With negative bonds, all up and all down may lead to the same one of two opposite states.
    if found.converged and cavities.K.min(initial=0) < 0:
        solutions.append(found.add(-found.lowest, searching))
    # The minimum cut is not exact on a frustrated graph, so repeat it while it finds lower states.
    before = None
    while found.converged and (before is None or _differ(before, cavities.spins(found.lowest))):
        before = cavities.spins(found.lowest)
        for other in solutions:
            found.combine(other, searching)
    rivals = None
    if found.has_rival():
        rivals = note(
            "unconverged",
            "In these fields the cavity equations have several solutions. This is the one of "
            "lowest free energy among those found, but another may be nearly as low, or lower. "
            "Use simulate from several starts.",
        )
    return State(cavities, found.lowest, found.converged, rivals)


def _differ(first: np.ndarray, second: np.ndarray) -> bool:
    return bool(np.abs(first - second).mean() > _DISTINCT)
