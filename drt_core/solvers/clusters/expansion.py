"""The solution p exp(Qt) of a master equation, as a series Σₖ cₖ(t) pₖ.

The coefficients cₖ are the same for every cluster. So the terms can be summed over the clusters
first, and further times cost next to nothing. Short times have one series, and longer ones have
another for every three decades.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.fft import dct
from scipy.special import gammaln, xlogy

from ..._jit import kernel
from ..._progress import Report, between
from .master_equation import MasterEquation
from .resolvent import Resolvent

SHORT_TIME = 100.0  # the series for later times needs a dense matrix
TOLERANCE = 1e-9  # what the error bounds allow for truncation and rounding in any probability

_WINDOW = 1000.0  # the ratio of the last time that one resolvent serves to the first
_LAST = 400.0  # that last time, in units of the h of `Window`
_DEGREE = 128  # enough for exp(Qt) to 1e-13 throughout a window
_WORK = 5e7  # multiplications between two reports
_TRY_COST = 20  # trying one flip takes as long as this many multiplications in a dense matrix
_TIMES_AT_ONCE = 1000  # this bounds the memory for the coefficients
# A Poisson distribution holds under 1e-13 beyond mean + _TAIL_WIDTHS √mean + _TAIL_TERMS.
_TAIL_WIDTHS, _TAIL_TERMS = 7.5, 15
# Smaller probabilities are dropped. At T=0 they would decay into subnormal numbers, which are slow.
_EXTINCT = 1e-100


class Uniformisation:
    """Short times: flips are tried at a steady rate, and pₖ is the distribution after k tries.

        p exp(Qt) = Σₖ exp(−λt) (λt)ᵏ/k! · p (1 + Q/λ)ᵏ

    No rate is above 1, so λ = `tries` may be the number of sites.
    """

    def __init__(self, t: np.ndarray, tries: float) -> None:
        self.t, self.tries = t, tries
        mean = tries * t[-1]
        self.length = int(mean + _TAIL_WIDTHS * np.sqrt(mean) + _TAIL_TERMS)

    def coefficients(self, t: np.ndarray) -> np.ndarray:
        k, mean = np.arange(self.length), self.tries * t[:, None]
        return np.exp(xlogy(k, mean) - mean - gammaln(k + 1))

    def vectors(
        self, equation: MasterEquation, starts: np.ndarray, report: Report
    ) -> Iterator[np.ndarray]:
        chance = equation.rate / self.tries
        stay = (1 - chance.sum(axis=1)).clip(0)
        block = max(1, int(_WORK / _TRY_COST / chance.size))
        for number, p in enumerate(starts):
            for done in range(0, self.length, block):
                report((number + done / self.length) / len(starts))
                rows = _tries(p, equation.target, chance, stay, min(block, self.length - done))
                yield rows[:-1]
                p = rows[-1]


class Window:
    """Three decades of long times: exp(Qt) = exp((1 − 1/R) t/h), in Chebyshev polynomials of R.

    R = (1 − hQ)⁻¹ is the dynamics over a random time of mean h. Detailed balance puts its spectrum
    in (0, 1], however slow the cluster.
    """

    length = _DEGREE

    def __init__(self, t: np.ndarray) -> None:
        self.t = t
        self.h = max(t[-1], _WINDOW * min(t[0], 2 * SHORT_TIME)) / _LAST

    def coefficients(self, t: np.ndarray) -> np.ndarray:
        angle = np.pi * (np.arange(_DEGREE) + 0.5) / _DEGREE  # of the nodes R = cos²(angle/2)
        c = dct(np.exp(-np.outer(t / self.h, np.tan(angle / 2) ** 2))) / _DEGREE
        c[:, 0] /= 2
        return c

    def vectors(
        self, equation: MasterEquation, starts: np.ndarray, report: Report
    ) -> Iterator[np.ndarray]:
        R = Resolvent(equation, self.h, between(report, 0, 0.5))
        report = between(report, 0.5, 1)
        block = max(1, int(_WORK / equation.even**2))
        for number, p in enumerate(starts):
            rows = np.empty((_DEGREE, p.size))
            rows[0], rows[1] = p, 2 * R(p) - p
            for done in range(0, _DEGREE - 2, block):
                report((number + done / _DEGREE) / len(starts))
                R.chebyshev(rows[done : done + block + 2])
            yield rows


class Expansion:
    """The series that between them cover the times t, for clusters of up to `size` sites."""

    def __init__(self, t: np.ndarray, size: int) -> None:
        self.series: list[Uniformisation | Window] = []
        while t.size and t[-1] > SHORT_TIME:
            first = np.searchsorted(t, max(t[-1] / _WINDOW, SHORT_TIME / 2))
            self.series.insert(0, Window(t[first:]))
            t = t[:first]
        if t.size:
            self.series.insert(0, Uniformisation(t, size))
        self.length = sum(series.length for series in self.series)

    def terms(
        self, equation: MasterEquation, starts: np.ndarray, counts: Any, report: Report
    ) -> np.ndarray:
        """The products pₖ · counts, as [k, start, quantity], from starts[start, state].

        Each start has its own counts[start][state, quantity], which may be a sparse matrix.
        """
        parts = []
        for number, series in enumerate(self.series):
            share = between(report, number / len(self.series), (number + 1) / len(self.series))
            part, done = np.empty((series.length, len(starts), counts[0].shape[1])), 0
            for rows in series.vectors(equation, starts, share):
                start, k = divmod(done, series.length)
                part[k : k + len(rows), start] = rows @ counts[start]
                done += len(rows)
            parts.append(part)
        return np.concatenate(parts)

    def evaluate(self, terms: np.ndarray, report: Report) -> np.ndarray:
        """Σₖ cₖ(t) terms[k, quantity], as [time, quantity]."""
        values = []
        for series in self.series:
            own, terms = np.split(terms, [series.length])
            for first in range(0, series.t.size, _TIMES_AT_ONCE):
                report(0.0)
                values.append(series.coefficients(series.t[first : first + _TIMES_AT_ONCE]) @ own)
        return np.concatenate(values)


@kernel
def _tries(
    p: np.ndarray, target: np.ndarray, chance: np.ndarray, stay: np.ndarray, count: int
) -> np.ndarray:
    """The distribution after 0, 1, …, `count` further tries."""
    rows = np.zeros((count + 1, p.size))
    for x in range(p.size):
        rows[0, x] = p[x]
    for k in range(count):
        now, later = rows[k], rows[k + 1]
        for x in range(p.size):
            mass = now[x]
            if abs(mass) > _EXTINCT:
                later[x] += mass * stay[x]
                for i in range(target.shape[1]):
                    later[target[x, i]] += mass * chance[x, i]
    return rows
