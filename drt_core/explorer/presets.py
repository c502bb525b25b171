"""The views that show what the four figures of Mozeika and Coolen show."""

from typing import Any

from .. import _checks
from ..plots.paper import FIGURES, M0, PAPER
from .point import MARKS


def paper_figure(number: int) -> dict[str, Any]:
    """The keywords of `explore` for one figure: the paper's theory against simulations.

    The sliders go to the coldest of its temperatures, and the others are pinned. Figures 1 to 3
    have m(t), E(t) and the histograms at the last time. Figure 4 has paths in the (m, −E) plane.
    """
    (*warmer, coldest), t_max = FIGURES[_checks.integer("number", number, 1, len(FIGURES))]
    return {
        **PAPER,
        "m0": M0,
        "T": coldest,
        "t_max": t_max,
        "moment": MARKS - 1,
        "log_time": False,
        "log_m": False,
        "simulation": True,
        "main": "path" if number == 4 else "m",
        "tab": "spins" if number == 4 else "histograms",
        "pins": [{"T": T, "simulation": True} for T in warmer],
        "hidden": ["neighbourhood", "exact"],  # the paper has neither
        "zoom": None,
    }
