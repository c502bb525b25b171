"""Random numbers for the kernels.

This is numpy's generator SFC64, written out so that it can be inlined. A call to numpy's own would
cost more than the update that it serves.
"""

import numpy as np

from ..._jit import kernel
from .instructions import high_product

u64 = np.uint64
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]

inlined = kernel(forceinline=True, _nrt=False)  # is copied into its caller, with no overhead


@inlined
def next_word(state: State) -> tuple[np.uint64, State]:
    """64 random bits, and the generator's next state."""
    a, b, c, counter = state
    word = a + b + counter
    rotated = (c << u64(24)) | (c >> u64(40))
    return word, (b ^ (b >> u64(11)), c + (c << u64(3)), rotated + word, counter + u64(1))


@inlined
def split(word: np.uint64, size: int) -> tuple[np.uint64, np.uint64]:
    """A uniform number from 0 to `size`: its whole part, and its fraction in units of 2⁻⁶³."""
    return high_product(word, u64(size)), (word * u64(size)) >> u64(1)


@inlined
def fraction(word: np.uint64) -> float:
    """Uniform in (0, 1]."""
    return (np.int64(word >> u64(11)) + 1) * 2.0**-53
