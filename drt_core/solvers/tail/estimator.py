"""One estimate of the tail of m(t), by importance sampling and splitting.

Take two copies of a tree, one started from +m0 and one from −m0, and give both the same random
numbers. Then m(t) is the probability that a site differs between the copies (see `copies.py`):

    m(t) = Σ over trees of (share of the sites in such trees) × ⟨D(t)⟩/n,

where D(t) of the tree's n sites differ. Late on, this sum is carried by rare slow trees, and by the
rare histories in which their copies have not yet met. A walker is the two copies of one tree, with
a weight W. The estimate is m(t) = m0 Σ W D(t) over the walkers, and it is found as follows.

1. Draw trees with a bias towards slow ones, each with its true share of the sites over the
   probability of drawing it (`trees.py`).
2. Start each tree with at least one site that differs, and give it the weight W = share/D(0).
   Forcing one site to differ favours a start by the factor D(0)/(n m0). Dividing by that factor
   cancels the 1/n above, and leaves the m0 in front of the estimate.
3. Follow the walkers for one stage, in which m falls by a factor of about e. Drop those whose
   copies have met, since their D stays 0 for ever.
4. Replace each walker by a random number of clones, with the mean c, and give each clone the weight
   W/c. Go back to step 3.

Why this is unbiased: steps 1 and 2 divide each weight by exactly the factor by which they favour
its tree and its start. Step 3 is the true dynamics. Step 4 turns a weight W into c × W/c = W on
average, and every clone has the same future in distribution. So no step changes the mean of
Σ W D(t) at any later time. That holds for any positive c and any stages, provided that they depend
only on the past. So `budget.py`, which chooses them, affects the variance alone.

The argument holds until the work runs out, and for trees whose growth was not cut off. `solver.py`
warns of both. It also sums the small trees exactly, and asks here only for the larger sizes.

    Symbol    In the code
    D         differing[walker]
    W         weights[walker]
    W D       parts[walker], the walker's part of m/m0
    c         clones[walker]
"""

from typing import NamedTuple

import numpy as np

from ..._progress import Report
from ...dynamics import Dynamics
from .budget import Budget
from .copies import advance, start
from .trees import MAX_TREE, Tilts, draw

# m is split into columns by the size of the trees.
LAST_SIZE = 200  # each size up to this one has its own column
LARGER = 0  # the column of all larger trees
CUT_OFF = LAST_SIZE + 1  # the column of the trees whose growth was stopped at MAX_TREE sites


class Estimate(NamedTuple):
    """One independent estimate, in units of m0."""

    m: np.ndarray  # [time, column]
    squares: np.ndarray  # [time]: m² over the effective number of trees that carry it
    reached: int  # the number of times for which the work sufficed


def estimate(
    dynamics: Dynamics,
    tilts: Tilts,
    t: np.ndarray,
    wanted: np.ndarray,
    work: float,
    rng: np.random.Generator,
    report: Report,
) -> Estimate:
    """The part of m in the columns for which wanted[column] is true."""
    leg, budget = dynamics.steady_leg("tail"), Budget(work, t[-1])
    rates = leg.rates()

    forest, share = draw(dynamics.model, tilts, budget.drawn_sites, rng)  # step 1
    size = np.diff(forest.first)
    column = np.where(size <= LAST_SIZE, size, np.where(size < MAX_TREE, LARGER, CUT_OFF))
    trees = budget.slowest_first(forest, leg, wanted[column] & (share > 0))

    states, differing = start(forest, abs(dynamics.uniform_m0("tail")), rng)  # step 2
    # Each walker has a tree, the offset of its sites in `states`, its D and its W D.
    offsets, differing, parts = forest.first[trees], differing[trees], share[trees]

    m, squares, now, reached = np.zeros((t.size, wanted.size)), np.zeros(t.size), 0.0, 0
    while reached < t.size and trees.size:
        report(budget.share_spent)
        end = min(now + budget.duration, t[-1])

        clones = budget.clones(trees, parts, now, end)  # step 4, which also thins out the start
        if clones is None:
            return Estimate(m, squares, reached)
        kept = _resampled(clones, rng)
        trees, offsets, parts = trees[kept], offsets[kept], parts[kept] / clones[kept]
        weights, m_before = parts / differing[kept], parts.sum()

        due = slice(reached, int(np.searchsorted(t, end, "right")))  # the times in this stage
        walkers = trees, weights, offsets, states
        offsets, states, differing, flips = advance(  # step 3, which adds Σ W D to m[due]
            forest, rates, *walkers, end - now, t[due] - now, m[due], column, rng
        )
        parts = weights * differing

        carriers = _effective_number(trees, parts)
        squares[due] = m[due].sum(axis=1) ** 2 / carriers
        budget.record_stage(flips, states.size, m_before, parts.sum(), carriers)
        now, reached, alive = end, due.stop, parts > 0
        trees, offsets = trees[alive], offsets[alive]
        differing, parts = differing[alive], parts[alive]
    return Estimate(m, squares, t.size)  # if all copies have met, the later estimates are 0


def _resampled(clones: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling: the index i occurs clones[i] times on average, give or take one."""
    edges = np.floor(np.cumsum(clones) + rng.random()).astype(int)
    return np.repeat(np.arange(clones.size), np.diff(edges, prepend=0))


def _effective_number(trees: np.ndarray, parts: np.ndarray) -> float:
    """How many of the drawn trees carry m: (Σ x)²/Σ x², with x the part in all clones of one."""
    if not parts.any():
        return 1.0
    return float(1 / np.sum(np.bincount(trees, parts / parts.sum()) ** 2))
