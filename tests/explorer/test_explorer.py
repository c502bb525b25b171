"""The explorer's curves and settings, read from what the browser is sent."""

import csv
import io
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from sent import ask, chart, curve, frame, legend, press

import drt_core as drt
from drt_core.explorer.work.simulation_size import simulation_at
from drt_core.solvers.neighbourhoods import highest_level

pytestmark = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def test_importing_the_package_loads_nothing_that_draws():
    code = "import sys, drt_core; print({'plotly', 'ipywidgets'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_panel_shows_the_solvers_numbers(panel):
    panel.set(T=0.8, p=0.15, k=4, theta=0.1, m0=-0.5, t_max=20, moment=10, tab="histograms")
    model = drt.diluted_ferromagnet(4, 0.15, theta=0.1)
    times = curve(panel, "theory")["x"]
    run = drt.solve(model, 0.8, -0.5, times)
    assert (times[0], times[-1]) == (0, 20)
    assert curve(panel, "theory")["y"] == pytest.approx(run.m)
    assert curve(panel, "theory", "E")["y"] == pytest.approx(run.E)
    up, down = chart(panel, "P")["data"]
    assert up["y"] == pytest.approx(run.P[times.index(5), 1])
    assert down["y"] == pytest.approx(-run.P[times.index(5), 0])
    assert (
        pytest.approx(np.array([run.fields, -np.array(down["y"])]))
        == np.array(down["customdata"]).T
    )
    path = curve(panel, "theory", "path")
    assert path["x"] == pytest.approx(run.m) and path["y"] == pytest.approx(-run.E)
    assert curve(panel, "equilibrium", "E")["y"][0] == pytest.approx(drt.equilibrium(model, 0.8).E)
    titles = {name: plot["title"] for name, plot in frame(panel)["plots"].items()}
    assert titles["phase"] == "Griffiths at θ = 0" and titles["P"] == "Histograms at t = 5"
    whole = {t.yaxis: t.y for t in panel.figure.data if t.name == "theory"}
    assert whole["y"] == pytest.approx(run.m) and whole["y2"] == pytest.approx(run.E)
    assert whole["y4"] == pytest.approx(run.P[times.index(5), 1])


def test_overlays_are_labelled_and_their_distance_is_given(panel):
    panel.set(exact=True, simulation=True, log_time=True)
    assert legend(panel) == ["theory (paper)", "exact", "simulation, 5 runs of N = 50,000"]
    results = panel.results
    errors = curve(panel, "simulation")["error_y"]["array"]
    assert errors == pytest.approx(results["simulation"].m_error)
    difference = np.abs(results["theory"].m - results["exact"].m).max()
    assert f"the exact curve by at most {difference:.4f} in m" in panel.status
    panel.set(p=0.1, N=1000, max_size=6)
    assert panel.results["simulation"].settings["N"] == 1000
    assert panel.results["exact"].settings["max_size"] == 6
    panel.set(p=0.6, T=4, t_max=5, simulation=False)
    assert list(panel.results) == ["theory"] and "no exact curve at p ≥ 0.5" in panel.status


def test_the_neighbourhood_theory_is_drawn_by_default_with_its_band_and_level():
    panel = drt.explore(p=0.3, T=0.35, t_max=10**4, level=2, exact=False)
    paper, better = panel.results["theory"], panel.results["neighbourhood"]
    run = drt.solve(paper.model, 0.35, 0.9, paper.t, method="neighbourhood", level=2)
    assert legend(panel)[:2] == ["theory (paper)", "theory (neighbourhood, level 2)"]
    band, line = chart(panel)["data"][:2]
    assert line["y"] == pytest.approx(run.m) and better.m == pytest.approx(run.m)
    assert band["y"][: run.t.size] == pytest.approx(run.m + run.m_error)
    assert f"{np.abs(paper.m - run.m).max():.4f} in m" in panel.status


def test_a_level_beyond_reach_falls_back_and_says_so(panel, monkeypatch):
    assert highest_level(drt.diluted_ferromagnet(6, 0.2)) < 5
    monkeypatch.setattr("drt_core.explorer.work.wanted.highest_level", lambda model: 1)
    panel.set(k=6, t_max=5, neighbourhood=True, level=5)
    assert panel.results["neighbourhood"].settings["level"] == 1
    assert "Level 1 is the highest possible" in panel.status


