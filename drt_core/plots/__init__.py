"""Figures in one shared style. Each function returns a plotly figure."""

import sys

from . import phase_diagram
from .charts import side_by_side, stacked
from .lines import Curve, plot_lines
from .maps import plot_sites
from .phase_diagram import plot_phase_diagram
from .results import plot_histograms, plot_paths, plot_results

__all__ = [
    "Curve",
    "plot_histograms",
    "plot_lines",
    "plot_paths",
    "plot_phase_diagram",
    "plot_results",
    "plot_sites",
    "side_by_side",
    "stacked",
]

sys.modules[f"{__name__}.phases"] = phase_diagram  # its path in version 0.1
