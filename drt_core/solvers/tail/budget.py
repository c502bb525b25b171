"""How the work is shared out among the stages and the walkers.

Nothing here can bias the estimate; see `estimator.py`. The constants were set by trial to keep its
variance low, and `python -m benchmarks.tail` checks the errors that result. Work is counted in spin
flips.
"""

import math

import numpy as np

from ...dynamics import Leg, T_and_theta
from .ranking import slowness
from .trees import Forest

_SITES_PER_WORK = 0.04  # so many sites are drawn for each unit of work,
_MOST_SITES = 2e6  # but no more than this, which bounds the memory
_WORK_PER_DRAWN_SITE = 4.0
_WORK_PER_COPIED_SITE = 0.3

_FIRST_STAGE = 0.5  # its duration
_GROWTH = 1.5  # the largest factor between the durations of two successive stages
_MOST_STAGES = 150
# We keep work in reserve for three more stages for each tree that still carries m, since the
# estimate will end soon if there are few. The reserve is for 10 stages at least, and 30 at most.
_STAGES_PER_TREE, _RESERVE = 3, (10, 30)
_LEAST_FALL = 0.1  # a stage on a plateau gets as much work as one in which ln m falls by this much
# With each stage, m passes to rarer trees. The logarithm of their share falls by roughly this much.
_RARITY_PER_STAGE = 0.3
_FEWEST_WALKERS = 2

_COLDEST = 30.0  # at a larger J/T the trees are ranked as at this one
_FROZEN = 10.0  # all trees that are this many times slower than the last time have the same rank


class Budget:
    """The work of one estimate, which is to reach `last_time`."""

    def __init__(self, work: float, last_time: float) -> None:
        self.work, self.last_time = work, last_time
        self.drawn_sites = min(_SITES_PER_WORK * work, _MOST_SITES)
        self.left = work - _WORK_PER_DRAWN_SITE * self.drawn_sites
        self.stages, self.duration = 0, _FIRST_STAGE
        # These three are measured in each stage, and used to plan the next.
        self.fall = 0.0  # of ln m
        self.flip_rate = 0.5  # for each site
        self.carriers = math.inf  # the effective number of trees that carry m

    @property
    def share_spent(self) -> float:
        return 1 - max(self.left, 0) / self.work

    def slowest_first(self, forest: Forest, leg: Leg, wanted: np.ndarray) -> np.ndarray:
        """Rank the trees, and return the numbers of the wanted ones, the slowest first."""
        T, _ = T_and_theta(leg, 0.0)
        strongest = leg.field_step * forest.bond.max()
        coupling = leg.field_step / max(T, strongest / _COLDEST)
        time = np.minimum(slowness(forest, coupling), _FROZEN * self.last_time)
        self.size = np.diff(forest.first)
        self.rank = np.unique(time, return_inverse=True)[1]
        trees = np.flatnonzero(wanted)
        return trees[np.argsort(-self.rank[trees], kind="stable")]

    def clones(
        self, trees: np.ndarray, parts: np.ndarray, now: float, end: float
    ) -> np.ndarray | None:
        """The mean number of clones of each walker, or None if the work is spent."""
        # Estimate the stages left: this one, half a stage as a margin, and those needed to reach
        # the last time if ln m ∝ −√t.
        stages = 1.5 + 2 * (math.sqrt(self.last_time * end) - end) / self.duration
        reserve = np.clip(_STAGES_PER_TREE * self.carriers, *_RESERVE)
        share = max(1 / stages, math.sqrt(np.clip(self.fall, _LEAST_FALL, 1)) / reserve)
        work_per_site = _WORK_PER_COPIED_SITE + self.flip_rate * (end - now)

        # For a given variance, the work is least if the clones go as priority/√cost.
        size = self.size[trees]
        clones = self._priority(trees, parts, min(stages, reserve)) / np.sqrt(size)
        clones *= _FEWEST_WALKERS / clones.sum()
        fewest_sites = clones @ size
        if self.stages == _MOST_STAGES or fewest_sites * work_per_site > self.left:
            return None
        affordable_sites = min(self.left * share / work_per_site, self.drawn_sites)
        return clones * max(affordable_sites / fewest_sites, 1)

    def record_stage(
        self, flips: int, sites: int, m_before: float, m_after: float, carriers: float
    ) -> None:
        """Charge for a stage, and choose the next duration so that ln m falls by about 1."""
        self.stages += 1
        self.left -= flips + _WORK_PER_COPIED_SITE * sites
        self.flip_rate, self.carriers = flips / (sites * self.duration), carriers
        self.fall = math.log(m_before / m_after) if m_after else 0.0
        self.duration /= np.clip(self.fall, 1 / _GROWTH, _GROWTH)

    def _priority(self, trees: np.ndarray, parts: np.ndarray, stages: float) -> np.ndarray:
        """Each walker's part of m, over the part in all the trees that are at least as slow.

        That gives equal work to each decade of rarity, and so to the trees that will carry m later.
        Trees too rare to take over in the stages to come get less, but only as a power of the
        number of decades. Otherwise a class far slower than the rest, and far rarer, would be lost.
        """
        rank = self.rank[trees]
        as_slow = np.cumsum(parts)[np.searchsorted(-rank, -rank, "right") - 1]
        rarity = np.log(as_slow[-1]) - np.log(as_slow)
        excess = np.maximum(rarity - _RARITY_PER_STAGE * stages, 0)
        return parts / as_slow / (1 + excess / 2) ** 2
