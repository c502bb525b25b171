"""What the explorer computes when, and when it stops."""

import gc
import signal
import subprocess
import sys
import threading
import weakref
from dataclasses import replace

import ipywidgets
import numpy as np
import pytest
from sent import ask, curve, frame, legend, picture, press, until

import drt_core as drt
from drt_core.explorer import live
from drt_core.explorer.work.requests import Request
from drt_core.explorer.work.sample import Picture
from drt_core.plots import Curve, plot_lines


@pytest.fixture
def stall(monkeypatch):
    """Make chosen requests report progress without end, until the returned event is set."""
    entered, release = threading.Event(), threading.Event()

    def install(chosen, kind=Request):
        run = kind.run

        def stalling(request, report):
            while chosen(request) and not release.wait(0.005):
                entered.set()
                report(0.01)
            return run(request, report)

        monkeypatch.setattr(kind, "run", stalling)
        return entered, release

    yield install
    release.set()


@pytest.fixture
def endless_rest(monkeypatch):
    """While a slider is held, nothing is ever refined."""
    monkeypatch.setattr("drt_core.explorer.work.scheduler._HELD_REST", 1e6)


@pytest.fixture
def simulating(panel, stall):
    """The event that lets the panel's stalled simulation finish."""
    entered, release = stall(lambda request: request.solver == "simulate")
    panel.controls["simulation"].value = True
    assert entered.wait(60)
    return release


def test_both_theories_come_as_marked_previews_and_are_refined_on_release(panel, endless_rest):
    panel.set(neighbourhood=True)
    press(panel, "hold", True)
    panel.controls["T"].value = 0.9
    until(lambda: "T = 0.9" in frame(panel)["caption"])
    assert frame(panel)["preview"] and not frame(panel)["final"]
    previews = {name: curve(panel, name) for name in ("theory", "neighbourhood")}
    assert previews["neighbourhood"]["name"] == "theory (neighbourhood, level 2), preview"
    counts = []
    panel._view.observe(lambda _: counts.append(len(legend(panel))), "frame")
    press(panel, "hold", False)
    panel.wait()
    assert set(counts) == {2} and frame(panel)["final"] and not frame(panel)["preview"]
    for name, preview in previews.items():
        assert preview["y"] == pytest.approx(panel.results[name].m, abs=0.01)


def test_during_a_drag_the_spins_follow_p_on_both_sides_of_the_threshold(panel, endless_rest):
    press(panel, "shown")
    press(panel, "hold", True)
    for p in (0.3, 0.6, 0.9):
        panel.controls["p"].value = p
        until(lambda p=p: picture(panel) and picture(panel)["positions"]["p"] == p)
        assert picture(panel)["partial"] and len(picture(panel)["sample"]["bonds"]) == 750 * p


def test_until_the_first_curves_a_sketch_follows_the_sliders(stall):
    entered, release = stall(lambda request: True)
    panel = drt.explore(T=0.3, p=0.35, t_max=10**6, log_time=True, exact=False, level=1, main="P")
    assert entered.wait(60)
    press(panel, "shown")
    assert legend(panel) == ["theory (Arrhenius sketch)"] and len(frame(panel)["steps"]) == 3
    until(lambda: picture(panel))
    assert len(picture(panel)["sample"]["xy"]) == 500
    panel.controls["p"].value = 0.1
    assert frame(panel)["positions"]["p"] == 0.1
    release.set()
    panel.wait()
    assert "sketch" not in panel.status and frame(panel)["main"] == "P"


def test_a_stalled_solve_gives_way_to_the_newest(panel, stall):
    entered, _ = stall(lambda request: request.point.T == 0.9)
    panel.controls["T"].value = 0.9
    assert entered.wait(60)
    assert frame(panel)["positions"]["T"] == 0.5  # so the browser fades it
    panel.set(T=1.1)
    assert panel.results["theory"].T == frame(panel)["positions"]["T"] == 1.1


def test_a_stalled_overlay_does_not_hold_up_the_theory(panel, simulating):
    panel.controls["T"].value = 1.2
    until(lambda: frame(panel)["positions"]["T"] == 1.2)
    panel.set(simulation=False)
    assert list(panel.results) == ["theory"]


