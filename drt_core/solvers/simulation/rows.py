"""The neighbours and bonds of a large block, squeezed into one short row for each site.

An update needs the local field Σⱼ Jᵢⱼσⱼ of a random site i. Ordinary neighbour lists take three
reads from memory for that: where the list begins, the neighbours, and the bonds. Rows of equal
length take one, from a place known in advance, so `packed.py` can send for it early.

A row is 1, 2, 4 or 8 words of 64 bits. A word has up to three entries, each the number of a
neighbour, and above them a pattern that says which bonds lead there. For three entries it is

    | pattern: 4 bits | neighbour₂: 20 bits | neighbour₁: 20 bits | neighbour₀: 20 bits |

With the K bond values numbered from 1, and 0 for an empty entry,

    pattern = bond₀ + K bond₁ + K² bond₂,

which is unique, as only the last entries can be empty. The word's part of the local field is then
looked up in a small table, by the pattern and the spins of those neighbours.

The bonds of a hub do not fit its row. That row begins with HUB plus the place of a longer one,
which holds its number of words and then the words.
"""

from typing import NamedTuple

import numpy as np

from ..._jit import kernel
from .layout import Layout

u64 = np.uint64

HUB = u64(15 << 60)  # above every pattern
ENTRY_BITS = (0, 32, 24, 20)  # by the number of entries
_PATTERNS = (0, 2**20, 2**12, 15)  # the most that fit below HUB, and whose table fits the cache
_WIDTHS = (1, 2, 4, 8)  # words in a row, which so never spans two lines; each is compiled on need
_LINE = 8  # words in a line of the cache
_HUB_COST = 30  # of leaving a row for a longer one, in words summed: about one wait for memory


class Rows(NamedTuple):
    """Sites are numbered from 0. The length of a tuple is part of its type, so loops unroll."""

    words: np.ndarray
    width: tuple[int, ...]  # an item for each word of a row
    entries: tuple[int, ...]  # an item for each entry of a word
    pull: np.ndarray  # flat [pattern, spin in each entry]: what the word adds to the site's code
    unpulled: int  # the code of a down spin in no local field


def rows_of(layout: Layout, first: int, stop: int, reach: int) -> Rows:
    """Rows of the shape that makes an update cheapest."""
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
    """At least this many words, beginning where a line of the cache does."""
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
    """number[reach + J] numbers the bond values from 1."""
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
