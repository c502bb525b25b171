"""What earlier releases named still imports: their modules, their notebooks' imports, pickles."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import drt_core as drt

DATA = Path(__file__).parent / "data"
NOTEBOOKS = """
import sys, drt_core
assert not {"plotly", "ipywidgets"} & set(sys.modules)
from drt_core.messages import settle
from drt_core.network import own_network
from drt_core.observables import flip_rates
from drt_core.theory.messages import settle
from drt_core.theory.standin import stand_in
from drt_core.plots.paper import paper_runs, plot_paper_figure
from drt_core.plots.style import COLOURS, MAGNETISATION, TIME
from drt_core.plots.clusters import plot_equilibration, plot_shapes, plot_shares
from drt_core.plots.maps import plot_map, plot_network
"""


def test_released_notebooks_find_their_imports_and_the_core_loads_no_widgets():
    subprocess.run([sys.executable, "-c", NOTEBOOKS], check=True)


def test_every_released_module_imports_and_holds_its_names():
    script = []
    for line in reversed((DATA / "released_names.txt").read_text().splitlines()):
        module, *names = line.split()
        script += [f"import {module}", *(f"from {module} import {name}" for name in names)]
    assert len(script) > 1000
    subprocess.run([sys.executable, "-"], input="\n".join(script), text=True, check=True)


def test_the_deep_calls_of_released_notebooks_still_compute():
    from drt_core.solvers.replica.messages import settle
    from drt_core.solvers.replica.numerics.standin import stand_in

    from drt_core.observables import flip_rates

    model = drt.diluted_ferromagnet(3, 0.2)
    d = np.exp(np.outer([-1, 1], model.fields / 2))
    P, change, converged = settle(stand_in(model, sample=500, seed=0), d, flip_rates(model, 1.0))
    assert converged and np.abs(change).max() < 1e-10
    np.testing.assert_allclose(P, drt.equilibrium(model, 1.0).P, atol=1e-4)


@pytest.mark.parametrize("version", ["0.1", "0.2"])
def test_pickles_of_earlier_releases_load(version):
    saved = pickle.loads((DATA / f"pickle_{version}.pkl").read_bytes())
    for name, function in saved["functions"].items():
        assert function is getattr(drt, name)
    result, state, shape = saved["result"], saved["equilibrium"], saved["shape"]
    assert result.m[0] == pytest.approx(0.9, abs=0.1) and state.m == pytest.approx(0, abs=1e-9)
    assert shape.size == 1 and isinstance(saved["warning"], drt.ReliabilityWarning)
    for holder in (result, result.model, state):
        assert {note.kind for note in holder.notes} == {"other"}
