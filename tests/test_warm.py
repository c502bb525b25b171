"""After `warm`, no control of the explorer compiles anything."""

import gc
import subprocess
import sys
import warnings

from numba.core import event
from numba.core.dispatcher import Dispatcher

import drt_core as drt
from drt_core import warm

START = {"T": 2.0, "p": 0.2, "k": 3, "theta": 0.0, "m0": 0.9, "t_max": 5, "moment": 4}
START |= {"log_time": False, "log_m": False, "tab": "spins", "main": "m"}
START |= {"neighbourhood": True, "level": "auto", "exact": True, "max_size": 4}
START |= {"simulation": True, "N": 1000}
# Each end of each control, as changes to START. Other changes choose the solver, or keep it quick.
CORNERS = [
    {},
    {"T": 0.2, "t_max": 10**6, "log_time": True, "moment": 40, "tab": "memory", "max_size": 9},
    {"T": 0.2, "p": 1.0, "m0": 1.0, "t_max": 10**6, "N": 10**4, "tab": "histograms"},
    {"T": 5.0, "p": 0.0, "m0": -1.0, "moment": 0, "tab": "python", "N": "auto"},
    {"T": 0.5, "p": 0.7, "m0": 0.0, "theta": 1.0, "t_max": 1000, "level": 1},
    {"T": 1.0, "p": 0.9, "m0": 0.01, "t_max": 100, "simulation": "auto"},
    {"k": 2, "p": 0.5, "level": 5, "max_size": 13, "theta": -1.0},
    {"k": 2, "p": 1.0, "neighbourhood": False, "exact": False, "simulation": False},
    {"k": 6, "p": 0.5, "level": 2},
    {"p": 1.0, "N": 10**6},
    {"T": 1.0, "t_max": 20, "log_m": True, "main": "phase"},
]


def in_memory():
    """Each kernel with the types for which it has been compiled, or loaded from the cache."""
    kernels = [each for each in gc.get_objects() if issubclass(type(each), Dispatcher)]
    return {(kernel.__name__, types) for kernel in kernels for types in kernel.signatures}


def turn_every_control():
    warnings.simplefilter("ignore", drt.ReliabilityWarning)
    with event.install_recorder("numba:compile") as compilations:
        warm.main()
    assert not compilations.buffer, "A second `warm` compiled, so the cache does not keep it all"

    # Other tests may have filled the cache, so even loading from it counts as a miss of `warm`.
    warmed = in_memory()
    panel = drt.explore(**START)
    assert panel.controls.keys() == START.keys(), "Give each control its corners here"
    for corner in CORNERS:
        panel.set(**START | corner)
        assert panel.figure.data  # which also simulates the picture of the spins
    missed = in_memory() - warmed
    assert warmed and not missed, f"`warm` did not reach {missed}"


def test_no_control_of_the_explorer_needs_a_kernel_that_warm_leaves_out():
    subprocess.run([sys.executable, "-m", "drt_core.warm"], check=True)
    subprocess.run([sys.executable, __file__], check=True)


if __name__ == "__main__":  # in a new process, which holds no kernels yet
    turn_every_control()
