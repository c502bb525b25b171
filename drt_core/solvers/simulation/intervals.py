"""The time of one experiment, cut into intervals on which the flip rates have close bounds.

At constant T and θ there is one interval. A cold oscillating field needs millions. So only the time
at which each ends is kept, and its bounds are worked out when a run gets there.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._progress import Report
from ...dynamics import Dynamics
from .bounds import RateBounds, interval_ends, rate_bounds

MAX_RATES = 5e7  # intervals × codes; finding that many intervals takes a few seconds
_KEPT_BYTES = 2e7  # the latest bounds are kept for the next run, within this much memory
_BYTES_PER_INTERVAL, _BYTES_PER_CODE = 1000, 17
# With site fields, the total field can have any size. The legs are then cut so that the bounds are
# close in each of these fields, which are given in grid steps.
_TRIAL_FIELDS = np.geomspace(1e-6, 1e6, 100)


class Interval(NamedTuple):
    bounds: RateBounds
    start: float
    stop: float


class Intervals:
    """The intervals up to the last of `times`. `report` may raise to stop the search for them."""

    def __init__(self, dynamics: Dynamics, times: np.ndarray, report: Report) -> None:
        model, fields, extremes = dynamics.model, dynamics.model.fields, None
        site_fields = dynamics.site_fields
        if site_fields is not None:
            fields = model.field_step * _TRIAL_FIELDS
            extremes = np.array([site_fields.min(), site_fields.max()])
        codes = 2 * model.fields.size
        room = most = int(MAX_RATES / (2 * fields.size))
        legs, stops = dynamics.legs(times[-1]), []
        for leg in legs:
            report(0.0)
            stops.append(np.append(leg.start + interval_ends(leg, fields, room)[:-1], leg.stop))
            room -= stops[-1].size
            if room < 0:
                raise ValueError(
                    f"the Schedule changes the flip rates so often that it needs over {most} "
                    f"intervals by t={leg.stop:g}. Stop before that time; on your own graph a "
                    "second call can continue from the last spins. A larger field_step needs fewer "
                    "intervals"
                )
        self.times, self.reach = times, model.reach
        self.edges = edges = np.concatenate([[0.0], *stops])  # interval n is from edge n to n + 1
        last_of_each_leg = np.cumsum([each.size for each in stops]) - 1

        @lru_cache(int(_KEPT_BYTES / (_BYTES_PER_INTERVAL + _BYTES_PER_CODE * codes)))
        def bounds(n: int) -> RateBounds:
            leg = legs[last_of_each_leg.searchsorted(n)]
            return rate_bounds(leg, edges[n] - leg.start, edges[n + 1] - leg.start, extremes)

        self.bounds = bounds

    def leading_to(self, n: int, longest: float = np.inf) -> Iterator[Interval]:
        """The intervals from times[n − 1] to times[n], cut off at both.

        If that span exceeds `longest`, only so much of its end is covered.
        """
        end = float(self.times[n])
        now = max(float(self.times[n - 1]) if n else 0.0, end - longest)
        while now < end:
            number = int(self.edges.searchsorted(now, "right")) - 1
            stop = min(end, float(self.edges[number + 1]))
            yield Interval(self.bounds(number), now, stop)
            now = stop
