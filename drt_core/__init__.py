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

_LAZY = {
    "solve": "theory",
    "equilibrium": "statics",
    "Equilibrium": "statics",
    "simulate": "simulation",
    "exact": "clusters",
    "cluster_shapes": "clusters",
    "autocorrelation": "correlation",
    "load": "storage",
    "sweep": "sweeps",
    "SweepError": "sweeps",
    "explore": "explorer",
}


def __getattr__(name: str) -> object:
    from importlib import import_module

    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_LAZY[name]}", __name__), name)
