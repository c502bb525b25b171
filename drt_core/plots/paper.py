"""The four figures of Mozeika and Coolen: their settings, their runs and their layout."""

from typing import Any, NamedTuple

import numpy as np
import plotly.graph_objects as go

from .. import _checks
from .._progress import Progress, between, reporting
from ..model import diluted_ferromagnet
from ..result import Result
from ..solvers import solve
from ..solvers.simulation import simulate
from .charts import stacked
from .results import plot_histograms, plot_paths, plot_results

PAPER: dict[str, Any] = {"k": 3, "p": 0.2, "theta": 0.0}
M0 = 0.9  # our choice: the paper gives none
# For each figure of the paper, by its number: (temperatures, last time).
FIGURES = {
    1: ((3.0, 2.0), 20),
    2: ((1.5, 1.0), 50),
    3: ((0.5, 0.25), 100),
    4: ((1.0, 0.5, 0.4, 0.25), 100),
}


class Comparison(NamedTuple):
    """Theory and simulation at one temperature. The theory has all of the simulation's times."""

    theory: Result
    simulation: Result

    def gap(self, name: str) -> tuple[float, float, float]:
        """Find the largest |theory − simulation| in "m", "E" or "P".

        Returns that difference, the simulation's standard error there, and the time.
        """
        shared = np.isin(self.theory.t, self.simulation.t)
        gaps = np.abs(getattr(self.theory, name)[shared] - getattr(self.simulation, name))
        where = np.unravel_index(gaps.argmax(), gaps.shape)
        error = getattr(self.simulation, f"{name}_error")[where]
        return float(gaps[where]), float(error), float(self.simulation.t[where[0]])


def paper_runs(
    number: int, *, N: int = 200_000, runs: int = 8, workers: int = 1, progress: Progress = True
) -> list[Comparison]:
    """Theory and simulation at each temperature of a figure. The paper has 20 runs of N = 10⁶."""
    temperatures, t_max = FIGURES[_checks.integer("number", number, 1, len(FIGURES))]
    model = diluted_ferromagnet(**PAPER)
    times = t_max * np.linspace(0, 1, 201) ** 2  # denser at the start, where E changes fast
    comparisons = []
    with reporting(progress, f"figure {number}") as report:
        for i, T in enumerate(temperatures):
            theory = solve(model, T, M0, times, progress=False)
            part = between(report, i / len(temperatures), (i + 1) / len(temperatures))
            simulation = simulate(
                model, T, M0, times[::8], N=N, runs=runs, seed=i, workers=workers, progress=part
            )
            comparisons.append(Comparison(theory, simulation))
    return comparisons


def plot_paper_figure(number: int, comparisons: list[Comparison]) -> go.Figure:
    """Figures 1 to 3: m(t), E(t) and the last histograms. Figure 4: paths in the (m, −E) plane."""
    results = [run for pair in comparisons for run in pair]
    if number == 4:
        return plot_paths(*results, flip_energy=True)
    return stacked(plot_results(*results, log_time=False), plot_histograms(*results))
