"""The sums over the spins of one site's neighbours, which Eqs. (58), (62) and (63) need.

A site with k neighbours has 2ᵏ terms, but they matter only through the field n. Say that a
neighbour pushes the site up if Jσ > 0, and let x be the sum of |J| over those that do. Then

    n = 2x − strength,    where strength = Σ|J| over all the neighbours.

So the sum over the neighbours' spins is a product of polynomials in a variable z, in which the
coefficient of zˣ is the weight of x. For the neighbours that come before the j-th, that product is

    before[j](s, z) = exp(b s ΣJ) ∏ [Mᵢ(s, pushes down) + Mᵢ(s, pushes up) z^|Jᵢ|], over i < j.

With j = k it is the B of `equations.py`. The factor with b only speeds up convergence; see
`flow.py`. The code reads as if for one site, but each of its numbers holds eight, as in `lanes.py`.
"""

import numpy as np

from ..._jit import part
from . import lanes
from .lanes import Lanes, Matrix
from .network import Blocks
from .tables import AHEAD, Site, Tables, fetch, receive

_TINY = 1e-290  # avoids 0/0 for states that never occur


@part
def receive_upwards(blocks: Blocks, block: int, tables: Tables, site: Site) -> None:
    """Read the messages M that arrive at the site."""
    receive(blocks, block, tables.M, site.incoming, 0, AHEAD)


@part
def receive_downwards(blocks: Blocks, block: int, tables: Tables, site: Site) -> None:
    """Read the messages M and R that arrive at the site."""
    receive(blocks, block, tables.M, site.incoming, 0, -AHEAD)
    receive(blocks, block, tables.R, site.incoming, 2, -AHEAD)


@part
def multiply(blocks: Blocks, block: int, last: int, site: Site) -> None:
    """Fill in the products before[0] to before[last]."""
    incoming, before, _, gauge = site
    zero, bond_sum, top = gauge.size // 2, blocks.bond_sum[block], 0
    before[0, 0, 0] = lanes.spread(gauge[zero - bond_sum])
    before[0, 0, 1] = lanes.spread(gauge[zero + bond_sum])
    for j in range(last):
        J = abs(blocks.bond[blocks.first[block] + j])
        for x in range(top + 1, top + J + 1):
            before[j + 1, x, 0] = before[j + 1, x, 1] = lanes.spread(0)
        for x in range(top, -1, -1):
            for s in range(2):
                before[j + 1, x, s] = incoming[j, s, 0] * before[j, x, s]
                before[j + 1, x + J, s] += incoming[j, s, 1] * before[j, x, s]
        top += J  # the highest power of z so far


@part
def send(
    blocks: Blocks, block: int, low: int, high: int, with_R: bool, tables: Tables, site: Site
) -> None:
    """Eq. (58), for the messages to the neighbours low ≤ j < high. With s the site's own spin,

        M(j pushes down, s) ∝ Σₓ before[j](s, x) after(s, x),
        M(j pushes up, s)   ∝ Σₓ before[j](s, x) after(s, x + |J|).

    `after` is d, summed over the spins of the neighbours that come after j. For R it starts from
    d·w in place of d, and is held in the columns 2 and 3.
    """
    _, d, w, M, R = tables
    after, top = site.work, blocks.strength[block]
    lowest = d.shape[1] // 2 - top  # the index of the field at x = 0
    for x in range(top + 1):
        for s in range(2):
            after[x, s] = lanes.spread(d[s, lowest + 2 * x])
            after[x, 2 + s] = after[x, s] * w[s, lowest + 2 * x]
    for j in range(blocks.degree[block] - 1, low - 1, -1):
        row = blocks.first[block] + j
        top -= abs(blocks.bond[row])
        message = _message_to(j, top, blocks.bond[row], 0, j > low, site)
        norm = 1.0 / (message[0] + message[1] + message[2] + message[3] + _TINY)
        if j < high:
            fetch(M, blocks.outgoing, row + AHEAD)
            lanes.scatter(M, blocks.outgoing, row, _scaled(message, norm))
        if with_R:
            flipping = _message_to(j, top, blocks.bond[row], 2, j > low, site)
            if j < high:
                fetch(R, blocks.outgoing, row + AHEAD)
                lanes.scatter(R, blocks.outgoing, row, _scaled(flipping, norm))


