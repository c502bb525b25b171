"""The wait for JupyterLab and for a first result, with numba's cache empty and then warm."""

import os
import statistics
import sys
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path

from tools import browser

from .harness import Row, in_new_process, reference, require_close, timed, timed_in_turn

_FIRST_RESULT = """import drt_core as drt, numpy as np
print(drt.solve(drt.diluted_ferromagnet(), 0.5, 0.9, np.linspace(0.5, 100, 200)).m[-1])"""


def rows() -> Iterator[Row]:
    yield _launch()
    with tempfile.TemporaryDirectory() as cache:

        def run(script: str) -> str:
            return in_new_process(script, NUMBA_CACHE_DIR=cache, TQDM_DISABLE="1").printed

        solver, _ = timed(lambda: run(_FIRST_RESULT))
        rest, _ = timed(lambda: run("from drt_core.warm import main; main()"))
        (ours, m), (imports, _) = timed_in_turn(
            lambda: run(_FIRST_RESULT), lambda: run("import numba, scipy.integrate"), repeats=5
        )
    require_close("the first m", float(m), reference("theory.csv", 0.2, 0.5)["m"][-1], 5e-4)
    yield Row(
        "first result of `solve` in a new process, cache warm",
        f"{ours / imports:.1f}× ({ours:.2f} s against {imports:.2f} s)",
        "at most 3× `import numba, scipy.integrate`",
        ours <= 3 * imports,
    )
    yield Row(
        "compiling, cache empty",
        f"{solver:.0f} s to that result; {solver + rest:.0f} s for all that the explorer needs",
        "under a minute",
        solver + rest < 60,
    )


def _launch() -> Row:
    pairs = [(_until_served("drt_core.launcher"), _until_served("jupyterlab")) for _ in range(3)]
    ours, bare = map(statistics.median, zip(*pairs, strict=True))
    return Row(
        "`drt-lab` until JupyterLab answers, cache empty",
        f"{ours:.1f} s ({ours / bare:.1f}× `jupyter lab`)",
        "within 5 s",
        ours <= 5,
    )


def _until_served(module: str) -> float:
    """Seconds from the command until the server has sent JupyterLab's page."""
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))  # it is on loopback
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", module, ".", "--allow-root"]
        variables = os.environ | {"NUMBA_CACHE_DIR": folder}
        start = time.perf_counter()
        with (
            browser.jupyterlab(Path(folder), command, variables) as server,
            direct.open(f"{server.url}lab?token={server.token}") as reply,
        ):
            if b"JupyterLab" not in reply.read():
                raise AssertionError(f"{module} served something else than JupyterLab")
            return time.perf_counter() - start