def test_the_log_axis_shows_the_size_of_a_negative_m(panel):
    panel.set(m0=-0.5, theta=-0.1, log_m=True)
    assert chart(panel)["layout"]["yaxis"]["type"] == "log"
    assert curve(panel, "theory")["y"] == pytest.approx(-panel.results["theory"].m)
    *statements, drawing = panel.code().split("plots.stacked(")
    names = {}
    exec(f"{statements[0]}figure = plots.stacked({drawing}", names)
    assert names["figure"].layout.yaxis.type == "log"
    assert names["figure"].data[0].y == pytest.approx(-panel.results["theory"].m)


def test_a_loose_exact_curve_does_not_fill_the_plots(panel):
    panel.set(p=0.45, T=2, t_max=5, exact=True, max_size=6)
    assert panel.results["exact"].m_error.max() > 0.2
    assert not any(t.get("fill") for t in chart(panel)["data"])
    assert "raise the cluster size" in panel.status and "max_size" not in panel.status


def test_the_simulation_is_sized_by_its_cost_and_not_by_the_span(panel):
    sizes = []
    for T in (0.25, 3.0):
        panel.set(p=0.45, T=T, t_max=10**5)
        sizes.append(
            dict(simulation_at(panel._scene.point, panel.results["theory"], "auto").options)
        )
    assert sizes[0]["N"] == 50_000 and sizes[1]["N"] == 1000


def test_a_pin_keeps_both_theories_while_the_sliders_move(panel):
    panel.set(neighbourhood=True, level=2)
    before = {name: curve(panel, name)["y"] for name in ("theory", "neighbourhood")}
    panel.pin()
    panel.pin()
    panel.set(T=1, level=1)
    assert curve(panel, "pin_1")["y"] == before["theory"] != curve(panel, "theory")["y"]
    assert curve(panel, "pin_1_neighbourhood")["y"] == before["neighbourhood"]
    assert legend(panel)[-1] == "pin 1: T = 0.5"
    assert curve(panel, "pin_1_neighbourhood")["name"].startswith("theory (neighbourhood, level 2)")
    panel.clear_pins()
    assert list(panel.results) == ["theory", "neighbourhood"]


def test_one_line_restores_the_view_and_reset_the_opening_one(panel):
    opening = frame(panel)
    press(panel, "pin")
    panel.set(T=0.8, m0=-0.5, t_max=20, moment=7, tab="python", main="E")
    press(panel, "zoom", [1, 5, -0.4, 0])
    press(panel, "toggle", "pin_1")
    panel.set(p=0.1)
    assert chart(panel, "E")["layout"]["xaxis"]["range"] == [1, 5]
    assert chart(panel, "m")["layout"]["xaxis"]["range"] == [0, 20]
    again = eval(ask(panel, "call")["call"])
    again.wait()
    assert again.values == panel.values and frame(again) == frame(panel)
    panel.set(log_time=True)
    assert "zoom" not in ask(panel, "call")["call"]
    press(panel, "reset")
    panel.wait()
    assert frame(panel) == opening
    assert ask(panel, "call")["call"] == "drt.explore(neighbourhood=False, exact=False)"


def test_a_fifth_pin_takes_the_place_of_the_oldest_and_is_visible(panel):
    for T in (1, 2, 3, 4):
        panel.set(T=T)
        panel.pin()
    panel.set(T=5, hidden=["pin_1", "pin_3"])
    panel.pin()
    assert [panel.results[f"pin_{n}"].T for n in (1, 2, 3, 4)] == [5, 2, 3, 4]
    assert {t["meta"] for t in chart(panel)["data"]} == {"theory", "pin_1", "pin_2", "pin_4"}
    panel.set(T=0.5)
    panel.pin()
    assert [panel.results[f"pin_{n}"].T for n in (1, 2, 3, 4)] == [5, 0.5, 3, 4]
    panel.clear_pins()
    assert "hidden" not in ask(panel, "call")["call"]


