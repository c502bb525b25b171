"""The closure on whole neighbourhoods, level by level. See docs/neighbourhood.md.

Start with `flow.py`, which states the equation and evaluates it.

    states.py     the states of a neighbourhood, and what a flip does to them;
    tables.py     the same as arrays, and levels.py which levels are small enough;
    stepper.py    the solution in time, with formulas.py and jacobian.py;
    errors.py     the distance to the true dynamics;
    solver.py     the result and its notes, and quick.py one level without its error.
"""

from .levels import default_level, highest_level, simplified
from .quick import quick_level, quick_path
from .solver import DOUBTFUL, solve_by_neighbourhoods
from .stepper import Path, follow

__all__ = [
    "DOUBTFUL",
    "Path",
    "default_level",
    "follow",
    "highest_level",
    "quick_level",
    "quick_path",
    "simplified",
    "solve_by_neighbourhoods",
]
