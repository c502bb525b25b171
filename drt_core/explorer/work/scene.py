"""What the explorer has at hand at one moment."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Generic, TypeVar

from ...result import Result
from ..point import Point
from ..settings import CurveKey, Settings, Source
from .requests import Request
from .sample import Picture
from .steps import Step, steps_of

SHARP = 0.02  # an exact or simulated m with a smaller error can judge any theory

Asked = TypeVar("Asked", Request, Picture)


@dataclass(frozen=True)
class Solved(Generic[Asked]):
    """A request with its result."""

    request: Asked
    result: Any = field(compare=False)


@dataclass(frozen=True)
class Scene:
    """The paper's theory at one point, with whatever else is ready. Equal scenes look the same.

    During a drag, the point in its settings can lag behind the sliders.
    """

    settings: Settings
    solved: dict[CurveKey, Solved[Request]]
    final: bool = True  # whether no more curves are to come
    picture: Solved[Picture] | None = None  # the spins or their memory, at this point

    @property
    def point(self) -> Point:
        return self.settings.point

    @property
    def time(self) -> float:
        """Where the time slider stands."""
        return float(self.point.marks[self.settings.values["moment"]])

    @cached_property
    def curves(self) -> dict[CurveKey, Solved[Request]]:
        """All that depends on time, which leaves out equilibrium."""
        return {key: x for key, x in self.solved.items() if key.source is not Source.EQUILIBRIUM}

    @cached_property
    def results(self) -> dict[Source, Result]:
        """The results that follow the sliders."""
        return {key.source: curve.result for key, curve in self.curves.items() if not key.pin}

    @property
    def preview(self) -> bool:
        """Whether a quick curve still stands in for a theory."""
        return any(curve.request.preview for curve in self.curves.values())

    @property
    def best_theory(self) -> Result:
        """The smooth curve that is nearest to the truth."""
        results = self.results
        if Source.NEIGHBOURHOOD in results:
            return results[Source.NEIGHBOURHOOD]
        sharp = Source.EXACT in results and results[Source.EXACT].m_error.max() < SHARP
        return results[Source.EXACT if sharp else Source.THEORY]

    @cached_property
    def steps(self) -> list[Step]:
        return steps_of(self.point, self.best_theory.t, self.best_theory.m)
