"""What the reader must know besides the verdict: the results' notes, and a few facts."""

from collections.abc import Iterator

import numpy as np

from ...result import Result
from ..settings import Source
from ..work.sample import SITES
from ..work.scene import Scene
from .names import IN_A_SENTENCE
from .numbers import listed, rounded, signed, size_text
from .verdict import LOOSE_BOUND, differences, is_loose, judges, runs_parted

# The m of the picture has strayed if it lies this far from every curve. That is over six standard
# deviations for 500 independent spins, so it takes a large cluster that has turned as a whole.
_STRAYED = 0.3
# A solver's note names calls and arguments, where the explorer has controls. So for these kinds
# the explorer has its own words, and any other note is shown as it stands.
_WORDS = {
    "symmetry": "Symmetry holds m at 0, though at this temperature any other m₀ would grow.",
    "closure_regime": (
        "It differs visibly from a better theory here. To see by how much, turn on the "
        "neighbourhood theory, under More."
    ),
    "numerical_error": "The curve is sensitive to numerical error here, so it is only rough.",
    "levels_differ": (
        "Its levels have not converged here. A higher level, under More, is nearer to the truth."
    ),
    "slow_growth": (
        "Order grows or turns over in domains larger than any neighbourhood, so all levels can "
        "agree and be wrong."
    ),
    "large_clusters": (
        "Many sites lie in clusters too large to solve, so the bounds are wide, and the curve is "
        f"drawn only where they are below {LOOSE_BOUND}. Under More, raise the cluster size."
    ),
    "thin_sample": "Too few of the sampled clusters last to the latest times, so it ends early.",
    "budget_spent": "The time allowed for it ran out, so it ends early.",
}


def tail_reach(tail: Result) -> str:
    trusted = np.flatnonzero(np.logical_and.accumulate(np.abs(tail.m) > 2 * tail.m_error))
    if not trusted.size:
        return "The tail could not be measured here."
    last = trusted[-1]
    m = abs(tail.m[last])
    return (
        f"In the tail believe the simulation of rare clusters, which reaches |m| = {rounded(m)} "
        f"± {max(tail.m_error[last] / m, 0.01):.0%} at t = {rounded(tail.t[last])}."
    )


def stray_picture(scene: Scene) -> str | None:
    """Say so if the spins in the picture contradict every curve beside them."""
    if scene.picture is None or scene.picture.request.stages:
        return None
    marks, pictured = scene.point.marks, scene.picture.result.values.mean(axis=1)
    curves = np.array([np.interp(marks, run.t, run.m) for run in scene.results.values()])
    distance = np.abs(curves - pictured).min(axis=0)
    worst = distance.argmax()
    if distance[worst] < _STRAYED:
        return None
    return (
        f"The {SITES} spins in the picture go another way than the curves, to m = "
        f"{signed(pictured[worst])} at t = {rounded(marks[worst])}. In so small a sample, chance "
        "can turn a large cluster over."
    )


def notes(scene: Scene) -> Iterator[str]:
    """Each thing once, with the curves that it bears on."""
    simulation = scene.results.get(Source.SIMULATION)
    parted = simulation is not None and runs_parted(simulation)
    if simulation is not None and parted:
        yield _chance_decides(simulation)
    compared = scene.settings.values["neighbourhood"]
    curves: dict[str, dict[str, None]] = {}  # by their note; a dict keeps the order, unlike a set
    for key, solved in scene.solved.items():
        for note in solved.result.notes:
            advice_taken = note.kind == "closure_regime" and (compared or key.pin)
            already_said = note.kind == "opposite_runs" and parted
            if not advice_taken and not already_said:
                called = f"pin {key.pin}" if key.pin else IN_A_SENTENCE[key.source]
                curves.setdefault(_WORDS.get(note.kind, note), {})[called] = None
    for text, names in curves.items():
        yield f"On {listed([*names])}: {text}"


def _chance_decides(run: Result) -> str:
    assert run.m_std is not None
    cure = "Move m₀ away from 0." if run.m0 == 0 else "Raise the simulation's spins or |m₀|."
    return (
        f"With {run.settings['N']:,} spins, chance decides which way a simulated run "
        f"goes: m spreads by {size_text(run.m_std.max())}, and its mean tests no theory. {cure}"
    )


def facts(scene: Scene) -> Iterator[str]:
    point, results, values = scene.point, scene.results, scene.settings.values
    yield "The paper's theory is the dynamical replica theory of Mozeika and Coolen (2009)."
    for run in judges(results):
        if not is_loose(run):
            m, E = differences(results[Source.THEORY], run)
            yield (
                f"It differs from {IN_A_SENTENCE[run.method]} by at most {signed(m.largest, 4)} "
                f"in m and {signed(E.largest, 4)} in E."
            )
    if values["exact"] and point.p >= point.threshold:
        yield f"There is no exact curve at p ≥ {point.threshold:.3g}."
    if Source.NEIGHBOURHOOD in results and values["level"] != "auto":
        level = results[Source.NEIGHBOURHOOD].settings["level"]
        if level < values["level"]:
            yield f"Level {level} is the highest possible at this k and p."
    if values["log_m"]:
        yield "On the log axis, a curve is dotted where its error nears or exceeds |m|."
