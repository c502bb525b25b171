"""Running sums over the clusters of what each state counts towards.

The sums form one row of columns, in four parts:

1. The sites in each bin (s, n), which make P.
2. The stubs of the largest clusters, by their site's spin and the field that their edge exerts.
   The estimate for still larger clusters needs these.
3. The sites by the size of their cluster and their spin.
4. The energy −Σ θᵢσᵢ of the site fields.

A fine grid has many bins that never occur, so only the columns that are used are stored.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...model import Model
from .master_equation import MasterEquation

_DENSE = 200_000  # a table of counts with more entries than this is quicker as a sparse matrix


class Sums(NamedTuple):
    """The four parts, each per site of the whole system."""

    P: np.ndarray  # [time, spin, field]
    stubs: np.ndarray  # [time, spin, field]
    by_size: np.ndarray  # [time, size, spin]
    E_field: np.ndarray  # [time]


class Tally:
    def __init__(self, model: Model, largest: int) -> None:
        self._bins, self._largest = 2 * model.fields.size, largest
        self._last = 2 * self._bins + 2 * (largest + 1)
        self._sums: dict[int, Any] = defaultdict(float)

    def counts(self, equation: MasterEquation) -> tuple[np.ndarray, Any]:
        """The columns that this cluster adds to, and count[state, column]."""
        states, size = equation.spin.shape
        parts = [equation.bin, 2 * self._bins + 2 * size + (equation.spin > 0)]
        if size == self._largest:
            parts.append(self._bins + equation.stub_bin)
        hits = np.hstack(parts)
        columns = np.flatnonzero(np.bincount(hits.ravel()))
        places, values = np.searchsorted(columns, hits), np.ones(hits.shape)
        if equation.site_fields.any():
            places = np.column_stack([places, np.full(states, columns.size)])
            values = np.column_stack([values, -(equation.spin @ equation.site_fields)])
            columns = np.append(columns, self._last)
        state, shape = np.arange(states).repeat(places.shape[1]), (states, columns.size)
        if states * columns.size > _DENSE:
            return columns, sparse.csr_array((values.ravel(), (state, places.ravel())), shape)
        flat = state * columns.size + places.ravel()
        return columns, np.bincount(flat, values.ravel(), states * columns.size).reshape(shape)

    def add(self, columns: np.ndarray, values: np.ndarray) -> None:
        """Add values[row, column] to the sums."""
        for column, each in zip(columns.tolist(), values.T, strict=True):
            self._sums[column] += each

    def total(self) -> np.ndarray:
        """The sums so far, as [row, column that is used]."""
        return np.column_stack(list(self._sums.values()))

    def unpack(self, values: np.ndarray) -> Sums:
        """Split values[time, column], whose columns are those of `total`."""
        times = len(values)
        full = np.zeros((times, self._last + 1))
        full[:, list(self._sums)] = values
        P, stubs, by_size = np.split(full[:, :-1], [self._bins, 2 * self._bins], axis=1)
        return Sums(
            P.reshape(times, 2, -1),
            stubs.reshape(times, 2, -1),
            by_size.reshape(times, -1, 2),
            full[:, -1].copy(),
        )
