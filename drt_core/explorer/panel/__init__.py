"""The general panel: controls over a plot that is computed in the background.

`base.py` is the panel, and `sliders.py` its simplest use, `live`. `view.py` talks to the browser,
and `worker.py` runs the work.
"""

from .base import Panel
from .progress import COMPILING
from .sliders import live

__all__ = ["COMPILING", "Panel", "live"]
