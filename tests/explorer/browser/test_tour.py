"""The things to try that the first notebook lists."""

import re
import zipfile

import numpy as np
import pytest
import visit
from playwright.sync_api import expect
from visit import area, place, press

import drt_core as drt
from tools import browser

pytestmark = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def test_the_first_view_has_m_E_and_P_and_fits_a_laptop(explorer):
    """Covers `optionLabels` and `outputHolding` of private-names.js."""
    page = explorer
    expect(page.locator(".drt-slider:visible")).to_have_count(3)
    expect(page.locator(".drt-still:visible")).to_have_count(0)
    expect(page.locator(".drt-main .annotation")).to_have_text(["lone spins", "chains", "forks"])
    expect(page.locator(".drt-ribbons path")).to_have_count(3)
    expect(page.locator(".drt-lines > *").first).to_contain_text("Lone spins forget")
    page.locator(".jp-CodeCell").first.evaluate("cell => cell.scrollIntoView()")
    visit.wait_in_view(
        page, ".drt-toolbar", ".drt-main", ".drt-sample", ".drt-cards", ".drt-status"
    )
    m, E, P = (area(page, name) for name in ("m", "E", "P"))
    assert m["height"] >= 220 and m["width"] >= 380
    assert min(E["height"], P["height"]) >= 95 and min(E["width"], P["width"]) >= 170
    visit.assert_plots_are_the_theory_at_the_sliders(page)


def test_1_the_picture_and_the_histograms_follow_the_clock(explorer):
    page = explorer
    clock, lone = page.locator(".drt-time"), page.locator(".drt-sample text").first
    browser.choose(page, tab="memory")
    page.mouse.click(*place(area(page), 0.005, 0.5))
    expect(clock).to_have_value("0")
    expect(lone).to_have_text(re.compile(r"lone spins\s*memory (1\.00|0\.9\d)"))
    visit.assert_plots_are_the_theory_at_the_sliders(page)
    page.mouse.click(*place(area(page), 0.9, 0.5))
    expect(clock).to_have_value("36")
    press(page, "Play")
    expect(clock).to_have_value("40")
    expect(lone).to_have_text(re.compile(r"memory −?0\.0\d"))
    expect(page.locator('[data-card="P"] .drt-title')).to_have_text("Histograms at t = 10⁶")
    visit.assert_plots_are_the_theory_at_the_sliders(page)


def test_2_both_theories_stay_in_every_plot_during_a_drag_beside_their_pin(explorer):
    page = explorer
    cold = browser.plotted(page, "neighbourhood")["y"]
    press(page, "Pin")
    assert browser.plotted(page, "pin_1_neighbourhood")["y"] == cold
    browser.record(page)
    browser.drag(page, "T", 0.6, release=False)
    expect(page.locator(".drt-settings")).to_contain_text(f"T = {browser.value(page, 'T'):g},")
    page.mouse.up()
    visit.assert_plots_are_the_theory_at_the_sliders(page)
    film = browser.recorded(page)

    names = {"theory", "neighbourhood", "pin_1", "pin_1_neighbourhood"}
    assert all(names <= frame["plots"][plot].keys() for frame in film for plot in ("m", "E", "P"))
    previews = {x["settings"]: x["plots"] for x in film if x["held"] and x["preview"]}
    assert previews
    for settings, plots in previews.items():  # each is drawn under its own settings
        T = float(re.search(r"T = ([\d.]+)", settings)[1])
        (t, m), (_, E), (_, P) = (plots[name]["neighbourhood"] for name in ("m", "E", "P"))
        model = drt.diluted_ferromagnet(3, 0.35)
        run = drt.solve(model, T, 0.9, [t, 10**3.6], method="neighbourhood", level=2)
        assert (m, E, P) == pytest.approx((run.m[0], run.E[0], run.P[1, 1, 3]), abs=0.002)
    assert np.all(np.subtract(cold, browser.plotted(page, "neighbourhood")["y"]) > -0.01)

    browser.drag(page, "T", 3, seconds=0.3)
    expect(page.locator(".drt-headline")).to_contain_text("Nothing orders")
    expect(page.locator(".drt-main .annotation")).to_have_count(0)


