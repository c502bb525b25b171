"""The clusters one by one: how common each shape is, and how slow."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, reporting
from ...dynamics import Dynamics
from ...model import Model
from .averages import MAX_SIZE
from .census import census, in_turn
from .chain import MarkovChain, boltzmann, chain_of
from .resolvent import Resolvent

_COLDEST = 600.0  # the largest ΔE/T whose Boltzmann factor fits a float with room to spare
_STRIDE = 1e6  # between trial times, and so the most by which rounding errors grow


@dataclass(frozen=True, eq=False)
class Shape:
    """One kind of cluster, with sites numbered from 0."""

    size: int
    edges: np.ndarray  # [edge, 2]
    bonds: np.ndarray  # J of each edge
    density: float  # copies per site of the whole system
    relaxation_time: float  # of the slowest mode: one over the spectral gap
    model: Model  # this cluster alone, for any solver


@single_threaded
def cluster_shapes(
    model: Model, T: float, max_size: int = 8, *, rule: str = "glauber", progress: Progress = True
) -> list[Shape]:
    """Every kind of cluster of up to `max_size` sites, commonest first.

    The model must suit `exact`, T be above 0, and `rule` "glauber" or "metropolis". Times keep
    their relative accuracy at low T.

    A shape's part of m(t) is `shape.density * shape.size * exact(shape.model, T, m0, times).m`.
    """
    dynamics = Dynamics.in_equilibrium(model, T, rule=rule)
    dynamics.require_steady("cluster_shapes")
    T = _checks.positive("T", dynamics.T)
    max_size = _checks.integer("max_size", max_size, 2, MAX_SIZE)
    rates, step, shapes = dynamics.rates(), model.field_step, []
    with reporting(progress, "cluster shapes") as report:
        clusters = census(model, max_size, MAX_SIZE, 0, report)
        strongest = max(step * np.abs(c.graph.bonds).sum() for c in clusters)
        coldest = 2 * (strongest + abs(model.theta) * clusters[-1].graph.size) / _COLDEST
        if coldest > T:
            raise ValueError(f"T must be above {coldest:.3g} for these clusters, got {T:g}")
        for (graph, density, _), part in in_turn(clusters, report):
            chain = chain_of(graph, rates)
            time = _relaxation_time(chain, np.sqrt(boltzmann(chain, model, T)), part)
            alone = Model._on(graph, model.theta, step, ())
            shapes.append(
                Shape(graph.size, graph.edges.copy(), graph.bonds * step, density, time, alone)
            )
    return sorted(shapes, key=lambda shape: -shape.density)


def _relaxation_time(chain: MarkovChain, root: np.ndarray, report: Report) -> float:
    """A mode of time τ has the eigenvalue τ/(τ + h) in R, which gives τ well once h exceeds it."""
    h = _STRIDE
    while True:
        value = _second_eigenvalue(Resolvent(chain, h, report), root, report)
        if value <= 0.5:
            return h * value / (1 - value)
        h *= _STRIDE


def _second_eigenvalue(R: Resolvent, root: np.ndarray, report: Report) -> float:
    """Scaled by `root`, √(Boltzmann weights), R is symmetric, with `root` its leading vector."""

    def deflated(v: np.ndarray) -> np.ndarray:
        report(0.0)
        return R(v * root) / root - root * (root @ v)

    operator = LinearOperator((root.size, root.size), deflated, dtype=float)
    start = np.random.default_rng(0).normal(size=root.size)
    return float(eigsh(operator, 1, which="LA", v0=start, tol=1e-8, return_eigenvectors=False)[0])
