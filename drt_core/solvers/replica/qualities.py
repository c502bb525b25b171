"""One solution of Eq. (64), at one of three qualities."""

from typing import NamedTuple

import numpy as np

from ..._progress import Report
from ...dynamics import Dynamics
from ...model.phases import is_bethe_lattice
from ..neighbourhoods import follow
from .flow import Flow
from .sample import sample_network
from .stepper import Solution, integrate


class Quality(NamedTuple):
    sample: int  # the number of sites that represent the large clusters
    tolerance: float  # the error allowed in one time step
    on_trees: float  # the same on a graph without loops, whose exact messages allow a smaller one


QUALITIES = {
    "coarse": Quality(500, 1e-3, 1e-3),
    "fine": Quality(4000, 1e-4, 1e-4),
    "finest": Quality(24_000, 2e-5, 5e-6),
}


def solve_once(dynamics: Dynamics, end: float, name: str, seed: int, report: Report) -> Solution:
    """Follow P from t = 0 to `end`, at the quality of this name."""
    quality = QUALITIES[name]
    if is_bethe_lattice(dynamics.model):
        # All messages are then equal, and Eq. (64) is the same equation as level 1 of the
        # neighbourhood theory. That is so cheap to solve that we can square the tolerance.
        path = follow(dynamics, 1, end, report, tolerance=quality.tolerance**2)
        return Solution(path.__call__, path.steps, path.lost)
    net = sample_network(dynamics.model, quality.sample, seed)
    flow = Flow(net, dynamics.legs()[0].rates(), report)
    tolerance = quality.tolerance if flow.has_loops else quality.on_trees
    with np.errstate(all="ignore"):  # a step that overflows is rejected
        return integrate(flow, dynamics, end, tolerance, report)
