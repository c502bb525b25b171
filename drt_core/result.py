"""The result type that every solver returns."""

import os
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._version import __version__
from .model import Model
from .observables import energy, magnetisation


class ReliabilityWarning(RuntimeWarning):
    """A result is unconverged or otherwise in doubt. Its `notes` hold the same text."""


def flag(note: str) -> str:
    """Warn the caller of the public function that calls this, and return the note."""
    warnings.warn(note, ReliabilityWarning, stacklevel=3)
    return note


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Glauber dynamics of one model at one temperature, by theory, simulation or exactly.

    Attributes
    ----------
    t, m, E
        Times in updates per spin; magnetisation and energy per spin, field term included.
    fields, P
        Local fields less θ, and the spin-field law P[time, spin (−1, +1), field].
    m_error, E_error
        Theory: an estimate of the numerical error. Simulation: the standard error.
        Exact: a bound.
    notes
        What the reader must know about this result; empty when there is nothing.
    """

    method: str  # "theory", "population", "simulation" or "exact"
    model: Model
    T: float
    m0: float | None  # None for a start in equilibrium
    t: np.ndarray
    P: np.ndarray
    m_error: np.ndarray
    E_error: np.ndarray
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # the solver's other arguments
    version: str = __version__

    # Simulation: the spread between runs, and the standard error of P (exact: its bound).
    m_std: np.ndarray | None = None
    E_std: np.ndarray | None = None
    P_std: np.ndarray | None = None
    P_error: np.ndarray | None = None
    # Population dynamics: the Kullback–Leibler residual `def2:KLdist` at each time.
    kl_residual: np.ndarray | None = None
    # Exact: m_by_size[time, n] is the part of m held by clusters of n sites; column 0 holds the
    # estimate for the clusters left out.
    m_by_size: np.ndarray | None = None
    # `autocorrelation`: C(t) = ⟨σᵢ(0) σᵢ(t)⟩ in equilibrium, averaged over sites.
    C: np.ndarray | None = None
    C_error: np.ndarray | None = None

    @property
    def m(self) -> np.ndarray:
        return magnetisation(self.P)

    @property
    def E(self) -> np.ndarray:
        return energy(self.model, self.P)

    @property
    def fields(self) -> np.ndarray:
        return self.model.fields

    @property
    def seed(self) -> int | None:
        """The seed of a stochastic method; otherwise None."""
        return self.settings.get("seed")

    @property
    def label(self) -> str:
        """What kind of curve this is, for legends."""
        return "theory (population)" if self.method == "population" else self.method

    def plot(self, *others: "Result", log_time: bool | None = None) -> Any:
        """A plotly figure of this result, with any others laid over it."""
        from .plots import plot_results

        return plot_results(self, *others, log_time=log_time)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything to one `.npz` file, which `drt_core.load` reads back."""
        from .storage import save

        save(self, path)

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write a tidy table."""
        from .storage import to_csv

        to_csv(self, path)

    def __repr__(self) -> str:
        start = "from equilibrium" if self.m0 is None else f"m0={self.m0:g}"
        lines = [
            f"<Result: {self.label}, T={self.T:g}, {start}, {self.t.size} times",
            repr(self.model),
            f"at t={self.t[-1]:g}: m={self.m[-1]:.4f} ± {self.m_error[-1]:.1g}, "
            f"E={self.E[-1]:.4f} ± {self.E_error[-1]:.1g}",
            *(f"note: {note}" for note in self.notes),
        ]
        return "\n  ".join(lines) + ">"
