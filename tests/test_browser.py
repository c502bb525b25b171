"""The first notebook in a real JupyterLab."""

import os
import shutil
import zipfile

import pytest
from playwright.sync_api import expect

import drt_core as drt
from drt_core.launcher import FIRST
from tools import browser
from tools.notebooks import FOLDER


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    if browser.find_chromium() is None:
        (pytest.fail if os.environ.get("REQUIRE_CHROMIUM") else pytest.skip)(browser.MISSING)
    folder = tmp_path_factory.mktemp("lab")
    shutil.copy(FOLDER / FIRST, folder)
    with browser.jupyterlab(folder) as server, browser.opened(server, FIRST) as opened:
        browser.run_first_cell(opened)
        yield opened


def assert_plot_is_the_theory_at_the_sliders(page):
    browser.wait_until_current(page)
    T, p = (float(browser.readout(page, label).inner_text()) for label in "Tp")
    m, E = (browser.plotted(page, "theory", axis) for axis in ("y", "y2"))
    run = drt.solve(drt.diluted_ferromagnet(3, p), T, 0.9, m["x"])
    assert m["y"] == pytest.approx(run.m, abs=1e-9)
    assert E["y"] == pytest.approx(run.E, abs=1e-9)
    return T, p


def test_sliders_and_plots_share_a_laptop_screen_and_fill_its_width(page):
    window, panel, plot = (
        page.locator(part).first.bounding_box()
        for part in (".jp-WindowedPanel-outer", ".drt-panel", ".drt-plot .main-svg")
    )
    assert window["y"] <= panel["y"]
    assert plot["y"] + plot["height"] <= window["y"] + window["height"]
    assert plot["x"] + plot["width"] == pytest.approx(panel["x"] + panel["width"], abs=3)


def test_the_plot_follows_the_sliders_and_survives_a_reload(page):
    T, p = assert_plot_is_the_theory_at_the_sliders(page)
    for label, key in [("T", "ArrowRight")] * 4 + [("p", "ArrowLeft")] * 2:
        browser.slider(page, label).press(key)
    moved = pytest.approx((T + 0.04, p - 0.02))
    assert assert_plot_is_the_theory_at_the_sliders(page) == moved

    with page.expect_response(lambda reply: reply.request.method == "PUT" and FIRST in reply.url):
        page.keyboard.press("ControlOrMeta+s")
    page.reload()
    assert assert_plot_is_the_theory_at_the_sliders(page) == moved
    browser.slider(page, "T").press("ArrowRight")
    assert assert_plot_is_the_theory_at_the_sliders(page)[0] == pytest.approx(T + 0.05)


def test_a_preset_moves_the_sliders_and_export_downloads_its_curves(page):
    page.get_by_role("button", name="Fig. 2").click()
    browser.plotted(page, "theory, T = 1.5")
    assert assert_plot_is_the_theory_at_the_sliders(page) == (1.0, 0.2)
    with page.expect_download() as download:
        page.get_by_role("button", name="Export data").click()
    names = zipfile.ZipFile(download.value.path()).namelist()
    assert {"theory.csv", "pin_1.npz", "view.py"} <= set(names)


def test_a_panel_that_was_slow_to_load_still_follows_its_sliders(page):
    # Lets anywidget's two seconds for loading run out at once.
    page.evaluate("""() => {
      const timeout = AbortSignal.timeout;
      AbortSignal.timeout = (ms) => timeout(ms === 2000 ? 0 : ms);
    }""")
    old = page.locator(".drt-view").element_handle()
    browser.run_first_cell(page)
    old.wait_for_element_state("hidden")
    browser.slider(page, "T").press("ArrowRight")
    assert assert_plot_is_the_theory_at_the_sliders(page) == (0.51, 0.2)


def test_without_a_kernel_a_moved_slider_fades_the_plot(page):
    browser.wait_until_current(page)
    page.evaluate("() => { WebSocket.prototype.send = () => {}; }")  # it hears nothing more
    browser.slider(page, "T").press("ArrowRight")
    expect(page.locator(".drt-plot")).to_have_css("opacity", "0.35")
