"""Advance one block of clusters, with whichever of three kernels is cheapest at the moment.

    updates.py          random-sequential updates, at a cost that grows as sites × time;
    packed.py           the same updates, for a busy cluster that is too large for the cache;
    rejection_free.py   from flip to flip, at a cost that grows with the number of flips.

All three sample the same process. So the constants here affect the speed, and which sample a seed
gives, but not the distribution of the results.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from .bounds import RateBounds, UpdateTimes
from .intervals import Interval
from .layout import Layout
from .packed import pack, packed_sequential, unpack
from .rejection_free import proposal_rate, rejection_free
from .rows import Rows, rows_of
from .updates import random_sequential, tally

_CACHED_SITES = 120_000  # a larger block has to wait for memory, and so packing it pays
# A kernel returns after a bounded amount of work, so that the user can stop it and we can choose
# the kernel afresh. That is this many updates, or about a tenth of a second.
_UPDATES = 2**24
_SHORTEST = 2.0  # but at least this many for each spin, or counting the codes would take as long
_UPDATES_PER_EVENT = 64  # that take as long as one event of the rejection-free kernel


class Block:
    """The sites from `first` to `stop`, which make up whole clusters."""

    def __init__(
        self,
        layout: Layout,
        code: np.ndarray,
        site_fields: np.ndarray | None,
        first: int,
        stop: int,
        reach: int,
        rng: np.random.Generator,
    ) -> None:
        self.layout, self.first, self.stop, self.reach, self.rng = layout, first, stop, reach, rng
        self.all_codes, self.site_fields = code, site_fields
        self.stream = rng.bit_generator.random_raw(4)
        self.arguments = (layout, code, first, stop, self.stream)
        self.code, self.size = code[first:stop], stop - first
        self.degree = int(layout.start[stop] - layout.start[first]) / self.size
        self.longest_call = max(_UPDATES / self.size / (1 + self.degree / 8), _SHORTEST)
        self.counts = np.empty(2 * (2 * reach + 1), np.int64)
        tally(self.code, self.counts)

    def follow(self, interval: Interval) -> Iterator[float]:
        """Go through the interval in short calls of a kernel, and yield the time after each."""
        bounds, left = interval.bounds, interval.stop - interval.start
        while left > 0:
            costs = self.costs(bounds, left)
            advance = min(costs, key=costs.__getitem__)
            left -= advance(bounds, interval.stop - bounds.leg.start - left, left)
            yield interval.stop - left

    def costs(self, bounds: RateBounds, left: float) -> dict[Callable[..., float], float]:
        """What each kernel would cost, in nanoseconds for each site and unit of time.

        The formulas are rough fits to timings at mean degrees d from 1 to 4, for blocks within the
        cache and for 10⁶ sites. `flips` is an upper bound on the flips of a site in unit time.
        """
        d = self.degree
        if self.site_fields is not None:
            flips = proposal_rate(bounds, self.all_codes, self.site_fields, self.first, self.stop)
            return {
                self.sequential: 15 + flips * (10 + 2 * d),
                self.rejection_free: flips * (100 + 40 * d) + 40 / left,
            }
        flips = float((self.counts * bounds.group_rate[bounds.group]).sum()) / self.size
        if self.size <= _CACHED_SITES:
            return {
                self.sequential: 1.5 + flips * (10 + 2 * d),
                self.rejection_free: flips * (40 + 8 * d) + 4 / left,
            }
        return {
            self.sequential: 6 + flips * (130 + 10 * d),
            self.rejection_free: flips * (300 + 40 * d) + 4 / left,
            self.packed: (3 + 1.7 * d) * (1 + 0.5 / left),
        }

    # Each of the next three begins at the time `elapsed` of the leg, advances by at most `left`,
    # and returns the time that passed.

    def sequential(self, bounds: RateBounds, elapsed: float, left: float) -> float:
        duration = min(left, self.longest_call)
        times, updates = self._draw_updates(bounds, elapsed, duration)
        random_sequential(*self.arguments, self.site_fields, bounds, times, updates)
        tally(self.code, self.counts)
        return duration

    def packed(self, bounds: RateBounds, elapsed: float, left: float) -> float:
        duration, bits = min(left, self.longest_call), pack(self.code)
        times, updates = self._draw_updates(bounds, elapsed, duration)
        packed_sequential(
            self.rows, bits, self.size, self.stream, bounds.lower, bounds.upper, times, updates
        )
        unpack(self.rows, bits, self.code, self.counts)
        return duration

    def rejection_free(self, bounds: RateBounds, elapsed: float, left: float) -> float:
        events = math.ceil(self.size * self.longest_call / _UPDATES_PER_EVENT)
        duration = rejection_free(*self.arguments, self.site_fields, bounds, elapsed, left, events)
        tally(self.code, self.counts)
        return duration

    @cached_property
    def rows(self) -> Rows:
        return rows_of(self.layout, self.first, self.stop, self.reach)

    def _draw_updates(
        self, bounds: RateBounds, elapsed: float, duration: float
    ) -> tuple[UpdateTimes | None, int]:
        """Step 1 of `updates.py`: the updates' times, if the rates change, and their number."""
        updates = self.rng.poisson(self.size * duration)
        if bounds.leg.steady:
            return None, updates
        none_yet = np.array([-1.0, elapsed])
        return UpdateTimes(bounds.leg, updates, elapsed + duration, none_yet, self.rng), updates
