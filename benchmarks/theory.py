"""`solve` against the peer and the paper's algorithm, over long times and across the sliders."""

import warnings
from collections.abc import Iterator
from functools import partial

import networkx as nx
import numpy as np

import drt_core as drt
from drt_core.solvers.neighbourhoods import quick

from .harness import Row, reference, require_close, require_reference, timed, timed_in_turn
from .peer import peer_run

M0 = 0.9
TIMES = np.linspace(0.5, 100, 200)
SCATTER = 200


def solve(*arguments, **options) -> drt.Result:
    """`drt.solve`, without the comparison that an earlier call of the same problem has left."""
    quick._kept_for.cache_clear()
    return drt.solve(*arguments, progress=False, **options)


def rows() -> Iterator[Row]:
    yield from _papers_point()
    yield _giant_cluster()
    yield _long_times()
    yield _scatter("coarse", TIMES, median=1, worst=1)
    yield _scatter("fine", TIMES, median=0.2, worst=2.5)
    yield _scatter("fine", np.geomspace(0.1, 1e6, 200), median=5, worst=5)
    yield _own_graph()
    yield _ensemble("Poisson degrees of mean 5", drt.poisson(5), T=6)
    yield _ensemble("power law 2.5, degrees 2 to 30", drt.power_law(2.5, 2, 30), T=8)


def _faster(work: str, ours: float, theirs: float, target: float, than: str) -> Row:
    measured = f"{theirs / ours:.0f}× ({1000 * ours:.0f} ms against {theirs:.1f} s)"
    return Row(work, measured, f"{target}× faster than {than}", theirs / ours >= target)


def _papers_point() -> Iterator[Row]:
    model, known = drt.diluted_ferromagnet(3, 0.2), reference("theory.csv", 0.2, 0.5)
    ours, run = timed(lambda: solve(model, 0.5, M0, TIMES), repeats=51)
    require_reference(run, known, 5e-4)
    peer = peer_run(model, 0.5, M0, 10**6, 100).seconds
    yield _faster("`solve`, p=0.2, T=0.5, 200 times to t=100", ours, peer, 160, "the peer")

    solve(model, 0.5, M0, [0.05], method="population")  # compile
    part, run = timed(lambda: solve(model, 0.5, M0, [5], method="population"))
    require_reference(run, known, run.m_error[-1])
    work = 'the same against 20 times `method="population"` to t=5, whose steps all cost the same'
    yield _faster(work, ours, 20 * part, 1000, "the paper's algorithm")


def _giant_cluster() -> Row:
    model = drt.diluted_ferromagnet(3, 0.7)
    ours, run = timed(lambda: solve(model, 1.4, M0, TIMES), repeats=3)
    require_reference(run, reference("theory_giant.csv", 0.7, 1.4), 5e-3)
    peer = peer_run(model, 1.4, M0, 10**6, 100).seconds
    return _faster("`solve`, p=0.7, T=1.4, to t=100", ours, peer, 9, "the peer")


def _long_times() -> Row:
    to = partial(solve, drt.diluted_ferromagnet(3, 0.2), 0.25, M0)
    far = np.union1d(TIMES[19::20], np.geomspace(0.1, 1e6, 190))
    (short, _), (long, run) = timed_in_turn(lambda: to(TIMES), lambda: to(far), repeats=10)
    require_reference(run, reference("theory.csv", 0.2, 0.25), 5e-4)
    require_close("E at t=10⁶", run.E[-1], drt.equilibrium(run.model, 0.25).E, 5e-4)
    measured = f"{long / short:.1f}× ({1000 * long:.0f} ms against {1000 * short:.0f} ms)"
    work = "`solve` to t=10⁶ against t=100, p=0.2, T=0.25"
    return Row(work, measured, "at most 5×", long <= 5 * short)


def slider_positions(count: int, seed: int = 0) -> Iterator[tuple[int, float, float, float, float]]:
    """k, p, T, θ and m0. T is uniform in its logarithm, and half of the points have θ=0."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        p, theta, m0 = rng.uniform([0, -1, -1], 1).round(2).tolist()
        T = round(0.2 * 25 ** rng.random(), 2)
        yield int(rng.integers(2, 7)), p, T, theta if rng.integers(2) else 0.0, m0


def _scatter(quality: str, times: np.ndarray, median: float, worst: float) -> Row:
    """One solution at each slider position, against targets in seconds. A stall misses them."""
    points, seconds, warned, stalled = list(slider_positions(SCATTER)), [], 0, 0
    for k, p, T, theta, m0 in points:
        model = drt.diluted_ferromagnet(k, p, theta=theta)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            time, run = timed(partial(solve, model, T, m0, [0, *times], quality=quality))
        require_close("the initial m", run.m[0], m0, 1e-6)
        seconds.append(time)
        warned += bool(caught)
        stalled += any(note.kind == "stalled" for note in run.notes)
    where = "k={}, p={:g}, T={:g}, θ={:g}, m0={:g}".format(*points[np.argmax(seconds)])
    return Row(
        f"`solve`, {quality}, to t={times[-1]:,.0f} at {SCATTER} seeded slider positions",
        f"median {np.median(seconds):.2f} s, worst {max(seconds):.2f} s ({where}); "
        f"{warned} warn, {stalled} stall",
        f"median {median:g} s, " * (median < worst) + f"worst {worst:g} s, no stall",
        np.median(seconds) <= median and max(seconds) <= worst and not stalled,
    )


def _own_graph() -> Row:
    graphs = (nx.gnm_random_graph(size, 3 * size // 2, seed=0) for size in (10**4, 10**5))
    calls = (partial(solve, drt.Model.from_graph(graph), 4, M0, TIMES) for graph in graphs)
    (small, _), (large, run) = timed_in_turn(*calls)
    require_close(
        "m on a large graph", run.m, solve(drt.Model(drt.poisson(3)), 4, M0, TIMES).m, 5e-3
    )
    return Row(
        "`solve` on your own graph, 10⁵ nodes against 10⁴; random, mean degree 3, T=4, to t=100",
        f"{large / small:.1f}× the time ({large:.1f} s against {small:.2f} s)",
        "at most 12×",
        large <= 12 * small,
    )


def _ensemble(name: str, degrees: dict[int, float], T: float) -> Row:
    model, t = drt.Model(degrees), np.linspace(0, 20, 41)
    seconds, run = timed(lambda: solve(model, T, M0, t))
    truth = drt.simulate(model, T, M0, t, N=200_000, runs=4, progress=False)
    require_close(f"m for {name}", run.m, truth.m, 0.02)  # the closure itself is off by 0.01
    work = f"`solve`, {name}, T={T:g}, to t=20"
    return Row(work, f"{seconds:.1f} s", "under 10 s", seconds < 10)
