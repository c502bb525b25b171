"""The exact dynamics, where the system falls apart into small clusters. See docs/exact.md.

Start with `sums.py`, which states the method and holds its loop. That uses:

    master_equation.py   the states of one cluster and the rates between them;
    census.py            the list of clusters, and components.py that of your own graph;
    symmetry.py          fewer states, by merging those that a symmetry makes alike;
    expansion.py         the solution in time, with resolvent.py for long times;
    tally.py             the running sums over the clusters;
    remainder.py         an estimate and a bound for the clusters that are too large to solve.

`decay.py` follows m further down than the rounding of these sums allows, for `tail`.
`solver.py` and `shapes.py` hold the public calls.
"""

from .decay import decay_by_size
from .shapes import Shape, cluster_shapes
from .solver import exact, exact_autocorrelation, exact_values

__all__ = [
    "Shape",
    "cluster_shapes",
    "decay_by_size",
    "exact",
    "exact_autocorrelation",
    "exact_values",
]
