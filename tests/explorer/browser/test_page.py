"""The panel as the page around it changes: a theme, a reload, a restart, and the next day."""

import nbformat
import pytest
import visit
from playwright.sync_api import expect

from tools import browser

pytestmark = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def test_the_plots_follow_the_dark_theme_and_a_narrow_window(own_page):
    """Covers `themeIsDark` and `THEME_ATTRIBUTES` of private-names.js."""
    page = own_page
    visit.run(page, visit.OPENING)
    papers = page.locator(".drt-plot:visible .main-svg:first-child")
    expect(papers.first).to_have_css("background-color", "rgb(255, 255, 255)")
    browser.set_theme(page, "Dark")
    expect(papers).to_have_count(5)
    for paper in papers.all():
        expect(paper).to_have_css("background-color", "rgb(18, 18, 18)")
    page.set_viewport_size({"width": 760, "height": 800})
    page.locator(".drt-narrow").wait_for()
    page.locator(".drt-panel").evaluate("panel => panel.scrollIntoView()")
    visit.wait_in_view(page, ".drt-toolbar", ".drt-main", '[data-card="E"]', '[data-card="P"]')
    browser.set_theme(page, "Light")  # the server would remember it


def test_after_a_reload_on_a_slow_computer_the_panel_works_and_renews_its_picture(own_page):
    """Covers `replaceOutput` of private-names.js."""
    page = own_page
    visit.run(page, visit.OPENING)
    expect(page.locator(".drt-still")).to_contain_text("T=0.3,")
    visit.save(page)
    # Lets anywidget's two seconds for loading run out at once.
    page.add_init_script("""const timeout = AbortSignal.timeout;
      AbortSignal.timeout = (ms) => timeout(ms === 2000 ? 0 : ms);""")
    page.reload()
    browser.wait_until_current(page)
    browser.slider(page, "T").press("ArrowRight")
    assert visit.assert_plots_are_the_theory_at_the_sliders(page) == (0.31, 0.35)
    expect(page.locator(".drt-still")).to_contain_text("T=0.31,")
    visit.save(page)
    stored = nbformat.read(page.path, as_version=4).cells[0].outputs[0]
    assert "T=0.31," in stored.data["text/html"]
    page.errors[:] = [error for error in page.errors if "Failed to initialize model" not in error]


def test_a_silent_kernel_fades_the_plots_and_a_restarted_one_says_what_to_do(own_page):
    page = own_page
    visit.run(page, visit.OPENING)
    page.evaluate("() => { window.send = WebSocket.prototype.send; }")
    page.evaluate("() => { WebSocket.prototype.send = () => {}; }")  # it hears nothing more
    browser.slider(page, "T").press("ArrowRight")
    expect(browser.plot(page, "P")).to_have_css("opacity", "0.35")
    expect(page.locator(".drt-kernel")).to_contain_text("does not answer")
    page.evaluate("() => { WebSocket.prototype.send = window.send; }")
    visit.restart_kernel(page)
    expect(page.locator(".drt-kernel")).to_contain_text("has restarted")
    expect(page.locator(".drt-badge")).to_be_hidden()
    icons = """() => [...document.querySelectorAll(".jupyter-widgets-disconnected")]
      .map((each) => getComputedStyle(each, "::before").display)"""
    assert set(page.evaluate(icons)) == {"none"}


def test_the_next_day_a_panel_is_a_picture_whose_advice_starts_it(own_page):
    """Covers the style of panel/stored_picture.py."""
    page = own_page
    cells = page.locator(".jp-CodeCell .cm-content")
    for n, source in enumerate([visit.LIVE, "live(line, size=[10, 100])"]):
        cells.nth(n).fill(source)
        page.keyboard.press("ControlOrMeta+Enter")
    expect(page.locator(".drt-still img")).to_have_count(1)
    visit.save(page)
    visit.restart_kernel(page)
    page.reload()
    error = page.get_by_text("model not found")
    expect(error).to_have_count(1)  # Jupyter has given up on the widget
    expect(error).to_be_hidden()
    expect(page.locator(".drt-still img")).to_be_visible()

    command = "Run All Above Selected Cell"
    expect(page.locator(".drt-still")).to_contain_text(f"choose {command} from the Run menu")
    cells.nth(1).click()
    for item in ("Run", command):
        page.locator(".lm-MenuBar, .lm-Menu").get_by_text(item, exact=True).click()
    page.keyboard.press("Shift+Enter")
    expect(page.get_by_role("slider", name="size")).to_be_visible()
    browser.wait_until_final(page)
