"""Solve (σ − ∂Ṗ/∂P) x = b, for the implicit steps.

The Jacobian is A + UV. A is the flow at fixed boundary rates R; U = ∂Ṗ/∂R and V = ∂R/∂P have one
column or row for each R. With Z = (σ − A)⁻¹, Woodbury's identity gives

    x = Z (b + U y),    (1 − V Z U) y = V Z b.

A never changes a shape, so Z has a block for each. Every flip changes the parity of the up spins,
so within a block the odd states are eliminated at once, and only the even ones need a matrix.
A general sparse factorisation (scipy's `splu`) sees none of this, and is several times slower.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs  # lu_factor and lu_solve without their slow checks

from ..._jit import kernel
from .flow import all_rates
from .tables import FlipTables, LevelFlow


class _Blocks(NamedTuple):
    """The factors of Z."""

    tables: FlipTables
    blocks: np.ndarray
    hop: np.ndarray  # [flip]: its entry in A
    leave: np.ndarray  # [state]: σ plus the rate of leaving it
    offset: np.ndarray  # [shape]: where its matrix begins in `inverse`
    inverse: np.ndarray  # Z between the even states


class ShiftedJacobian:
    def __init__(self, flow: LevelFlow, P: np.ndarray, w: np.ndarray, sigma: float) -> None:
        tables, size = flow.tables, P.size
        rates, total = all_rates(tables, P, w)
        source = np.arange(size).repeat(np.diff(tables.first_flip))
        owner = np.arange(size).repeat(np.diff(tables.first_inner))
        hop = tables.copies * rates[tables.rate]
        offset = np.cumsum([0, *(flow.blocks[:, 1] - flow.blocks[:, 0]) ** 2])
        leave = sigma + np.bincount(source, hop, size)
        self._Z = _Blocks(tables, flow.blocks, hop, leave, offset, np.zeros(offset[-1]))

        # U is divided by the denominator of each R, and V multiplied, which keeps both of order 1.
        U_entries = (
            tables.copies * P[source] / np.append(np.full(w.size, np.inf), total)[tables.rate]
        )
        U_entries = U_entries.clip(max=flow.spins.max())  # a larger entry comes only from rounding
        above_mean = w[tables.bin] - rates[w.size + tables.boundary]
        V_entries = tables.inner_copies * np.sign(P[owner]) * above_mean
        self._U, self._V, self._bins = U_entries, V_entries, w.size  # the entries of U and of V
        self._lu = dgetrf(_factorise(self._Z, U_entries, V_entries, w.size), overwrite_a=True)[:2]

    def has_faster_growth(self) -> bool:
        """Whether an odd number of modes grow faster than σ, which makes det(1 − V Z U) < 0."""
        factors, pivots = self._lu
        swaps = np.count_nonzero(pivots != np.arange(pivots.size))
        return bool((swaps + np.count_nonzero(factors.diagonal() < 0)) % 2)

    def solve(self, b: np.ndarray) -> np.ndarray:
        y = dgetrs(*self._lu, _v_z(self._Z, self._V, b))[0]
        return _z_u(self._Z, self._U, self._bins, b, y)


@kernel
def _v_z(Z: _Blocks, V_entries: np.ndarray, b: np.ndarray) -> np.ndarray:
    """V Z b."""
    tables, Zb = Z.tables, _apply(Z, b)
    result = np.zeros(max(tables.boundaries, 1))
    for x in range(b.size):
        for i in range(tables.first_inner[x], tables.first_inner[x + 1]):
            result[tables.boundary[i]] += V_entries[i] * Zb[x]
    return result


@kernel
def _z_u(Z: _Blocks, U_entries: np.ndarray, bins: int, b: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Z (b + U y)."""
    tables, total = Z.tables, b.copy()
    for x in range(b.size):
        for i in range(tables.first_flip[x], tables.first_flip[x + 1]):
            if tables.rate[i] >= bins:
                flux = U_entries[i] * y[tables.rate[i] - bins]
                total[tables.target[i]] += flux
                total[x] -= flux
    return _apply(Z, total)


@kernel
def _factorise(Z: _Blocks, U_entries: np.ndarray, V_entries: np.ndarray, bins: int) -> np.ndarray:
    """Fill in Z.inverse, and return 1 − V Z U."""
    first_flip, target, _, rate, first_inner, boundary, _, _, boundaries = Z.tables
    matrix = np.eye(max(boundaries, 1))
    column, used = np.full(boundaries, -1), np.empty(boundaries, np.int64)
    for shape in range(len(Z.blocks)):
        low, odd, high = Z.blocks[shape, 0], Z.blocks[shape, 1], Z.blocks[shape, 2]
        even = np.zeros((odd - low, odd - low))  # two flips lead from even to even
        for x in range(low, odd):
            even[x - low, x - low] += Z.leave[x]
            for i in range(first_flip[x], first_flip[x + 1]):
                y = target[i]
                for j in range(first_flip[y], first_flip[y + 1]):
                    even[target[j] - low, x - low] -= Z.hop[i] * Z.hop[j] / Z.leave[y]
        for i, entry in enumerate(np.linalg.inv(even).flat):
            Z.inverse[Z.offset[shape] + i] = entry

        width = 0  # the number of the R that this shape depends on, which are few
        for i in range(first_flip[low], first_flip[high]):
            if rate[i] >= bins and column[rate[i] - bins] < 0:
                column[rate[i] - bins], used[width] = width, rate[i] - bins
                width += 1
        U = np.zeros((high - low, max(width, 1)))
        for x in range(low, high):
            for i in range(first_flip[x], first_flip[x + 1]):
                if rate[i] >= bins:
                    U[target[i] - low, column[rate[i] - bins]] += U_entries[i]
                    U[x - low, column[rate[i] - bins]] -= U_entries[i]
        _solve_block(Z, shape, U)
        for x in range(low, high):
            for i in range(first_inner[x], first_inner[x + 1]):
                for j in range(width):
                    matrix[boundary[i], used[j]] -= V_entries[i] * U[x - low, j]
        for j in range(width):
            column[used[j]] = -1
    return matrix


@kernel
def _apply(Z: _Blocks, b: np.ndarray) -> np.ndarray:
    x = b.copy().reshape(-1, 1)
    for shape in range(len(Z.blocks)):
        _solve_block(Z, shape, x[Z.blocks[shape, 0] : Z.blocks[shape, 2]])
    return x.ravel()


@kernel
def _solve_block(Z: _Blocks, shape: int, B: np.ndarray) -> None:
    """Replace the columns B[state of this shape, :] by Z B."""
    first_flip, target = Z.tables.first_flip, Z.tables.target
    low, odd, high = Z.blocks[shape, 0], Z.blocks[shape, 1], Z.blocks[shape, 2]
    for x in range(odd, high):
        for i in range(first_flip[x], first_flip[x + 1]):
            share, into = Z.hop[i] / Z.leave[x], target[i] - low
            for j in range(B.shape[1]):
                B[into, j] += share * B[x - low, j]
    inverse = Z.inverse[Z.offset[shape] : Z.offset[shape + 1]].reshape(odd - low, odd - low)
    even = inverse @ B[: odd - low]
    for x in range(low, odd):
        for j in range(B.shape[1]):
            B[x - low, j] = even[x - low, j]
        for i in range(first_flip[x], first_flip[x + 1]):
            into = target[i] - low
            for j in range(B.shape[1]):
                B[into, j] += Z.hop[i] * even[x - low, j]
    for x in range(odd, high):
        for j in range(B.shape[1]):
            B[x - low, j] /= Z.leave[x]
