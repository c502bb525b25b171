import json
import re
import sys
import threading
import time
import warnings
from unittest import mock

import ipywidgets
import numba
import numpy as np
import plotly.graph_objects as go
import pytest
from ipykernel.kernelbase import Kernel

from drt_core.explorer import explore, live
from drt_core.explorer.panel import COMPILING, progress
from drt_core.plots import Curve, plot_lines


def level(a=1.0):
    return plot_lines(Curve([0, 1], a), x="x", y="y")


def shown(panel):
    return panel.figure.layout.meta["a"]


def tagged(a=1.0):
    return level(a).update_layout(meta={"a": a})


def test_specs_become_controls_that_start_at_the_defaults():
    def draw(a=0.25, n=3, size=100, kind="b", on=False, own=1):
        return level()

    own = ipywidgets.FloatLogSlider(10)
    specs = {"a": (0, 1, 0.05), "n": (2, 6, 1, 4), "size": [10, 100], "kind": ["a", "b"]}
    panel = live(draw, **specs, on=True, own=own)
    assert panel.values == {"a": 0.25, "n": 4, "size": 100, "kind": "b", "on": True, "own": 10}
    assert isinstance(panel.controls["n"], ipywidgets.IntSlider)


def test_the_first_draw_raises_in_the_cell():
    with pytest.raises(ZeroDivisionError):
        live(lambda a: level(1 / a), a=(0, 2, 1))
    with pytest.raises(TypeError, match="draw returns"):
        live(lambda a: None, a=(0, 2, 1))
    with pytest.raises(TypeError, match="a must be"):
        live(level, a="0 to 1")


def test_a_later_error_is_shown_and_leaves_the_old_plot_marked_as_old():
    panel = live(lambda a=1: tagged(1 / a), a=(0, 2, 1))
    with pytest.raises(ZeroDivisionError):
        panel.set(a=0)
    assert "ZeroDivisionError" in panel.status
    assert json.loads(panel._view.frame)["positions"] == {"a": 1}
    with pytest.raises(RuntimeError, match="not finished"):
        panel._figure_to_download()
    panel.set(a=2)
    assert shown(panel) == 0.5 and panel.status == ""


def test_the_newest_request_wins_and_cancels_stale_work():
    started, drawn = threading.Event(), []

    def draw(a=0, progress=None):
        drawn.append(a)
        while a == 1:  # ends only by being cancelled
            started.set()
            if panel.values["a"] == 5:
                progress(0.5)
            time.sleep(0.002)
        return tagged(a)

    panel = live(draw, a=(0, 5, 1))
    panel.controls["a"].value = 1
    assert started.wait(30)
    for a in (2, 3, 4):
        panel.controls["a"].value = a
    panel.set(a=5)
    assert shown(panel) == 5 and drawn[:2] == [0, 1] and not {2, 3} & set(drawn)


def test_warnings_go_to_the_status_line():
    def draw(a=0):
        if a:
            warnings.warn("take care", stacklevel=1)
        return level()

    panel = live(draw, a=(0, 1, 1))
    panel.set(a=1)
    assert panel.status == "take care"


def test_set_refuses_what_a_slider_would_clip():
    panel = live(lambda a, b: level(), a=(0, 1, 0.1), b=[1, 10])
    for bad in ({"a": 2}, {"a": 0.5, "b": 3}, {"c": 1}):
        with pytest.raises(ValueError, match="must be"):
            panel.set(**bad)
    assert panel.values == {"a": 0, "b": 1}


def test_a_panel_says_when_it_compiles_and_only_then():
    double, said = numba.njit(lambda x: 2 * x), []
    panel = live(lambda a: tagged(double(a) if a else 0), a=(0, 2, 1))
    panel._view.observe(lambda change: said.append(change.new.get("text")), "activity")
    panel.set(a=1)
    assert said == [COMPILING, None]
    panel.set(a=2)
    assert len(said) == 2 and shown(panel) == 4


def test_even_an_exit_is_shown_with_what_to_do():
    panel = live(lambda a: sys.exit("enough") if a else level(), a=(0, 1, 1))
    with pytest.raises(SystemExit):
        panel.set(a=1)
    assert "SystemExit: enough" in panel.status and "Move a slider" in panel.status
    panel.set(a=0)
    assert panel.status == ""


def test_a_thread_that_cannot_reach_the_browser_is_reported_and_worked_round(monkeypatch):
    panel, sent = live(tagged, a=(0, 2, 1)), []

    def send(data, buffers=None):
        if threading.current_thread() is not threading.main_thread():
            raise LookupError("as in ipykernel 7.0")
        sent.append(data)

    monkeypatch.setattr(panel._view.comm, "send", send)
    if hasattr(panel._view.comm, "kernel"):  # ipywidgets 8.0 sends nothing without one
        panel._view.comm.kernel = mock.Mock(Kernel)
    panel.set(a=2)
    assert not sent
    panel._view._handle_custom_msg({"call": "resend", "id": "1"}, [])
    state, answer = sent
    assert json.loads(state["state"]["frame"])["positions"] == {"a": 2}
    assert "LookupError" in answer["content"]["result"]
    assert "upgrade ipykernel" in answer["content"]["result"]


