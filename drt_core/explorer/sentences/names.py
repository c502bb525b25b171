"""What each curve is called, in a sentence and in the legend."""

from ..settings import CurveKey, Source
from ..work.scene import Scene

IN_A_SENTENCE: dict[str, str] = {
    Source.THEORY: "the paper's theory",
    Source.NEIGHBOURHOOD: "the neighbourhood theory",
    Source.EXACT: "the exact curve",
    Source.SIMULATION: "the simulation",
    Source.TAIL: "the measured tail",
    Source.EQUILIBRIUM: "equilibrium",
}
# The gaps are filled from the settings of the result.
_IN_THE_LEGEND = {
    Source.THEORY: "theory (paper)",
    Source.NEIGHBOURHOOD: "theory (neighbourhood, level {level})",
    Source.EXACT: "exact",
    Source.SIMULATION: "simulation, {runs} runs of N = {N:,}",
    Source.TAIL: "simulation (rare clusters)",
}


def source_label(scene: Scene, key: CurveKey) -> str:
    return _IN_THE_LEGEND[key.source].format(**scene.curves[key].result.settings)


def pin_label(scene: Scene, number: int) -> str:
    """As in "pin 1: T = 0.5", with the parameters in which the curves on show differ."""
    points = [pin.beside(scene.point) for pin in scene.settings.pins]
    return f"pin {number}: {points[number - 1].describe(scene.point, *points)}".removesuffix(": ")