def test_3_the_simulation_sides_with_the_neighbourhood_theory(explorer):
    browser.choose(explorer, simulation=True)
    curves = [browser.plotted(explorer, name) for name in ("simulation", "neighbourhood", "theory")]
    simulated, green, blue = (np.interp(1e4, curve["x"], curve["y"]) for curve in curves)
    assert abs(simulated - green) < 0.03 and simulated - blue > 0.15


def test_4_the_log_axis_follows_the_measured_tail_down(explorer):
    page = explorer
    browser.choose(page, p=0.2, T=0.7, log_m=True)
    expect(page.locator(".drt-settings")).to_contain_text("p = 0.2, T = 0.7")
    tail, paper = (np.array(browser.plotted(page, x)["y"], float) for x in ("tail", "theory"))
    assert np.nanmin(tail) < 1e-6 < np.nanmin(paper)
    expect(page.locator(".drt-status")).to_contain_text(re.compile(r"In the tail believe.* ± \d+%"))


def test_5_the_phase_diagram_moves_p_and_T(explorer):
    explorer.mouse.click(*place(area(explorer, "phase"), 0.8, 0.25))
    expect(explorer.locator(".drt-headline")).to_contain_text("giant cluster")
    T, p = visit.assert_plots_are_the_theory_at_the_sliders(explorer)
    assert (T, p) == pytest.approx((0.2 * 25**0.25, 0.8), abs=0.03)


def test_6_where_order_grows_the_simulation_comes_by_itself(explorer):
    page = explorer
    browser.choose(page, p=1, T=1, m0=0.1, t_max=100)
    expect(page.locator(".drt-settings")).to_contain_text("p = 1, T = 1, θ = 0, m₀ = 0.1")
    visit.wait_for_x_axis(page, "high === 2")
    expect(page.locator(".drt-status")).to_contain_text("Believe the simulation")
    assert browser.plotted(page, "simulation")["y"][-1] > 0.9

    page.locator(".drt-time").fill("40")
    browser.wait_until_final(page)
    pictured = page.locator(".drt-sample text").last.text_content().split("m = ")[1]
    strays = float(pictured.replace("−", "-")) < 0.6
    expect(page.locator(".drt-caution")).to_have_count(int(strays))

    expect(page.locator(".drt-note").first).to_be_hidden()
    page.locator(".drt-fold").click()
    expect(page.locator(".drt-note").first).to_be_visible()
    browser.choose(page, level=1, simulation=False)
    entries = ["theory (paper)", "theory (neighbourhood, level 1)"]
    expect(page.locator(".drt-entry")).to_have_text(entries)


def test_7_any_plot_can_be_the_large_one_and_be_taken_away(explorer):
    page = explorer
    page.mouse.click(*place(area(page, "E"), 0.5, 0.5))
    expect(page.locator('.drt-main [data-plot="E"]')).to_be_visible()
    visit.assert_plots_are_the_theory_at_the_sliders(page)
    visit.drag_across(page, "E", (0.5, 0.6), (0.9, 0.1))
    browser.choose(page, T=0.35)
    visit.wait_for_x_axis(page, "low > 1.9 && high < 5.3")
    line = visit.copied_view(page)
    assert re.fullmatch(r'drt\.explore\(T=0\.35, p=0\.35, .*main="E", zoom=\(.*\)\)', line)

    svg = visit.download(page, "Figure").read_text(encoding="utf-8")
    assert all(x in svg for x in ("theory (paper)", "neighbourhood", "T = 0.35", "energy", "time "))
    browser.show_more(page)
    press(page, "Fig. 4")
    names = zipfile.ZipFile(visit.download(page, "Data")).namelist()
    assert {"theory.csv", "pin_3.npz", "pin_3_simulation.csv", "view.py"} <= set(names)
    expect(page.locator('.drt-main [data-plot="path"]')).to_be_visible()
