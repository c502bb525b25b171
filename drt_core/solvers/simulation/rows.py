"""The neighbours and bonds of a large block, squeezed into one short row for each site.

An update needs the local field Σⱼ Jᵢⱼσⱼ of a random site i. Ordinary neighbour lists take three
reads from memory for that: where the list begins, the neighbours, and the bonds. Rows of equal
length take one, from an address that is known in advance, so `packed.py` can prefetch it.

A row is 1, 2, 4 or 8 words of 64 bits. A word has up to three entries, each the number of a
neighbour, and above them a pattern that says which bonds lead there. For three entries it is

    | pattern: 4 bits | neighbour₂: 20 bits | neighbour₁: 20 bits | neighbour₀: 20 bits |

With the K bond values numbered from 1, and 0 for an empty entry,

    pattern = bond₀ + K bond₁ + K² bond₂,

which is unique, as only the last entries can be empty. The word's part of the local field is then
looked up in a small table, by the pattern and the spins of those neighbours.

A hub is a site with more neighbours than fit a row. The first word of its row is HUB plus the index
at which a longer row begins. That longer row holds its number of words, and then the words.
"""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from .layout import Layout

u64 = np.uint64

HUB = u64(15 << 60)  # marks a hub's row; every ordinary word is smaller
ENTRY_BITS = (0, 32, 24, 20)  # bits in each entry, for a word of 1, 2 or 3 entries
# The most patterns for a word of 1, 2 or 3 entries. With these limits every word stays below HUB,
# and the table of local fields fits the processor's cache.
_PATTERNS = (0, 2**20, 2**12, 15)
# Allowed row widths, in 64-bit words. Each divides a cache line, so no row straddles two. The
# kernels are compiled for a width when it is first used.
_WIDTHS = (1, 2, 4, 8)
_LINE = 8  # 64-bit words in a cache line
# The extra time to fetch a hub's longer row, in units of the time to sum one word. It is about one
# read from main memory.
_HUB_COST = 30


class Rows(NamedTuple):
    """The rows of one block, whose sites are numbered from 0.

    `width` and `entries` are tuples of which only the length matters. Numba knows that length when
    it compiles, so it can unroll the loops over them.
    """

    words: np.ndarray
    width: tuple[int, ...]  # an item for each word of a row
    entries: tuple[int, ...]  # an item for each entry of a word
    # What a word adds to its site's code, which is 2 Σ Jσ (updates.py defines the code). This is a
    # flattened table, indexed by the pattern and then by the spin in each entry.
    pull: np.ndarray
    unpulled: int  # the code of a down spin whose local field is zero


def rows_of(layout: Layout, first: int, stop: int, reach: int) -> Rows:
    """Build the rows of the sites first to stop − 1, in the shape that makes updates cheapest."""
    start, size = layout.start[first : stop + 1], stop - first
    occurs = _occurring(layout.bond[start[0] : start[-1]], reach)
    bonds = np.flatnonzero(occurs) - reach
    entries = 3
    while size > 2 ** ENTRY_BITS[entries] or _patterns(bonds, entries) > _PATTERNS[entries]:
        entries -= 1
    sites = np.bincount(np.diff(start))  # by degree
    needed = np.ceil(np.arange(sites.size) / entries).astype(int)  # words, by degree
    width = min(_WIDTHS, key=lambda w: sites @ np.where(needed > w, _HUB_COST + needed, w))
    for_hubs = int(sites @ np.where(needed > width, 1 + needed, 0))
    words = _aligned_zeros(size * width + for_hubs)
    _fill(layout, first, stop, np.cumsum(occurs), width, entries, words)
    return Rows(words, (0,) * width, (0,) * entries, _pulls(bonds, entries).ravel(), 2 * reach)


def _aligned_zeros(size: int) -> np.ndarray:
    """Return at least `size` words of zeros, beginning at the start of a cache line."""
    room = np.zeros(size + _LINE, u64)
    address = room.ctypes.data // room.itemsize
    return room[-address % _LINE :]


def _patterns(bonds: np.ndarray, entries: int) -> int:
    return sum(bonds.size**filled for filled in range(entries + 1))


def _pulls(bonds: np.ndarray, entries: int) -> np.ndarray:
    """2 Σ Jσ over the entries, as [pattern, spin in entry 0, spin in entry 1, ...]."""
    rest = np.arange(_patterns(bonds, entries))
    pull = np.zeros((rest.size, 1), np.int64)
    for _ in range(entries):
        bond = np.where(rest > 0, bonds[(rest - 1) % bonds.size], 0)
        pull = (pull[:, :, None] + bond[:, None, None] * [-2, 2]).reshape(rest.size, -1)
        rest = (rest - 1) // bonds.size
    return pull


@kernel
def _occurring(bonds: np.ndarray, reach: int) -> np.ndarray:
    occurs = np.zeros(2 * reach + 1, np.bool_)
    for bond in bonds:
        occurs[reach + bond] = True
    return occurs


@kernel
def _fill(
    layout: Layout,
    first: int,
    stop: int,
    number: np.ndarray,
    width: int,
    entries: int,
    words: np.ndarray,
) -> None:
    """Write the rows into `words`. number[reach + J] is the number, from 1, of the bond value J."""
    start, neighbour, bond = layout
    free, reach, bits = (stop - first) * width, number.size // 2, ENTRY_BITS[entries]
    for i in range(first, stop):
        place, degree = (i - first) * width, int(np.int64(start[i + 1] - start[i]))
        if degree > width * entries:
            length = (degree + entries - 1) // entries
            words[place], words[free] = HUB + u64(free), length
            place, free = free + 1, free + 1 + length
        entry, power = 0, 1
        for stub in range(start[i], start[i + 1]):
            words[place] += u64(neighbour[stub] - first) << u64(bits * entry)
            words[place] += u64(number[reach + bond[stub]] * power) << u64(bits * entries)
            entry, power = entry + 1, power * number[-1]
            if entry == entries:
                place, entry, power = place + 1, 0, 1
