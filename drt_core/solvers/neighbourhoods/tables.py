"""The states of one level and the flips between them, as arrays for `flow.py`."""

from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from . import states
from .states import State, Support


class FlipTables(NamedTuple):
    """Two tables, whose rows are sorted by state.

    The first has a row for each way in which a state can flip. The second has a row for each kind
    of inner spin whose rate enters some R.
    """

    first_flip: np.ndarray  # [state + 1]: where its rows begin
    target: np.ndarray  # [flip]: the state to which it leads
    copies: np.ndarray  # [flip]: how many of the spins lead there
    rate: np.ndarray  # [flip]: an index into the list of all w, followed by all R
    first_inner: np.ndarray  # [state + 1]: where its rows begin
    boundary: np.ndarray  # [inner spin]: the number of the R that it enters
    inner_copies: np.ndarray  # [inner spin]: how many such spins the state has
    bin: np.ndarray  # [inner spin]: the number of its (s, n), and so of its w
    boundaries: int  # how many R there are


class LevelFlow(NamedTuple):
    """The states are sorted by their shape, which no flip changes.

    Within a shape, those with an even number of up spins come before those with an odd number.
    """

    states: list[State]
    tables: FlipTables
    blocks: np.ndarray  # [shape]: its first state, its first odd state, and one past its last
    bins: np.ndarray  # [bin]: the spin s = ±1, and the field n in grid steps
    marginal: csr_array  # [bin, state]: the matrix that gives P(s, n) from P(x)
    mirror: np.ndarray  # [state]: the same state with all spins reversed
    orderings: np.ndarray  # [state]: in how many ways it arises if its branches are told apart
    spins: np.ndarray  # [state, (down, up)]: how many it has


@lru_cache(maxsize=32)
def flow_of(support: Support, level: int) -> LevelFlow:
    """Build the tables. They depend on which degrees and bonds occur, and not on how often."""
    shapes: dict[State, tuple[list[State], list[State]]] = defaultdict(lambda: ([], []))
    spins = {}
    for x in states.list_states(support, level):
        size, up = states.count_spins(x)
        shapes[states.image(x, 0)][up % 2].append(x)
        spins[x] = size - up, up
    listed = [x for even, odd in shapes.values() for x in even + odd]
    edges = np.cumsum([0, *(len(half) for halves in shapes.values() for half in halves)])
    index = {x: i for i, x in enumerate(listed)}

    centres = [(*centre, i) for i, x in enumerate(listed) for centre in states.centres(x)]
    bins = {bin: i for i, bin in enumerate(sorted({bin for bin, _, _ in centres}))}
    rates = _Numbering(bins)  # every w, and then each R as it is first met
    flips = _table(listed, lambda x: states.flips(x, level), index, rates)
    first, rate, copies, bin = _table(listed, lambda x: states.inner_flips(x, level), rates, bins)
    boundary, boundaries = rate - np.uint32(len(bins)), len(rates) - len(bins)
    where, shares, owners = zip(*centres, strict=True)
    flow = LevelFlow(
        listed,
        FlipTables(*flips, first, boundary, copies, bin, boundaries),
        np.column_stack([edges[:-1:2], edges[1::2], edges[2::2]]),
        np.array(list(bins)),
        csr_array((shares, ([bins[bin] for bin in where], owners))),
        np.array([index[states.image(x, -1)] for x in listed]),
        np.array([states.orderings(x) for x in listed]),
        np.array([spins[x] for x in listed]),
    )
    states.forget()
    return flow


class _Numbering(dict[Any, int]):
    """Gives the next number to each key that it has not met."""

    def __missing__(self, key: Any) -> int:
        self[key] = len(self)
        return self[key]


def _table(
    listed: list[State], rows: Callable[[State], Iterable[Any]], left: Any, right: Any
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Where each state's rows begin, and the three columns of the rows.

    `left` and `right` turn the entries of the first and the last column into numbers.
    """
    first, flat = [0], array("I")
    for x in listed:
        for a, copies, b in rows(x):
            flat.extend((left[a], copies, right[b]))
        first.append(len(flat) // 3)
    a, copies, b = np.array(flat, np.uint32).reshape(-1, 3).T.copy()
    return np.array(first, np.uint32), a, copies.astype(float), b
