"""Random-sequential updates: draw a site, and flip it with probability w(σᵢ, nᵢ).

A site's whole state is one number, code = 2·(index of its local field) + (1 if its spin is up),
so a refused flip reads nothing else. That local field is the part that the bonds exert. A uniform
θ is in the tables of rates, and site fields are added when a rate is worked out.
"""

import numpy as np

from ..._jit import kernel
from .layout import Layout
from .stages import CERTAIN, Clock, Ramp, passes, rate_at, time_of_update
from .stream import inlined, next_word, split

u64 = np.uint64


@kernel
def encode(layout: Layout, up: np.ndarray, reach: int, code: np.ndarray) -> None:
    """Fill in the code of every site from the spins."""
    start, neighbour, bond = layout
    # Differences of a running sum over stubs: a loop over each site's few would be mispredicted.
    total = np.empty(neighbour.size + 1, np.int16)
    total[0] = running = 0
    for stub in range(neighbour.size):
        running += bond[stub] * (2 * up[neighbour[stub]] - 1)
        total[stub + 1] = running
    for i in range(code.size):
        code[i] = 2 * (reach + np.int16(total[start[i + 1]] - total[start[i]])) + up[i]


@kernel
def tally(code: np.ndarray, counts: np.ndarray) -> None:
    """Count the sites that have each code."""
    counts[:] = 0
    for i in range(code.size):
        counts[code[i]] += 1


@kernel
def random_sequential(
    layout: Layout,
    code: np.ndarray,
    first: int,
    stop: int,
    stream: np.ndarray,
    floor: np.ndarray,
    roof: np.ndarray,
    clock: Clock | None,
    updates: int,
) -> None:
    """Update sites drawn uniformly from first to stop. Steady rates need no clock."""
    state = (stream[0], stream[1], stream[2], stream[3])
    for n in range(updates):
        word, state = next_word(state)
        site, chance = split(word, stop - first)
        i = u64(first) + site
        if chance < roof[code[i]] and (
            clock is None or chance < floor[code[i]] or passes(clock, n, code[i], chance)
        ):
            _flip(layout, code, i)
    stream[0], stream[1], stream[2], stream[3] = state


@kernel
def sequential_in_fields(
    layout: Layout,
    code: np.ndarray,
    first: int,
    stop: int,
    stream: np.ndarray,
    site_fields: np.ndarray,
    ramp: Ramp,
    floor: np.ndarray,
    roof: np.ndarray,
    clock: Clock | None,
    updates: int,
) -> None:
    """The same with a field on each site, where the code alone does not fix the rate."""
    state = (stream[0], stream[1], stream[2], stream[3])
    for n in range(updates):
        word, state = next_word(state)
        site, chance = split(word, stop - first)
        i = u64(first) + site
        if chance < floor[code[i]]:
            _flip(layout, code, i)
        elif chance < roof[code[i]]:
            since = 0.0 if clock is None else time_of_update(clock, n)
            if chance < CERTAIN * rate_at(ramp, code[i], site_fields[i], since):
                _flip(layout, code, i)
    stream[0], stream[1], stream[2], stream[3] = state


@inlined
def _flip(layout: Layout, code: np.ndarray, i: np.uint64) -> None:
    start, neighbour, bond = layout
    code[i] ^= 1
    change = 8 * (code[i] & 1) - 4  # σᵢ changes by ±2, and a code counts fields twice
    for stub in range(start[i], start[i + u64(1)]):
        code[neighbour[stub]] += change * bond[stub]
