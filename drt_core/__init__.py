"""Glauber dynamics on sparse random graphs: replica theory, simulation and exact results.

Equation labels such as `eq2:ODE` are those in the source of Mozeika and Coolen, arXiv:0901.0788.
"""

from ._version import __version__
from .degrees import poisson, power_law, regular
from .model import Model, diluted_ferromagnet
from .percolation import cluster_density, percolation_threshold
from .phases import critical_temperature, phase
from .result import ReliabilityWarning, Result

__all__ = [
    "Model",
    "ReliabilityWarning",
    "Result",
    "__version__",
    "cluster_density",
    "critical_temperature",
    "diluted_ferromagnet",
    "percolation_threshold",
    "phase",
    "poisson",
    "power_law",
    "regular",
]
