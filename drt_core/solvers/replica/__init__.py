"""The paper's theory: Mozeika and Coolen's dynamical replica theory, in replica symmetry.

Start with `equations.py`, which states the theory and evaluates Eq. (64). A call of `solve` gets
there as follows:

    solver.py      solves at two qualities, and makes the result;
    qualities.py   finds one solution, in the steps below;
    sample/        builds one weighted graph that represents the ensemble;
    stepper/       takes the time steps, each of which solves for d;
    flow.py        gives the stepper P and dP/dt as functions of log d, with their Jacobian;
    equations.py   sends the messages and evaluates Eq. (64), with the sums in sums.py.

The other files serve those:

    errors.py, comparison.py          the numerical error, and where the theory itself misses;
    limits.py                         the problems that are refused;
    loops.py                          the messages on loops, which have to be iterated;
    network.py, tables.py, lanes.py   the layout in memory, which computes eight sites at once.

`population/` is the paper's own algorithm, Appendix I. It is far slower, and serves as a check.
"""

from .comparison import closure_note
from .population import solve_population
from .solver import quick_theory, solve_by_messages

__all__ = ["closure_note", "quick_theory", "solve_by_messages", "solve_population"]
