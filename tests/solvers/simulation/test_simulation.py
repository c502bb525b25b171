import _thread
import itertools
import threading
import time

import networkx as nx
import numpy as np
import pytest
from reference import curves
from scipy import stats
from scipy.linalg import expm

import drt_core as drt
from drt_core.dynamics import Dynamics
from drt_core.model.graph import side_by_side
from drt_core.solvers.simulation import block, packed, simulated_autocorrelation, updates
from drt_core.solvers.simulation.intervals import Intervals
from drt_core.solvers.simulation.layout import Layout
from drt_core.solvers.simulation.rows import rows_of
from drt_core.solvers.simulation.sampling import sample_layout

PAPER = drt.diluted_ferromagnet(3, 0.2)
# A frustrated triangle with a tail, and a lone site.
EDGES = [(0, 1, 1.0), (1, 2, -0.5), (0, 2, 1.0), (2, 3, 1.5), (3, 4, 0.5)]
KERNELS = ("sequential", "packed", "rejection_free")


def copies(edges, size, number, theta):
    one = drt.Model.from_graph(edges, size=size)
    graph = side_by_side([one.graph] * number)
    rows = np.column_stack([graph.edges, graph.bonds * one.field_step])
    return drt.Model.from_graph(rows, theta, size=graph.size)


def master_equation(edges, size, theta, T):
    """Spins[state, site], the energy of each state, and the generator, all by brute force."""
    spins = np.array(list(itertools.product([-1, 1], repeat=size)))
    H = -theta * spins.sum(axis=1) - sum(J * spins[:, i] * spins[:, j] for i, j, J in edges)
    rise = H[None, :] - H[:, None]
    rate = (1 - (np.tanh(rise / (2 * T)) if T else np.sign(rise))) / 2
    rate *= spins @ spins.T == size - 2
    return spins, H, rate - np.diag(rate.sum(axis=1))


def intervals_of(dynamics, times):
    return Intervals(dynamics, np.array(times, float), lambda _: None)


def kinds(result):
    return [note.kind for note in result.notes]


def assert_within(value, truth, error, slack=1e-12):
    np.testing.assert_array_less(np.abs(value - truth), 4.5 * error + slack)


@pytest.mark.parametrize(
    ("model", "T", "m0", "rows", "slack"),
    [
        pytest.param(*curve.values, slack, id=curve.id)
        for name, slack in [("exact.csv", 2e-4), ("simulation_giant.csv", 4e-3)]
        for curve in curves(name)
    ],
)
def test_reference_tables(model, T, m0, rows, slack):
    run = drt.simulate(model, T, m0, rows["t"], N=40_000, runs=20, progress=False)
    assert_within(run.m, rows["m"], run.m_error, slack)
    assert_within(run.E, rows["E"], run.E_error, slack)
    assert run.m_error.max() < 0.012


def test_long_times_at_low_temperature():
    model, T, m0, rows = next(curves("exact_long.csv")).values
    rows = rows[rows["t"] < 3e5]
    run = drt.simulate(model, T, m0, rows["t"], N=20_000, runs=12, progress=False)
    assert_within(run.m, rows["m"], run.m_error, 2e-3)
    assert run.m_error.max() < 0.005


def use_only(kernel, monkeypatch):
    monkeypatch.setattr(block.Block, "costs", lambda self, *_: {getattr(self, kernel): 0})
    monkeypatch.setattr(block, "_UPDATES", 1)  # so that stretches of work end between times


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("T", "theta"), [(0.7, 0.2), (0.0, -0.5)])
def test_each_kernel_solves_the_master_equation(T, theta, kernel, monkeypatch):
    use_only(kernel, monkeypatch)
    t = [0, 0.01, 0.5, 0.5, 3, 20]
    run = drt.simulate(copies(EDGES, 6, 4000, theta), T, 0.4, t, runs=25, progress=False)
    spins, H, generator = master_equation(EDGES, 6, theta, T)
    law = np.array([np.prod((1 + 0.4 * spins) / 2, axis=1) @ expm(generator * s) for s in t])
    assert_within(run.m, law @ spins.mean(axis=1), run.m_error)
    assert_within(run.E, law @ H / 6, run.E_error)


