"""The explorer's charts. Each is a function of a `Scene` alone, and changes nothing.

`plots.py` lists the five plots, which are drawn in `magnetisation.py`, `energy.py`, `histogram.py`
and `phases.py`. `frame.py` packs them for the browser, and `figures.py` makes figures to take away.
"""

from .figures import large_figure, overview
from .frame import frame, picture_frame, sketch_frame

__all__ = ["frame", "large_figure", "overview", "picture_frame", "sketch_frame"]
