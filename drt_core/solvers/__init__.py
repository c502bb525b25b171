"""The solvers. Each folder holds one method, and is used only through what it exports.

cavity/          equilibrium, by the cavity method
replica/         the dynamical replica theory of Mozeika and Coolen
neighbourhoods/  a closure on whole neighbourhoods, which is nearer to the truth
clusters/        exact sums over small clusters
tail/            the tail of m(t), from rare large clusters
simulation/      Monte Carlo

Each folder's `__init__.py` names the file to read first. `calls.py` holds the public calls that
offer a choice of method, and `closures.py` what the two theories share.
"""

from .calls import autocorrelation, solve

__all__ = ["autocorrelation", "solve"]
