"""The explorer in a real JupyterLab: new curves a second under the mouse, and its memory."""

import re
import tempfile
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import nbformat
from playwright.sync_api import Page

import drt_core as drt
from drt_core.launcher import FIRST
from tools import browser
from tools.notebooks import FOLDER

from .harness import Row, require_close

# The slider, the settings before the drag, where it ends, its seconds, and the target. Each drag
# passes more values than can be drawn, except that of k, whose five the explorer solves ahead.
_DRAGS: list[tuple[str, dict[str, float], float, float, int]] = [
    ("T", {}, 1.5, 4.0, 8),
    ("p", {"p": 0.05}, 0.95, 4.0, 8),
    ("k", {"k": 2}, 6, 0.8, 4),
    ("T", {"k": 6}, 1.5, 4.0, 4),
    ("p", {"k": 6, "p": 0.05}, 0.95, 4.0, 4),
]
_PLOTS = ("m", "E", "P")
_THEORIES = {"theory": "messages", "neighbourhood": "neighbourhood"}  # and their methods
_SLIDER_TIME = 10**3.6  # in the first notebook's opening view
_MEMORY = "the explorer kernel's peak memory, overlays on"
# A tour of the costly corners. ru_maxrss counts kilobytes, but bytes on macOS.
_CORNERS = """import resource, sys
panel = drt.explore()
panel.load_figure(4)
panel.set(exact=True, simulation=True, tab="memory")
panel.set(t_max=10**6, log_time=True, log_m=True)
panel.set(k=6, p=0.19, t_max=100)
panel.set(k=6, p=0.7, T=2.0, theta=0.1)
panel.set(k=3, p=0.8, T=0.8, theta=0.0, m0=0.1)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print("peak", "bytes", peak * (1 if sys.platform == "darwin" else 1024))"""


def rows() -> Iterator[Row]:
    if browser.find_chromium() is None:
        yield Row("the explorer in JupyterLab", browser.MISSING, "", False)
        return
    notebook = nbformat.read(FOLDER / FIRST, as_version=4)
    notebook.cells = [notebook.cells[0], nbformat.v4.new_code_cell(_CORNERS)]
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, Path(folder, FIRST))
        with browser.jupyterlab(Path(folder)) as server, browser.opened(server, FIRST) as page:
            for drag in _DRAGS:
                yield _drag(page, *drag)
            yield _memory(page)


def _drag(
    page: Page, name: str, start: dict[str, float], end: float, seconds: float, target: int
) -> Row:
    """Count the frames in which m(t), E(t) and P all show new curves, in a new panel."""
    browser.run_first_cell(page)
    browser.choose(page, **start)
    browser.wait_until_final(page)
    page.wait_for_timeout(2500)  # milliseconds, in which the notebook's picture is made
    browser.record(page)
    browser.drag(page, name, end, seconds, release=False)
    page.locator(".drt-view:not(.drt-stale)").wait_for()
    film = [frame for frame in browser.recorded(page) if frame["held"]]
    page.mouse.up()

    new = [frame for last, frame in pairwise(film) if _all_moved(last, frame)]
    if any(len(frame["plots"][plot].keys() & _THEORIES) < 2 for frame in film for plot in _PLOTS):
        raise AssertionError("a theory vanished during the drag")
    _check(new[len(new) // 2])
    took = new[-1]["time"] - film[0]["time"]
    spins = len({frame["spins"] for frame in film}) - 1
    work = f"dragging {name} to {end:g}, from {film[0]['settings'].split(', θ')[0]}"
    measured = f"{len(new) / took:.1f} new curves a second, and {spins / took:.1f} of the spins"
    return Row(work, measured, f"at least {target} curves", len(new) / took >= target)


def _all_moved(last: dict[str, Any], frame: dict[str, Any]) -> bool:
    return all(frame["plots"][plot]["theory"] != last["plots"][plot]["theory"] for plot in _PLOTS)


def _check(frame: dict[str, Any]) -> None:
    """Stop the benchmark unless this frame's curves are those of the settings that it names."""
    k, p, T = map(float, re.findall(r"= ([\d.]+)", frame["settings"])[:3])
    model = drt.diluted_ferromagnet(int(k), p)
    for name, method in _THEORIES.items():
        (t, m), (_, E), (_, P) = (frame["plots"][plot][name] for plot in _PLOTS)
        with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
            run = drt.solve(model, T, 0.9, [t, _SLIDER_TIME], method=method, progress=False)
        require_close(f"the plotted m ({name})", m, run.m[0], 0.03)
        require_close(f"the plotted E ({name})", E, run.E[0], 0.03)
        require_close(f"the plotted P(+1, 0) ({name})", P or 0, run.P[1, 1, int(k)], 0.03)


def _memory(page: Page) -> Row:
    page.locator(".jp-CodeCell .cm-content").nth(1).click()
    page.keyboard.press("Shift+Enter")
    peak = int(page.get_by_text("peak bytes").inner_text().split()[-1])
    return Row(_MEMORY, f"{peak / 1e6:.0f} MB", "under 1 GB", peak < 1e9)
