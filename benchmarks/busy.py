"""The solvers while other programs keep every core busy, with BLAS's threads left as they come."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack

from .harness import Row, in_new_process

_TARGET = 1.5  # times as long as with BLAS limited to one thread from outside
_CALLS = {
    "`exact`, `max_size=10`": "drt.exact(model, 0.25, 0.9, times, max_size=10)",
    "the neighbourhood theory": 'drt.solve(model, 0.25, 0.9, times, method="neighbourhood")',
    "the paper's theory": "drt.solve(model, 0.25, 0.9, times)",
}
_SCRIPT = """import time, warnings, numpy as np, drt_core as drt
warnings.simplefilter("ignore")
model, times = drt.diluted_ferromagnet(3, 0.3), np.geomspace(0.1, 1e6, 50)
{call}
calls, start = 0, time.perf_counter()
while time.perf_counter() < start + 4:
    {call}
    calls += 1
print((time.perf_counter() - start) / calls)
"""


def rows() -> Iterator[Row]:
    cores = os.cpu_count() or 1
    with ExitStack() as others:
        for _ in range(2 * cores):  # with only one each, a solver may get a core to itself
            other = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            others.enter_context(other)
            others.callback(other.kill)
        for name, call in _CALLS.items():
            script = _SCRIPT.format(call=call)
            usual, limited = (
                float(in_new_process(script, OPENBLAS_NUM_THREADS=str(threads)).printed)
                for threads in (cores, 1)
            )
            measured = f"{usual:.2g} s, {usual / limited:.1f} times as long as with one BLAS thread"
            met = usual < _TARGET * limited
            yield Row(f"{name}, on a busy machine", measured, f"at most {_TARGET} times", met)