@pytest.mark.parametrize("log_m", [False, True])
def test_a_hidden_curve_leaves_every_plot_but_stays_a_result(panel, log_m):
    panel.set(theta=0.1, hidden=["theory"], log_m=log_m)
    for name in ("m", "E", "P", "path"):
        assert {t["meta"] for t in chart(panel, name)["data"]} <= {"equilibrium"}
    assert frame(panel)["legend"][0]["hidden"] and "theory" in panel.results and panel.figure.data


@pytest.mark.parametrize(
    ("main", "x", "y"),
    [
        ("m", "time", "magnetisation"),
        ("E", "time", "energy"),
        ("path", "magnetisation", "minus the energy"),
        ("P", "local field", "share of the spins"),
        ("phase", "share of bonds", "temperature"),
    ],
)
def test_pins_the_zoom_and_the_download_follow_the_large_plot(panel, main, x, y):
    panel.set(main=main, pins=[{"T": 1}], zoom=(0.1, 0.9, 0.25, 0.75))
    assert frame(panel)["main"] == eval(ask(panel, "call")["call"]).values["main"] == main
    figure = ask(panel, "figure")["figure"]
    across, up = figure["layout"]["xaxis"], figure["layout"]["yaxis"]
    assert across["title"]["text"].startswith(x) and up["title"]["text"].startswith(y)
    assert across["range"] == chart(panel, main)["layout"]["xaxis"]["range"] == [0.1, 0.9]
    assert "pin_1" in {trace.get("meta") for trace in figure["data"]}
    title = figure["layout"]["title"]["text"]
    assert title.startswith("k = 3, p = 0.2, T = 0.5") and title.endswith("t = 10") == (main == "P")
    assert panel.figure.data
    panel.set(main="E" if main == "m" else "m")
    assert not frame(panel)["zoomed"]


def test_a_zoom_without_curves_says_so(panel):
    panel.set(zoom=(40, 60, 0.1, 0.3))
    assert frame(panel)["hint"] == ""
    panel.set(T=3)
    assert "Double-click to zoom out" in frame(panel)["hint"]
    panel.set(m0=0, log_m=True)
    assert "a logarithmic axis cannot show" in frame(panel)["hint"]


def test_the_names_of_the_steps_keep_clear_of_pinned_curves():
    pins = [{"T": 0.2}, {"T": 0.24}, {"p": 0.5}]
    panel = drt.explore(T=0.3, p=0.35, t_max=10**6, log_time=True, level=2, exact=False, pins=pins)
    panel.set(simulation=False)
    data, layout = chart(panel)["data"], chart(panel)["layout"]
    assert [name["text"] for name in layout["annotations"]] == ["lone spins", "chains", "forks"]
    for name in layout["annotations"]:
        under_it = name["x"] + np.linspace(-1, 1, 50) * 0.009 * len(name["text"])
        for trace in (trace for trace in data if "fill" not in trace):
            m = np.interp(under_it, (np.log10(trace["x"]) + 2) / 8, trace["y"])
            heights = np.interp(m, layout["yaxis"]["range"], [0, 1])
            assert np.abs(heights - name["y"]).min() > 0.025


def test_on_the_log_axis_the_tail_is_measured_and_the_theories_end_in_their_error(monkeypatch):
    monkeypatch.setattr("drt_core.explorer.work.wanted._TAIL_EFFORT", 0.1)
    panel = drt.explore(T=1, p=0.1, t_max=10**4, log_time=True, log_m=True, exact=False)
    tail, theory = panel.results["tail"], panel.results["theory"]
    drawn = {name: np.array(curve(panel, name)["y"], float) for name in panel.results}
    traces = chart(panel)["data"]
    bars = next(trace for trace in traces if trace["meta"] == "tail" and "error_y" in trace)
    assert bars["error_y"]["array"][5] == bars["customdata"][5] == tail.m_error[5]
    assert "% at t = " in panel.status
    for band in (trace for trace in traces if "fill" in trace and trace["y"]):
        upper, lower = np.split(np.array(band["y"]), 2)
        assert (lower[::-1] > upper / 10).all()  # it never plunges to the floor
    dotted = [trace for trace in traces if trace.get("line", {}).get("dash") == "2px,3px"]
    assert min(y for trace in dotted for y in trace["y"] if y) > 1e-5
    shown = np.isfinite(drawn["tail"])
    assert np.isfinite(tail.m_error[shown]).all() and drawn["tail"][shown] == pytest.approx(
        tail.m[shown]
    )
    bottom = 10 ** chart(panel)["layout"]["yaxis"]["range"][0]
    assert bottom <= np.nanmin(drawn["tail"]) < min(10 * bottom, 1e-6)
    shown = np.isfinite(drawn["theory"])
    assert shown[0] and not shown[-1] and (theory.m > theory.m_error)[shown].all()
    assert np.nanmin(drawn["neighbourhood"]) > 1e-5
    panel.set(p=0.6)
    assert "tail" not in panel.results


