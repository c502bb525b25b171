"""The neighbourhood theory's equation for the densities P(x).

The paper's theory follows a spin and its field. This one follows a whole neighbourhood: all sites
within ℓ steps of a site (level 2ℓ − 1), or of either end of a bond (level 2ℓ). A state x is the
shape of such a neighbourhood, with its bonds and all its spins. P(x) is the number of
neighbourhoods in that state, divided by the number of sites. Each flip moves a neighbourhood from
one state to another:

    dP(x)/dt = Σ over the flips y → x of c r P(y) − Σ over the flips x → y of c r P(x).

Here c counts the spins whose flip leads from the one state to the other, and r is their rate.

An inner spin has all its neighbours within the state, so its field n is known. It flips at its true
rate, r = w(s, n) of Eq. (2). A boundary spin also has neighbours outside the state, so its rate is
not known, and this is where we close the equation. That spin is an inner spin of the next
neighbourhood, one step further towards it. We give it the mean rate of all the inner spins whose
surroundings match everything that the two neighbourhoods have in common:

    r = R = Σ c w(s, n) P(x) / Σ c P(x),    over the states x and their inner spins that match.

At level 1, for example, a neighbour σ of a central spin s flips at the mean rate of all the central
spins σ that have a neighbour s. That level is known as the approximate master equation. At every
level, P(s, n) of Eq. (60) is the distribution of the central spin and its field.

    Symbol      In the code
    x, P(x)     the number of a state, and P[x]
    y           tables.target[flip]
    c           tables.copies[flip], or tables.inner_copies[spin] in R
    w(s, n)     w[bin], where the bin is the number of the pair (s, n)
    R           R[boundary], with one number for each kind of boundary spin
    r           rates[tables.rate[flip]], where `rates` lists all w and then all R

`stepper.follow` integrates `drift` in time, starting from `independent_spins`.
"""

import numpy as np

from ..._jit import kernel
from ...dynamics import spin_law
from ...model import Model
from . import states
from .tables import FlipTables, LevelFlow

_TINY = 1e-200  # avoids 0/0 in R


@kernel(fastmath={"contract"})
def drift(tables: FlipTables, P: np.ndarray, w: np.ndarray) -> np.ndarray:
    """dP/dt. It is linear in the rates w."""
    rates, change = all_rates(tables, P, w)[0], np.zeros(P.size)
    for x in range(P.size):
        density, leaving = P[x], 0.0
        for flip in range(tables.first_flip[x], tables.first_flip[x + 1]):
            flux = tables.copies[flip] * rates[tables.rate[flip]] * density
            change[tables.target[flip]] += flux
            leaving += flux
        change[x] -= leaving
    return change


@kernel(fastmath={"contract"})
def all_rates(tables: FlipTables, P: np.ndarray, w: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All w followed by all R, and the denominator of each R."""
    rates, denominator = np.zeros(w.size + tables.boundaries), np.full(tables.boundaries, _TINY)
    R = rates[w.size :]
    for x in range(P.size):
        density = abs(P[x])  # so that R stays a mean of w, even if a step leaves P(x) below 0
        for spin in range(tables.first_inner[x], tables.first_inner[x + 1]):
            kind, weight = tables.boundary[spin], tables.inner_copies[spin] * density
            summed = R[kind] + weight * w[tables.bin[spin]]
            R[kind], denominator[kind] = summed, denominator[kind] + weight
    for i in range(w.size):
        rates[i] = w[i]
    for kind in range(R.size):
        R[kind] /= denominator[kind]
    return rates, denominator


def independent_spins(flow: LevelFlow, level: int, model: Model, m0: float) -> np.ndarray:
    """P(x) at t = 0, when the shapes follow the ensemble and the spins follow Eq. (H.1)."""
    first, _, stop = flow.blocks.T
    shapes = np.array([states.shape_density(flow.states[x], level, model) for x in first])
    spins = (spin_law(m0) ** flow.spins).prod(axis=1)
    return shapes.repeat(stop - first) * flow.orderings * spins
