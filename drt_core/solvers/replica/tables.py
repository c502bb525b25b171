"""The arrays in which `equations.py` works, and how values get into them and out of them."""

from typing import NamedTuple

import numpy as np

from ..._jit import part
from . import lanes
from .network import Blocks, Network

# A bin or a message that underflows gets this value instead, as happens on a hub at m = ±1.
RAREST = 1e-200
# More messages than _CACHED outgrow 1 MB of cache. They are then fetched AHEAD rows early.
_CACHED, AHEAD = 30_000, 12
_CACHE_LINE = 64  # bytes


class Tables(NamedTuple):
    """What a pass reads and writes. The messages are numbered as `Blocks` says."""

    bins: np.ndarray  # the bins (s, n) that occur, as indices of the flattened `d`
    d: np.ndarray  # [spin, field]
    w: np.ndarray  # [spin, field]: the flip rates
    M: np.ndarray  # [message, entry], for (s, σ) = (−,−), (−,+), (+,−), (+,+)
    R: np.ndarray  # likewise

    @classmethod
    def on(cls, net: Network, rate: np.ndarray) -> "Tables":
        rate = np.array(rate, float, order="C")
        size = 2 * 4 * (net.bond.size + net.looped)
        # The two messages of an edge fill one cache line, if the table starts where a line does.
        memory = np.ones(size + _CACHE_LINE)
        start = (-memory.ctypes.data % _CACHE_LINE) // memory.itemsize
        M, R = memory[start : start + size].reshape(2, -1, 4)
        return cls(np.arange(rate.size), np.ones_like(rate), rate, M, R)


class Site(NamedTuple):
    """Room for the sums at one site. `sums.py` says what they are."""

    incoming: np.ndarray  # [j, s, entry]: M as neighbour j pushes down and up, then R likewise
    before: np.ndarray  # [j, x, s]
    work: np.ndarray  # [x, column]: `after` in `sums.send`, and `flips` in `sums.measure`
    gauge: np.ndarray  # exp(b ΣJ), for each ΣJ on the grid of fields


@part
def empty_site(blocks: Blocks, fields: int) -> Site:
    k, width = blocks.most, fields // 2 + 1
    before, work = lanes.zeros((k + 1, width, 2)), lanes.zeros((width, 4))
    return Site(lanes.zeros((k, 2, 4)), before, work, np.empty(fields))


@part
def set_weights(unknowns: np.ndarray, tables: Tables, site: Site) -> None:
    """Take the unknowns of `flow.py`, which are log d for each bin and then the gauge b."""
    bins, reach = tables.bins, site.gauge.size // 2
    for i in range(bins.size):
        tables.d.flat[bins[i]] = np.exp(unknowns[i])
    for n in range(site.gauge.size):
        site.gauge[n] = np.exp(unknowns[bins.size] * (n - reach) / max(1, reach))


@part
def write_values(
    P: np.ndarray, change: np.ndarray, spin_times_bonds: float, bins: np.ndarray, row: np.ndarray
) -> None:
    """Fill a row with P for each bin, then dP/dt for each, and then the imbalance of `flow.py`."""
    reach, imbalance = P.shape[1] // 2, spin_times_bonds
    for i in range(bins.size):
        s, n = divmod(bins[i], P.shape[1])
        row[i], row[bins.size + i] = P[s, n] + RAREST, change[s, n]
        imbalance -= (n - reach) * row[i]
    row[-1] = imbalance / max(1, reach)


@part
def receive(
    blocks: Blocks, block: int, table: np.ndarray, incoming: np.ndarray, at: int, ahead: int
) -> None:
    """Copy the messages that arrive at a block into the entries `at` and `at + 1` of `incoming`."""
    for j in range(blocks.degree[block]):
        row = blocks.first[block] + j
        fetch(table, blocks.incoming, row + ahead)
        entries = lanes.gather(table, blocks.incoming, row)
        up = 1 if blocks.bond[row] > 0 else 0  # the push of a neighbour with σ = +1
        incoming[j, 0, at + 1 - up], incoming[j, 0, at + up] = entries[0], entries[1]
        incoming[j, 1, at + 1 - up], incoming[j, 1, at + up] = entries[2], entries[3]


@part
def fetch(table: np.ndarray, index: np.ndarray, row: int) -> None:
    """Ask the processor to start loading the messages of a row, if the table is large."""
    if len(table) > _CACHED and 0 <= row < len(index):
        lanes.prefetch(table, index, row)
