"""One run: follow the bonded spins of one graph, and count them at each time that was asked for.

Clusters do not interact. So they are gathered into blocks that fit the processor's cache, and each
block is taken through all the times before the next one begins.
"""

from typing import NamedTuple

import numpy as np

from ..._progress import Report
from .block import Block
from .intervals import Intervals
from .layout import Layout, blocks
from .updates import encode


class Snapshots(NamedTuple):
    """What is recorded of some sites. Lone sites have only two codes, down and up."""

    counts: np.ndarray  # [time, code]: the number of sites
    changed: np.ndarray  # [time]: how many spins differ from the first time; 0 unless `compare`
    field_sum: np.ndarray  # [time]: Σ θᵢσᵢ over the site fields, or 0 without them
    up: np.ndarray | None  # [time, site], with `per_site`


def evolve(
    layout: Layout,
    up: np.ndarray,
    site_fields: np.ndarray | None,
    intervals: Intervals,
    compare: bool,
    per_site: bool,
    rng: np.random.Generator,
    report: Report,
) -> Snapshots:
    """Start from the spins `up`. With `compare`, count the spins that have changed."""
    reach = intervals.reach
    times, codes = intervals.times.size, 2 * (2 * reach + 1)
    counts, changed = np.zeros((times, codes), np.int64), np.zeros(times, np.int64)
    spins = np.empty((times, layout.size), bool) if per_site else None
    field_sum, end = np.zeros(times), float(intervals.times[-1])
    code = np.empty(layout.size, np.uint16)
    encode(layout, up, reach, code)
    for first, stop in blocks(layout):
        block = Block(layout, code, site_fields, first, stop, reach, rng)
        for n in range(times):
            for interval in intervals.leading_to(n):
                for t in block.follow(interval):
                    report((first + (stop - first) * t / end) / layout.size)
            counts[n] += block.counts
            if n == 0:
                at_first = block.code.copy()
            if compare:
                changed[n] += np.count_nonzero((block.code ^ at_first) & 1)
            if site_fields is not None:
                field_sum[n] += np.sum(site_fields[first:stop] * (2.0 * (block.code & 1) - 1))
            if spins is not None:
                spins[n, first:stop] = block.code & 1
    return Snapshots(counts, changed, field_sum, spins)
