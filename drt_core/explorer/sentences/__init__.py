"""The text under the explorer's plots.

`headline.py` says what the magnet does, `verdict.py` which curve to believe, and `remarks.py` what
else the reader must know.
"""

from ..panel.view import Line
from ..settings import Source
from ..work.scene import Scene
from . import remarks, verdict
from .headline import headline

SKETCH = [
    ("headline", "A lone spin forgets in a time 1, a chain in about exp(2/T), a fork in exp(4/T)."),
    ("off", "This is only a sketch from those three times, with no field. The theories come next."),
]
_PREVIEW = "These are quick previews of the theories. They are refined as soon as you let go."


def status(scene: Scene) -> list[Line]:
    """The physics, the verdict on the theories, and then the details, which the browser folds."""
    judges = verdict.judges(scene.results)
    best = scene.best_theory
    if verdict.is_vague(best) and judges[-1] is scene.results.get(Source.SIMULATION):
        best = judges[-1]
    lines = [("headline", headline(scene.point, best.t, best.m, scene.steps))]
    if scene.preview:
        return [*lines, ("close", _PREVIEW)]
    if line := verdict.verdict(_compared(scene), scene.settings.values["simulation"]):
        lines.append(line)
    if Source.TAIL in scene.results:
        lines.append(("close", remarks.tail_reach(scene.results[Source.TAIL])))
    if stray := remarks.stray_picture(scene):
        lines.append(("caution", stray))
    lines += [("note", note) for note in remarks.notes(scene)]
    return lines + [("info", fact) for fact in remarks.facts(scene)]


def _compared(scene: Scene) -> verdict.Results:
    """The verdict leaves out hidden curves, provided that a true curve is on show to judge by."""
    hidden = scene.settings.hidden - {Source.THEORY}
    visible = {source: run for source, run in scene.results.items() if source not in hidden}
    judged = any(run is not visible.get(Source.NEIGHBOURHOOD) for run in verdict.judges(visible))
    return visible if judged and verdict.verdict(visible, True) else scene.results
