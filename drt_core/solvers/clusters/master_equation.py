"""The master equation of one cluster, Eq. (1): its 2ⁿ spin states and the rates between them."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...dynamics import Leg, T_and_theta, flip_rates, spin_law
from .census import Copies

# Two states count as tied if their energies differ by less than this share of the bonds' largest
# energy, since that may be only rounding.
_TIE = 1e-12


class MasterEquation(NamedTuple):
    """A state is even or odd by its number of up spins, and the even states are listed first.

    Every flip leads from one kind to the other.
    """

    target: np.ndarray  # [state, site]: the state to which a flip of that site leads
    rate: np.ndarray  # [state, site]: the rate of that flip
    even: int  # the number of even states
    spin: np.ndarray  # [state, site], ±1
    bin: np.ndarray  # [state, site]: the index of the site's (s, n) in a flattened P
    stub_bin: np.ndarray  # [state, stub]: the same, with the field of that one edge in place of n
    site_fields: np.ndarray  # [site]: its own field, or 0


def master_equation(cluster: Copies, leg: Leg) -> MasterEquation:
    graph = cluster.graph
    spin, target = _hypercube(graph.size)
    near, far = graph.edges.ravel(), graph.edges[:, ::-1].ravel()
    J = np.zeros((graph.size, graph.size))
    J[near, far] = graph.bonds.repeat(2)
    n = spin @ J  # [state, site], in grid steps
    fields = leg.field_step * n + cluster.site_fields
    rate = flip_rates(leg, spin.ravel().astype(float), fields.ravel(), 0.0).reshape(spin.shape)

    bin_without_field = (spin > 0) * (2 * leg.reach + 1) + leg.reach
    bins = bin_without_field + n.astype(int)
    stub_bins = bin_without_field[:, near] + spin[:, far] * graph.bonds.repeat(2)
    return MasterEquation(target, rate, len(spin) // 2, spin, bins, stub_bins, cluster.site_fields)


def independent_spins(equation: MasterEquation, m0: np.ndarray) -> np.ndarray:
    """The initial distribution p[start, state], Eq. (H.1), for each row of m0[start, site]."""
    p = np.ones((len(m0), len(equation.spin)))
    for site, spin in enumerate(equation.spin.T):
        p *= spin_law(m0[:, site])[:, (spin + 1) // 2]
    return p


def boltzmann(equation: MasterEquation, leg: Leg) -> np.ndarray:
    """The equilibrium distribution. At T=0 all the ground states are equally likely."""
    T, theta = T_and_theta(leg, 0.0)
    n = equation.bin % (2 * leg.reach + 1) - leg.reach
    of_bonds = -(equation.spin * (leg.field_step * n)).sum(axis=1) / 2
    # Up to a constant, the fields cost 2|θᵢ| for each spin that opposes its own. In this form a
    # huge field adds nothing to the likely states, and so cannot drown their other terms in
    # rounding.
    along = equation.spin * (theta + equation.site_fields)
    H = of_bonds + 2 * np.maximum(-along, 0).sum(axis=1)
    above = H - H.min()
    above[above < _TIE * np.abs(of_bonds).max()] = 0.0
    with np.errstate(over="ignore"):
        weight = np.exp(-above / T) if T > 0 else above == 0
    return weight / weight.sum()


@cache
def _hypercube(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The arrays `spin` and `target` for any cluster of this size."""
    bits = (np.arange(2**size)[:, None] >> np.arange(size)) & 1
    order = np.argsort(bits.sum(axis=1) % 2, kind="stable")
    target = np.argsort(order)[order[:, None] ^ (1 << np.arange(size))]
    return 2 * bits[order] - 1, target.astype(np.uint32)
