"""The explorer under the mouse and the keyboard."""

import io
import re
import zipfile

import numpy as np
import pytest
import visit
from PIL import Image
from playwright.sync_api import expect
from visit import area, place, press

from tools import browser

pytestmark = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def test_keys_stay_in_the_panel_and_every_number_takes_typing(explorer):
    page = explorer
    source = page.locator(".jp-CodeCell .cm-content").first
    before = source.inner_text()
    clock, when = page.get_by_role("slider", name="time t"), page.locator(".drt-when")
    for key, moment in [("ArrowLeft", "27"), ("ArrowRight", "28"), ("ArrowRight", "29")]:
        clock.press(key)
        expect(clock).to_have_value(moment)
    browser.type_in(when, "100")
    page.keyboard.type("1.05\n")
    expect(when).to_have_value("1")
    assert source.inner_text() == before
    for name, typed, shown, remark in [
        ("t_max", "1e4", "10⁴", None),
        ("t_max", "nonsense", "10⁴", "not a number"),
        ("t_max", "300", "200", "The nearest is 200"),
        ("m0", "−0.4", "−0.40", None),
        ("T", "99", "5.00", "99 became 5"),
        ("T", "0,5", "0.50", None),
        ("p", "0.333", "0.333", None),
    ]:
        browser.choose(page, **{name: typed})
        expect(browser.readout(page, name)).to_have_value(shown)
        expect(page.locator(".drt-remark")).to_contain_text([remark] if remark else [])
    assert visit.assert_plots_are_the_theory_at_the_sliders(page) == (0.5, 0.333)
    T = page.get_by_role("slider", name="temperature T")
    for handle, key in [(T, "ArrowRight")] * 4 + [(browser.slider(page, "p"), "ArrowLeft")] * 2:
        handle.press(key)
    expect(T).to_have_attribute("aria-valuetext", "0.54")
    assert visit.assert_plots_are_the_theory_at_the_sliders(page) == (0.54, 0.31)


def test_the_buttons_take_a_number_that_was_typed_without_enter(explorer):
    page, T = explorer, browser.readout(explorer, "T")
    T.fill("0.41")
    assert visit.copied_view(page).startswith("drt.explore(T=0.41,")
    T.fill("0.42")
    assert "T = 0.42" in visit.download(page, "Figure").read_text(encoding="utf-8")
    T.fill("0.43")
    files = zipfile.ZipFile(visit.download(page, "Data"))
    assert b"theory,0.43," in files.read("theory.csv") and "neighbourhood.csv" in files.namelist()
    T.fill("0.44")
    press(page, "Pin")
    expect(page.locator('[data-curve="pin_1"]')).to_have_text("pin 1")
    browser.choose(page, T=0.3)
    expect(page.locator('[data-curve="pin_1"]')).to_have_text("pin 1: T = 0.44")


def test_with_a_busy_kernel_a_button_waits_and_then_gives_the_new_settings(explorer, folder):
    page, go_on = explorer, folder / "go_on"
    waiting = f"import os, time\nwhile not os.path.exists({str(go_on)!r}): time.sleep(0.05)"
    page.locator(".jp-CodeCell .cm-content").nth(1).fill(waiting)
    page.keyboard.press("ControlOrMeta+Enter")
    page.evaluate("navigator.clipboard.writeText('')")
    try:
        browser.choose(page, T=0.41)
        press(page, "Copy view")
        # Where widgets have a thread of their own in the kernel, there is no wait.
        expect(page.get_by_role("button", name=re.compile("Waiting…|Copied"))).to_be_visible()
        assert re.fullmatch(r"|.*T=0\.41.*", page.evaluate("navigator.clipboard.readText()"))
    finally:
        go_on.touch()
    page.wait_for_function("async () => (await navigator.clipboard.readText()).includes('T=0.41')")


