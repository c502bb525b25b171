"""How far fluctuations move the mean magnetisation of a finite graph in site fields.

The cavity equations give the m at which Bethe's free energy F(m) is least. A finite graph visits
other values too, and its mean is

    ⟨m⟩ = ∫ m exp(−βF(m)) dm / ∫ exp(−βF(m)) dm.

The two differ where F is shallow and lopsided, or where only a low barrier guards a second minimum.
We trace F(m) in the actual fields, by adding a uniform field βθ = κ(centre − m) and moving the
centre. Unlike a constant field, such a spring can hold m on top of a barrier.
"""

import numpy as np

from ..._progress import Report
from .free_energy import free_energy
from .own_graph import Cavities

_SPRING = 0.1  # κ; one sweep amplifies a field several times, so a stiffer spring would oscillate
_STRIDE = 0.05  # the change in m that each move of the centre aims at
_JUMP = 6  # m has jumped if it changes this many times as much as in the move before
_MOVES = 60  # the most moves in each direction
_SWEEPS = 20  # the most sweeps after each move; the error of F is of second order in that of u
_SETTLED = 1e-4  # the sweeps end once the mean |change in u| is below this
_SATURATED = 1e-4  # a direction is given up once a move changes m by less than this
# A smaller component is skipped. The integral is too rough for it, and its loop weight is high.
_SMALLEST = 100


def mean_shifts(
    cavities: Cavities, u: np.ndarray, scale: np.ndarray, highest: float, report: Report
) -> np.ndarray:
    """Return ⟨m⟩ less the m of the solution u, for each component.

    Each component's F is multiplied by its `scale`, and traced until βF has risen by `highest`.
    """
    below, above = (_trace(cavities, u, sign, scale, highest, report) for sign in (-1, 1))
    m, F = np.concatenate([below[:0:-1], above]).transpose(1, 0, 2)  # each [point, component]
    weight = np.exp(F.min(axis=0) - F) * np.abs(np.gradient(m, axis=0))
    return (weight * m).sum(axis=0) / weight.sum(axis=0).clip(np.finfo(float).tiny)


def _trace(
    cavities: Cavities, u: np.ndarray, sign: int, scale: np.ndarray, highest: float, report: Report
) -> np.ndarray:
    """Move m in one direction. Return the changes in m and βF, as [point, m or βF, component]."""
    sizes = np.bincount(cavities.component)

    def mean(H: np.ndarray) -> np.ndarray:
        return cavities.by_component(np.tanh(H)) / sizes

    H = cavities.fields(u)[0]
    first = np.array([mean(H), free_energy(cavities, H)])
    points, going = [0 * first], (cavities.loops > 1) & (sizes >= _SMALLEST)
    centre, move = first[0], np.full(sizes.size, 2 * _STRIDE)
    stride = np.full(sizes.size, _STRIDE)
    for _ in range(_MOVES):
        centre = centre + sign * move * going
        for _ in range(_SWEEPS):
            report(0.0)
            pull = (_SPRING * (centre - mean(H)))[cavities.component]
            before, u = u, cavities.sweep(u, pull)
            H = cavities.fields(u)[0] + pull
            if np.abs(u - before).mean() < _SETTLED:
                break
        point = (np.array([mean(H), free_energy(cavities, H)]) - first) * [scale**0, scale]
        last, stride = stride, np.abs(point[0] - points[-1][0])
        # A barrier that is too steep for the spring makes m jump. What lies beyond it is a rival.
        going &= stride < np.maximum(2 * _STRIDE, _JUMP * last)
        points.append(np.where(going, point, points[-1]))
        going &= (point[1] < highest) & (stride > _SATURATED)
        if not going.any():
            break
        move *= (_STRIDE / stride.clip(_SATURATED)).clip(0.5, 3)
    return np.array(points)