@part
def _message_to(j: int, top: int, bond: int, column: int, more: bool, site: Site) -> Matrix:
    """The sums of `send` for the neighbour j. If `more` are to come, j is then added to `after`."""
    incoming, before, after, _ = site
    down0 = down1 = up0 = up1 = lanes.spread(0)
    for x in range(top + 1):
        same0, same1 = after[x, column], after[x, column + 1]
        raised0, raised1 = after[x + abs(bond), column], after[x + abs(bond), column + 1]
        down0, down1 = down0 + before[j, x, 0] * same0, down1 + before[j, x, 1] * same1
        up0, up1 = up0 + before[j, x, 0] * raised0, up1 + before[j, x, 1] * raised1
        if more:
            after[x, column] = incoming[j, 0, 0] * same0 + incoming[j, 0, 1] * raised0
            after[x, column + 1] = incoming[j, 1, 0] * same1 + incoming[j, 1, 1] * raised1
    return (down0, down1, up0, up1) if bond > 0 else (up0, up1, down0, down1)


@part
def _scaled(matrix: Matrix, factor: Lanes) -> Matrix:
    return matrix[0] * factor, matrix[1] * factor, matrix[2] * factor, matrix[3] * factor


@part
def measure(
    blocks: Blocks, block: int, d: np.ndarray, site: Site, P: np.ndarray, by_neighbours: np.ndarray
) -> Lanes:
    """Add the site's share to P and to the second line of Eq. (64), and return its share of m.

        P(s, x) = weight · d(s, x) before[k](s, x)/Z.                                       Eq. (62)

    When the neighbours that have one value of J flip, they carry the site from x to x + |J| at the
    following net rate, which is the second line of Eq. (64) with the A of Eq. (63):

        weight · [d(s, x) flips(s, x, down) − d(s, x + |J|) flips(s, x, up)]/Z.

    Here flips(s, z, push) is the sum over those neighbours j of Rⱼ(s, push), times the product of
    the polynomials of all the other neighbours.
    """
    _, before, flips, _ = site
    first, k, strength = blocks.first[block], blocks.degree[block], blocks.strength[block]
    lowest, down, up = d.shape[1] // 2 - strength, lanes.spread(_TINY), lanes.spread(_TINY)
    for x in range(strength + 1):
        down += before[k, x, 0] * d[0, lowest + 2 * x]
        up += before[k, x, 1] * d[1, lowest + 2 * x]
    share, top = lanes.load(blocks.weight, block) / (down + up), 0  # weight/Z
    for x in range(strength + 1):
        for s in range(2):
            P[s, lowest + 2 * x] += share * before[k, x, s] * d[s, lowest + 2 * x]
    for j in range(k):
        J = abs(blocks.bond[first + j])
        if j == 0 or blocks.bond[first + j] != blocks.bond[first + j - 1]:
            _fill_flips(blocks.bond, first, k, j, top, site)
            for x in range(strength - J + 1):
                n, raised = lowest + 2 * x, lowest + 2 * (x + J)
                for s in range(2):
                    upwards = share * (d[s, n] * flips[x, s] - d[s, raised] * flips[x, 2 + s])
                    by_neighbours[s, n] -= upwards
                    by_neighbours[s, raised] += upwards
        top += J
    return share * (up - down)


@part
def _fill_flips(bond: np.ndarray, first: int, k: int, lead: int, top: int, site: Site) -> None:
    """flips[x, 2·push + s], for the neighbour `lead` and those after it that have the same J.

    It is a sum of products in each of which one M is replaced by R. So it is built up one neighbour
    at a time, by the product rule of differentiation.
    """
    incoming, before, flips, _ = site
    for x in range(top + 1):
        for column in range(4):
            s, push = column % 2, column // 2
            flips[x, column] = incoming[lead, s, 2 + push] * before[lead, x, s]
    same_J = True
    for j in range(lead + 1, k):
        J = abs(bond[first + j])
        same_J = same_J and bond[first + j] == bond[first + lead]
        for x in range(top + J, -1, -1):
            for column in range(4):
                s, push, value = column % 2, column // 2, lanes.spread(0)
                if x <= top:
                    value = incoming[j, s, 0] * flips[x, column]
                if x >= J:
                    value += incoming[j, s, 1] * flips[x - J, column]
                if same_J:
                    value += incoming[j, s, 2 + push] * before[j, x, s]
                flips[x, column] = value
        top += J


@part
def totals(table: np.ndarray) -> np.ndarray:
    """Add up the eight lanes of each entry of a table [spin, field]."""
    total = np.empty(table.shape)
    for s in range(2):
        for n in range(table.shape[1]):
            total[s, n] = lanes.total(table[s, n])
    return total
