"""The explorer's picture: a few hundred spins on a graph of its own, really simulated."""

from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ..._progress import Report, between
from ...model import Model
from ...result import Result
from ...solvers.simulation import simulate
from ..point import MARKS, Point
from .arrangement import Arrangement, arrange
from .simulation_size import BUDGET, simulation_cost

SITES = 500
_SEED = 0
_QUICK = 5e6  # the most spin updates for a picture during a drag: a few hundredths of a second
# The memory is averaged over 200 runs as far in time as the budget allows, and over 40 beyond that.
# Its error is at most 1/√runs.
_RUNS = (200, 40)


class Sample(NamedTuple):
    """What the picture shows."""

    bonds: np.ndarray
    arrangement: Arrangement
    values: np.ndarray  # [mark, site]: the spins of one run, or each site's memory
    runs: list[int]  # the number of runs averaged at each mark; empty if only the start is shown

    def for_browser(self) -> dict[str, Any]:
        xy, bands, width = self.arrangement
        return {
            "width": width,
            "xy": xy.round(2).tolist(),
            "bonds": self.bonds.tolist(),
            "bands": [{**band._asdict(), "sites": band.sites.tolist()} for band in bands],
            "percent": np.rint(100 * self.values).astype(int).tolist(),
            "runs": self.runs,
        }


@dataclass(frozen=True)
class Picture:
    """The request for a `Sample`: of the spins, or with `stages` of their memory."""

    point: Point
    stages: tuple[tuple[int, int], ...] = ()  # (runs, how many marks they reach), shortest first
    reach: int = MARKS  # how many of the marks the spins go through; with 0 they keep their start

    def run(self, report: Report) -> Sample:
        point = self.point
        bonds, arrangement = bonds_of(point.k, point.p), _arranged(point.k, point.p)
        # The start has exactly the magnetisation m0. Drawn spin by spin, it would miss by 0.04.
        draws = np.random.default_rng(_SEED).random(SITES)
        start = np.full(SITES, -1)
        start[draws.argsort()[: round(SITES * (1 + point.m0) / 2)]] = 1
        if not self.reach:
            return Sample(bonds, arrangement, start[None], runs=[])
        model = _model(point.k, point.p).with_theta(point.theta)
        calls, done = 2 * len(self.stages) or 1, 0

        def follow(spins: np.ndarray, runs: int, marks: int) -> np.ndarray:
            nonlocal done
            run = simulate(
                model,
                point.T,
                spins,
                point.marks[:marks],
                runs=runs,
                seed=np.random.default_rng(_SEED + 1 + done),
                per_site=True,
                progress=between(report, done / calls, (done + 1) / calls),
            )
            done += 1
            return np.asarray(run.m_sites)

        if not self.stages:
            return Sample(bonds, arrangement, follow(start, 1, self.reach), [1] * self.reach)
        rows: list[np.ndarray] = []
        counts: list[int] = []
        for runs, marks in self.stages:
            # Memory = σᵢ(0) [⟨σᵢ(t)⟩ from this start − ⟨σᵢ(t)⟩ from its reverse] / 2. Without a
            # field this is σᵢ(0)⟨σᵢ(t)⟩. With one, the difference removes the part that merely
            # follows the field.
            ahead, back = (follow(sign * start, runs // 2, marks) for sign in (1, -1))
            counts += [runs] * (marks - len(rows))
            rows.extend((start * (ahead - back) / 2)[len(rows) :])
        return Sample(bonds, arrangement, np.array(rows), counts)


def spins_until(point: Point, theory: Result, moment: int) -> Picture:
    """For a drag: the spins as far as the time slider, or only their bonds if that is too slow."""
    quick = SITES * simulation_cost(point, theory)[moment] <= _QUICK
    return Picture(point, reach=moment + 1 if quick else 0)


def memory_at(point: Point, theory: Result) -> Picture:
    """Request the memory, with many runs at early times and fewer later, within the budget."""
    affordable = BUDGET / (SITES * simulation_cost(point, theory))
    reach = {int(np.count_nonzero(affordable >= runs)): runs for runs in sorted(_RUNS)}
    return Picture(point, tuple((runs, marks) for marks, runs in sorted(reach.items())))


def bonds_of(k: int, p: float) -> np.ndarray:
    """Return a share p of the edges of one fixed k-regular graph. Raising p only adds edges."""
    shuffled = _regular(k)
    return shuffled[: round(p * len(shuffled))]


@cache
def _regular(k: int) -> np.ndarray:
    edges = sorted(nx.random_regular_graph(k, SITES, seed=_SEED).edges)
    return np.random.default_rng(_SEED + k).permutation(edges)


@lru_cache(maxsize=128)
def _arranged(k: int, p: float) -> Arrangement:
    return arrange(SITES, bonds_of(k, p), giant=p > 1 / (k - 1))


@lru_cache(maxsize=1)
def _model(k: int, p: float) -> Model:
    graph = nx.empty_graph(SITES)
    graph.add_edges_from(bonds_of(k, p).tolist())
    return Model.from_graph(graph)