@pytest.mark.parametrize(
    ("model", "shape"),
    [
        (drt.diluted_ferromagnet(3, 0.7), (1, 3)),
        (drt.Model({2: 0.5, 8: 0.49, 40: 0.01}, {1: 0.6, -2: 0.4}), (4, 3)),
        (drt.Model({1: 0.5, 4: 0.49, 9: 0.01}, stats.norm(0, 1), field_step=0.25), (2, 2)),
        (drt.Model({1: 0.99, 5: 0.01}, stats.norm(0, 1), field_step=0.01), (1, 1)),
    ],
    ids=["ferromagnet", "hubs", "binned bonds", "hundreds of bonds"],
)
def test_tuned_updates_match_plain_ones_spin_for_spin(model, shape):
    T, theta, rng, words = 1.5, 0.3, np.random.default_rng(0), np.random.SFC64(1)
    one, _ = sample_layout(model, 1000, rng, lambda _: None)
    # The block under test lies behind another, so that its sites are not numbered from 0.
    N, (start, neighbour, bond) = one.size, one
    net = Layout(
        np.append(start, start[1:] + start[-1]),
        np.append(neighbour, neighbour + N),
        np.tile(bond, 2),
    )
    spin = rng.choice([-1, 1], 2 * N)
    code, expected = np.empty((2, 2 * N), np.uint16)
    updates.encode(net, spin > 0, model.reach, code)
    bounds = intervals_of(Dynamics.of(model, T, 0, theta), [1.0]).bounds(0)
    stream, work = words.state["state"]["state"], (bounds.lower, bounds.upper, None, 5001)

    rows, bits = rows_of(net, N, 2 * N, model.reach), packed.pack(code[N:])
    assert (len(rows.width), len(rows.entries)) == shape
    packed.packed_sequential(rows, bits, N, stream.copy(), *work)
    unpacked, counts = np.empty(N, np.uint16), np.empty(bounds.upper.size, np.int64)
    packed.unpack(rows, bits, unpacked, counts)
    updates.random_sequential(net, code, N, 2 * N, stream.copy(), None, bounds, None, 5001)

    for word in words.random_raw(5001).tolist():
        i, fraction = divmod(N * 2**64 + word * N, 2**64)
        around = slice(net.start[i], net.start[i + 1])
        h = model.field_step * (net.bond[around] @ spin[net.neighbour[around]]) + theta
        if fraction / 2**64 < (1 - spin[i] * np.tanh(h / T)) / 2:
            spin[i] *= -1
    updates.encode(net, spin > 0, model.reach, expected)
    np.testing.assert_array_equal(code, expected)
    np.testing.assert_array_equal(unpacked, expected[N:])
    np.testing.assert_array_equal(counts, np.bincount(expected[N:], minlength=counts.size))


@pytest.mark.parametrize("N", [2**20, 2**20 + 2], ids=["three entries", "two entries"])
def test_rows_hold_the_highest_site_numbers(N):
    net = Layout(
        np.arange(N + 1, dtype=np.uint32),
        np.arange(N, dtype=np.uint32)[::-1].copy(),
        np.ones(N, np.int16),
    )
    code, unpacked = np.empty((2, N), np.uint16)
    updates.encode(net, np.random.default_rng(0).random(N) < 0.5, 1, code)
    packed.unpack(rows_of(net, 0, N, 1), packed.pack(code), unpacked, np.empty(6, np.int64))
    np.testing.assert_array_equal(unpacked, code)


def test_free_spins_and_chains():
    t = np.array([0, 0.3, 2, 1e12])
    run = drt.simulate(drt.diluted_ferromagnet(3, 0, theta=0.4), 1, -1, t, runs=30)
    assert_within(run.m, np.tanh(0.4) - (1 + np.tanh(0.4)) * np.exp(-t), run.m_error)
    run = drt.simulate(drt.diluted_ferromagnet(2, 1), 1.5, 0.8, t[:3], N=20_000, runs=30)
    assert_within(run.m, 0.8 * np.exp(-(1 - np.tanh(2 / 1.5)) * t[:3]), run.m_error)


def test_a_frozen_state_is_followed_to_the_latest_time():
    run = drt.simulate(drt.Model({0: 0.5, 1: 0.5}), 0, 0.6, [1e12], N=10_000, runs=20)
    assert_within(run.m, 0.3, run.m_error)
    assert_within(run.E, -0.25, run.E_error)


def test_spread_and_error_are_those_of_independent_runs():
    run = drt.simulate(PAPER, 1, 0.6, [0], N=20_000, runs=400, progress=False)
    assert run.m_std[0] == pytest.approx(0.8 / np.sqrt(20_000), rel=0.15)
    np.testing.assert_allclose([run.m_error, run.E_error], [run.m_std / 20, run.E_std / 20])
    np.testing.assert_allclose(run.P_error, run.P_std / 20)
    assert run.P.sum() == pytest.approx(1)
    # With all spins up, only a fresh graph can make E vary.
    run = drt.simulate(PAPER, 1, 1, [0], N=20_000, runs=400, progress=False)
    assert run.E_std[0] == pytest.approx(np.sqrt(1.5 * 0.2 * 0.8 / 20_000), rel=0.15)


