"""A weighted graph, sorted into the order in which its messages are sent.

1. Leaves are stripped until none is left. The round in which a site goes is its *height*, and the
   edge by which it then hung leads *upwards*. The sites that stay are on loops.
2. A site's message upwards needs only those from lower sites. So one trip up and one trip down are
   exact on every tree and dangling branch, and only the messages on loops need iterating.
3. Sites with the same height and the same bonds do the same arithmetic. They are gathered into
   *blocks* of eight, which the processor computes at once, one site to a lane.
4. The messages are numbered in the order of their use, so that memory is read nearly in sequence.

Steps 3 and 4 are only for speed. As in `Adjacency`, a *stub* is one end of an edge.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._jit import kernel
from ...model.graph import Adjacency, Graph
from ...model.leaves import ON_LOOPS, peel, stubs_on_loops
from .lanes import WIDTH

_STRETCH = (
    4096  # the blocks of so many sites stay together, which keeps their messages in the cache
)


class Blocks(NamedTuple):
    """The sites, lowest first, in blocks of eight lanes with the same height and the same bonds.

    A block has one *row* for each edge of its sites, with the edge upwards last. A short block is
    filled up with copies that have no weight, the fillers.

    The messages are numbered, with those on loops first, and the two of one edge side by side. New
    messages on loops are written past the end, so that the given ones stay as they are.
    """

    first: np.ndarray  # [block]: its first row
    degree: np.ndarray  # [block]: how many rows it has
    downwards: np.ndarray  # [block]: how many of them lead away from the root
    strength: np.ndarray  # [block]: Σ|J|, in grid steps
    bond_sum: np.ndarray  # [block]: ΣJ
    weight: np.ndarray  # [block, lane]
    bond: np.ndarray  # [row], in grid steps
    incoming: np.ndarray  # [row, lane]: the number of the message that arrives
    outgoing: np.ndarray  # [row, lane]
    loops: np.ndarray  # [4·group + i, lane]: an edge's two given messages, then their new ones
    most: int  # the highest degree


class Network(NamedTuple):
    start: np.ndarray  # these three as in `Adjacency`
    bond: np.ndarray
    reverse: np.ndarray
    weight: np.ndarray  # [site], sums to 1
    reach: int  # the largest local field, in grid steps
    looped: int  # how many messages lie on loops, and so need iterating
    blocks: Blocks


def own_network(graph: Graph) -> Network:
    """A graph taken as it is: every site has the same weight."""
    return network(graph, np.full(graph.size, 1 / graph.size))


def network(sites: Graph, weight: np.ndarray) -> Network:
    graph = sites.adjacency()
    upwards, height = peel(graph.start, graph.neighbour)
    members, real, stubs = _gather_blocks(graph, upwards, height)
    lead = members[:, 0]  # the first site of each block, which is like all the others
    degree = np.diff(graph.start).astype(int)[lead]

    def sum_at_lead(by_stub: np.ndarray) -> np.ndarray:
        running = np.append(0, by_stub.cumsum())
        return running[graph.start[lead + 1]] - running[graph.start[lead]]

    on_loops = stubs_on_loops(graph, upwards)
    looped, past_end = int(on_loops.sum()), np.int32(graph.bond.size)
    incoming = _number(stubs, graph.reverse, on_loops)[stubs]
    opposite = incoming ^ 1  # the two messages of an edge are numbered 2i and 2i + 1
    groups = math.ceil(looped / 2 / WIDTH)  # of eight edges; the last is filled up with repeats
    first_of_edge = np.resize(np.arange(0, looped, 2), (groups, 1, WIDTH))
    loops = first_of_edge + np.array([[0], [1], [past_end], [past_end + 1]])
    blocks = Blocks(
        first=degree.cumsum() - degree,
        degree=degree,
        downwards=np.where(upwards[lead] == ON_LOOPS, 0, degree - (upwards[lead] >= 0)),
        strength=sum_at_lead(np.abs(graph.bond)),
        bond_sum=sum_at_lead(graph.bond),
        weight=weight[members] * real,
        bond=graph.bond[stubs[:, 0]],
        incoming=incoming,
        outgoing=np.where(incoming < looped, opposite + past_end, opposite),
        loops=loops.astype(np.int32).reshape(-1, WIDTH),
        most=int(degree.max()),
    )
    return Network(graph.start, graph.bond, graph.reverse, weight, sites.reach(), looped, blocks)


def _breadth_first(graph: Adjacency) -> np.ndarray:
    """Each site's rank in an order in which most messages are read one after another."""
    size = graph.start.size - 1
    if size < 2 * _STRETCH:  # it all fits the cache
        return np.zeros(size, int)
    matrix = csr_array((np.ones(graph.bond.size), graph.neighbour, graph.start), (size, size))
    return np.argsort(reverse_cuthill_mckee(matrix, symmetric_mode=True)[::-1])


def _gather_blocks(
    graph: Adjacency, upwards: np.ndarray, height: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sites [block, lane], a mask that is False for fillers, and the stubs [row, lane]."""
    degree, rank = np.diff(graph.start), _breadth_first(graph)
    site_of_stub, _ = _count_off(degree)
    leads_up = np.arange(site_of_stub.size) == upwards[site_of_stub]
    stubs = np.lexsort([leads_up, site_of_stub])  # each site's stub upwards comes last

    members, real = [], []
    for k in np.unique(degree):
        # Sort the sites of this degree into runs of like sites.
        sites = np.flatnonzero(degree == k)
        bonds = graph.bond[stubs[graph.start[sites, None] + np.arange(k)]]
        traits = np.column_stack([height[sites], upwards[sites].clip(max=0), bonds])
        order = np.lexsort([rank[sites], *traits.T])
        changes = np.flatnonzero(np.diff(traits[order], axis=0).any(axis=1)) + 1
        begins, ends = np.append(0, changes), np.append(changes, sites.size)
        # Cut each run into blocks. Its last site is copied to fill its last block.
        run, within = _count_off(np.ceil((ends - begins) / WIDTH).astype(int))
        places = (begins[run] + WIDTH * within)[:, None] + np.arange(WIDTH)
        last = ends[run, None] - 1
        members.append(sites[order[np.minimum(places, last)]])
        real.append(places <= last)

    blocks = np.concatenate(members)
    lowest_first = np.lexsort([rank[blocks[:, 0]] // _STRETCH, height[blocks[:, 0]]])
    blocks = blocks[lowest_first]
    block, row = _count_off(degree[blocks[:, 0]])
    rows = stubs[graph.start[blocks[block]] + row[:, None]]
    return blocks, np.concatenate(real)[lowest_first], rows


def _count_off(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each item's group and its place in it: the sizes 2, 3 give 0 0 1 1 1 and 0 1 0 1 2."""
    group = np.repeat(np.arange(sizes.size), sizes)
    return group, np.arange(group.size) - (sizes.cumsum() - sizes)[group]


@kernel
def _number(stubs: np.ndarray, reverse: np.ndarray, on_loops: np.ndarray) -> np.ndarray:
    """The number of the message that arrives at each stub. Edges are numbered in order of use."""
    number, count = np.full(reverse.size, -1, np.int32), 0
    for wanted in (True, False):
        for stub in stubs.flat:
            if number[stub] < 0 and on_loops[stub] == wanted:
                number[stub], number[reverse[stub]] = count, count + 1
                count += 2
    return number
