"""The result type that every solver returns."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import IO, Any

import numpy as np

from . import storage
from ._ascii import plain
from ._selfcheck import SLACK, checked_law, outside
from ._version import __version__
from .dynamics import Dynamics
from .methods import Error, Method, method_named
from .model import Model
from .notes import HasNotes, Note, ReliabilityWarning, announce, as_notes, flag
from .observables import energy, magnetisation
from .schedule import Schedule, value_at

__all__ = ["ReliabilityWarning", "Result", "checked_law", "flag", "load"]

_KIND = "drt_core result"
_COLUMNS = (
    "t",
    "m",
    "m_error",
    "m_std",
    "E",
    "E_error",
    "E_std",
    "E_field",
    "C",
    "C_error",
    "kl_residual",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(HasNotes):
    """The dynamics of one model under one protocol, by theory, simulation or exactly.

    Attributes
    ----------
    t, m, E
        Times in updates per spin; magnetisation and energy per spin, field term included.
    fields, P
        The fields Σⱼ Jᵢⱼσⱼ that the bonds exert, and the joint distribution of a spin and that
        field, P[time, spin (−1, +1), field]. Neither includes θ.
    m_error, E_error
        The paper's theory: an estimate of the numerical error. Neighbourhood theory: of the
        distance to the true dynamics. Simulation: the standard error. Exact: a bound.
    T, theta, m0, rule
        The protocol. T and θ are numbers or Schedules. θ and m0 may have a value for each node.
    notes
        What the reader must know about this result; empty when there is nothing. Each is a string
        with a `kind` and a `severity`.
    """

    method: str  # "theory", "neighbourhood", "population", "simulation", "tail" or "exact"
    model: Model
    T: float | Schedule
    m0: float | np.ndarray | None  # None for a start in equilibrium
    t: np.ndarray
    P: np.ndarray
    m_error: np.ndarray
    E_error: np.ndarray
    notes: tuple[Note, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)  # the solver's other arguments
    version: str = __version__
    rule: str = "glauber"
    theta_schedule: Schedule | None = None  # replaces the model's θ

    # Simulation: the spread between runs, and the standard error of P (exact: its bound).
    m_std: np.ndarray | None = None
    E_std: np.ndarray | None = None
    P_std: np.ndarray | None = None
    P_error: np.ndarray | None = None
    # Population dynamics: the Kullback–Leibler residual Eq. (I.1) at each time.
    kl_residual: np.ndarray | None = None
    # Exact and tail: m_by_size[time, n] is the part of m held by clusters of n sites; column 0
    # holds that of all larger ones.
    m_by_size: np.ndarray | None = None
    # `autocorrelation`: C(t) = ⟨σᵢ(waited) σᵢ(waited + t)⟩, averaged over sites.
    C: np.ndarray | None = None
    C_error: np.ndarray | None = None
    # With per_site=True: ⟨σᵢ(t)⟩ as [time, node], in the order of `model.nodes`.
    m_sites: np.ndarray | None = None
    # Simulation: m and E of each run, as [run, time].
    m_runs: np.ndarray | None = None
    E_runs: np.ndarray | None = None
    # With a field for each node: the part −Σ θᵢ⟨σᵢ⟩/N of E at each time, which P cannot give.
    E_field: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        dynamics: Dynamics,
        *,
        t: np.ndarray,
        P: np.ndarray,
        notes: Iterable[Note | None] = (),
        announced: Iterable[Note] = (),
        slack: float = SLACK,
        **values: Any,
    ) -> "Result":
        """The one way out of every solver: check the raw values, and warn of each serious note.

        The solver has already warned of the `announced` notes, before it began its work. P may be
        negative or unnormalised by `slack` without a note. A solver that cannot estimate its errors
        leaves out `m_error` and `E_error`, which then become NaN.
        """
        P, failed = checked_law(P, slack)
        errors = {name: values.get(name) for name in ("m_error", "E_error", "P_error", "C_error")}
        for name in ("m_error", "E_error"):
            values.setdefault(name, np.full(t.size, np.nan))
        result = cls(
            model=dynamics.model,
            T=dynamics.T,
            m0=dynamics.m0,
            rule=dynamics.rule,
            theta_schedule=dynamics.theta_schedule,
            t=t,
            P=P,
            **values,
        )
        checks = [failed, *result._failed_checks(errors, slack)]
        known = [*dynamics.model.notes, *announced]
        return replace(result, notes=announce([*notes, *checks], known))

    def __post_init__(self) -> None:
        object.__setattr__(self, "notes", as_notes(self.notes))
        if self.model.has_site_fields != (self.E_field is not None):
            raise ValueError("E_field must be given if, and only if, theta differs between nodes")

    def _failed_checks(self, errors: dict[str, Any], slack: float) -> Iterator[Note | None]:
        yield outside("C", self.C, -1 - slack, 1 + slack)
        yield outside("m_sites", self.m_sites, -1 - slack, 1 + slack)
        if self.m_sites is not None:
            # An exact m includes an estimate for the clusters left out, and m_sites does not.
            room = slack + (np.max(self.m_error) if method_of(self).error is Error.BOUND else 0)
            gap = self.m_sites.mean(axis=1, dtype=float) - self.m
            yield outside("the mean of m_sites less m", gap, -room, room)
        if self.settings.get("runs") != 1:  # one run has no spread, so its errors are NaN
            for name, error in errors.items():
                yield outside(name, error, 0, np.inf)

    @property
    def theta(self) -> float | Schedule | np.ndarray:
        """The field: a number, a Schedule, or one for each node."""
        return self.theta_schedule or self.model.theta

    @property
    def m(self) -> np.ndarray:
        if method_of(self).tiny_m:
            assert self.m_by_size is not None
            return self.m_by_size.sum(axis=1)
        return magnetisation(self.P)

    @property
    def E(self) -> np.ndarray:
        if self.E_field is not None:
            return energy(self.model, self.P, 0.0) + self.E_field
        return energy(self.model, self.P, at_each_time(self, self.theta))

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
        return method_of(self).label(self.settings.get("level"))

    def plot(self, *others: "Result", log_time: bool | None = None) -> Any:
        """A plotly figure of this result, with any others laid over it."""
        from .plots import plot_results

        return plot_results(self, *others, log_time=log_time)

    def save(self, path: storage.PathLike) -> None:
        """Write everything to one `.npz` file, which `drt_core.load` reads back."""
        storage.write_archive(path, _KIND, *storage.pack(self))
        if loss := storage.lost_labels(self.model):
            warnings.warn(loss, stacklevel=2)

    def to_csv(self, path: storage.PathLike | IO[Any]) -> None:
        """Write one row for each time, to a path or to an open file, which is left open."""
        storage.write_table(path, self._columns())

    def to_dataframe(self) -> Any:
        """The table of `to_csv`, as a pandas DataFrame."""
        return storage.as_dataframe(self._columns())

    def _columns(self) -> storage.Columns:
        m0 = self.m0 if self.m0 is None else float(np.mean(self.m0))
        columns: dict[str, Any] = {"method": self.method, "T": at_each_time(self, self.T)}
        columns |= {"theta": at_each_time(self, self.theta), "m0": m0}
        columns |= self._unusual()
        series = [(name, getattr(self, name)) for name in _COLUMNS]
        table = [*columns.items(), *((name, x) for name, x in series if x is not None)]
        if self.m_sites is not None:
            names = (f"m[{node}]" for node in self.model.nodes or ())
            table += zip(names, self.m_sites.T, strict=True)
        return [*table, ("notes", " ".join(self.notes)), *storage.model_columns(self.model)]

    def _unusual(self) -> dict[str, Any]:
        """What sets this result apart from a plain Glauber quench, besides T and θ."""
        facts = {
            "rule": None if self.rule == "glauber" else self.rule,
            "start": "per node" if isinstance(self.m0, np.ndarray) else None,
            "field": "per node" if self.model.has_site_fields else None,
            "waited": self.settings.get("waited"),
            "level": self.settings.get("level"),
        }
        return {name: fact for name, fact in facts.items() if fact is not None}

    def __repr__(self) -> str:
        facts = [self.label, f"T={self.T if isinstance(self.T, Schedule) else format(self.T, 'g')}"]
        if self.theta_schedule:
            facts.append(f"theta={self.theta_schedule}")
        if self.m0 is None:
            facts.append("from equilibrium")
        else:
            facts.append(f"m0={np.mean(self.m0):g}" + " (mean over nodes)" * np.ndim(self.m0))
        if self.rule != "glauber":
            facts.append(f"rule={self.rule}")
        if self.settings.get("waited") is not None:
            facts.append(f"waited={self.settings['waited']:g}")
        last = []
        for name in "mE" if self.C is None else "CmE":
            values, errors = getattr(self, name), getattr(self, f"{name}_error")
            error = "" if errors is None else f" +/- {errors[-1]:.1g}"
            digits = ".3g" if method_of(self).tiny_m else ".4f"
            last.append(f"{name}={values[-1]:{digits}}{error}")
        lines = [
            f"<Result: {', '.join(facts)}, {self.t.size} times",
            repr(self.model),
            f"at t={self.t[-1]:g}: {', '.join(last)}",
            *(f"note: {note}" for note in self.notes),
        ]
        return plain("\n  ".join(lines) + ">")


def method_of(run: Result) -> Method:
    """The result's row in the table of methods."""
    return method_named(run.method)


def waited(run: Result) -> float:
    """The time from the quench, where schedules begin, to the result's t = 0."""
    return run.settings.get("waited") or 0.0


def at_each_time(run: Result, control: float | Schedule | np.ndarray) -> np.ndarray:
    """The result's T or θ at each of its times. A field for each node is averaged over them."""
    if isinstance(control, np.ndarray):
        control = float(control.mean())
    return value_at(control, waited(run) + run.t)


def load(path: storage.PathLike) -> Result:
    """Read a result that `Result.save` wrote. A damaged, foreign or newer file is a ValueError."""
    header, arrays = storage.read_archive(path, _KIND)
    try:
        return storage.unpack(Result, header, arrays)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"path {str(path)!r} holds a damaged result: {error!r}") from error
