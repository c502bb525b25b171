"""The methods that make results, in one table: their names, colours and kinds of error."""

from enum import Enum, auto
from typing import NamedTuple


class Error(Enum):
    """What `m_error` and `E_error` mean."""

    NUMERICAL = auto()  # an estimate of the numerical error alone; the theory itself may miss more
    ESTIMATE = auto()  # an estimate of the distance to the true dynamics
    STANDARD = auto()  # the standard error of a mean over independent samples
    BOUND = auto()  # a bound on the distance to the true dynamics


class Method(NamedTuple):
    family: str  # "theory", "simulation" or "exact"; every label begins with it
    detail: str  # tells the methods of one family apart
    called: str  # its name in a sentence
    call: str  # the function that makes its results
    colour: str  # its colour in every figure
    error: Error
    as_points: bool = False  # whether it is drawn as points with error bars, and not as a line
    tiny_m: bool = False  # whether its m goes far below the rounding error of P

    def label(self, level: int | None = None) -> str:
        """Its name in a legend, such as "theory (neighbourhood, level 3)"."""
        details = ", ".join(filter(None, [self.detail, f"level {level}" if level else ""]))
        return f"{self.family} ({details})" if details else self.family


# The keys are the values of `Result.method`.
# fmt: off
METHODS = {
    "theory":        Method("theory", "", "the paper's theory",
                            "solve", "#0072B2", Error.NUMERICAL),
    "neighbourhood": Method("theory", "neighbourhood", "the neighbourhood theory",
                            "solve", "#009E73", Error.ESTIMATE),
    "population":    Method("theory", "population", "population dynamics",
                            "solve", "#CC79A7", Error.NUMERICAL),
    "simulation":    Method("simulation", "", "the simulation",
                            "simulate", "#D55E00", Error.STANDARD, as_points=True),
    "tail":          Method("simulation", "rare clusters", "the measured tail",
                            "tail", "#9C3D00", Error.STANDARD, tiny_m=True),
    "exact":         Method("exact", "", "the exact curve",
                            "exact", "#111111", Error.BOUND),
}
# fmt: on
# The label of the paper's theory in the explorer, where a second theory stands beside it.
PAPER_LABEL = METHODS["theory"]._replace(detail="paper").label()


def method_named(name: str) -> Method:
    """The row of the table. Any other name, as of a later release's method, gets a neutral row."""
    return METHODS.get(name) or Method(name, "", name, "", "#777777", Error.NUMERICAL)
