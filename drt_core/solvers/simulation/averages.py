"""One experiment: make each run's graph and start, follow its spins, and average over the runs."""

from collections import defaultdict
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from ... import _checks
from ..._progress import Progress, Report, reporting
from ...dynamics import Dynamics, T_and_theta, spin_law
from ...notes import Note
from ...observables import m_and_E
from ...result import Result
from .evolution import Snapshots, evolve
from .gibbs import gibbs_spins
from .intervals import Intervals
from .layout import Layout, lay_out
from .limits import check_flips, check_memory, checked_sizes
from .lone import lone_flips, lone_in_fields, lone_snapshots
from .remarks import notes_on_runs
from .runs import Moments, outcomes
from .sampling import sample_layout
from .seeds import mixed_seed, replay_note

_PINNED = 40.0  # in units of T: a field this far above all bonds fixes a spin to within rounding


class _Measured(NamedTuple):
    """What one run gives."""

    values: dict[str, np.ndarray]  # P, m, E and E_field; and C, if it is wanted
    up: np.ndarray | None  # [time, node]
    misfits: int  # how many draws of the degrees fitted no simple graph
    settled: bool  # whether a start in equilibrium got there


class Experiment:
    """The checked arguments of one simulation. C(t) is measured unless `waited` is None."""

    def __init__(
        self,
        dynamics: Dynamics,
        times: Any,
        waited: float | None,
        per_site: bool,
        N: int | None,
        runs: int,
        seed: Any,
        workers: int,
    ) -> None:
        self.dynamics, self.model, self.waited = dynamics, dynamics.model, waited
        self.t, self.per_site = _checks.times(times), dynamics.checked_per_site(per_site)
        self.N, self.runs, self.workers = checked_sizes(self.model, N, runs, workers)
        check_memory(dynamics, self.t.size, self.N, self.runs, self.workers, self.per_site)
        self.seed = _checks.seed(seed)
        self.seed_is_fresh = seed is None or isinstance(seed, np.random.Generator)
        # The spins at the first of these times are those with which C compares all later ones.
        self.times = (waited or 0.0) + np.append(0.0, self.t)
        # Your own graph, and the numbers of its sites with bonds and of those without.
        self.own, self.linked, self.lone = None, np.empty(0, int), np.empty(0, int)
        if self.model.graph is not None:
            self.own, self.linked = lay_out(self.model.graph)
            self.lone = np.delete(np.arange(self.N), self.linked)

    def result(self, progress: Progress, given_m0: Any) -> Result:
        """The average over all runs. `given_m0` is the start as the user passed it."""
        moments: dict[str, Moments] = defaultdict(Moments)
        m_runs, E_runs = np.empty((2, self.runs, self.t.size))
        ups = np.zeros((self.t.size, self.N) if self.per_site else 0, np.int32)
        misfits = unsettled = 0
        seed = mixed_seed(self.seed, self.dynamics.m0)
        with reporting(progress, "simulate") as report:
            self.intervals = Intervals(self.dynamics, self.times, report)
            check_flips(self.model, self.intervals, self.N, self.runs)
            self.lone_flips = lone_flips(self.intervals, report)
            with closing(outcomes(self._run, self.runs, seed, self.workers, report)) as runs:
                for number, run in enumerate(runs):
                    misfits, unsettled = misfits + run.misfits, unsettled + (not run.settled)
                    m_runs[number], E_runs[number] = run.values["m"], run.values["E"]
                    for name, value in run.values.items():
                        moments[name].add(value)
                    if run.up is not None:
                        ups += run.up
        m_sites = 2 * ups / self.runs - 1 if self.per_site else None
        spreads: dict[str, Any] = {f"{name}_std": moments[name].std for name in "PmE"}
        spreads |= {f"{name}_error": moments[name].error for name in "PmEC" if name in moments}
        settings: dict[str, Any] = {"N": self.N, "runs": self.runs, "seed": self.seed}
        if self.waited is not None and self.dynamics.m0 is not None:
            settings["waited"] = self.waited
        notes = notes_on_runs(self.t, m_runs, self.N, misfits, unsettled)
        return Result.of(
            self.dynamics,
            method="simulation",
            t=self.t,
            P=moments["P"].mean,
            C=None if self.waited is None else moments["C"].mean,
            E_field=None if self.dynamics.site_fields is None else moments["E_field"].mean,
            m_runs=m_runs,
            E_runs=E_runs,
            m_sites=m_sites,
            notes=[*notes, self._replayed(given_m0, m_sites)],
            settings=settings,
            **spreads,
        )

    def _run(self, rng: np.random.Generator, report: Report) -> _Measured:
        model, N = self.model, self.N
        layout, misfits = (self.own, 0) if self.own else sample_layout(model, N, rng, report)
        up, lone_m0, settled = self._start(layout, rng, report)
        site_fields, compare = self.dynamics.site_fields, self.waited is not None
        fields = None if site_fields is None else site_fields[self.linked]
        bonded = evolve(layout, up, fields, self.intervals, compare, self.per_site, rng, report)
        lone = self._lone(N - layout.size, lone_m0, rng, report)
        counts = bonded.counts.reshape(self.times.size, -1, 2)  # [time, local field, spin]
        counts[:, model.reach] += lone.counts
        P = counts[1:].transpose(0, 2, 1) / N
        E_field = -(bonded.field_sum + lone.field_sum)[1:] / N
        m, E = m_and_E(self.dynamics, P, self.times[1:])
        values = {"P": P, "m": m, "E": E + E_field, "E_field": E_field}
        if compare:
            values["C"] = 1 - 2 * (bonded.changed + lone.changed)[1:] / N
        if not self.per_site:
            return _Measured(values, None, misfits, settled)
        every = np.empty((self.times.size, N), bool)
        every[:, self.linked], every[:, self.lone] = bonded.up, lone.up
        return _Measured(values, every[1:], misfits, settled)

    def _start(
        self, layout: Layout, rng: np.random.Generator, report: Report
    ) -> tuple[np.ndarray, Any, bool]:
        """Which bonded spins are up, the mean of the lone ones, and whether the start is sound.

        It is not sound if it should be in equilibrium, and did not get there.
        """
        model, m0, site_fields = self.model, self.dynamics.m0, self.dynamics.site_fields
        if m0 is not None:
            m0, lone_m0 = self._split(m0)
            return rng.random(layout.size) < spin_law(m0)[..., 1], lone_m0, True
        T, shared = T_and_theta(self.dynamics.steady_leg("a start in equilibrium"), 0.0)
        theta = shared if site_fields is None else site_fields
        strongest = model.fields[-1] + _PINNED * T  # in a stronger field, rounding loses the bonds
        h, lone_h = self._split(np.clip(theta, -strongest, strongest) / T)
        up, settled = gibbs_spins(layout, model.field_step / T, h, rng, report)
        return up, np.tanh(lone_h), settled

    def _split(self, values: Any) -> tuple[Any, Any]:
        """One number, or one for each node: those of the bonded sites, and of the lone ones."""
        return (values[self.linked], values[self.lone]) if np.ndim(values) else (values, values)

    def _lone(self, size: int, m0: Any, rng: np.random.Generator, report: Report) -> Snapshots:
        if self.dynamics.site_fields is None:
            return lone_snapshots(size, m0, self.lone_flips, self.per_site, rng)
        fields = self.dynamics.site_fields[self.lone]
        return lone_in_fields(fields, m0, self.intervals, self.per_site, rng, report)

    def _replayed(self, given_m0: Any, m_sites: np.ndarray | None) -> Note | None:
        """The note for a continued run that replays its random numbers.

        Only a single run that gives its spins can be continued.
        """
        graph, m0 = self.model.graph, self.dynamics.m0
        if graph is None or m_sites is None or self.runs > 1 or self.seed_is_fresh:
            return None
        if not isinstance(m0, np.ndarray):
            return None
        return replay_note(self.seed, self.dynamics, self.times, given_m0, m_sites)
