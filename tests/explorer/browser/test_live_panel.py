"""`live` in a browser."""

import visit
from playwright.sync_api import expect

from tools import browser


def test_handles_are_named_and_keep_their_keys(page):
    """Covers `SLIDER.handle` of private-names.js."""
    visit.run(page, visit.LIVE + "live(line, size=[10, 100, 1000])")
    handle = page.get_by_role("slider", name="size")
    handle.press("ArrowRight")
    expect(handle).to_have_attribute("aria-valuetext", "100")
    expect(handle).to_be_focused()


def test_a_typed_number_that_has_to_change_is_remarked_on(page):
    """Covers `SLIDER.readout` and `readoutText` of private-names.js."""
    visit.run(
        page, visit.LIVE + "live(lambda size: print(size) or line(size), size=(0.0, 2.0, 0.1))"
    )
    readout = page.locator(".widget-readout")
    browser.type_in(readout, "0.333")
    expect(page.locator(".drt-remark")).to_contain_text("steps of 0.1, so 0.333 became 0.3")
    expect(page.locator(".drt-printed")).to_have_text("0.3")
    browser.type_in(readout, "7")
    expect(page.locator(".drt-remark")).to_contain_text("7 became 2")
    expect(readout).to_have_text("2.0")


def test_printed_text_and_the_line_of_an_error_appear_under_the_plot(page):
    draw = "def draw(a=1): print('a is', a); return line(1 / a)\n"
    visit.run(page, visit.LIVE + draw + "live(draw, a=(0, 2, 1))")
    expect(page.locator(".drt-printed")).to_have_text("a is 1")
    page.get_by_role("slider", name="a").press("ArrowLeft")
    expect(page.locator(".drt-printed")).to_have_text("a is 0")
    expect(page.locator(".drt-failure")).to_contain_text("In draw, line 4: def draw")


def test_a_figures_animation_can_be_played(page):
    draw = """frames = [dict(name="late", data=[dict(y=[0, 42])])]
buttons = [dict(label="Run it", method="animate", args=[None])]
def draw(a): return line(a).update(frames=frames, layout_updatemenus=[dict(type="buttons", buttons=buttons)])
"""  # noqa: E501
    visit.run(page, visit.LIVE + draw + "live(draw, a=(1, 2, 1))")
    page.locator(".updatemenu-button").click()
    page.wait_for_function("document.querySelector('.drt-plot').data[0].y[1] === 42")


def test_the_camera_downloads_the_figure_with_its_settings(page):
    visit.run(page, visit.LIVE + "live(line, size=[10, 100])")
    page.locator(".drt-plot").hover()
    with page.expect_download() as download:
        page.locator('[data-title="Save this figure"]').click()
    assert "size = 10" in download.value.path().read_text(encoding="utf-8")


def test_a_fault_in_painting_is_shown_and_counts_as_an_error_of_the_page(page):
    visit.run(page, visit.LIVE + "panel = live(line, size=[1, 2])\npanel")
    page.locator(".jp-CodeCell .cm-content").nth(1).fill("panel._view.frame = '{}'")
    with page.expect_event("pageerror"):
        page.keyboard.press("ControlOrMeta+Enter")
    expect(page.locator(".drt-failure")).to_contain_text("could not be drawn")
    assert "drt_core/live/main.js" in page.errors.pop()
    page.errors.clear()
