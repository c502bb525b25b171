"""Recover the numbers that were meant from values that have been rounded to single precision.

After such rounding a bond of 0.1 no longer cancels a field of −0.1, and at low T that decides the
dynamics. A float32 has often become a float64 before it arrives here, so we recognise it by its
value and not by its type.
"""

import numpy as np
from numpy.typing import ArrayLike

_DIGITS = 6  # single precision preserves every decimal with this many significant digits
_DENOMINATOR = 2520  # of the fractions that are recognised; every number up to 10 divides it
# A value with at most 12 significant bits, such as 3/1024, is taken to be exact and is left alone.
_SHORT_BINARY = 2**12


def as_meant(given: ArrayLike) -> np.ndarray:
    """Restore each value that is the float32 of a short decimal or of a simple fraction."""
    values = np.array(given, float)
    single = (np.abs(values) > 1e-15) & (np.abs(values) < 10**_DIGITS)
    single &= np.frexp(values)[0] * _SHORT_BINARY % 1 != 0
    x = values[single]
    scale = 10 ** (_DIGITS - 1 - np.floor(np.log10(np.abs(x))))
    decimal, fraction = np.rint(x * scale) / scale, np.rint(x * _DENOMINATOR) / _DENOMINATOR
    is_fraction = (fraction.astype(np.float32) == x) & (np.abs(x) < 10)
    values[single] = np.select(
        [is_fraction, decimal.astype(np.float32) == x], [fraction, decimal], x
    )
    return values
