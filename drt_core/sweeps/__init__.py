"""Map a function over a grid of parameters, in parallel and resumably."""

from .driver import SweepError, sweep

__all__ = ["SweepError", "sweep"]
