"""The clusters one by one: how common each shape is, and how slow."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, eigsh

from ... import _checks
from ..._blas import single_threaded
from ..._progress import Progress, Report, reporting
from ...dynamics import Dynamics, T_and_theta
from ...model import Model
from .census import census, in_turn
from .master_equation import MasterEquation, boltzmann, master_equation
from .resolvent import Resolvent
from .solver import MAX_SIZE

_COLDEST = 600.0  # the largest ΔE/T whose Boltzmann factor fits a float with room to spare
_STRIDE = 1e6  # the factor between two trial values of h; rounding errors grow by at most this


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
    leg = dynamics.steady_leg("cluster_shapes")
    T, theta = T_and_theta(leg, 0.0)
    _checks.positive("T", T)
    max_size = _checks.integer("max_size", max_size, 2, MAX_SIZE)
    step, shapes = model.field_step, []
    with reporting(progress, "cluster shapes") as report:
        clusters = census(dynamics, max_size, MAX_SIZE, 0, report)
        strongest = max(step * np.abs(c.graph.bonds).sum() for c in clusters)
        coldest = 2 * (strongest + abs(theta) * clusters[-1].graph.size) / _COLDEST
        if coldest > T:
            raise ValueError(f"T must be above {coldest:.3g} for these clusters, got {T:g}")
        for cluster, part in in_turn(clusters, report):
            graph, density, equation = cluster.graph, cluster.density, master_equation(cluster, leg)
            time = _relaxation_time(equation, np.sqrt(boltzmann(equation, leg)), part)
            alone = Model._on(graph, theta, step, ())
            shapes.append(
                Shape(graph.size, graph.edges.copy(), graph.bonds * step, density, time, alone)
            )
    return sorted(shapes, key=lambda shape: -shape.density)


def _relaxation_time(equation: MasterEquation, root: np.ndarray, report: Report) -> float:
    """The time τ of the slowest mode.

    That mode has the eigenvalue τ/(τ + h) in R = (1 − hQ)⁻¹. This gives τ accurately only if h is
    at least τ, so h is raised until it is.
    """
    h = _STRIDE
    while True:
        value = _second_eigenvalue(Resolvent(equation, h, report), root, report)
        if value <= 0.5:
            return h * value / (1 - value)
        h *= _STRIDE


def _second_eigenvalue(R: Resolvent, root: np.ndarray, report: Report) -> float:
    """The largest eigenvalue of R after that of equilibrium.

    `root` is the square root of the Boltzmann distribution. Scaled by it, R is symmetric, and has
    `root` itself as its leading eigenvector.
    """

    def deflated(v: np.ndarray) -> np.ndarray:
        report(0.0)
        return R(v * root) / root - root * (root @ v)

    operator = LinearOperator((root.size, root.size), deflated, dtype=float)
    start = np.random.default_rng(0).normal(size=root.size)
    return float(eigsh(operator, 1, which="LA", v0=start, tol=1e-8, return_eigenvectors=False)[0])
