"""The paper's equation for P(s, n), Eq. (64), and the averages that close it.

P(s, n) is the share of the sites whose spin is s, and whose neighbours exert the field n. It
changes when a site's own spin flips, and when a neighbour flips. With w(s, n) the rate of Eq. (2),

    dP(s, n)/dt = w(−s, n) P(−s, n) − w(s, n) P(s, n)
                  + pk Σ w(s′, n′ + s) [A(s, s′; n + s′, n′) − A(s, s′; n − s′, n′)].       Eq. (64)

The sum runs over s′ and n′. A(s, s′; n, n′) is the probability that a bond joins the spins s and
s′, and that their other neighbours exert the fields n and n′. So the first A counts the flips of
a neighbour that bring a site into the bin (s, n), and the second those that take it out. This is
the paper's form, for J = 1. The code takes any degrees and bonds, and a flip then shifts n by 2J.

A does not follow from P. The theory closes the equation by taking all spin configurations with the
same P to be equally likely. That gives a configuration the weight ∏ d(σᵢ, nᵢ), where the function d
must be such that it reproduces P. On a graph that is locally a tree, these weights can be summed
branch by branch. Let M(s, σ) be the weight of the branch behind a neighbour, if that neighbour has
the spin σ and the site that it is joined to has the spin s. We call it a message. Then

    M(s, σ) ∝ Σ d(σ, s + Σₗ σₗ) ∏ₗ Mₗ(σ, σₗ),                                               Eq. (58)

where l runs over the other neighbours of σ, and the sum over their spins σₗ. The paper has this
relation inside a δ-function, which gives the distribution W̃ of the messages. In the same way,

    P(s, n) = ⟨d(s, n) B(s, n)/Z⟩ over the sites,                                           Eq. (62)
    A(s, s′; n, n′) = ⟨d(s, n + s′) B(s, n) d(s′, n′ + s) B′(s′, n′)/Z⟩ over the bonds.     Eq. (63)

Here B(s, n) is the sum of ∏ₗ Mₗ(s, σₗ) over the σₗ that add up to n, and Z normalises each site or
bond. In Eq. (62), l runs over all the neighbours. In Eq. (63) it leaves out the bond itself, and B′
is the same for the far end.

    In the paper        In the code
    s, n                the indices [spin, field]: spin is 0 for −1, and field is n + reach
    d(s, Jn + θ)        tables.d[spin, field]
    w(s, n)             tables.w[spin, field]
    P̂(σ|s)              tables.M[message], the message M(s, σ)
    W̃[P̂]                the messages on one graph, which is yours or a sample of the ensemble
    Σ over n′ of w A    tables.R[message] holds the far end's part of it. It is the sum of Eq. (58)
                        with each term times the flip rate of σ, so A itself is never stored.

So for a given d, `passes` gives P and dP/dt. To follow P in time, each step of length h has to
find the d for which P(d) = (the last P) + h dP/dt(d). `stepper/` does that, to a higher order in h.
Only the undiluted regular graph needs none of this, as all its messages are equal; see
`qualities.py`.
"""

import numpy as np

from ..._jit import kernel, part
from ...dynamics import spin_law
from . import lanes, sums
from .loops import reconcile
from .network import Blocks, Network
from .tables import Site, Tables, empty_site, set_weights, write_values

_ALIGNED = 0.999  # `settle` starts the messages on loops from spins with this |m|
_CONVERGED = 1e-11  # and ends when one pass changes no message by more than this share of itself
_MOST_MESSAGES = 10**8  # it gives up after sending so many, within 300 to 30,000 passes


@kernel
def dP_dt(P: np.ndarray, w: np.ndarray, by_neighbours: np.ndarray) -> np.ndarray:
    """Eq. (64), as [spin, field]. `by_neighbours` is its second line, from `sums.measure`."""
    change = np.empty(P.shape)
    for s in range(2):
        for n in range(P.shape[1]):
            change[s, n] = w[1 - s, n] * P[1 - s, n] - w[s, n] * P[s, n] + by_neighbours[s, n]
    return change


