"""Whether rounding the bonds of one graph matters, because large terms of the energy cancel.

Rounding is ordinarily judged against the bonds themselves, in bonds.py. But in a problem with
penalties, such as a QUBO, what decides between states is far smaller than one bond. Let

    hᵢ = θᵢ + Σⱼ Jᵢⱼσⱼ,    rᵢ = √(θᵢ² + Σⱼ Jᵢⱼ²)

be the local field, and its r.m.s. value among independent spins. We look for three signs:

- In a local minimum of the energy, or with all spins alike, many sites have |hᵢ| ≪ rᵢ, and rounding
  moves those hᵢ by much of their size.
- In a local minimum Σhᵢ² is well below Σrᵢ², where an ordinary model has it above. The lowest
  states then lie closer together than any one flip shows.
- On a graph so small that all its states can be listed, rounding changes which are the lowest.
"""

import numpy as np
from scipy.sparse import csr_array

from .._jit import kernel
from ..notes import Note, flag, note
from .bonds import (
    MAX_FIELDS,
    Load,
    default_step,
    exact_step,
    fraction_step,
    holds,
    on_grid,
    rounded,
)
from .graph import Graph
from .precision import as_meant

_LISTED = 16  # all states are listed for a graph of at most this many sites
# A site's field is lost if |hᵢ| < _SMALL × rᵢ, and rounding moves it by over _MOVED × |hᵢ|.
# Rounding matters if that is so at more than the share _MANY of the sites.
_SMALL = 0.2
_MOVED = np.array([[0.05], [0.05], [0.5], [0.5]])  # in the two minima, and with all spins alike
_MANY = 0.2
# The terms cancel throughout if √(Σhᵢ²/Σrᵢ²) is below this. That ratio exceeds 1 in a spin glass,
# and falls as 1/√N for the partition of N numbers.
_CANCELLED = 0.7
_RESOLVED = 0.05  # rounding may move the lowest energies by this share of the gap between them
_TIE = 1e-9  # energies are equal if they differ by less than this share of Σ|J|
_SWEEPS = 20  # the most sweeps in the search for a local minimum


def graph_on_grid(
    edges: np.ndarray,
    J: np.ndarray,
    theta: np.ndarray,
    by_node: bool,
    step: float | None,
    load: Load,
) -> tuple[np.ndarray, float, tuple[Note, ...]]:
    """Return each edge's bond as a whole number of steps, the step, and notes on any rounding.

    `by_node` says that θ was given for each node. Only then is the grid refined for the low states,
    because `solve`, which needs a coarse grid, takes no site fields. Without them, rounding is
    still tested if the bonds are exact data.
    """
    values, which, counts = np.unique(J, return_inverse=True, return_counts=True)
    chosen, step = step is not None, step or default_step(values, counts, load)
    meant, blurred = as_meant(values), False
    if not holds(meant, step) and (by_node or fraction_step(meant)):
        terms = _Terms(edges, meant[which], theta, by_node)
        if by_node and not chosen:
            step = terms.better_step(step, load)
        blurred = terms.blurred_by(step)
    steps, notes = on_grid(values, counts, step, chosen, load)
    if blurred:
        finest = 1.01 * load.finest(MAX_FIELDS)  # a 1% margin, since the advice prints it rounded
        if finest < step / 2:
            advice = f"A smaller field_step, down to {finest:.3g}, changes it less."
        else:
            advice = "The grid has no room for a finer step, so use smaller weights or penalties."
        notes += (_warning(step, advice),)
    return steps[which], step, notes


def warning_in_new_fields(
    graph: Graph, step: float, theta: np.ndarray, notes: tuple[Note, ...]
) -> tuple[Note, ...]:
    """Warn if bonds that were rounded without knowing these site fields are too rough for them."""
    kinds = {each.kind for each in notes}
    if "rounded" not in kinds or "model_changed" in kinds:
        return ()
    if not _Terms(graph.edges, graph.bonds * step, theta, True).were_blurred_by(step):
        return ()
    return (_warning(step, "Give these fields to Model.from_graph, which fits the grid to them."),)


def _warning(step: float, advice: str) -> Note:
    text = (
        f"Rounding the bonds to multiples of {step:.4g} changes the model: its low states are "
        "decided by small differences between large terms, so their energies and their order may "
        f"be wrong. {advice}"
    )
    return flag(note("model_changed", text))