@pytest.mark.parametrize(
    ("number", "temperatures", "t_max"),
    [(1, {3, 2}, 20), (2, {1.5, 1}, 50), (3, {0.5, 0.25}, 100), (4, {1, 0.5, 0.4, 0.25}, 100)],
)
def test_presets_load_the_papers_figures(panel, number, temperatures, t_max):
    panel.set(k=2, theta=0.3, neighbourhood=True, level=1)
    panel.load_figure(number)
    runs = panel.results.values()
    assert {run.T for run in runs} == temperatures
    assert all(run.model == drt.diluted_ferromagnet(3, 0.2) and run.t[-1] == t_max for run in runs)
    main, results = frame(panel)["main"], panel.results
    assert main == ("path" if number == 4 else "m")
    for name in (main, "E"):  # the paper's theory and a simulation at each temperature
        shown = [results[t["meta"]] for t in chart(panel, name)["data"] if t["meta"] in results]
        drawn = sorted((run.method, run.T) for run in shown)
        assert drawn == [(how, T) for how in ("simulation", "theory") for T in sorted(temperatures)]
    assert [t["type"] for t in chart(panel, "P")["data"]].count("bar") == 4  # two T, both spins


@pytest.mark.parametrize("log_time", [False, True])
def test_the_code_and_the_export_reproduce_the_view(panel, log_time, tmp_path):
    panel.pin()
    panel.set(T=0.7, p=0.1, t_max=10, log_time=log_time, exact=True, simulation=True)
    panel.set(neighbourhood=True, level=2, log_m=log_time, theta=0.1)
    names = {}
    exec(panel.code(), names)
    zipfile.ZipFile(io.BytesIO(ask(panel, "data")["file"])).extractall(tmp_path)
    pinned = {"pin_1", "pin_1_neighbourhood"}
    assert set(panel.results) == {"theory", "neighbourhood", "exact", "simulation", *pinned}
    for name, run in panel.results.items():
        assert np.array_equal(names[name].P, run.P)
        assert np.array_equal(drt.load(tmp_path / f"{name}.npz").P, run.P)
        rows = list(csv.DictReader(io.StringIO((tmp_path / f"{name}.csv").read_text("utf-8"))))
        assert [float(row["m"]) for row in rows] == run.m.tolist()
        assert {(row["k"], row["p"]) for row in rows} == {("3", "0.2" if name in pinned else "0.1")}


@pytest.mark.parametrize(
    "bad",
    [
        *({"T": 0}, {"T": 5.1}, {"p": float("nan")}, {"k": 2.5}, {"t_max": 7}, {"exact": "yes"}),
        *({"J": 2}, {"level": 0}, {"N": 7}, {"max_size": 20}, {"tab": "movie"}),
        *({"simulation": "yes"}, {"zoom": (1, 2)}, {"zoom": (2, 1, 0, 1)}, {"pins": {"T": 1}}),
        *({"pins": [{"J": 1}]}, {"pins": [{}] * 5}, {"pins": [{"simulation": "yes"}]}),
        *({"main": "spins"}, {"hidden": "exact"}, {"hidden": ["pin_5"]}),
    ],
)
def test_bad_settings_are_named(bad):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        drt.explore(**bad)
