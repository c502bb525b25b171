"""The words that tell results apart in a figure: their model and their protocol."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from ..dynamics import RULES
from ..result import Result
from ..schedule import Schedule


def differences(results: Sequence[Result]) -> list[str]:
    """Labels that name only the parameters in which the results differ."""
    phrases = facts(results)
    shared = set.intersection(*map(set, phrases))
    labels = [", ".join(fact for fact in own if fact not in shared) for own in phrases]
    keys = [(run.label, label) for run, label in zip(results, labels, strict=True)]
    return [
        f"{key[1]} ({keys[: i + 1].count(key)})".strip() if keys.count(key) > 1 else key[1]
        for i, key in enumerate(keys)
    ]


def heading(results: Sequence[Result]) -> str:
    """Return a heading that names anything unusual which all the results share.

    Without it a reader would assume a quench under Glauber's rule, with uniform θ and m₀.
    """
    phrases = facts(results)
    shared = set.intersection(*map(set, phrases))
    other_rules = (rule.capitalize() for rule in RULES[1:])
    unusual = (*other_rules, "waited", "m₀ by node", "θ by node")
    return ", ".join(fact for fact in phrases[0] if fact in shared and fact.startswith(unusual))


def facts(results: Sequence[Result]) -> list[tuple[str, ...]]:
    """For each result, the phrases that name its model and protocol."""
    models = [(r.model.degrees, r.model.bonds, r.model.graph) for r in results]
    fields = [r.theta.tolist() if isinstance(r.theta, np.ndarray) else r.theta for r in results]
    columns = [
        _told_apart(models, ["model"] * len(results), "{} {}"),
        _told_apart([r.T for r in results], [_control("T", r.T) for r in results]),
        _told_apart(fields, [_control("θ", r.theta) for r in results]),
        _told_apart([np.asarray(r.m0).tolist() for r in results], [_start(r) for r in results]),
        [f"{r.rule.capitalize()} rule" for r in results],
        [f"waited {r.settings['waited']:g}" if r.settings.get("waited") else "" for r in results],
    ]
    return [tuple(filter(None, row)) for row in zip(*columns, strict=True)]


def _told_apart(values: list[Any], names: list[str], numbered: str = "{} (no. {})") -> list[str]:
    """Return the names, adding a number wherever different values have the same name."""
    meanings: dict[str, list[Any]] = {name: [] for name in names}
    for name, value in zip(names, values, strict=True):
        if value not in meanings[name]:
            meanings[name].append(value)
    return [
        numbered.format(name, meanings[name].index(value) + 1) if len(meanings[name]) > 1 else name
        for name, value in zip(names, values, strict=True)
    ]


def _control(symbol: str, control: float | Schedule | np.ndarray) -> str:
    if isinstance(control, np.ndarray):
        return f"{symbol} by node"
    if not isinstance(control, Schedule):
        return f"{symbol} = {control:g}"
    turns = [f"{value:g}" for value, _ in groupby(control.values)]
    path = " → ".join(turns if len(turns) <= 4 else [*turns[:2], "…", turns[-1]])
    return f"{symbol} = {path} by t = {control.times[-1]:g}"


def _start(run: Result) -> str:
    return "" if run.m0 is None else "m₀ by node" if np.ndim(run.m0) else f"m₀ = {run.m0:g}"
