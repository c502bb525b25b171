"""What every result does before and after it is returned: its own check, and printing."""

import io
import re
import sys

import nbclient
import nbformat
import numpy as np
import pytest

import drt_core as drt
from drt_core import _progress
from drt_core.dynamics import Dynamics
from drt_core.notes import note

PAIR = Dynamics.of(drt.Model.from_graph([(0, 1)]), T=1.0, m0=0.0)


def returned(dynamics=PAIR, **changes):
    sound = {"method": "simulation", "t": np.zeros(1), "P": np.full((1, 2, 3), 1 / 6)}
    return drt.Result.of(dynamics, **sound | {"m_error": [0.0], "E_error": [np.inf]} | changes)


@pytest.mark.parametrize(
    "fault",
    [
        {"P": np.full((1, 2, 3), np.nan)},
        {"P": np.zeros((1, 2, 3))},
        {"m_error": np.array([np.nan])},
        {"E_error": np.array([-1.0])},
        {"C": np.array([1.01])},
        {"C_error": np.array([np.nan])},
        {"m_sites": np.array([[2.0, -2.0]])},
        {"m_sites": np.array([[0.1, 0.0]])},
    ],
)
def test_a_result_that_cannot_be_right_says_so(fault):
    with pytest.warns(drt.ReliabilityWarning, match="failed its own check"):
        (note,) = returned(**fault).notes
    assert f" {next(iter(fault))} " in note


def test_a_sound_result_has_no_note():
    assert returned(C=np.ones(1), m_sites=np.array([[1.0, -1.0]])).notes == ()
    assert returned(m_error=np.array([np.nan]), settings={"runs": 1}).notes == ()


def test_the_repr_shows_the_protocol_and_C():
    cooling = drt.Schedule([0, 10], [2, 0.5])
    dynamics = Dynamics.of(PAIR.model, cooling, [1, 0], cooling, "metropolis")
    text = repr(returned(dynamics, C=np.array([0.25]), C_error=[0.01], settings={"waited": 3}))
    for part in (f"T={cooling}", f"theta={cooling}", "metropolis", "waited=3", "m0=0.5 (mean"):
        assert part in text
    assert "C=0.2500 +/- 0.01" in text


def test_everything_prints_in_ascii():
    model = drt.Model({3: 1}, {1: 0.5, np.pi: 0.5})
    run = drt.simulate(model, 1.0, 0.5, [1], N=100, runs=1)
    made = returned(notes=[note("other", "θ ≠ 0, m₀ ≥ ½, 日")])
    assert made.notes == (r"theta != 0, m0 >= 1/2, \u65e5",)
    for shown in (run, *run.notes, model, *model.notes, drt.equilibrium(PAIR.model, 1.0), made):
        assert str(shown).isascii()


@pytest.mark.parametrize("terminal", [False, True])
def test_progress_is_a_bar_on_a_terminal_and_a_few_lines_in_a_file(terminal, monkeypatch):
    class Stream(io.TextIOWrapper):
        def isatty(self):
            return terminal

    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    monkeypatch.setattr(sys, "stderr", Stream(io.BytesIO(), "ascii", write_through=True))
    monkeypatch.setattr(_progress, "_DELAY", 0)
    monkeypatch.setattr(_progress, "_LOG_DELAY", 0)
    with _progress.reporting(True, "θ") as report:
        for fraction in np.arange(1001) / 1000:
            report(fraction)
    text = sys.stderr.buffer.getvalue().decode()
    if terminal:
        assert text.startswith("\rtheta:   0%|")
    else:
        assert re.findall(r"theta: (\d+)% after .*\n", text) == ["20", "40", "60", "80", "100"]


def test_in_a_notebook_the_bar_leaves_printed_text_alone(monkeypatch):
    monkeypatch.delenv("TQDM_DISABLE", raising=False)
    source = """from drt_core import _progress
_progress._DELAY = 0
print("before", end=" ")
with _progress.reporting(True, "solving") as report:
    report(0.5)
print("after")"""
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    outputs = nbclient.execute(notebook, kernel_name="python3").cells[0].outputs
    assert "".join(output.get("text", "") for output in outputs) == "before after\n"
    assert [output.data for output in outputs if "data" in output] == [{}]  # shown, then wiped
