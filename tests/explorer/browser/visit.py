"""Steps that the browser tests share. They wait for states, and never for times."""

import re
from contextlib import contextmanager

import nbformat
import pytest
from playwright.sync_api import expect

import drt_core as drt
from drt_core.launcher import FIRST
from tools import browser
from tools.notebooks import FOLDER, METADATA

expect.set_options(timeout=browser.PATIENCE)

OPENING = nbformat.read(FOLDER / FIRST, as_version=4).cells[0].source
LIVE = """from drt_core.explorer import live
from drt_core.plots import Curve, plot_lines
def line(size): return plot_lines(Curve([0, 1], [0, size]), x="x", y="y")
"""


@contextmanager
def notebook(server, folder, *sources):
    """A new notebook with these cells, on a page that gathers its errors in `errors`."""
    name = f"{len(list(folder.glob('*.ipynb')))}.ipynb"
    cells = [nbformat.v4.new_code_cell(source) for source in sources]
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=METADATA), folder / name)
    with browser.opened(server, name) as page:
        page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        page.path, page.errors = folder / name, []
        page.on("pageerror", lambda error: page.errors.extend(_unless_jupyterlabs_own(error)))
        yield page
        browser.end_kernels(server, page)


def _unless_jupyterlabs_own(error):
    places = re.findall(r"https?://\S+|drt_core/\S+", error.stack or "")
    own = places and all("/static/lab/" in place for place in places)
    return [] if own else [f"{error}\n{error.stack}"]


def run(page, source):
    """Put this code in the first cell, run it, and wait for its panel."""
    page.locator(".jp-CodeCell .cm-content").first.fill(source)
    browser.run_first_cell(page)


def press(page, name):
    page.locator(".drt-panel").get_by_role("button", name=name, exact=True).click()


def area(page, plot="m"):
    """The box on the screen within a plot's axes."""
    browser.plot(page, plot).scroll_into_view_if_needed()
    return browser.plot(page, plot).evaluate(
        """(element) => {
          const [{ x, y }, area] = [element.getBoundingClientRect(), element.box.area];
          return { x: x + area.left, y: y + area.top, width: area.width, height: area.height };
        }"""
    )


def place(box, across, up):
    return box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"]


def drag_across(page, plot, start, end):
    box = area(page, plot)
    page.mouse.move(*place(box, *start))
    page.mouse.down()
    page.mouse.move(*place(box, *end), steps=4)
    page.mouse.up()


def wait_for_x_axis(page, condition):
    axis = 'document.querySelector(".drt-main .drt-plot").layout.xaxis'
    page.wait_for_function(f"() => {{ const [low, high] = {axis}.range; return {condition}; }}")


def wait_in_view(page, *parts):
    """Wait until these parts lie whole in the notebook's window."""
    page.wait_for_function(
        """(parts) => parts.every((part) => {
          const [a, b] = [part, ".jp-NotebookPanel-notebook"].map(
            (name) => document.querySelector(name).getBoundingClientRect());
          return a.width > 20 && a.top >= b.top && a.bottom <= b.bottom && a.right <= b.right;
        })""",
        arg=parts,
    )


def copied_view(page):
    press(page, "Copy view")
    expect(page.get_by_role("button", name="Copied")).to_be_visible()
    return page.evaluate("navigator.clipboard.readText()")


def download(page, button):
    with page.expect_download() as started:
        press(page, button)
    return started.value.path()


def save(page):
    with page.expect_response(
        lambda reply: reply.request.method == "PUT" and page.path.name in reply.url
    ):
        page.keyboard.press("ControlOrMeta+s")


def restart_kernel(page):
    for item in ("Kernel", "Restart Kernel…"):
        page.locator(".lm-MenuBar, .lm-Menu").get_by_text(item, exact=True).click()
    with page.expect_response(lambda reply: "/restart" in reply.url):
        page.locator(".jp-Dialog .jp-mod-accept").click()


def assert_plots_are_the_theory_at_the_sliders(page):
    T, p, k, m0 = (browser.value(page, name) for name in ("T", "p", "k", "m0"))
    expect(page.locator(".drt-settings")).to_contain_text(f"k = {k:g}, p = {p:g}, T = {T:g},")
    browser.wait_until_final(page)
    m, E, P = (browser.plotted(page, "theory", plot) for plot in ("m", "E", "P"))
    run = drt.solve(drt.diluted_ferromagnet(int(k), p), T, m0, m["x"])
    assert m["y"] == pytest.approx(run.m, abs=1e-9) and E["y"] == pytest.approx(run.E, abs=1e-9)
    now = browser.plot(page, "m").evaluate(
        "({ box }) => box.plot.cursor.x[document.querySelector('.drt-time').value]"
    )
    assert P["y"] == pytest.approx(run.P[m["x"].index(now), 1], abs=1e-9)
    return T, p
