"""Ctrl-C, at any moment, comes out of a kernel and out of `solve` as KeyboardInterrupt."""

import gc
import os
import signal
import threading
from functools import partial

import numpy as np
import pytest

import drt_core as drt
from drt_core._jit import kernel

pytestmark = pytest.mark.skipif(os.name == "nt", reason="os.kill cannot send Ctrl-C on Windows")


@kernel
def several_arrays(size):
    return np.sin(np.arange(size)), np.zeros((2, 2))


@kernel
def draw(rng):
    return rng.random()


GIANT = partial(drt.solve, drt.diluted_ferromagnet(3, 0.7), 1.4, 0.9, [0.1], progress=False)
CALLS = {
    "several arrays": (partial(several_arrays, 10_000), 20),
    "a Generator": (partial(draw, np.random.default_rng(0)), 100),
    "messages": (GIANT, 10),
    "population": (partial(GIANT, method="population", population=1000, sweeps=10), 10),
}


def call_during(timer, call):
    """In a frame of its own: Python 3.13.0 lets an interrupt at a loop's jump escape a `with`."""
    timer.start()
    while timer.is_alive():
        call()
    call()


@pytest.mark.parametrize("name", CALLS)
def test_ctrl_c(name):
    call, tries = CALLS[name]
    call()  # compile
    gc.disable()  # Python drops an interrupt that lands in a callback of the garbage collector
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell may ignore it
    try:
        for attempt in range(tries):
            timer = threading.Timer(0.005 * (attempt % 10), os.kill, [os.getpid(), signal.SIGINT])
            with pytest.raises(KeyboardInterrupt):
                call_during(timer, call)
            assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        gc.enable()
        signal.signal(signal.SIGINT, before)
