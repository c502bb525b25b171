"""What each curve is called, in a sentence and in the legend."""

from ...methods import PAPER_LABEL, method_named
from ...result import Result
from ..settings import CurveKey, Source
from ..work.scene import Scene

IN_A_SENTENCE = {source.value: method_named(source.value).called for source in Source}


def source_label(scene: Scene, key: CurveKey) -> str:
    run = scene.curves[key].result
    if key.source is Source.SIMULATION:
        return f"{run.label}, {simulation_size(run)}"
    return PAPER_LABEL if key.source is Source.THEORY else run.label


def simulation_size(run: Result) -> str:
    return "{runs} runs of N = {N:,}".format(**run.settings)


def pin_label(scene: Scene, number: int) -> str:
    """As in "pin 1: T = 0.5", with the parameters in which the curves on show differ."""
    points = [pin.beside(scene.point) for pin in scene.settings.pins]
    return f"pin {number}: {points[number - 1].describe(scene.point, *points)}".removesuffix(": ")
