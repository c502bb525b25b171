"""Find a fixed point by iteration. Unlike Newton's method, this reaches only stable ones."""

from collections.abc import Callable

import numpy as np

from ..._progress import Report

_BETWEEN_LEAPS = 20  # iterations between two extrapolations, in which the fast modes decay
# A mode is extrapolated only if each iteration multiplies it by more than _SLOW, and if all other
# modes together make up less than the share _ALONE of the change.
_SLOW = 0.9
_ALONE = 0.01


def fixed_point(
    update: Callable[[np.ndarray], np.ndarray],
    x: np.ndarray,
    report: Report,
    *,
    tolerance: float,
    passes: int,
    damped: bool,
    longest_leap: float,
) -> tuple[np.ndarray, bool]:
    """Iterate x = update(x) at most `passes` times, until Σ|change| falls below `tolerance`.

    Returns x and whether it converged. Negative bonds make x oscillate, which `damped` prevents by
    applying only half of each change.

    Near T_c one mode decays slowly, by a factor r ≈ 1 in each iteration. Its remaining changes sum
    to r/(1 − r) times the last one, so we add that sum at once (Aitken's extrapolation). Such a
    jump is limited to Σ|jump| ≤ longest_leap × Σ|x|.
    """
    change, done = np.zeros_like(x), 0.0
    for count in range(1, passes + 1):
        before, change = change, (update(x) - x) / (2 if damped else 1)
        x, size = x + change, np.abs(change).sum()
        if size <= tolerance:
            return x, True
        if count == 1:
            first = size
        done = max(done, count / passes, np.log(first / size) / np.log(first / tolerance))
        report(done)
        if count % _BETWEEN_LEAPS == 0 and count < passes:
            r = (change @ before) / (before @ before)
            if _SLOW < r < 1 and np.abs(change - r * before).sum() < _ALONE * size:
                x = x + change * min(r / (1 - r), longest_leap * np.abs(x).sum() / size)
    return x, False
