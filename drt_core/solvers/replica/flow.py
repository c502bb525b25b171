"""P and the right-hand side of Eq. (64), as functions of λ = log d and the messages on loops.

The unknowns of Newton's method are λ for each bin (s, n) that can occur on the graph, and one more
number b. A state is one vector, which holds those unknowns and then the logarithms of the messages
on loops.

Why b is needed: every edge shows at both its ends, so Σᵢ nᵢ = Σᵢ σᵢKᵢ, where Kᵢ = Σⱼ Jᵢⱼ. A factor
exp(b σK) on each site therefore does the same as a factor exp(b n) in d. So b is a gauge freedom.
Messages that have not converged break that identity, by an amount ⟨σK − n⟩ that we call the
imbalance. Where all sites have nearly the same K, it takes hundreds of passes to remove it, and m
is meanwhile off by several 1e-3. So Newton's method is given b as one more unknown, and a zero
imbalance as one more equation. Both K and n are measured in units of the largest n here.
"""

from typing import NamedTuple

import numpy as np

from ..._progress import Report
from ...dynamics import spin_law
from . import loops
from .equations import passes
from .limits import check_size
from .network import Network
from .tables import RAREST, Tables

_NUDGE = 1e-6  # the step of the finite differences: far above rounding, and far below 1
_MESSAGES_PER_CALL = 10**6  # keeps each compiled call short enough to interrupt


class Evaluation(NamedTuple):
    """What one pass gives."""

    unknowns: np.ndarray
    P: np.ndarray  # [bin]
    drift: np.ndarray  # [bin]: dP/dt
    imbalance: float


class Jacobian(NamedTuple):
    """Derivatives [..., unknown] with the messages on loops held."""

    P: np.ndarray
    drift: np.ndarray
    imbalance: np.ndarray
    at_unknowns: np.ndarray  # where they were taken
    at_P: np.ndarray


class Flow:
    """One network, with the messages that it was last given.

    `report` is called between passes, so that the user can stop the work.
    """

    def __init__(self, net: Network, rate: np.ndarray, report: Report) -> None:
        self.net, self.report, self.shape = net, report, rate.shape
        self.has_loops, self.passes = net.looped > 0, 0
        margin = rate.shape[1] // 2 - net.reach  # a sample need not reach the ends of the grid
        self._reached = slice(margin, rate.shape[1] - margin)
        rate = rate[:, self._reached]
        self._tables = Tables.on(net, rate)
        self._given = self._tables.M[: net.looped]
        self._new = self._tables.M[net.bond.size :]
        self._log_new = np.empty_like(self._new)
        # With d = 1 everywhere, every bin that can occur does.
        P = self._passes(np.zeros((1, rate.size + 1)))[0, : rate.size]
        self.bins = np.flatnonzero(P > RAREST)
        self._tables = self._tables._replace(bins=self.bins)
        self.size = self.bins.size + 1  # of the unknowns
        self.spin, field = np.divmod(self.bins, rate.shape[1])
        self.field = field + margin  # the index on the model's grid
        check_size(self.bins.size // 2, net.looped // 2)

    def use_rates(self, rate: np.ndarray) -> None:
        """From now on spins flip at these rates, w[spin, field] on the model's grid."""
        self._tables.w[:] = rate[:, self._reached]

    def independent_spins(self, m0: float, margin: float) -> np.ndarray:
        """The state at t = 0, Eqs. (H.4) and (H.5), with m0 kept `margin` short of ±1."""
        log_p = np.log(spin_law(np.clip(m0, margin - 1, 1 - margin)))
        log_M = np.tile(log_p - np.log(2), 2 * self.net.looped)
        return np.concatenate([log_p[self.spin], [0.0], log_M])

    def reversed_spins(self, state: np.ndarray) -> np.ndarray:
        log_d, b, log_M = np.split(state, [self.size - 1, self.size])
        return np.concatenate([log_d[::-1], -b, log_M.reshape(-1, 4)[:, ::-1].ravel()])

    def at(self, state: np.ndarray) -> Evaluation:
        """One pass from this state. Its messages stay in the tables until the next call."""
        if self.has_loops:
            np.exp(self._messages_of(state), out=self._given)
        return self._pass(state[: self.size].copy())

    def jacobian(self, now: Evaluation) -> Jacobian:
        """The derivatives by finite differences, which keep linear conservation laws exactly."""
        nudged, bins = now.unknowns + _NUDGE * np.eye(self.size), self.size - 1
        work_per_pass = 1 + self.net.bond.size * (1 + self.net.reach // 8)
        batch = 1 + _MESSAGES_PER_CALL // work_per_pass
        values = np.vstack(
            [self._passes(nudged[i : i + batch]) for i in range(0, self.size, batch)]
        )
        slopes = (values - np.concatenate([now.P, now.drift, [now.imbalance]])).T.copy() / _NUDGE
        return Jacobian(slopes[:bins], slopes[bins:-1], slopes[-1], now.unknowns, now.P)

    def relax(self, state: np.ndarray, proposal: np.ndarray, misfit: np.ndarray) -> float:
        """Update the given messages once, at the proposal's unknowns; see `loops.relax`."""
        blocks = self.net.blocks
        passes(blocks, self._tables, proposal[None, : self.size].copy(), False)
        np.add(self._new, RAREST, out=self._log_new)
        np.log(self._log_new, out=self._log_new)
        log_M, proposal, misfit = map(self._messages_of, (state, proposal, misfit))
        return loops.relax(blocks.loops, self._tables.M, log_M, self._log_new, proposal, misfit)

    def _messages_of(self, state: np.ndarray) -> np.ndarray:
        return state[self.size :].reshape(-1, 4)

    def _passes(self, unknowns: np.ndarray) -> np.ndarray:
        self.report(0.0)
        self.passes += len(unknowns)
        return passes(self.net.blocks, self._tables, unknowns, True)

    def _pass(self, unknowns: np.ndarray) -> Evaluation:
        values, bins = self._passes(unknowns[None])[0], self.size - 1
        return Evaluation(unknowns, values[:bins], values[bins:-1], values[-1])
