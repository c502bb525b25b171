"""`simulate` against the peer, on two workers, and at ten times the size."""

from collections.abc import Iterator

import numpy as np

import drt_core as drt

from .harness import (
    Row,
    in_new_process,
    reference,
    require_close,
    require_reference,
    timed,
    timed_in_turn,
)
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
    yield _long_and_cold()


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
        f"`simulate`, N=10⁶, 21 times to t=100, p={p:g}, T={T:g}",
        f"{theirs / ours:.1f}× ({ours:.2f} s against {theirs:.1f} s)",
        f"{target}× faster than the peer",
        theirs / ours >= target,
    )


def _two_workers() -> Row:
    (one, serial), (two, parallel) = timed_in_turn(
        lambda: _simulate(0.2, 0.5, runs=20), lambda: _simulate(0.2, 0.5, runs=20, workers=2)
    )
    require_close("P on two workers", parallel.P, serial.P, 0)
    require_reference(parallel, reference("exact.csv", 0.2, 0.5), NOISE / np.sqrt(20))
    return Row(
        "`simulate`, 20 runs on two workers against one",
        f"{one / two:.2f}× ({two:.2f} s against {one:.2f} s)",
        "1.7×",
        one / two >= 1.7,
    )


def _ten_times_larger() -> Row:
    # Ten small runs against one large, so that both sides are equally exposed to a noisy machine.
    (small, _), (large, run) = timed_in_turn(
        lambda: _simulate(0.2, 0.5, runs=10), lambda: _simulate(0.2, 0.5, size=10 * N)
    )
    require_reference(run, reference("exact.csv", 0.2, 0.5), NOISE / np.sqrt(10))
    ratio, per_spin = 10 * large / small, _peak_bytes(10 * N) / (10 * N)
    return Row(
        "`simulate`, N=10⁷ against 10⁶, p=0.2",
        f"{ratio:.1f}× the time ({large:.2f} s); {per_spin:.0f} bytes a spin, Python included",
        "at most 12×, and 100 bytes a spin at the peak",
        ratio <= 12 and per_spin <= 100,
    )


def _long_and_cold() -> Row:
    known = reference("exact_long.csv", 0.2, 0.25)
    model, t = drt.diluted_ferromagnet(), np.append(known["t"][known["t"] < 1e6], 1e6)
    seconds, run = timed(lambda: drt.simulate(model, 0.25, M0, t, N=10**5, progress=False))
    require_reference(run, known, 2e-3 + 4 * run.m_error.max())
    work = "`simulate`, 10 runs of N=10⁵ to t=10⁶, p=0.2, T=0.25"
    return Row(work, f"{seconds:.1f} s", "within a minute", seconds < 60)


def _peak_bytes(size: int) -> int:
    """The peak resident memory of a whole new process that does one run."""
    return in_new_process(
        "import drt_core as drt, numpy as np\n"
        "drt.simulate(drt.diluted_ferromagnet(3, 0.2), 0.5, 0.9, np.linspace(0, 100, 21),"
        f" N={size}, runs=1, progress=False)"
    ).peak_bytes