@kernel
def passes(blocks: Blocks, tables: Tables, unknowns: np.ndarray, measure: bool) -> np.ndarray:
    """For each d that a row of `unknowns` holds: send every message once, and find P and dP/dt.

    One pass is exact on trees. On loops it starts from the messages that are in the tables, and
    makes new ones beside them. Unless `measure` is true, it does only that. See `set_weights` and
    `write_values` for the rows that it takes and returns.
    """
    site = empty_site(blocks, tables.d.shape[1])
    values = np.zeros((len(unknowns), 2 * tables.bins.size + 1))
    for row in range(len(unknowns)):
        set_weights(unknowns[row], tables, site)
        _send_upwards(blocks, measure, tables, site)
        if measure:
            reconcile(blocks.loops, tables.M, tables.R)
            P, by_neighbours, spin_times_bonds = _send_downwards(blocks, tables, site)
            change = dP_dt(P, tables.w, by_neighbours)
            write_values(P, change, spin_times_bonds, tables.bins, values[row])
    return values


@part
def _send_upwards(blocks: Blocks, with_R: bool, tables: Tables, site: Site) -> None:
    """Eq. (58), from the leaves upwards, and then once along every edge on loops.

    Each block holds eight like sites, which are computed at once. Read it as one site.
    """
    for block in range(blocks.degree.size):
        k, children = blocks.degree[block], blocks.downwards[block]
        if children < k:
            sums.receive_upwards(blocks, block, tables, site)
            sums.multiply(blocks, block, k - 1, site)
            sums.send(blocks, block, children, k, with_R, tables, site)


@part
def _send_downwards(
    blocks: Blocks, tables: Tables, site: Site
) -> tuple[np.ndarray, np.ndarray, float]:
    """Eq. (58), back down to the leaves. Each site now has all its messages, and can be measured.

    Returns P by Eq. (62), the second line of Eq. (64) by Eq. (63), and the mean of σᵢ Σⱼ Jᵢⱼ.
    """
    P, by_neighbours = lanes.zeros(tables.d.shape), lanes.zeros(tables.d.shape)
    spin_times_bonds = lanes.spread(0)
    for block in range(blocks.degree.size - 1, -1, -1):
        k, children = blocks.degree[block], blocks.downwards[block]
        sums.receive_downwards(blocks, block, tables, site)
        sums.multiply(blocks, block, k, site)
        spin = sums.measure(blocks, block, tables.d, site, P, by_neighbours)
        spin_times_bonds += blocks.bond_sum[block] * spin
        if children:
            sums.send(blocks, block, 0, children, True, tables, site)
    return sums.totals(P), sums.totals(by_neighbours), lanes.total(spin_times_bonds)


def settle(
    net: Network, d: np.ndarray, rate: np.ndarray, spin: int = 1
) -> tuple[np.ndarray, np.ndarray, bool]:
    """P and dP/dt for one d, and whether the messages converged.

    The messages on loops start aligned with `spin`, and Eq. (58) is iterated to its fixed point.
    The time steps do not call this, since they iterate the messages and d together.
    """
    tables = Tables.on(net, rate)
    with np.errstate(divide="ignore"):
        unknowns = np.append(np.log(d), 0.0)[None]
    given, new = tables.M[: net.looped], tables.M[net.bond.size :]
    given[:] = np.tile(spin_law(_ALIGNED * spin), 2) / 2
    for _ in range(np.clip(_MOST_MESSAGES // (1 + net.bond.size), 300, 30_000)):
        passes(net.blocks, tables, unknowns, False)
        if converged := bool(np.all(np.abs(new - given) <= _CONVERGED * given)):
            break
        given[:] = np.sqrt(given * new)  # without this damping, bipartite graphs would oscillate
    P, change = passes(net.blocks, tables, unknowns, True)[0, :-1].reshape(2, *d.shape)
    return P, change, converged
