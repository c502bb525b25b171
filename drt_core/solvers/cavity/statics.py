"""Thermal equilibrium: the replica-symmetric solution of Eq. (35)."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, between, reporting
from ...dynamics import SPINS
from ...model import Model
from ...notes import HasNotes, Note, announce, note
from ...observables import energy, magnetisation
from ...result import checked_law
from .ensemble import ensemble_law
from .glass import equilibrium_glass_warning
from .states import stable_state
from .validity import loop_warning, short_loop_note

# T is raised to at least this share of the largest local field. At lower T, rounding errors would
# decide between states of equal energy.
_COLDEST = 1e-9
_IMBALANCE = 1e-3  # warn if P violates detailed balance, Eq. (36), by more probability than this


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(HasNotes):
    """The equilibrium state: `m`, `E`, and P[spin (−1, +1), field] over `fields`."""

    model: Model
    T: float
    P: np.ndarray
    notes: tuple[Note, ...]
    E_field: float | None = None  # −Σ θᵢ⟨σᵢ⟩/N if θ differs between nodes, as in `Result`

    @property
    def m(self) -> float:
        return float(magnetisation(self.P))

    @property
    def E(self) -> float:
        if self.E_field is not None:
            return float(energy(self.model, self.P, 0.0) + self.E_field)
        return float(energy(self.model, self.P))

    @property
    def fields(self) -> np.ndarray:
        return self.model.fields

    def __repr__(self) -> str:
        notes = "".join(f"\n  note: {note}" for note in self.notes)
        return f"<Equilibrium: theory, T={self.T:g}, m={self.m:.6f}, E={self.E:.6f}{notes}>"


@single_threaded
def equilibrium(model: Model, T: float, *, progress: Progress = True) -> Equilibrium:
    """The stable equilibrium state at T > 0. At θ = 0 a ferromagnet gets the branch with m > 0.

    Parameters
    ----------
    progress
        Whether long work shows a bar; or a function to call with the fraction done.

    Warns
    -----
    ReliabilityWarning
        When the fields did not converge, replica symmetry is in doubt, or the loops of your own
        graph matter. `notes` repeats it.
    """
    _checks.instance("model", model, Model)
    T = _checks.positive("T", T)
    # Site fields are left out. Otherwise a huge field that pins one spin would raise T for all.
    largest = model.fields[-1] + (0.0 if model.has_site_fields else abs(model.theta))
    solved_T = max(T, _COLDEST * largest)
    with reporting(progress, "equilibrium") as report:
        state = E_field = rivals = None
        if model.graph is None:
            raw, converged, resolved = ensemble_law(model, solved_T, report)
        else:
            cavities, u, converged, rivals = state = stable_state(
                model, solved_T, between(report, 0, 0.5)
            )
            raw = cavities.spin_field_law(u, model.reach, between(report, 0.5, 1))
            resolved = True  # its cavity fields lie on no grid
            if model.has_site_fields:
                E_field = -float(np.mean(model.theta * cavities.spins(u)))
        loops = loop_warning(model, T, report=between(report, 1, 1), state=state)
        notes = [equilibrium_glass_warning(model, T, state), loops, rivals]
        report(1.0)
    if not converged:
        notes.append(
            note(
                "unconverged",
                "The cavity fields did not converge, because T is very near a transition or the "
                "bonds conflict. Move T a little, or use simulate.",
            )
        )
    if not resolved:
        notes.append(
            note(
                "unconverged",
                "The strongest bonds are so far above the others that the grid of cavity fields is "
                "too coarse, and m may be far off. A bond of 20 T is already rigid, so give "
                "the stronger ones that size.",
            )
        )
    P, failed = checked_law(raw)
    # With site fields Eq. (36) cannot be checked, since P mixes sites with different θᵢ.
    if resolved and not failed and not model.has_site_fields:
        failed = _imbalance_warning(model, solved_T, P)
    remark = None if model.graph is None else short_loop_note(model.graph)
    return Equilibrium(model, T, P, announce([remark, *notes, failed], model.notes), E_field)


def _imbalance_warning(model: Model, T: float, P: np.ndarray) -> Note | None:
    """Return a warning if P violates Eq. (36), P(s, n) ∝ exp(βs(n + θ)) at each n.

    The solver never uses that equation, so it is an independent check.
    """
    balanced = P.sum(axis=0) * expit(2 * np.outer(SPINS, model.fields + model.theta) / T)
    imbalance = np.abs(P - balanced).sum()
    if imbalance <= _IMBALANCE:
        return None
    return note(
        "failed_check",
        f"This result violates detailed balance by {imbalance:.1g}, so m and P are uncertain by "
        "about that: the cavity fields are not resolved at this T.",
    )