def test_the_picture_waits_for_a_browser_and_holds_up_no_curve(panel, stall):
    entered, release = stall(lambda request: True, Picture)
    panel.set(T=0.6)
    assert not entered.is_set()
    press(panel, "shown")
    assert entered.wait(60)
    panel.set(T=1.2, exact=True)
    assert set(panel.results) == {"theory", "exact"} and picture(panel) is None
    release.set()
    until(lambda: picture(panel))
    assert picture(panel)["positions"]["T"] == 1.2
    assert np.unique(picture(panel)["sample"]["percent"]).tolist() == [-100, 100]
    ahead = Request.of("solve", replace(panel._scene.point, k=6), quality="coarse")
    until(lambda: panel._scheduler.solutions.get(ahead))


def test_a_failure_is_shown_and_then_forgotten(panel, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Request, "run", lambda request, report: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            panel.set(T=2)
    assert "ZeroDivisionError" in panel.status and frame(panel)["positions"]["T"] == 0.5
    with pytest.raises(RuntimeError, match="not finished"):
        ask(panel, "data")
    panel.set(T=2)
    assert "Error" not in panel.status and panel.results["theory"].T == 2


def test_downloads_wait_for_the_final_curves_and_the_copied_line_does_not(panel, simulating):
    assert ask(panel, "figure") is None and ask(panel, "data") is None
    assert "simulation=True" in ask(panel, "call")["call"]
    simulating.set()
    panel.wait()
    assert "simulation" in {trace["meta"] for trace in ask(panel, "figure")["figure"]["data"]}


@pytest.mark.parametrize("message", ["removed", "stop"])
def test_work_stops_when_nobody_wants_it_and_goes_on_when_somebody_does(panel, simulating, message):
    press(panel, message)
    until(lambda: not any(worker.busy for worker in panel._workers))
    press(panel, "toggle", "theory")  # looking around starts nothing
    panel.controls["main"].value = "P"
    assert panel._view.paused and frame(panel)["main"] == "P"
    with pytest.raises(RuntimeError, match="not finished"):
        ask(panel, "data")
    simulating.set()
    assert "simulation" in panel.results and not panel._view.paused


def test_an_interrupt_while_waiting_stops_the_work(panel, simulating):
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        panel.wait()
    until(lambda: not any(worker.busy for worker in panel._workers))


def test_a_users_observer_of_a_control_may_wait_for_the_panel():
    panel, seen = drt.explore(exact=False, level=1), []
    panel.controls["T"].observe(lambda _: seen.append(panel.wait(120)), "value")
    panel.set(T=1.0)
    assert seen == [None] and panel.results["theory"].T == 1.0


def test_a_timeout_leaves_the_work_going(panel, simulating):
    with pytest.raises(TimeoutError):
        panel.wait(0.1)
    assert panel._scheduler.curves.busy


def sliders(**more):
    return live(lambda a, **_: plot_lines(Curve([0, 1], a), x="x", y="y"), a=(0, 2, 1), **more)


@pytest.mark.parametrize(
    "make", [lambda: drt.explore(exact=False, t_max=5), sliders], ids=["explore", "live"]
)
def test_closing_frees_the_panel_its_widgets_and_its_threads(make):
    def widgets():
        gc.collect()
        return {id(each) for each in gc.get_objects() if issubclass(type(each), ipywidgets.Widget)}

    make().close()  # the first panel also makes the library, which stays
    threads, before = set(threading.enumerate()), widgets()
    panel = make()
    panel.set()
    press(panel, "shown")
    alive = weakref.ref(panel)
    panel.close()
    del panel
    until(lambda: set(threading.enumerate()) <= threads)
    assert widgets() <= before and alive() is None


def test_closing_leaves_a_control_of_the_users_open():
    own = ipywidgets.IntSlider()
    sliders(own=own).close()
    assert own.comm is not None and own.layout.comm is not None


def test_python_exits_while_a_simulation_of_hours_is_running():
    script = """import time, threading, drt_core as drt
panel = drt.explore(p=0.45, T=1, t_max=10**6, N=10**6, simulation=True, exact=False, level=1)
while not any(thread.name.startswith("simulate") for thread in threading.enumerate()):
    time.sleep(0.05)"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, b"")