def test_progress_ends_with_its_job_however_two_jobs_interleave(monkeypatch):
    monkeypatch.setattr(progress, "_REPORT_EVERY", -1)
    shown = []
    bar = progress.ProgressBar(shown.append)
    with bar.following("Simulating", lambda fraction: None) as first:
        first(0.9)
        with bar.following("Solving", lambda fraction: None) as second:
            second(0.1)
        assert shown[-1]["text"] == "Simulating 90%"
    first(0.99)  # as when another thread compiles at this moment
    assert shown[-1] == {}


@pytest.mark.parametrize(
    ("fraction", "seconds", "said"),
    [
        (0.5, 1, "Simulating 50%"),
        (0, 60, "Simulating 0%"),
        (0.25, 10, "Simulating 25%, roughly 30 seconds left"),
        (0.0003, 3, "Simulating 0.03%, roughly 3 hours left"),
    ],
)
def test_slow_work_estimates_the_time_that_is_left(fraction, seconds, said):
    assert progress.describe("Simulating", fraction, seconds) == said


def test_an_error_shows_the_users_own_lines_and_not_the_libraries():
    def inverse(a):
        return float(np.linalg.inv([[a]])[0, 0])

    panel = live(lambda a=1: level(inverse(a)), a=(0, 2, 1))
    with pytest.raises(np.linalg.LinAlgError):
        panel.set(a=0)
    *_, place, advice = panel.status.splitlines()
    assert re.fullmatch(r"In inverse, line \d+: return float\(np.linalg.inv.*", place)
    assert "In <lambda>" in panel.status and "In inv," not in panel.status and "Move" in advice


def test_options_reach_the_function_exactly_as_they_were_given():
    results = {T: 1 / T for T in np.linspace(0.1, 1, 8)}
    panel = live(lambda T: tagged(results[T]), T=list(results))
    for T in results:
        panel.set(T=T)
        assert shown(panel) == results[T]
    panel = live(lambda a: tagged(a), a=np.arange(0, 1, 0.1))
    panel.set(a=0.3)
    assert shown(panel) == np.arange(0, 1, 0.1)[3] != 0.3


@pytest.mark.parametrize("named", [False, True])
def test_arrays_can_be_options_even_if_they_look_alike(named):
    arrays = [np.zeros(50), np.zeros(50), np.ones(3)]
    arrays[1][25] = 7
    spec = dict(zip("abc", arrays, strict=True)) if named else arrays
    panel = live(lambda times=arrays[2]: tagged(times.sum()), times=spec)
    assert shown(panel) == 3
    panel.set(times=arrays[1])
    assert shown(panel) == 7
    panel.controls["times"].index = 0
    panel.wait()
    assert shown(panel) == 0
    with pytest.raises(ValueError, match="times must be one of"):
        panel.set(times=np.ones(4))


def test_numpy_integers_give_sliders_of_whole_numbers():
    panel = live(lambda a, b: level(), a=tuple(np.array([2, 6, 1])), b=list(np.arange(3)))
    assert type(panel.values["a"]) is int and isinstance(panel.values["b"], np.integer)
    assert isinstance(panel.controls["b"], ipywidgets.SelectionSlider)


def test_a_default_outside_the_range_starts_at_the_nearest_end():
    panel = live(lambda a=9.0, b=-1, c=None: level(), a=(0, 2, 0.5), b=(0, 3, 1), c=(1, 2, 1))
    assert panel.values == {"a": 2, "b": 0, "c": 1}
    with pytest.raises(ValueError, match="the start of a"):
        live(level, a=(0, 2, 1, 9))


def test_the_figure_holds_arrays_and_its_animation():
    frames = [go.Frame(data=[go.Scatter(y=np.arange(3.0) * n)], name=str(n)) for n in range(2)]
    panel = live(lambda a: go.Figure(go.Scatter(y=np.arange(3.0)), frames=frames), a=(0, 1, 1))
    assert np.array_equal(panel.figure.data[0].y, [0, 1, 2])
    assert np.array_equal(panel.figure.frames[1].data[0].y, [0, 1, 2])
    assert len(json.loads(panel._view.frame)["chart"]["frames"]) == 2


def test_a_download_names_the_sliders_and_keeps_the_figures_own_legend():
    panel = live(lambda a: level().update_layout(showlegend=False, title="Mine"), a=(0, 1, 0.5))
    panel.set(a=0.5)
    layout = panel._figure_to_download()["figure"]["layout"]
    assert layout["showlegend"] is False and layout["title"]["text"] == "Mine; a = 0.5"


def test_dates_reach_the_browser():
    days = np.array(["2009-01-07", "2009-01-08"], "datetime64[D]")
    panel = live(lambda a: go.Figure(go.Scatter(x=days, y=[np.nan, 1])), a=True)
    trace = json.loads(panel._view.frame)["chart"]["data"][0]
    assert trace["x"][0].startswith("2009-01-07") and trace["y"] == [None, 1]


def test_an_old_ipywidgets_is_refused_with_what_to_do(monkeypatch):
    monkeypatch.setattr(ipywidgets, "__version__", "7.7.1")
    for open_a_panel in (explore, lambda: live(level, a=(0, 1, 1))):
        with pytest.raises(ImportError, match=r"need ipywidgets 8.*7\.7\.1.*pip install"):
            open_a_panel()


def test_a_text_box_with_suggestions_takes_any_text():
    panel = live(lambda a: tagged(len(a)), a=ipywidgets.Combobox("ab", options=["ab", "abc"]))
    panel.set(a="abcde")
    assert shown(panel) == 5
