"""The cavity equations of equilibrium, for an ensemble and for one graph.

With the ansatz Eq. (28) a message is one number. Site j, without its neighbour i, feels the
cavity field h(j→i), and passes on to i the bias u(j→i):

    h(j→i) = θ + Σ u(l→j) over the other neighbours l of j
    u(j→i) = T artanh(tanh βJ tanh βh(j→i))

This is the replica-symmetric form of Eq. (35). Fields add, so no number of neighbours and no
temperature makes anything underflow.
"""

from .ensemble import equilibrium_law, ordered_magnetisation
from .glass import glass_warning
from .statics import Equilibrium, equilibrium
from .validity import loop_warning, short_loop_note

__all__ = [
    "Equilibrium",
    "equilibrium",
    "equilibrium_law",
    "glass_warning",
    "loop_warning",
    "ordered_magnetisation",
    "short_loop_note",
]
