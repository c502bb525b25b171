"""The updates of `updates.py`, flip for flip, arranged for a cluster too large for the cache.

The physics is the same: draw a site, find its local field, and flip it with probability w. But in
a giant cluster each of those steps waits for memory, which takes far longer than the arithmetic.
This file and `rows.py` avoid the waiting, and stay because that makes a run three times faster.

1. `pack` stores each spin as one bit, so that a million of them fit the cache.
2. `_draw` picks the site of an update 32 updates early, and sends for its row of neighbours.
3. When its turn comes, `_code_from_row` sums the local field afresh from that row. Nothing is
   written to the neighbours, as it would be in `updates.py`.
4. `_flip` writes the spin back, flipped or not, so that the processor has nothing to guess.
5. `unpack` restores every site's code, from which P is counted.

`_until_rare` is the loop over steps 2 to 4. It hands two rare cases back to `packed_sequential`:
a hub, whose neighbours do not fit a row, and a flip that depends on the very time of its update.
"""

import numpy as np

from ..._jit import kernel
from .bounds import UpdateTimes, is_below_rate
from .instructions import prefetch
from .rows import ENTRY_BITS, HUB, Rows
from .stream import State, inlined, next_word, split

u64 = np.uint64

_AHEAD = 32  # updates between drawing a site and reading its row: about one wait for memory
_RING = 2 * _AHEAD  # places for the draws that are waiting
_FULL_WORDS = 2  # a row's later words are mostly empty, so it pays to test them before adding


def pack(code: np.ndarray) -> np.ndarray:
    """One bit for each spin, in words of 64."""
    bits = np.packbits(code.astype(np.uint8) & 1, bitorder="little")
    return np.append(bits, np.zeros(-bits.size % 8, np.uint8)).view("<u8")


@kernel
def unpack(rows: Rows, bits: np.ndarray, code: np.ndarray, counts: np.ndarray) -> None:
    """Fill in the code of every site of the block, and count the sites that have each."""
    counts[:] = 0
    for i in range(code.size):
        code[i] = _code(rows, bits, u64(i))
        counts[code[i]] += 1


@kernel
def packed_sequential(
    rows: Rows,
    bits: np.ndarray,
    size: int,
    stream: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    times: UpdateTimes | None,
    updates: int,
) -> None:
    """The loop of `random_sequential`. The last draws, made in advance, are never used."""
    ring = np.empty(2 * _RING, u64)  # the sites, and then their chances
    state = (stream[0], stream[1], stream[2], stream[3])
    for n in range(_AHEAD):
        state = _draw(rows, size, state, ring, u64(n))
    n, state = _until_rare(rows, bits, size, state, ring, lower, upper, times, 0, updates)
    while n < updates:
        i, chance = ring[n % _RING], ring[_RING + n % _RING]
        code = _code(rows, bits, i)
        if chance < upper[code] and (
            times is None or chance < lower[code] or is_below_rate(times, n, code, chance)
        ):
            _flip(bits, i, True)
        n, state = _until_rare(rows, bits, size, state, ring, lower, upper, times, n + 1, updates)
    stream[0], stream[1], stream[2], stream[3] = state


@kernel(_nrt=False)
def _until_rare(
    rows: Rows,
    bits: np.ndarray,
    size: int,
    state: State,
    ring: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    times: UpdateTimes | None,
    first: int,
    stop: int,
) -> tuple[int, State]:
    """Do updates until one meets a hub or needs its time, and return the number of that one.

    With those two cases left out, the loop's variables nearly fit the processor's registers.
    """
    for n in range(first, stop):
        state = _draw(rows, size, state, ring, u64(n + _AHEAD))
        place = u64(n) % u64(_RING)
        i, chance = ring[place], ring[u64(_RING) + place]
        if rows.words[i * u64(len(rows.width))] >= HUB:
            return n, state
        code = _code_from_row(rows, bits, i)
        # This is lower ≤ chance < upper as one unsigned comparison, which is well predicted.
        if times is not None and chance - lower[code] < upper[code] - lower[code]:
            return n, state
        _flip(bits, i, chance < lower[code])
    return stop, state


@inlined
def _draw(rows: Rows, size: int, state: State, ring: np.ndarray, n: np.uint64) -> State:
    """Draw the site and the chance of update n, and send for its row."""
    word, state = next_word(state)
    i, chance = split(word, size)
    place = n % u64(_RING)
    ring[place], ring[u64(_RING) + place] = i, chance
    prefetch(rows.words, i * u64(len(rows.width)))
    return state


@inlined
def _code_from_row(rows: Rows, bits: np.ndarray, i: np.uint64) -> np.uint64:
    code = rows.unpulled + np.int64(_bit(bits, i))
    for n in range(len(rows.width)):
        word = rows.words[i * u64(len(rows.width)) + u64(n)]
        if n >= _FULL_WORDS and word == 0:
            break
        code += _pull(rows, bits, word)
    return u64(code)


@inlined
def _code(rows: Rows, bits: np.ndarray, i: np.uint64) -> np.uint64:
    """The same for any site, hubs included."""
    first_word = rows.words[i * u64(len(rows.width))]
    if first_word < HUB:
        return _code_from_row(rows, bits, i)
    code, place = rows.unpulled + np.int64(_bit(bits, i)), np.int64(first_word - HUB)
    for n in range(np.int64(rows.words[place])):
        code += _pull(rows, bits, rows.words[place + 1 + n])
    return u64(code)


@inlined
def _pull(rows: Rows, bits: np.ndarray, word: np.uint64) -> int:
    """What the bonds in one word add to the code."""
    length = ENTRY_BITS[len(rows.entries)]
    index = word >> u64(length * len(rows.entries))  # the pattern, to which each spin adds a digit
    for entry in range(len(rows.entries)):
        neighbour = (word >> u64(length * entry)) & u64((1 << length) - 1)
        index += index + _bit(bits, neighbour)
    return rows.pull[index]


@inlined
def _flip(bits: np.ndarray, i: np.uint64, flips: bool) -> None:
    bits[i >> u64(6)] ^= u64(flips) << (i & u64(63))


@inlined
def _bit(bits: np.ndarray, i: np.uint64) -> np.uint64:
    return (bits[i >> u64(6)] >> (i & u64(63))) & u64(1)
