"""The wait for a first result in a new process, with numba's cache empty and then warm."""

import tempfile
from collections.abc import Iterator

from .harness import Row, in_new_process, reference, require_close, timed, timed_in_turn

_FIRST_RESULT = """import drt_core as drt, numpy as np
print(drt.solve(drt.diluted_ferromagnet(), 0.5, 0.9, np.linspace(0.5, 100, 200)).m[-1])"""


def rows() -> Iterator[Row]:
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
