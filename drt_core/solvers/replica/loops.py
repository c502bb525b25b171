"""The edges on loops, whose messages are only as good as their iteration so far.

On a tree one pass makes every message exact. On a loop each message depends on itself, so a pass
starts from *given* messages M and makes *new* ones M′, with their flipping parts R′. They agree
only at the fixed point, and iterating all the way there in every time step would be far too slow.
Two functions make do with less:

    reconcile   supplies the R that goes with each given M, so that dP/dt is sound before the
                messages have converged.
    relax       moves the given messages towards the new ones, and says how far apart they are.

A message has four entries, (s, σ) = (−,−), (−,+), (+,−), (+,+), where s is the spin that receives
it and σ the spin that sends it. The entries are written out one by one, as each is a set of lanes.
"""

import numpy as np

from ..._jit import kernel, part
from . import lanes
from .lanes import Lanes, Matrix

_TINY = 1e-290  # avoids 0/0 for states that never occur
# These were set by trial, on the slider positions of benchmarks/theory.py.
_LEEWAY = 1.1  # the limit on q/p in `reconcile`
_DAMPING = 0.7  # the share of an update that is made; with 1, bipartite graphs would oscillate


@part
def reconcile(loops: np.ndarray, M: np.ndarray, R: np.ndarray) -> None:
    """Make the R that goes with each given M.

    Away from a fixed point the two ends of an edge disagree on how common a pair of spins is. The
    site counts p ∝ M · (the M′ that it sends), its neighbour q ∝ M′ · (the M that it was given).
    Counting flips by q keeps the flow's conservation laws, so that errors do not drive its slow
    modes. Counting them by p lets errors decay. We take the mean:

        R = M · (R′/M′) · (1 + q/p)/2,   with q/p held within a factor of _LEEWAY.
    """
    for i in range(0, len(loops), 4):
        a, b = lanes.gather(M, loops, i), lanes.gather(M, loops, i + 1)
        new_a, new_b = lanes.gather(M, loops, i + 2), lanes.gather(M, loops, i + 3)
        at_a, at_b = _pair_distribution(a, new_b), _pair_distribution(b, new_a)
        lanes.scatter(R, loops, i, _flips(a, new_a, lanes.gather(R, loops, i + 2), at_a, at_b))
        lanes.scatter(R, loops, i + 1, _flips(b, new_b, lanes.gather(R, loops, i + 3), at_b, at_a))


@part
def _flips(M: Matrix, new_M: Matrix, new_R: Matrix, p: Matrix, q: Matrix) -> Matrix:
    return (
        M[0] * new_R[0] / (new_M[0] + _TINY) * _halfway(q[0], p[0]),
        M[1] * new_R[1] / (new_M[1] + _TINY) * _halfway(q[2], p[1]),
        M[2] * new_R[2] / (new_M[2] + _TINY) * _halfway(q[1], p[2]),
        M[3] * new_R[3] / (new_M[3] + _TINY) * _halfway(q[3], p[3]),
    )


@part
def _halfway(q: Lanes, p: Lanes) -> Lanes:
    return (1 + min(max(q / (p + _TINY), 1 / _LEEWAY), _LEEWAY)) * 0.5


@part
def _pair_distribution(received: Matrix, sent: Matrix) -> Matrix:
    """The distribution of (s, σ) on an edge: the product of its two messages, normalised."""
    p = received[0] * sent[0], received[1] * sent[2], received[2] * sent[1], received[3] * sent[3]
    norm = 1.0 / (p[0] + p[1] + p[2] + p[3] + _TINY)
    return p[0] * norm, p[1] * norm, p[2] * norm, p[3] * norm


@kernel
def relax(
    loops: np.ndarray,
    M: np.ndarray,
    log_M: np.ndarray,
    log_new: np.ndarray,
    proposal: np.ndarray,
    misfit: np.ndarray,
) -> float:
    """Propose the next log M, and return the r.m.s. size of the update.

    With p the distribution of the pair of spins, the update u is log M′ − log M less its mean
    under p, which would only rescale the message. Then

        proposal = log M + _DAMPING · u, with |u| ≤ 1,   misfit = u √(p/number of messages).
    """
    share = 2 / (len(loops) * lanes.WIDTH)  # of one message among all on loops
    squares = lanes.spread(0)
    for group in range(0, len(loops), 4):
        for end in range(2):
            i, new_opposite = group + end, group + 3 - end
            p = _pair_distribution(lanes.gather(M, loops, i), lanes.gather(M, loops, new_opposite))
            old, new = lanes.gather(log_M, loops, i), lanes.gather(log_new, loops, i)
            u = new[0] - old[0], new[1] - old[1], new[2] - old[2], new[3] - old[3]
            mean = p[0] * u[0] + p[1] * u[1] + p[2] * u[2] + p[3] * u[3]
            a = _entry(old[0], u[0] - mean, p[0] * share)
            b = _entry(old[1], u[1] - mean, p[1] * share)
            c = _entry(old[2], u[2] - mean, p[2] * share)
            d = _entry(old[3], u[3] - mean, p[3] * share)
            lanes.scatter(proposal, loops, i, (a[0], b[0], c[0], d[0]))
            lanes.scatter(misfit, loops, i, (a[1], b[1], c[1], d[1]))
            squares += a[1] * a[1] + b[1] * b[1] + c[1] * c[1] + d[1] * d[1]
    return np.sqrt(lanes.total(squares))


@part
def _entry(old: Lanes, u: Lanes, weight: Lanes) -> tuple[Lanes, Lanes]:
    """One entry's proposal and misfit."""
    return old + _DAMPING * min(max(u, -1.0), 1.0), u * lanes.sqrt(weight)
