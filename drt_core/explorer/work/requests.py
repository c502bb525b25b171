"""What the explorer asks of the solvers. A request can be run, or written out as Python."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._progress import Report
from ...solvers import solve
from ...solvers.cavity import equilibrium
from ...solvers.clusters import exact
from ...solvers.neighbourhoods import quick_level
from ...solvers.replica import quick_theory
from ...solvers.simulation import simulate
from ...solvers.tail import tail
from ..point import MARKS, Point
from ..settings import literal

_SOLVERS: dict[str, Callable[..., Any]] = {
    "solve": solve,
    "quick_level": quick_level,
    "simulate": simulate,
    "exact": exact,
    "tail": tail,
}


@dataclass(frozen=True)
class Request:
    """One call of a solver."""

    solver: str
    point: Point
    options: tuple[tuple[str, Any], ...] = ()
    reach: int = MARKS  # how many of the marks a simulation goes through

    @classmethod
    def of(cls, solver: str, point: Point, **options: Any) -> "Request":
        return cls(solver, point, tuple(options.items()))

    @property
    def preview(self) -> bool:
        """Whether this gives a quick and rough curve, to be shown during a drag."""
        return self.solver == "quick_level" or ("quality", "coarse") in self.options

    @property
    def is_public(self) -> bool:
        """Whether a user could make this call."""
        return self.solver != "quick_level"

    @property
    def _sampled(self) -> bool:
        return self.solver in ("simulate", "tail")

    def run(self, report: Report) -> Any:
        point = self.point
        if self.solver == "equilibrium":
            return equilibrium(point.model, point.T)
        times = point.marks[: self.reach] if self._sampled else point.times
        if self.solver == "solve" and self.preview:  # `solve` would also compare it with level 2
            return quick_theory(point.model, point.T, point.m0, times, progress=report)
        solver = _SOLVERS[self.solver]
        return solver(point.model, point.T, point.m0, times, progress=report, **dict(self.options))

    def code(self, beside: Point) -> str:
        """The same call, where `model`, `marks` and `times` hold those of the point `beside`."""
        point = self.point
        model = "model" if point.model == beside.model else point.model_code()
        arguments = [model, f"T={point.T}"]
        if self.solver != "equilibrium":
            marks = "marks" if self.reach == MARKS else f"marks[:{self.reach}]"
            arguments += [f"m0={point.m0}", f"times={marks if self._sampled else 'times'}"]
        arguments += [f"{name}={literal(value)}" for name, value in self.options]
        return f"drt.{self.solver}({', '.join(arguments)})"
