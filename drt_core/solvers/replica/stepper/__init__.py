"""Implicit time steps for Eq. (64).

The equation is stiff: a spin flips in a time of order 1, and a cold cluster in 10⁶ or more. And
it is implicit: dP/dt is known as a function of d, while d is known only through P. So each step
solves for λ = log d, which also keeps P positive. The integrators of scipy need dP/dt as a function
of P, which would cost a whole such solution at every call.

One step, of length h:

1. `formulas` turns the last few P into an equation for the next one, P − c·dP/dt = known.
2. `history` extrapolates λ and the messages on loops to the new time, as a first guess.
3. `implicit` iterates until P stands still. Each iteration makes one pass of the messages,
   corrects λ by Newton's method (`newton`), and updates the messages on loops once.
4. `bdf` estimates the step's error from how far P is from its extrapolation. If that is too large,
   or the iteration failed, it tries a shorter step. Otherwise it keeps the step, and takes for the
   next one the order that allows the longest h.

In a deep quench the messages on loops may have no stable fixed point, and so never converge.
The steps then carry on with whatever the messages are, and the result warns of it.

The tuning constants were set by trial, on the slider positions of benchmarks/theory.py.
"""

from .bdf import SMALL_M, integrate
from .history import SMALLEST_M, Solution

__all__ = ["SMALLEST_M", "SMALL_M", "Solution", "integrate"]
