"""Which clusters are solved: an ensemble's trees up to some size, or a graph's components."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ... import _checks
from ..._progress import Report, between
from ...dynamics import Dynamics
from ...model import Model
from ...model.graph import Graph
from ...model.percolation import require_finite_clusters, size_shares
from ...model.trees import trees_of_size
from .components import kinds_of

MAX_CLUSTERS = 100_000
_DEFAULT_LIMIT = 13  # sites; one more needs a matrix of 540 MB
# By default no further size is solved once the larger clusters hold less than this share of the
# sites. That is close to what the error bounds allow for rounding.
_NEGLIGIBLE = 1e-8
# The unit of work is the overhead of one cluster. So many states, or steps of their elimination,
# cost as much. Only the default size and the progress bar depend on these, so they may be rough.
_STATES_PER_UNIT, _ELIMINATION_PER_UNIT = 60, 4e8
_NO_NODES = np.empty((0, 0), int)


class Copies(NamedTuple):
    """All the copies of one cluster."""

    graph: Graph
    density: float  # copies for each site of the whole system
    site_fields: np.ndarray  # [site]: its own field, or 0
    nodes: np.ndarray = _NO_NODES  # [copy, site]: where the copies lie in your own graph


def work(size: int) -> float:
    """The rough cost of solving one cluster: overhead, its 2ⁿ states, and their elimination."""
    return 1 + 2**size / _STATES_PER_UNIT + 8**size / _ELIMINATION_PER_UNIT


def census(
    dynamics: Dynamics, max_size: int | None, largest: int, budget: float, report: Report
) -> list[Copies]:
    """Clusters and their densities, by ascending size. No size is included only in part.

    `largest` is the most that `max_size` may be. With None, sizes are added while their `work`
    stays within the budget.
    """
    if max_size is not None:
        max_size = _checks.integer("max_size", max_size, 2, largest)
    model = dynamics.model
    if model.graph is not None:
        size = model.graph.size
        fields = np.zeros(size) if dynamics.site_fields is None else dynamics.site_fields
        kinds = kinds_of(model.graph, fields, max_size or largest, report)
        return [Copies(graph, len(nodes) / size, fields[nodes[0]], nodes) for graph, nodes in kinds]
    require_finite_clusters(model, "a sum over clusters")
    if max_size is None:
        return _affordable_trees(model, budget, report)
    trees: list[Copies] = []
    for size in range(1, max_size + 1):
        report(0.0)
        more = trees_of_size(model, size, MAX_CLUSTERS)
        if more is None:
            raise ValueError(
                f"max_size must be at most {size - 1} for this model, whose degrees and bonds "
                f"make more than {MAX_CLUSTERS} different trees of {size} sites"
            )
        trees += [Copies(*tree, np.zeros(size)) for tree in more]
    return trees


def in_turn(clusters: list[Copies], report: Report) -> Iterator[tuple[Copies, Report]]:
    """Each cluster, with a report for its own share of the work."""
    done = np.cumsum([0, *(work(cluster.graph.size) for cluster in clusters)])
    ends = (done / done[-1]).tolist()
    for cluster, low, high in zip(clusters, ends, ends[1:], strict=False):
        yield cluster, between(report, low, high)


def _affordable_trees(model: Model, budget: float, report: Report) -> list[Copies]:
    """The trees of as many sizes as the budget allows."""
    beyond = 1 - np.cumsum(size_shares(model.degree_law, _DEFAULT_LIMIT))
    trees: list[Copies] = []
    for size in range(1, _DEFAULT_LIMIT + 1):
        report(0.0)
        more = trees_of_size(model, size, int(budget / work(size)) if size > 2 else MAX_CLUSTERS)
        if more is None:
            break
        trees += [Copies(*tree, np.zeros(size)) for tree in more]
        budget = max(0.0, budget - len(more) * work(size))
        if size >= 2 and beyond[size] < _NEGLIGIBLE:
            break
    return trees
