"""Two copies of a tree under one noise, which measure m with an error relative to m.

One copy starts from +m0 and one from −m0, and both get the same heat-bath updates. In a
ferromagnet the first never falls below the second. So a site is down in both, up in both, or
differs, and by symmetry

    m(t) = ½ (⟨σ⟩ in the upper copy − ⟨σ⟩ in the lower) = the chance that a site differs.

Nothing cancels in that mean. Copies that have met stay together, and need not be followed further.
"""

import numpy as np

from ..._jit import kernel
from .trees import MAX_TREE, Forest

DOWN, DIFFERS, UP = 0, 1, 2


def start(forest: Forest, m0: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The state of each site at t = 0, and the number of sites that differ in each tree.

    Each site differs with probability m0, and one in each tree is made to. In a tree of n sites
    that favours a start with d differing sites by the factor d/(n m0), which its weight must undo.
    """
    first = forest.first
    uniform = rng.random(first[-1])
    states = (uniform > (1 - m0) / 2).astype(np.uint8) + (uniform > (1 + m0) / 2)
    states[rng.integers(first[:-1], first[1:])] = DIFFERS
    return states, np.add.reduceat(states == DIFFERS, first[:-1], dtype=int)


@kernel
def advance(
    forest: Forest,
    rates: np.ndarray,
    trees: np.ndarray,
    weights: np.ndarray,
    offsets: np.ndarray,
    old_states: np.ndarray,
    duration: float,
    t: np.ndarray,
    m: np.ndarray,
    columns: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Follow walkers from flip to flip, and add weight × differing sites to m[time, column].

    A walker is the two copies of one tree, whose states lie in `old_states` from its offset on.
    Returns the new offsets and states, the numbers of differing sites, and the flips made.
    """
    sizes = forest.first[trees + 1] - forest.first[trees]
    new_offsets, states = np.cumsum(sizes) - sizes, np.empty(sizes.sum(), np.uint8)
    differing, flips = np.zeros(trees.size, np.int64), 0
    upper, lower = np.empty((2, MAX_TREE), np.uint32)  # the fields in each copy, as indices
    # A site leaves its state at the rate by_upper[state, upper] + by_lower[state, lower].
    by_upper, by_lower = np.zeros((2, 3, rates.shape[1]))
    by_upper[:UP], by_lower[DIFFERS:] = rates, rates
    # A binary tree of partial sums. Its leaves, from the index `base` on, are the sites' rates.
    sums = np.empty(4 * MAX_TREE)
    for walker, tree in enumerate(trees):
        first, size = forest.first[tree], sizes[walker]
        parent, bond = forest.parent[first:], forest.bond[first:]
        child, children = forest.child[first:], forest.children[first:]
        state, count, base = states[new_offsets[walker] :], 0, 1
        for i in range(size):
            state[i] = old_states[offsets[walker] + i]
            count += state[i] == DIFFERS
            upper[i] = lower[i] = rates.shape[1] // 2
            j = np.int64(parent[i])
            for near, far in ((i, j), (j, i)):
                upper[near] += bond[i] * (2 * (state[far] != DOWN) - 1)
                lower[near] += bond[i] * (2 * (state[far] == UP) - 1)
        while base < size:
            base *= 2
        sums[base + size : 2 * base] = 0.0
        for i in range(size):
            sums[base + i] = by_upper[state[i], upper[i]] + by_lower[state[i], lower[i]]
        for node in range(base - 1, 0, -1):
            sums[node] = sums[2 * node] + sums[2 * node + 1]

        now, due = 0.0, 0
        while count:
            now += rng.standard_exponential() / sums[1]
            while due < t.size and t[due] < now:
                m[due, columns[tree]] += weights[walker] * count
                due += 1
            if not now < duration:
                break
            i, level = _find(sums, base, rng.random() * sums[1])
            old = state[i]
            if old == UP:
                new = DOWN if level < rates[1, upper[i]] else DIFFERS
            elif level < rates[0, lower[i]]:
                new = UP
            else:
                new = DIFFERS if old == DOWN else DOWN
            state[i] = new
            count += (new == DIFFERS) - (old == DIFFERS)
            flips += 1
            upper_change = 2 * ((new != DOWN) - (old != DOWN))
            lower_change = 2 * ((new == UP) - (old == UP))
            _set(sums, base + i, by_upper[new, upper[i]] + by_lower[new, lower[i]])
            for slot in range(-(i > 0), children[i]):  # its parent, and then its children
                j = parent[i] if slot < 0 else child[i] + slot
                J = bond[max(i, j)]
                upper[j] += J * upper_change
                lower[j] += J * lower_change
                _set(sums, base + j, by_upper[state[j], upper[j]] + by_lower[state[j], lower[j]])
        differing[walker] = count
    return new_offsets, states, differing, flips


@kernel(inline="always")
def _find(sums: np.ndarray, base: int, level: float) -> tuple[int, float]:
    """Lay the sites' rates end to end. Return the site at this level, and the level within it."""
    node = 1
    while node < base:
        left, right = sums[np.uint64(2 * node)], sums[np.uint64(2 * node + 1)]
        beyond = (level >= left) & (right > 0)
        level -= left * beyond
        node = 2 * node + beyond
    return node - base, level


@kernel(inline="always")
def _set(sums: np.ndarray, node: int, value: float) -> None:
    """Set one site's rate.

    The sums above it are added up afresh. Correcting them by a difference would lose a rate such as
    e^(−80) in rounding.
    """
    place = np.uint64(node)
    while place:
        sums[place] = value
        value += sums[place ^ np.uint64(1)]
        place >>= np.uint64(1)
