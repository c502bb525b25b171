"""The notes and warnings that a simulation attaches to its result."""

from collections.abc import Iterator

import numpy as np

from ...notes import Note, note

# The runs count as ordered if the median of |m| exceeds both
#     min(_BEYOND_CRITICAL × N^(−1/4), _NEARLY_ALL)   and   _BEYOND_FREE × N^(−1/2).
# N^(−1/4) is the scale of m at the critical point of a random graph, and N^(−1/2) is its scale for
# free spins. _NEARLY_ALL keeps the first threshold within reach of a small graph.
_BEYOND_CRITICAL = 2.5
_NEARLY_ALL = 0.75
_BEYOND_FREE = 3.0
# The accepted probability, summed over all times, that Gaussian fluctuations of m are mistaken for
# two peaks at ±m.
_BY_CHANCE = 1e-3
# Two peaks must also have sin φ below this (see `ordered_oppositely`). A single Gaussian with a
# small mean can have a sin φ as low as 0.52.
_NARROW = 0.45
# Warn only if |⟨m⟩| falls short of ⟨|m|⟩ by more than this share.
_MISLEADING = 0.1


def notes_on_runs(
    t: np.ndarray, m_runs: np.ndarray, N: int, misfits: int, unsettled: int
) -> Iterator[Note]:
    """Yield a note for each thing that makes the average over these runs unreliable.

    `misfits` counts the degree sequences that no simple graph has, and `unsettled` the runs that
    were to start in equilibrium but did not reach it.
    """
    runs = len(m_runs)
    if runs == 1:
        yield note(
            "single_run", "One run gives no error estimate, so the errors are NaN. Use runs ≥ 2."
        )
    elif (opposite := ordered_oppositely(m_runs, N)).any():
        n = np.flatnonzero(opposite)[-1]
        yield note(
            "opposite_runs",
            "The runs ordered in opposite directions, near +m or −m, so their mean hides the "
            f"order. At t={t[n]:g} the mean of m is {m_runs[:, n].mean():.2f}, and that of |m| is "
            f"{np.abs(m_runs[:, n]).mean():.2f}. Use abs(result.m_runs).mean(axis=0) for that.",
        )
    if misfits >= max(runs / 4, 2):
        yield note(
            "rare_degrees",
            f"{misfits} of {misfits + runs} draws of the degrees fitted no simple graph of {N} "
            "sites, so high degrees are too rare here. Use a larger N.",
        )
    if unsettled:
        yield note(
            "unequilibrated",
            f"In {unsettled} of {runs} runs the spins on loops did not reach equilibrium before "
            "t=0, as happens with frustration or competing fields at low T. C(t) is unreliable.",
        )


def ordered_oppositely(m_runs: np.ndarray, N: int) -> np.ndarray:
    """Return for each time whether the runs have ordered, some with m > 0 and some with m < 0.

    They count as ordered if |m| is well beyond critical fluctuations, or if |m| varies too little
    between the runs for m to be Gaussian about 0. In the Gaussian case the m of n runs form a
    vector whose direction is uniformly distributed. The probability that it lies within the angle
    φ of one of the 2ⁿ diagonals (±1, …, ±1) is at most

        (2 sin φ)ⁿ⁻¹,   where sin²φ = var |m| / ⟨m²⟩.
    """
    (runs, times), size = m_runs.shape, np.abs(m_runs)
    typical = np.median(size, axis=0)
    large = typical > min(_BEYOND_CRITICAL * N**-0.25, _NEARLY_ALL)
    large &= typical > _BEYOND_FREE * N**-0.5
    # m is discrete, so runs can have equal |m| by chance. The term 1/N² allows for that.
    variance = size.var(axis=0) + N**-2.0
    sine = np.sqrt(variance / (variance + size.mean(axis=0) ** 2))
    alike = sine < min((_BY_CHANCE / times) ** (1 / (runs - 1)) / 2, _NARROW)
    both_ways = np.minimum(m_runs.max(axis=0), -m_runs.min(axis=0)) > typical / 2
    cancels = np.abs(m_runs.mean(axis=0)) < (1 - _MISLEADING) * size.mean(axis=0)
    return (large | alike) & both_ways & cancels
