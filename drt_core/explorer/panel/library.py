"""The browser's code and plotly.js, brought to the page once for each kernel.

anywidget takes one script and gives it two seconds to load, which 5 MB of plotly.js can exceed. So
it gets only web/loader.js, which fetches the rest from this widget. Nothing needs a network, and
nothing needs building.
"""

import gzip
from functools import cache
from pathlib import Path

import ipywidgets
import traitlets
from plotly.offline import get_plotlyjs

from ...plots.style import MEMORY_COLOUR, SPIN_COLOURS

_WEB = Path(__file__).parents[1] / "web"


def _read(pattern: str) -> dict[str, str]:
    paths = sorted(_WEB.glob(pattern))
    return {path.relative_to(_WEB).as_posix(): path.read_text(encoding="utf-8") for path in paths}


LOADER = _read("loader.js")["loader.js"]
STYLE = "\n".join([*_read("panel/*.css").values(), *_read("explorer/*.css").values()]) + (
    f".drt-panel {{ --drt-up: {SPIN_COLOURS[1]}; --drt-down: {SPIN_COLOURS[-1]}; "
    f"--drt-memory: {MEMORY_COLOUR}; }}\n"
)


class _Library(ipywidgets.Widget):
    modules = traitlets.Dict().tag(sync=True)  # the source of each, by its path within web/
    # Compressed, since JupyterLab gives up if restoring the widgets after a reload takes too long.
    plotly = traitlets.Bytes().tag(sync=True)


@cache
def _library() -> _Library:
    plotly = gzip.compress(get_plotlyjs().encode(), compresslevel=1)
    return _Library(modules=_read("*/*.js"), plotly=plotly)


def library_id() -> str:
    """The id by which the browser finds the library."""
    if _library().comm is None:  # the user has closed all widgets
        _library.cache_clear()
    return _library().model_id
