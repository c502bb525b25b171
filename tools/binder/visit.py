"""What a visitor does on Binder, in Chromium."""

import time
from pathlib import Path

import nbformat
import numpy as np
from playwright.sync_api import Error, Page

from drt_core.launcher import FIRST

from .. import browser

_LONGEST_NOTEBOOK = 1800  # seconds


def explore(server: browser.Server) -> None:
    """Open the explorer, drag T, read the new curve, and then turn every overlay on."""
    with browser.opened(server, f"notebooks/{FIRST}") as page:
        landing = page.request.get(server.url).url
        assert FIRST in landing, f"Binder would open on {landing}"

        warm_it_up(page)
        browser.show_more(page)
        browser.choose(page, p=0.2, tab="memory")  # where the exact curve has a tight bound
        browser.choose(page, neighbourhood=True, exact=True, simulation=True, log_m=True)
        for name in ("neighbourhood", "exact", "simulation", "tail"):
            assert _final_m(page, name).size, f"The curve {name!r} is empty"
        browser.end_kernels(server, page)  # so that each notebook's memory is measured alone


def warm_it_up(page: Page) -> None:
    """Run the first notebook's explorer, drag T, and check the curve that this gives."""
    browser.run_first_cell(page)
    cold = _final_m(page, "theory").mean()
    browser.drag(page, "T", 1.0)
    hot = _final_m(page, "theory").mean()
    assert hot < cold - 0.05, "Warming did not speed up the decay of m"
    print(f"Dragging T took the mean of the plotted m from {cold:.3f} to {hot:.3f}.")


def run_notebook(server: browser.Server, repository: Path, path: Path) -> None:
    """Run all cells from JupyterLab's menu, and save until the file shows how that ended."""
    notebook = nbformat.read(path, as_version=4)
    for cell in _code_cells(notebook):
        cell.outputs, cell.execution_count = [], None
    nbformat.write(notebook, path)

    deadline = time.monotonic() + _LONGEST_NOTEBOOK
    with browser.opened(server, path.relative_to(repository).as_posix()) as page:
        for item in ("Run", "Run All Cells"):
            page.locator(".lm-MenuBar, .lm-Menu").get_by_text(item, exact=True).click()
        while not _has_run(page, path):
            assert time.monotonic() < deadline, f"{path.name} did not finish"
        browser.end_kernels(server, page)  # so that each notebook's memory is measured alone


def _has_run(page: Page, path: Path) -> bool:
    page.wait_for_timeout(5000)
    with page.expect_response(
        lambda reply: reply.request.method == "PUT" and path.name in reply.url
    ):
        page.keyboard.press("ControlOrMeta+s")
    cells = _code_cells(nbformat.read(path, as_version=4))
    errors = [output.evalue for cell in cells for output in cell.outputs if "evalue" in output]
    assert not errors, f"{path.name} failed: {errors[0]}"
    return all(cell.execution_count for cell in cells)


def _code_cells(notebook: nbformat.NotebookNode) -> list[nbformat.NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code" and cell.source.strip()]


def _final_m(page: Page, name: str) -> np.ndarray:
    try:
        browser.wait_until_final(page)
    except Error as error:
        error.add_note(f"The panel says:\n{page.locator('.drt-view').first.inner_text()}")
        raise
    m = np.array(browser.plotted(page, name)["y"], float)
    return m[np.isfinite(m)]
