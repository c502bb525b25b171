"""Which levels a model can afford, found by counting states before any is built."""

import numpy as np

from ... import _checks
from ...model import Model
from .states import Support, count_states

MAX_STATES = 150_000  # such a level takes some ten seconds and half a gigabyte to build
INTERACTIVE_STATES = (
    1_000  # such a level is built and solved to t = 100 in a few tenths of a second
)
MAX_LEVEL = 16  # only a graph without branches could go higher
LONGEST_EXPLICIT = 1e4  # the last time for a level whose Jacobian does not fit the memory
# Where all states have one shape, the Jacobian is one dense block. It always fits the memory with
# up to _ALWAYS_FITS states, and never with more than _NEVER_FITS.
_ALWAYS_FITS, _NEVER_FITS = 6_900, 9_000

# The error of level 1 comes from a level 2 with at most _COMPARED_STATES. If the model has none, we
# try similar ensembles with these numbers of (degrees, bond values), in turn.
_COMPARED_STATES = 6_000
_SIMPLER = ((3, 3), (6, 2), (4, 2), (3, 2), (2, 2), (1, 2))
_STRONG = 1 / 3  # in `_fewer_bonds`, this share of the bonds count as the stronger ones


def highest_level(model: Model) -> int:
    """The highest level that `solve` accepts for this model; 0 if there is none."""
    return _highest(model, MAX_STATES)


def default_level(model: Model) -> int:
    """The highest level that stays interactive, or else 1."""
    return 1 if model.degree_law.size <= 2 else max(1, _highest(model, INTERACTIVE_STATES))


def checked_level(model: Model, level: int | None, end: float) -> int:
    """The level to solve until the time `end`, or an error before anything is built."""
    if model.graph is not None:
        raise ValueError(
            'model must be an ensemble for method="neighbourhood". For your own graph, use '
            "simulate."
        )
    level = default_level(model) if level is None else _checks.integer("level", level, 1)
    if (highest := highest_level(model)) == 0:
        raise ValueError(
            f"model has too many degrees and bonds even for level 1, which may have {MAX_STATES:,} "
            "states. Use a larger field_step, which leaves fewer bond values, or use simulate."
        )
    if level > highest:
        raise ValueError(
            f"level must be at most {highest} for this model, got {level}. A level may have no "
            f"more than {MAX_STATES:,} states."
        )
    support = Support.of(model)
    one_shape = len(support.degrees) == len(support.bonds) == 1
    if end > LONGEST_EXPLICIT and one_shape and count_states(support, level) > _NEVER_FITS:
        raise ValueError(
            f"level must be at most {_highest(model, _ALWAYS_FITS)} for this model at times beyond "
            f"{LONGEST_EXPLICIT:g}, got {level}. Its implicit steps would not fit the memory."
        )
    return level


def simplified(model: Model) -> Model | None:
    """An ensemble that has a level 2: this one, or a similar one with fewer degrees and bonds."""
    if _highest(model, _COMPARED_STATES) >= 2:
        return model
    many_bonds = model.bond_law[0].size > 2
    for degrees, bonds in _SIMPLER if many_bonds else _SIMPLER[1:]:
        similar = Model(_fewer_degrees(model, degrees), _fewer_bonds(model, bonds), model.theta)
        if _highest(similar, _COMPARED_STATES) >= 2:
            return similar
    return None


def _fewer_degrees(model: Model, groups: int) -> dict[int, float]:
    """Fewer degrees, each the mean of a group as seen from a bond, which keeps the branching.

    The sites of degree 1 form a further group of their own. Without them there would be no finite
    clusters, which stay out of step with the giant one when it is cold.
    """
    q = model.degree_law
    k = np.arange(q.size)
    leaves = q[1] / (k @ q)
    ends = _grouped(k[1:], (k * q)[1:], leaves + (1 - leaves) * np.arange(groups) / groups)
    sites = {degree: share * (k @ q) / degree for degree, share in ends.items()}
    total = max(1.0, sum(sites.values()))
    shares = {degree: share / total for degree, share in sites.items()}
    return shares | {0: max(0.0, 1 - sum(shares.values()))}


def _fewer_bonds(model: Model, groups: int) -> dict[float, float]:
    """Two or three bond values, each the mean of a group.

    Two groups are the halves of the distribution. Three are the bonds of the rarer sign, and the
    weaker and the stronger bonds of the other sign.
    """
    steps, shares = model.bond_law
    negative = shares[steps < 0].sum()
    if groups == 2:
        cuts = [1 / 2]
    elif negative > 1 / 2:
        cuts = [_STRONG * negative, negative]
    else:
        cuts = [negative, 1 - _STRONG * (1 - negative)]
    grouped = _grouped(steps, shares, np.array(cuts))
    return {n * model.field_step: share for n, share in grouped.items()}


def _grouped(values: np.ndarray, weights: np.ndarray, cuts: np.ndarray) -> dict[int, float]:
    """A distribution of whole numbers, cut at these quantiles, with each group at its mean."""
    weights = weights / weights.sum()
    if values.size <= cuts.size + 1:
        return dict(zip(values.tolist(), weights.tolist(), strict=True))
    group = np.searchsorted(cuts, weights.cumsum() - weights / 2, "right")
    shares, sums = np.bincount(group, weights), np.bincount(group, weights * values)
    means = np.rint(sums[shares > 0] / shares[shares > 0]).astype(int)
    return dict(zip(means.tolist(), shares[shares > 0].tolist(), strict=True))


def _highest(model: Model, states: int) -> int:
    support, level = Support.of(model), 0
    while level < MAX_LEVEL and count_states(support, level + 1) <= states:
        level += 1
    return level
