"""Glauber dynamics on sparse random graphs: replica theory, simulation and exact results.

Equation labels such as `eq2:ODE` are those in the source of Mozeika and Coolen, arXiv:0901.0788.
"""

from typing import TYPE_CHECKING, Any

from ._version import __version__
from .clusters import cluster_shapes, exact
from .correlation import autocorrelation
from .degrees import poisson, power_law, regular
from .model import Model, diluted_ferromagnet
from .percolation import cluster_density, percolation_threshold
from .phases import critical_temperature, phase
from .result import ReliabilityWarning, Result
from .simulation import simulate
from .statics import Equilibrium, equilibrium
from .storage import load
from .sweeps import SweepError, sweep
from .theory import solve

if TYPE_CHECKING:
    from .explorer import explore

__all__ = [
    "Equilibrium",
    "Model",
    "ReliabilityWarning",
    "Result",
    "SweepError",
    "__version__",
    "autocorrelation",
    "cluster_density",
    "cluster_shapes",
    "critical_temperature",
    "diluted_ferromagnet",
    "equilibrium",
    "exact",
    "explore",
    "load",
    "percolation_threshold",
    "phase",
    "poisson",
    "power_law",
    "regular",
    "simulate",
    "solve",
    "sweep",
]


def __getattr__(name: str) -> Any:
    """Load plotly and the widgets only for those who ask for the explorer."""
    if name == "explore":
        from .explorer import explore

        return explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
