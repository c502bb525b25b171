"""Glauber dynamics on sparse random graphs: replica theory, simulation and exact results.

Equation numbers, such as Eq. (64), are those printed in Mozeika and Coolen, arXiv:0901.0788.
"""

from typing import TYPE_CHECKING, Any

from ._released import keep_old_paths
from ._version import __version__
from .model import Model, diluted_ferromagnet
from .model.degrees import poisson, power_law, regular
from .model.percolation import cluster_density, percolation_threshold
from .model.phases import critical_temperature, phase
from .notes import ReliabilityWarning
from .result import Result, load
from .schedule import Schedule
from .solvers import autocorrelation, solve
from .solvers.cavity import Equilibrium, equilibrium
from .solvers.clusters import cluster_shapes, exact
from .solvers.simulation import simulate
from .solvers.tail import tail
from .sweeps import SweepError, load_sweep, sweep

if TYPE_CHECKING:
    from .explorer import explore

__all__ = [
    "Equilibrium",
    "Model",
    "ReliabilityWarning",
    "Result",
    "Schedule",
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
    "load_sweep",
    "percolation_threshold",
    "phase",
    "poisson",
    "power_law",
    "regular",
    "simulate",
    "solve",
    "sweep",
    "tail",
]

keep_old_paths()


def __getattr__(name: str) -> Any:
    """Load plotly and the widgets only for those who ask for the explorer."""
    if name == "explore":
        from .explorer import explore

        return explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
