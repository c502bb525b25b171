"""The table of methods, and the one way by which a result leaves its solver."""

import numpy as np
import pytest

import drt_core as drt
from drt_core import plots
from drt_core.methods import METHODS

MODEL, TIMES = drt.diluted_ferromagnet(3, 0.1), [0.5, 1.0]
OPTIONS = {
    "theory": {"method": "messages"},
    "neighbourhood": {"method": "neighbourhood", "level": 2},
    "population": {"method": "population", "population": 1000, "sweeps": 20},
    "simulation": {"N": 1000},
    "tail": {"effort": 0.01},
    "exact": {"max_size": 6},
}


@pytest.mark.parametrize("name", METHODS)
def test_a_result_is_made_named_and_drawn_as_its_row_says(name):
    row = METHODS[name]
    run = getattr(drt, row.call)(MODEL, 2.0, 0.9, TIMES, **OPTIONS[name])
    assert run.method == name and run.label.startswith(row.family)
    (trace, *_) = [each for each in plots.plot_results(run).data if each.name == run.label]
    assert row.colour == (trace.marker.line.color if row.as_points else trace.line.color)

    if row.call == "solve":
        again = drt.solve(MODEL, 2.0, 0.9, TIMES, method=run.method, **run.settings)
        np.testing.assert_array_equal(again.P, run.P)
    else:
        with pytest.raises(ValueError, match=f"^method.*`{row.call}`"):
            drt.solve(MODEL, 2.0, 0.9, TIMES, method=run.method)


def test_a_note_that_is_known_before_the_work_warns_once():
    triangle = drt.Model.from_graph([(0, 1), (1, 2), (2, 0)])
    with pytest.warns(drt.ReliabilityWarning) as caught:
        run = drt.solve(triangle, 1.0, 0.9, TIMES)
    assert [warning.message.kind for warning in caught] == ["loops"]
    assert [note.kind for note in run.notes].count("loops") == 1
