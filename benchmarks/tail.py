"""`tail`: its accuracy in a given time, and whether its stated errors cover its misses.

`python -m benchmarks tail` measures the first, and `python -m benchmarks.tail` the second, which
takes about six minutes.
"""

import json
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import drt_core as drt

from .harness import Row, in_new_process, require_close, timed

M0 = 0.9
PAPER = drt.diluted_ferromagnet(3, 0.2)
BELOW_1E_10 = {1.5: 150, 1.0: 570, 0.7: 4400}  # for each T, a time at which m < 1e-10
THIRD_PLATEAU = M0 * 2.5e-5  # the share of the sites behind a barrier of 6J; see notebook 05

SEEDS, SHORT_EFFORT, LONG_EFFORT = 100, 0.1, 4
# The model, T and a last time. That is beyond the short runs, which have to notice it themselves.
CALIBRATED = {
    "k=3, p=0.2, T=1": (PAPER, 1.0, 1000),
    "k=3, p=0.2, T=0.5": (PAPER, 0.5, 1e5),
    "Poisson, two bonds, T=1": (drt.Model(drt.poisson(0.6), {0.5: 0.8, 1.0: 0.2}), 1.0, 2000),
}

_PLATEAU_SCRIPT = """
import json, time, drt_core as drt
model = drt.diluted_ferromagnet(3, 0.2)
start = time.perf_counter()
run = drt.tail(model, 0.25, 0.9, [1e7, 1e8], effort=7, progress=False)
print(json.dumps([time.perf_counter() - start, run.m[-1], run.m_error[-1]]))
"""


def rows() -> Iterator[Row]:
    table = np.genfromtxt(
        Path(__file__).parents[1] / "tests/data/tail.csv", delimiter=",", names=True
    )
    drt.tail(PAPER, 1.0, M0, [1, 200], effort=0.3, progress=False)  # compiles
    for T, last in BELOW_1E_10.items():
        known = table[(table["p"] == 0.2) & (table["T"] == T)]
        t = [*known["t"], last]
        seconds, run = timed(partial(drt.tail, PAPER, T, M0, t, progress=False))
        allowed = 4 * np.hypot(run.m_error[:-1], known["error"]) + 1e-3 * known["m"]
        require_close(f"m at T={T}, in tolerances,", (run.m[:-1] - known["m"]) / allowed, 0, 1)
        m, error = run.m[-1], run.m_error[-1] / run.m[-1]
        yield Row(
            f"`tail` at T={T:g}, to t={last}",
            f"m={m:.1e} within {error:.0%} in {seconds:.1f} s",
            "m=1e-10 within 10% in 10 s",
            m <= 1e-10 and error <= 0.1 and seconds <= 10,
        )
    process = in_new_process(_PLATEAU_SCRIPT)
    seconds, m, error = json.loads(process.printed)
    slowest = max(shape.relaxation_time for shape in drt.cluster_shapes(PAPER, 0.25, 10))
    decayed = THIRD_PLATEAU * np.exp(-1e8 / slowest)  # at the rate of the smallest such tree
    require_close("the third plateau", m, decayed, 4 * error)
    yield Row(
        "`tail` on the third plateau: T=0.25, t=1e8, effort=7",
        f"m={m:.1e} within {error / m:.0%} in {seconds:.0f} s, {process.peak_bytes / 1e6:.0f} MB",
        "within 25% in 60 s, 500 MB",
        error <= 0.25 * m and seconds <= 60 and process.peak_bytes <= 500e6,
    )


def misses(model: drt.Model, T: float, last: float) -> np.ndarray:
    """[seed, time]: the distance from a long run in stated errors, or NaN where there is none."""
    t = np.geomspace(last / 1000, last, 31)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", drt.ReliabilityWarning)
        long = drt.tail(model, T, M0, t, seed=SEEDS, effort=LONG_EFFORT, progress=False)
        short = [
            drt.tail(model, T, M0, t, seed=seed, effort=SHORT_EFFORT, progress=False)
            for seed in range(SEEDS)
        ]
    m, error = np.array([run.m for run in short]), np.array([run.m_error for run in short])
    return np.where(np.isfinite(error + long.m_error), (m - long.m) / error, np.nan)


def main() -> None:
    print("| Case | Unwarned values | Within 3 errors | At each run's last | Mean miss | Worst |")
    print("|---|---|---|---|---|---|")
    met = True
    for name, case in CALIBRATED.items():
        miss = misses(*case)
        unwarned = miss[np.isfinite(miss)]
        last = np.array([row[np.isfinite(row)][-1] for row in miss if np.isfinite(row).any()])
        covered, covered_last = np.mean(np.abs(unwarned) <= 3), np.mean(np.abs(last) <= 3)
        met &= min(covered, covered_last) >= 0.95
        print(
            f"| {name} | {unwarned.size} | {covered:.1%} | {covered_last:.0%} "
            f"| {unwarned.mean():+.2f} | {np.abs(unwarned).max():.1f} |",
            flush=True,
        )
    raise SystemExit(0 if met else "Fewer than 95% lie within three stated errors.")


if __name__ == "__main__":
    main()
