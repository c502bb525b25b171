"""Still pictures of figures and panels, drawn offline by the installed plotly.js in Chromium."""

import base64
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from PIL import Image
from playwright.sync_api import sync_playwright
from plotly.offline import get_plotlyjs

from . import browser

WIDTH = 900  # CSS pixels: about a notebook's width on GitHub and on a laptop
SCALE = 2  # image pixels to a CSS pixel, for dense screens
_BANNER = "A stored picture. For live sliders, click in the code above and press Shift+Enter."
# A later cell would fail on its own, since it needs what the cells above it define.
_LATER_BANNER = "A stored picture. For live sliders, choose Run All Cells from the Run menu."
# Puts the banner over a panel, and greys whatever would invite a click.
_MARK = """(panel, text) => {
  const banner = Object.assign(document.createElement("div"), { textContent: text });
  banner.style = "padding: 6px; background: #30343b; color: white; font: 600 14px system-ui";
  banner.style.textAlign = "center";
  panel.prepend(banner);
  for (const part of panel.querySelectorAll("input, .drt-button, .drt-play")) {
    if (part.type !== "text") part.style = "filter: grayscale(1); opacity: 0.45";
  }
}"""
_PAGE = Path(__file__).with_name("pictures.html")


class Picture(NamedTuple):
    png: str  # in base64, as a notebook holds it
    width: int  # CSS pixels


def draw(snapshots: Sequence[dict[str, Any]]) -> list[Picture]:
    """A picture of each {"figure": ...}, with its "controls" and "status" if it is a panel's."""
    if not snapshots:
        return []
    pictures = []
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=_chromium())
        page = chromium.new_page(
            viewport={"width": WIDTH, "height": 1200}, device_scale_factor=SCALE, offline=True
        )
        page.set_content(_PAGE.read_text(encoding="utf-8"))
        page.add_script_tag(content=get_plotlyjs())
        for snapshot in snapshots:
            page.evaluate("draw", snapshot | {"banner": _LATER_BANNER})
            pictures.append(Picture(_packed(page.locator("#still").screenshot()), WIDTH))
        chromium.close()
    return pictures


def photograph(sources: Sequence[str]) -> Picture:
    """The last cell's panel in a real JupyterLab, since the explorer is more than its plots."""
    _chromium()
    # The extension holds a panel back until its last curve is drawn.
    root = str(Path(__file__).resolve().parents[1])
    source = "\n".join(sources)
    cell = f"import sys\nsys.path.append({root!r})\n%load_ext tools.snapshots\n{source}"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell)])
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    with tempfile.TemporaryDirectory() as folder:
        nbformat.write(notebook, Path(folder, "still.ipynb"))
        with (
            browser.jupyterlab(Path(folder)) as server,
            browser.opened(server, "still.ipynb", size=(1400, 900)) as page,
        ):
            browser.run_first_cell(page)
            page.mouse.move(0, 0)  # no hover label or toolbar
            page.wait_for_timeout(1000)  # milliseconds, for the fade-in
            panel = page.locator(".drt-panel").last
            panel.evaluate(_MARK, _BANNER if len(sources) == 1 else _LATER_BANNER)
            return Picture(_packed(panel.screenshot()), panel.evaluate("p => p.offsetWidth"))


def _chromium() -> str:
    found = browser.find_chromium()
    if found is None:
        raise RuntimeError(browser.MISSING)
    return found


def _packed(png: bytes) -> str:
    """In 256 colours, at a third of the size; opaque, so that a dark page cannot show through."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    packed = io.BytesIO()
    # Coverage keeps the colours of thin lines, and k-means those of large pale areas.
    reduced = image.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=100, dither=Image.Dither.NONE)
    reduced.save(packed, "PNG", optimize=True)
    return base64.b64encode(packed.getvalue()).decode("ascii")
