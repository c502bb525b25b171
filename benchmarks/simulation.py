"""`simulate` against the peer, on two workers, and at ten times the size."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import drt_core as drt

from .harness import Row, require_close, timed, timed_in_turn
from .peer import peer_run

N, SWEEPS, M0 = 10**6, 100, 0.9
TIMES = np.linspace(0, SWEEPS, 21)
NOISE = 6e-3  # about four standard deviations of m in one run of N spins at p=0.2


def rows() -> Iterator[Row]:
    _simulate(0.2, 0.5, size=1000)  # compile, or load the cache
    _simulate(1.0, 2.0, size=N // 4)
    yield _against_peer(0.2, 0.5, target=20, noise=NOISE)
    yield _against_peer(1.0, 2.0, target=6, noise=4 * NOISE)  # just above T_c, m wanders more
    yield _two_workers()
    yield _ten_times_larger()


def _simulate(p: float, T: float, size: int = N, runs: int = 1, **options: int) -> drt.Result:
    model = drt.diluted_ferromagnet(3, p)
    return drt.simulate(model, T, M0, TIMES, N=size, runs=runs, progress=False, **options)


def _against_peer(p: float, T: float, target: float, noise: float) -> Row:
    theirs, their_m = peer_run(3, p, T, M0, N, SWEEPS)
    ours, run = timed(lambda: _simulate(p, T))
    require_close(f"the final m at p={p:g}, against the peer's,", run.m[-1], their_m, 1.5 * noise)
    # On a locally tree-like paramagnet each bond holds tanh βJ, and more while m lasts.
    require_close(f"the final E at p={p:g}", run.E[-1], -1.5 * p * np.tanh(1 / T), noise)
    return Row(
        f"simulate, N=10⁶, 21 times to t=100, p={p:g}, T={T:g}",
        f"{theirs / ours:.1f}× ({ours:.2f} s against {theirs:.1f} s)",
        f"{target}× faster than the peer",
        theirs / ours >= target,
    )


def _two_workers() -> Row:
    (one, serial), (two, parallel) = timed_in_turn(
        lambda: _simulate(0.2, 0.5, runs=20), lambda: _simulate(0.2, 0.5, runs=20, workers=2)
    )
    require_close("P on two workers", parallel.P, serial.P, 0)
    _require_exact(parallel, NOISE / np.sqrt(20))
    return Row(
        "simulate, 20 runs on two workers against one",
        f"{one / two:.2f}× ({two:.2f} s against {one:.2f} s)",
        "1.7×",
        one / two >= 1.7,
    )


def _ten_times_larger() -> Row:
    # Ten small runs against one large, so that both sides are equally exposed to a noisy machine.
    (small, _), (large, run) = timed_in_turn(
        lambda: _simulate(0.2, 0.5, runs=10), lambda: _simulate(0.2, 0.5, size=10 * N)
    )
    _require_exact(run, NOISE / np.sqrt(10))
    ratio, per_spin = 10 * large / small, _peak_bytes(10 * N) / (10 * N)
    return Row(
        "simulate, N=10⁷ against 10⁶, p=0.2",
        f"{ratio:.1f}× the time ({large:.2f} s); {per_spin:.0f} bytes a spin, Python included",
        "at most 12×, and 100 bytes a spin at the peak",
        ratio <= 12 and per_spin <= 100,
    )


def _require_exact(run: drt.Result, noise: float) -> None:
    path = Path(__file__).parents[1] / "tests" / "data" / "exact.csv"
    table = np.genfromtxt(path, delimiter=",", names=True)
    known = table[(table["T"] == run.T) & np.isin(table["t"], run.t)]
    at = np.searchsorted(run.t, known["t"])
    require_close("the simulation", [run.m[at], run.E[at]], [known["m"], known["E"]], noise)


def _peak_bytes(size: int) -> int:
    """The peak resident memory of a whole new process that does one run."""
    script = (
        "import drt_core as drt, numpy as np\n"
        "drt.simulate(drt.diluted_ferromagnet(3, 0.2), 0.5, 0.9, np.linspace(0, 100, 21),"
        f" N={size}, runs=1, progress=False)\n"
        # Linux's getrusage would report the peak of the parent, if that is higher.
        "import pathlib, re, resource\n"
        "status = pathlib.Path('/proc/self/status')\n"
        "print(1024 * int(re.search(r'VmHWM:\\s*(\\d+)', status.read_text())[1])"
        " if status.exists() else resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", script]))
