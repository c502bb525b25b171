"""Today's solvers against those of the last release: the same results, in no more time.

The release is taken from git into a temporary folder. Each version runs in a process of its own,
and the two take turns, so that a slow spell of the machine hits both.
"""

import io
import pickle
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np

from tools.checkout import ROOT

from .harness import Row, require_close

RELEASE = "1681724"  # version 0.3
_TARGET = 1.15  # times as long as the release
_WITH_COMPARISON = 1.5  # for the paper's theory, which now also solves a better one for its note
_SECONDS = 4.0  # each version repeats a call for about this long, and at least three times

_SERVER = """
import pickle, sys, time, warnings
import networkx as nx, numpy as np, drt_core as drt
from drt_core import Model, Schedule, autocorrelation, exact, poisson, simulate, solve, tail
warnings.simplefilter("ignore")
F, short, long = drt.diluted_ferromagnet, np.linspace(0, 100, 21), np.geomspace(0.1, 1e6, 50)
cooling, sweep = Schedule([0, 100], [2.5, 1.0]), Schedule([0, 50, 100], [0.5, -0.5, 0.5])
fields = np.random.default_rng(0).normal(0.5, 0.5, 30_000)
ring = Model.from_graph(nx.cycle_graph(29_000), fields, size=30_000)
tree = Model.from_graph(nx.balanced_tree(2, 2), fields[:7])
for line in sys.stdin:
    if quick := sys.modules.get("drt_core.solvers.neighbourhoods.quick"):
        quick._kept_for.cache_clear()  # so that each call pays for its own comparison
    start = time.perf_counter()
    run = eval(line)
    pickle.dump((time.perf_counter() - start, np.array([run.m, run.E])), sys.stdout.buffer)
    sys.stdout.flush()
"""
# Each call, and how far its m and E may differ between the versions. A seeded simulation must keep
# its bits. The theories' tolerances are those of their reference tables. `tail` draws another
# sample than the release did, so it is held to a few of its standard errors.
_CALLS = {
    "solve(F(3, 0.2), 0.5, 0.9, short)": 5e-4,
    "solve(F(3, 0.2), 0.25, 0.9, long)": 5e-4,
    "solve(F(3, 0.7), 1.4, 0.9, short)": 5e-3,
    "solve(F(3, 1), 1.4, 0.9, short)": 2e-4,
    "solve(F(3, 0.3), cooling, 0.9, short, theta=sweep)": 5e-4,
    "solve(Model(poisson(5)), 6, 0.9, short / 5)": 5e-3,
    "solve(F(3, 0.2), 0.5, 0.9, [1], method='population', population=1000)": 1e-12,
    "solve(F(3, 0.2), 0.5, 0.9, short, method='neighbourhood')": 2e-4,
    "solve(F(3, 0.45), 0.25, 0.9, long, method='neighbourhood')": 2e-4,
    "solve(F(3, 0.7), cooling, 0.9, short, theta=sweep, method='neighbourhood')": 2e-4,
    "simulate(F(3, 0.2), 0.5, 0.9, short, N=10**6, runs=1)": 0,
    "simulate(F(3, 1), 2, 0.9, short, N=10**6, runs=1)": 0,
    "simulate(F(3, 1), 2, 0.9, short, N=50_000, runs=4)": 0,
    "simulate(F(3, 0.2), 0.25, 0.9, long / 10, runs=4)": 0,
    "simulate(F(3, 0.7), cooling, 0.9, short, theta=sweep, rule='metropolis', runs=2)": 0,
    "simulate(F(3, 1), cooling, 0.9, short, N=300_000, runs=1)": 0,
    "simulate(ring, 3, 0.9, short, runs=2)": 0,
    "simulate(ring, Schedule([0, 100], [1, 0.1]), 0.9, 10 * short, runs=2)": 0,
    "autocorrelation(F(3, 0.7, theta=0.1), 2, short, method='simulation', N=10_000, runs=2)": 0,
    "exact(F(3, 0.2), 0.5, 0.9, short, max_size=9)": 1e-12,
    "exact(F(3, 0.2), 0.25, 0.9, long, max_size=10)": 1e-12,
    "exact(tree, 0.5, 0.9, long, per_site=True)": 1e-12,
    "autocorrelation(F(3, 0.2), 0.5, long, max_size=8)": 1e-12,
    "tail(F(3, 0.2), 1, 0.9, [10, 100, 300], effort=0.3)": 2e-4,
}


def rows() -> Iterator[Row]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        archive = subprocess.check_output(["git", "archive", RELEASE, "drt_core"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        servers = [stack.enter_context(_server(each)) for each in (ROOT, folder)]
        for call, tolerance in _CALLS.items():
            yield _compared(servers, call, tolerance)


def _compared(servers: list[subprocess.Popen], call: str, tolerance: float) -> Row:
    ours, theirs = (_run(server, call)[1] for server in servers)  # this also compiles
    require_close(f"{call}, against the release,", ours, theirs, tolerance)
    seconds: list[list[float]] = []
    while len(seconds) < 3 or np.sum(seconds) < 2 * _SECONDS:
        seconds.append([_run(server, call)[0] for server in servers])
    now, before = np.transpose(seconds)
    ratio, gap = np.median(now / before), np.abs(ours - theirs).max()
    measured = f"{ratio:.2f} times as long ({np.median(now):.2g} s); results differ by {gap:.0g}"
    compares = call.startswith("solve") and "neighbourhood" not in call
    target = _WITH_COMPARISON if compares else _TARGET
    return Row(f"`{call}`", measured, f"at most {target} times", ratio <= target)


@contextmanager
def _server(folder: Path) -> Iterator[subprocess.Popen]:
    """A process that imports the package in this folder, and runs the calls that it is sent."""
    command, pipe = [sys.executable, "-c", _SERVER], subprocess.PIPE
    with subprocess.Popen(command, cwd=folder, stdin=pipe, stdout=pipe) as server:
        yield server


def _run(server: subprocess.Popen, call: str) -> tuple[float, np.ndarray]:
    server.stdin.write(f"{call}\n".encode())
    server.stdin.flush()
    return pickle.load(server.stdout)