class _Terms:
    """The bonds and fields of one graph, and a few states in which to test their rounding."""

    def __init__(self, edges: np.ndarray, J: np.ndarray, theta: np.ndarray, by_node: bool) -> None:
        self.by_node = by_node
        # Sites without bonds are left out, since rounding cannot affect them.
        bonded, places = np.unique(edges[J != 0], return_inverse=True)
        size, J = bonded.size, J[J != 0]
        self.size, self.edges, self.J = size, places.reshape(-1, 2), J
        # A field beyond twice its site's Σ|J| only pins the spin, and would swamp the sums below.
        pinning = 2 * self._by_site(np.abs(J))
        self.theta = theta = theta[bonded].clip(-pinning, pinning)
        self.r = np.sqrt(theta**2 + self._by_site(J**2))

        matrix = self._matrix(J)
        alike = np.outer([1.0, -1.0], np.ones(size))
        minima = alike.copy()
        for spins in minima:
            _descend(matrix.indptr, matrix.indices, matrix.data, theta, spins)
        self.states = np.vstack([minima, alike])  # [state, site]
        self.h = theta + self.states @ matrix
        self.cancelled = np.mean(self.h[:2] ** 2) < _CANCELLED**2 * np.mean(self.r**2)

    def blurred_by(self, step: float) -> bool:
        """Whether rounding the bonds to this step changes the low states, or may do so."""
        if holds(self.J, step):
            return False
        placed = rounded(self.J, step)
        if self.size <= _LISTED:
            return self._lowest_states_change(placed)
        return self.cancelled or self._fields_are_lost(self.states @ self._matrix(placed - self.J))

    def were_blurred_by(self, step: float) -> bool:
        """The same for bonds that are rounded already, each by an unknown error of step/√12."""
        if self.size <= _LISTED:
            first, second = np.partition(self._energies(self.J), 1)[:2]
            if second - first > 4 * step * np.sqrt(self.J.size / 12):  # over two standard errors
                return False
        error = step * np.sqrt(self._by_site(np.ones(self.J.size)) / 12)
        return self.cancelled or self._fields_are_lost(error)

    def better_step(self, coarse: float, load: Load) -> float:
        """Return the step for these terms, where the bonds alone would be rounded to `coarse`.

        If that blurs the low states, or the graph is so small that a fine grid costs nothing, it is
        an exact step. Failing that, a step that blurs is halved for as long as the grid has room.
        """
        blurred = self.blurred_by(coarse)
        if (blurred or self.size <= _LISTED) and (exact := exact_step(self.J, load)):
            return exact
        if not blurred:
            return coarse
        step, finest = coarse, load.finest(MAX_FIELDS)
        while step > finest:
            step = max(step / 2, finest)
            if not self.blurred_by(step):
                break
        return step

    def _fields_are_lost(self, error: np.ndarray) -> bool:
        lost = (np.abs(self.h) < _SMALL * self.r) & (np.abs(error) > _MOVED * np.abs(self.h))
        # A few sites may be lost by chance, so the share must exceed _MANY by a standard error.
        expected = _MANY * self.size
        return bool(lost.sum(axis=1).max() > expected + np.sqrt(expected))

    def _lowest_states_change(self, placed: np.ndarray) -> bool:
        given, moved = self._energies(self.J), self._energies(placed)
        tie = _TIE * np.abs(self.J).sum()
        lowest = given <= given.min() + tie
        if not np.array_equal(lowest, moved <= moved.min() + tie):
            return True
        # Whole numbers and short fractions are exact data, so their energies are expected exactly.
        if (self.by_node or self.cancelled) and fraction_step(np.append(self.J, self.theta)):
            return True
        gap = given[~lowest].min(initial=np.inf) - given.min()
        error = np.abs(moved - given)[given <= given.min() + gap + tie].max()
        return bool(self.cancelled and error > _RESOLVED * gap)

    def _energies(self, J: np.ndarray) -> np.ndarray:
        """H of all 2^N states. Each site in turn doubles the list, by pointing up or down."""
        H, h = np.zeros(1), self.theta[None, :]  # h[state, later site]
        for site, row in enumerate(self._matrix(J).toarray()):
            H = np.concatenate([H - h[:, 0], H + h[:, 0]])
            h = np.vstack([h[:, 1:] + row[site + 1 :], h[:, 1:] - row[site + 1 :]])
        return H

    def _matrix(self, J: np.ndarray) -> csr_array:
        ends = (self.edges.ravel(), self.edges[:, ::-1].ravel())
        return csr_array((J.repeat(2), ends), shape=(self.size, self.size))

    def _by_site(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.edges.ravel(), values.repeat(2), self.size)


@kernel
def _descend(
    start: np.ndarray, neighbour: np.ndarray, J: np.ndarray, theta: np.ndarray, spins: np.ndarray
) -> None:
    """Flip each spin that points against its local field, until none does."""
    for _ in range(_SWEEPS):
        flips = 0
        for site in range(spins.size):
            h = theta[site]
            for stub in range(start[site], start[site + 1]):
                h += J[stub] * spins[neighbour[stub]]
            if h * spins[site] < 0:
                spins[site], flips = -spins[site], flips + 1
        if not flips:
            return