def test_a_double_click_zooms_out_and_leaves_the_time(explorer):
    page = explorer
    visit.drag_across(page, "m", (0.1, 0.3), (0.3, 0.1))
    expect(page.locator(".drt-hint")).to_contain_text("No curve passes through")
    page.mouse.dblclick(*place(area(page), 0.5, 0.5))
    visit.wait_for_x_axis(page, "low === -2 && high === 6")
    expect(page.locator(".drt-hint")).to_be_empty()
    expect(page.locator(".drt-time")).to_have_value("28")


def test_on_the_large_phase_diagram_a_drag_moves_the_dot_or_else_zooms(explorer):
    page = explorer
    browser.choose(page, main="phase")
    browser.wait_until_final(page)
    visit.drag_across(page, "phase", (0.35, np.log(0.3 / 0.2) / np.log(25)), (0.15, 0.5))
    assert visit.assert_plots_are_the_theory_at_the_sliders(page) == pytest.approx((1, 0.15), 0.07)
    expect(page.get_by_role("button", name="Zoom out")).to_be_hidden()
    visit.drag_across(page, "phase", (0.4, 0.9), (0.9, 0.4))
    visit.wait_for_x_axis(page, "low > 0.39 && high < 0.91")
    press(page, "Zoom out")
    visit.wait_for_x_axis(page, "low === 0 && high === 1")


def test_reset_stops_the_play_and_shows_hidden_curves(explorer):
    page, entry = explorer, explorer.locator('[data-curve="theory"]')
    entry.click()
    expect(entry).to_have_attribute("aria-pressed", "false")
    assert 'hidden=["theory"]' in visit.copied_view(page)
    page.locator(".drt-time").fill("0")
    press(page, "Play")
    expect(page.locator(".drt-playing")).to_have_count(1)
    press(page, "Reset")
    assert page.locator(".drt-playing").count() == 0
    expect(entry).to_have_attribute("aria-pressed", "true")
    expect(page.locator(".drt-time")).to_have_value("28")


@pytest.mark.parametrize("name", ["m", "E", "P", "path"])
def test_the_canvas_of_a_drag_shows_what_plotly_shows(page, name):
    visit.run(
        page, f"import drt_core as drt\ndrt.explore(main={name!r}, pins=[dict(T=1)], level=2)"
    )
    plot = browser.plot(page, name)

    def colourfulness():
        """In blocks of four pixels. The letters, which differ slightly, are grey."""
        image = Image.open(io.BytesIO(plot.screenshot())).convert("RGB").reduce(4)
        return np.ptp(np.asarray(image, dtype=float), axis=2)

    by_plotly = colourfulness()
    plot.evaluate(
        "async ({ box }) => { box.forget(); await box.show(box.plot, box.measure(), true) }"
    )
    expect(plot.locator("canvas")).to_be_visible()
    assert by_plotly.max() > 60
    assert np.corrcoef(by_plotly.ravel(), colourfulness().ravel())[0, 1] > 0.95


def test_a_panel_that_is_replaced_stops_its_work(page):
    hours = "p=0.45, T=1, t_max=10**6, N=10**6, simulation=True, exact=False, level=1"
    page.locator(".jp-CodeCell .cm-content").first.fill(
        f"import drt_core as drt\nold = drt.explore({hours})\nold"
    )
    page.keyboard.press("ControlOrMeta+Enter")
    expect(page.locator(".drt-activity")).to_contain_text(re.compile("Simulating.*roughly.*left"))
    press(page, "Stop")
    expect(page.locator(".drt-activity")).to_contain_text("Stopped")
    browser.choose(page, T=1.1)
    expect(page.locator(".drt-activity")).to_contain_text(re.compile(r"Simulating \d"))

    visit.run(page, "drt.explore(exact=False)")
    check = "import time\nprint('id' + 'le:', old._scheduler.curves.wait(time.monotonic() + 60))"
    page.locator(".jp-CodeCell .cm-content").nth(1).fill(check)
    page.keyboard.press("ControlOrMeta+Enter")
    expect(page.get_by_text("idle:")).to_have_text("idle: True")
