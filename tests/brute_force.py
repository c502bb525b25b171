"""The master equation of a small graph, written out with no code from the package."""

from itertools import product

import numpy as np
from scipy.linalg import expm


class BruteForce:
    def __init__(self, size, edges, theta, T):
        self.J = np.zeros((size, size))
        for i, j, bond in edges:
            self.J[i, j] = self.J[j, i] = bond
        self.spins = np.array(list(product((-1, 1), repeat=size)))
        self.fields = self.spins @ self.J
        self.H = -(self.spins * (self.fields / 2 + theta)).sum(axis=1)
        cost = np.round(2 * self.spins * (self.fields + theta), 12)
        with np.errstate(over="ignore"):
            rate = 1 / (1 + np.exp(cost / T)) if T else (1 - np.sign(cost)) / 2
        self.T, self.Q = T, np.zeros((2**size, 2**size))
        for x, i in product(range(2**size), range(size)):
            self.Q[x, x ^ (1 << (size - 1 - i))] = rate[x, i]
        self.Q -= np.diag(self.Q.sum(axis=1))

    def propagator(self, t):
        """Squaring a stochastic matrix subtracts nothing, so it stays accurate at any t."""
        squarings = int(np.log2(1 + 2 * t * len(self.J))) + 1
        M = expm(self.Q * t / 2**squarings).clip(0)
        for _ in range(squarings):
            M = M @ M
            M /= M.sum(axis=1, keepdims=True)
        return M

    def quench(self, m0, times, grid):
        """m, E and P[time, spin, field]."""
        start = ((1 + m0 * self.spins) / 2).prod(axis=1)
        laws = np.array([start @ self.propagator(t) for t in times])
        counts = [
            [((self.spins == s) & np.isclose(self.fields, h)).mean(axis=1) for h in grid]
            for s in (-1, 1)
        ]
        P = np.einsum("tx,shx->tsh", laws, counts)
        return laws @ self.spins.mean(axis=1), laws @ self.H / len(self.J), P

    def autocorrelation(self, times):
        weight = np.exp(-(self.H - self.H.min()) / self.T)
        weighted = weight[:, None] * self.spins / weight.sum() / len(self.J)
        return np.array([np.sum(weighted * (self.propagator(t) @ self.spins)) for t in times])
