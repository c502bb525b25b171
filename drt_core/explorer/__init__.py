"""Sliders over live solutions, for JupyterLab.

A change of a control passes through these parts in turn:

    settings.py   what the reader has asked for: the controls' values, pins, hidden curves, zoom
    work/         which solutions that needs, the threads that find them, and what is at hand
    drawing/      the charts of what is at hand
    sentences/    the text under the charts
    web/          the browser's half, which lays out and paints what it is sent

`app.py` joins them. `panel/` is what the explorer shares with `live`, and knows no physics.

To add a plot, write a function in `drawing/` that takes a `Scene` and a `Room` and returns a
`Plot`. List it in `drawing/plots.py` and in `controls.PLOTS`.

To add a control, add a row to the table in `controls.py`, and read its value from
`settings.values`. A new parameter of the experiment also joins `Point` and `SYMBOLS` in `point.py`,
and `Pin` in `settings.py`. The top of `settings.py` lists the controls that change only the view.

To add a curve, add its `Source` in `settings.py` and its solver in `work/requests.py`, and ask for
it in `work/wanted.py`. Give it words for the progress bar in `work/scheduler.py`, a row in the
package's `methods.py`, and a stroke in `plots/style.py`.

None of the three needs a change in `web/`.
"""

from ._released import keep_old_paths
from .app import Explorer, explore
from .panel import live

__all__ = ["Explorer", "explore", "live"]

keep_old_paths()
