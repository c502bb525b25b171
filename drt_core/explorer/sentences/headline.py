"""The status line's first sentence: the physics of this setting, read from the best curve."""

import numpy as np

from ...model.phases import phase
from ..point import Point
from ..work.steps import GIANT, Step, reached, shares
from .numbers import listed, rounded, signed

# m counts as having moved if |last m − m₀| > min(_MOVE, _RELATIVE_MOVE × |last m|).
_MOVE, _RELATIVE_MOVE = 0.05, 0.2
_MOSTLY = 0.85  # clusters that keep a smaller share of their m are said to remember "partly"


def headline(point: Point, t: np.ndarray, m: np.ndarray, steps: list[Step]) -> str:
    ordered = phase(point.model, point.T) == "ferromagnetic"
    if point.theta:
        return _in_a_field(point, t, m)
    if not point.m0 and ordered:
        return "Domains of both signs grow in the giant cluster, and by symmetry m stays at 0."
    if not point.m0:
        return "With m₀ = 0 there is no magnetisation to forget, and only the energy relaxes."
    if not point.p:
        return "With no bonds every spin is alone, and forgets its start at t ≈ 1."
    if steps:
        return _in_steps(point, steps, m[-1], ordered)
    if not ordered:
        return _in_one_decay(point, t, m)
    giant = f"The giant cluster, {shares(point)[GIANT]:.0%} of the spins,"
    if abs(m[-1]) > abs(point.m0) and _has_moved(point, m):
        return f"{giant} orders: m grows {_course(point, t, m)}."
    return f"{giant} stays magnetised for good: m is {signed(m[-1])} at t = {rounded(t[-1])}."


def _has_moved(point: Point, m: np.ndarray) -> bool:
    return abs(m[-1] - point.m0) > min(_MOVE, _RELATIVE_MOVE * abs(m[-1]))


def _in_steps(point: Point, steps: list[Step], last_m: float, ordered: bool) -> str:
    first, *others, last = steps
    early = [f"Lone spins forget at t ≈ {rounded(first.time or 1, 1)}"]
    early += [f"{step.kinds[0]} at t ≈ {rounded(step.time or 1, 1)}" for step in others]
    if ordered:
        giant = shares(point)[GIANT]
        return f"{listed(early)}, but the giant cluster, {giant:.0%} of the spins, never does."
    names = listed([f"the {kind}" if kind == GIANT else kind for kind in last.kinds])
    verb = "remembers" if last.kinds == (GIANT,) else "remember"
    if last.time is None:
        how = "still" if last_m / last.before > _MOSTLY else "still partly"
        lasting = f"{how} {verb} at t = {rounded(point.t_max)}"
    else:
        lasting = f"{verb} until t ≈ {rounded(last.time, 1)}"
    share = f"{last.share:.0%}" if last.share >= 0.01 else "under 1%"
    return f"{listed(early)}, but {names}, {share} of the spins, {lasting}."


def _in_one_decay(point: Point, t: np.ndarray, m: np.ndarray) -> str:
    half, hundredth = (reached(t, m, point.m0, point.m0 * share) for share in (0.5, 0.01))
    left = f"{m[-1] / point.m0:.0%} of it is left at t = {rounded(t[-1])}"
    if half is None:
        return f"Nothing orders, yet the magnet is slow to forget its start: {left}."
    later = f"but {left}" if hundredth is None else f"and 99% by t ≈ {rounded(hundredth)}"
    return f"Nothing orders: half of the magnetisation is gone by t ≈ {rounded(half)}, {later}."


def _in_a_field(point: Point, t: np.ndarray, m: np.ndarray) -> str:
    end = f"{signed(m[-1])} at t = {rounded(t[-1])}"
    if m[-1] * point.theta < 0:
        return f"The magnet has yet to turn with the field: m is still {end}."
    if not _has_moved(point, m):
        return f"The field holds the magnet near its start: m is {end}."
    return f"In this field m goes {_course(point, t, m)}."


def _course(point: Point, t: np.ndarray, m: np.ndarray) -> str:
    halfway = reached(t, m, point.m0, (point.m0 + m[-1]) / 2) or t[-1]
    ends = f"from {signed(point.m0)} to {signed(m[-1])} by t = {rounded(t[-1])}"
    return f"{ends}, and is halfway there at t ≈ {rounded(halfway)}"
