"""Fill numba's cache by running each solver once: python -m drt_core.warm."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from .model import Model, diluted_ferromagnet
from .notes import ReliabilityWarning
from .solvers import solve
from .solvers.cavity import equilibrium
from .solvers.clusters import exact
from .solvers.simulation import simulate
from .solvers.tail import tail


def calls() -> dict[str, list[Callable[[], object]]]:
    """Small problems that reach every kernel that the notebooks use, the most urgent first."""
    forest, giant = diluted_ferromagnet(p=0.2), diluted_ferromagnet(p=0.7, theta=0.1)
    edges = [(0, 1), (1, 2), (2, 0), (2, 3)]
    undiluted, own = diluted_ferromagnet(p=1), Model.from_graph(edges)
    short: dict[str, Any] = {"T": 2.0, "m0": 0.9, "times": [0.0, 1.0], "progress": False}
    cold = short | {"T": 0.25, "times": [0.0, 1e4]}
    frozen = cold | {"m0": 1.0}  # so few spins flip that updates are rejection-free
    sites: dict[str, Any] = {"m0": [1, 1, -1, 1], "per_site": True}
    in_fields = Model.from_graph(edges, theta=[3.0, 2.0, 2.5, 2.0, 1.0], size=5)
    return {
        "theory": [partial(solve, model, **short) for model in (forest, giant)],
        "neighbourhoods": [
            partial(solve, model, **problem, method="neighbourhood")
            for model, problem in ((forest, cold), (giant, short))
        ],
        "equilibrium": [partial(equilibrium, model, 2.0) for model in (forest, giant)],
        "exact": [partial(exact, forest, **problem, max_size=8) for problem in (short, cold)],
        "simulation": [
            *(partial(simulate, own, **problem | sites, runs=2) for problem in (cold, short)),
            *(
                partial(simulate, model, **problem, N=1000, runs=2)
                for model, problem in ((undiluted, frozen), (giant, short))
            ),
            partial(simulate, undiluted, **short, N=200_000, runs=2),  # large enough to pack bits
        ],
        "tail": [partial(tail, forest, 2.0, 0.9, [0.0, 30.0], effort=0.01, progress=False)],
        "beyond the explorer": [
            partial(equilibrium, own, 2.0),
            partial(solve, Model({1: 0.5, 3: 0.5}, {1: 0.5, -1: 0.5}), **short),
            partial(solve, forest, **short, method="population", population=100, sweeps=1),
            *(partial(simulate, in_fields, **problem, runs=2) for problem in (frozen, short)),
        ],
    }


def main() -> None:
    print("Preparing the solvers. The first time, they are compiled.", flush=True)
    with warnings.catch_warnings(action="ignore", category=ReliabilityWarning):  # nobody reads them
        for name, group in calls().items():
            start = time.perf_counter()
            for call in group:
                call()
            print(f"  {name}: {time.perf_counter() - start:.1f} s", flush=True)


def _follow_the_launcher() -> None:
    """For drt-lab: end when the launcher does, and no sooner."""

    def end_with_input() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    threading.Thread(target=end_with_input, daemon=True).start()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for JupyterLab, which asks first


if __name__ == "__main__":
    if "--background" in sys.argv:
        _follow_the_launcher()
    main()