def test_one_run_says_that_it_has_no_errors():
    run = drt.simulate(PAPER, 1, 0.5, 1, N=100, runs=1)
    assert np.isnan([run.m_error, run.E_std]).all()
    assert kinds(run) == ["single_run"]


def test_the_seed_decides_and_the_workers_do_not():
    def run(**options):
        return drt.simulate(PAPER, 0.3, 0.9, [1, 500], N=1e4, runs=np.int64(7), **options)

    one, three = run(workers=1), run(workers=3)
    np.testing.assert_array_equal([one.P, one.P_std], [three.P, three.P_std])
    assert one.settings == three.settings == {"N": 10_000, "runs": 7, "seed": 0}
    assert not np.array_equal(one.P, run(seed=1).P)


def test_an_own_graph_is_used_as_it_is():
    model = drt.Model.from_graph(nx.star_graph(9), theta=0.1)
    run = drt.simulate(model, 1, 1, [0], N=10)
    assert (run.E[0], run.E_std[0]) == pytest.approx((-1, 0))
    with pytest.raises(ValueError, match=r"N must .* 10 nodes"):
        drt.simulate(model, 1, 1, [0], N=1000)


@pytest.mark.parametrize(
    "bad",
    [
        *({"T": T} for T in (-1, np.nan, "1")),
        *({"N": N} for N in (0, 10.5, 1e9)),
        *({"times": t} for t in ([2, 1], [], [1e12])),
        {"model": None},
        {"m0": 1.1},
        {"m0": None},
        {"runs": 0},
        {"seed": -1},
        {"workers": 0},
        {"N": 1e8, "model": drt.Model(drt.regular(30))},
    ],
    ids=str,
)
def test_bad_input_is_named(bad):
    with pytest.raises((ValueError, TypeError), match=next(iter(bad))):
        drt.simulate(**{"model": PAPER, "T": 1, "m0": 0, "times": [1]} | bad)


def test_progress_rises_to_one():
    seen = []
    drt.simulate(PAPER, 1, 0, [20], runs=5, workers=2, progress=seen.append)
    assert seen[-1] == 1
    assert np.all(np.diff(seen) > -1e-12)


def test_an_interrupt_ends_the_threads():
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.3, _thread.interrupt_main).start()
        drt.simulate(PAPER, 1, 0, [1e7], workers=2, progress=False)  # hours of work
    deadline = time.monotonic() + 60
    while any(thread.name.startswith("simulate") for thread in threading.enumerate()):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize(
    ("edges", "T", "theta", "t"),
    [
        (EDGES, 1.2, 0.2, [0, 0.5, 4]),
        ([(0, 1, 1), (1, 2, -1), (1, 3, 1), (3, 4, 0.5)], 0.2, 0.05, [0, 2, 300]),
        ([(0, 1, 1), (1, 2, 1), (2, 3, 1), (3, 0, 1), (3, 4, 1)], 0.15, -0.02, [0, 2, 1e4]),
    ],
    ids=["frustrated", "cold tree", "cold loop"],
)
def test_autocorrelation_starts_in_equilibrium(edges, T, theta, t):
    run = simulated_autocorrelation(copies(edges, 6, 500, theta), T, t, runs=25, progress=False)
    spins, H, generator = master_equation(edges, 6, theta, T)
    gibbs = np.exp(-H / T) / np.exp(-H / T).sum()
    C = [gibbs @ (spins * (expm(generator * s) @ spins)).mean(axis=1) for s in t]
    assert run.m0 is None
    assert_within(run.C, C, run.C_error)
    assert_within(run.m, gibbs @ spins.mean(axis=1), run.m_error)
    assert_within(run.E, gibbs @ H / 6, run.E_error, 1e-5)


def test_autocorrelation_in_the_ferromagnet_settles_at_m_squared():
    run = simulated_autocorrelation(drt.diluted_ferromagnet(3, 1), 1, [0, 30], N=4000, runs=12)
    assert_within(run.C[1], 0.9917570032**2, run.C_error[1])
    assert_within(run.E, -1.5 * 0.9861516674, run.E_error)
    assert kinds(run) == ["opposite_runs"]


def test_a_glass_that_does_not_equilibrate_is_flagged():
    glass = drt.Model(drt.regular(4), {1: 0.5, -1: 0.5})
    with pytest.warns(drt.ReliabilityWarning):
        run = simulated_autocorrelation(glass, 0.3, [1], N=1000, runs=2, progress=False)
    assert kinds(run) == ["unequilibrated"]
