"""The simulation's algorithm: random-sequential updates of single spins.

The master equation, Eq. (1), says that each spin σᵢ flips at the rate w(σᵢ, hᵢ) of Eq. (2), in the
field hᵢ = nᵢ + θᵢ of Eq. (3), where nᵢ = Σⱼ Jᵢⱼσⱼ. No rate exceeds 1. So we may update each spin at
the rate 1, and let it flip with the probability w. To advance N spins by a time Δt:

1. Draw the number of updates from a Poisson distribution of mean N Δt.
2. For each update, draw a site i, and a uniform random number u between 0 and 1.
3. If u < w(σᵢ, hᵢ), flip σᵢ. With its new value, add 2 Jᵢⱼσᵢ to the field nⱼ of each neighbour j.

This has no time step, and so no error but that of sampling. P(s, n) of Eq. (60) is the share of the
sites that have the spin s and the field n, and m and E follow from it.

    Symbol          In the code
    σᵢ and nᵢ       code[i] = 2 (reach + nᵢ) + (1 if σᵢ is up), with nᵢ in steps of the field grid
    j and Jᵢⱼ       neighbour[stub] and bond[stub], over the stubs (ends of edges) of the site i
    θᵢ              site_fields[i]; a field that all sites share is already in the rates
    u               chance, a whole number in which CERTAIN stands for 1
    w               lower[code] and upper[code], in the same unit
    N P(s, n)       counts[code]

At constant T and uniform θ the code fixes the rate, and both tables hold w itself. Otherwise they
are bounds on w, and w is worked out only if u falls between them. See `bounds.py`.
"""

import numpy as np

from ..._jit import kernel
from .bounds import CERTAIN, RateBounds, UpdateTimes, rate_of, time_of_update
from .layout import Layout
from .stream import inlined, next_word, split

u64 = np.uint64  # an unsigned index spares numba a test for negative ones


@kernel
def random_sequential(
    layout: Layout,
    code: np.ndarray,
    first: int,
    stop: int,
    stream: np.ndarray,
    site_fields: np.ndarray | None,
    bounds: RateBounds,
    times: UpdateTimes | None,
    updates: int,
) -> None:
    """Steps 2 and 3, for the sites from `first` to `stop`. Steady rates need no `times`."""
    lower, upper = bounds.lower, bounds.upper
    generator = (stream[0], stream[1], stream[2], stream[3])
    for update in range(updates):
        word, generator = next_word(generator)
        site, chance = split(word, stop - first)  # one random word gives both i and u
        i = u64(first) + site
        if chance >= upper[code[i]]:
            continue
        if chance >= lower[code[i]]:
            theta = 0.0 if site_fields is None else site_fields[i]
            elapsed = 0.0 if times is None else time_of_update(times, update)
            if chance >= CERTAIN * rate_of(bounds.leg, code[i], theta, elapsed):
                continue
        flip(layout, code, i)
    stream[0], stream[1], stream[2], stream[3] = generator


@inlined
def flip(layout: Layout, code: np.ndarray, i: np.uint64) -> None:
    """Flip the spin σᵢ. With its new value, add 2 Jᵢⱼσᵢ to the field of each neighbour j."""
    start, neighbour, bond = layout
    code[i] ^= 1
    spin = 2 * (code[i] & 1) - 1
    for stub in range(start[i], start[i + u64(1)]):
        code[neighbour[stub]] += 4 * spin * bond[stub]  # the code holds twice the field


@kernel
def encode(layout: Layout, up: np.ndarray, reach: int, code: np.ndarray) -> None:
    """Fill in the code of every site from the spins."""
    start, neighbour, bond = layout
    # nᵢ is the difference of a running sum of Jσ over all stubs. That is faster than a loop over
    # each site's few stubs, whose length the processor cannot predict.
    total = np.empty(neighbour.size + 1, np.int16)
    total[0] = running = 0
    for stub in range(neighbour.size):
        running += bond[stub] * (2 * up[neighbour[stub]] - 1)
        total[stub + 1] = running
    for i in range(code.size):
        code[i] = 2 * (reach + np.int16(total[start[i + 1]] - total[start[i]])) + up[i]


@kernel
def tally(code: np.ndarray, counts: np.ndarray) -> None:
    """Count the sites that have each code."""
    counts[:] = 0
    for i in range(code.size):
        counts[code[i]] += 1
