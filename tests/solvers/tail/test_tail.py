"""`tail`, against an independent table, exact sums, chains and simulation."""

import threading
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import drt_core as drt
from drt_core.dynamics import Dynamics
from drt_core.model.percolation import size_shares
from drt_core.solvers.clusters import decay_by_size
from drt_core.solvers.tail import estimator, sampling, trees

PAPER = drt.diluted_ferromagnet(3, 0.2)
MIXED = drt.Model(drt.poisson(0.7), {0.0: 0.2, 0.5: 0.6, 1.5: 0.2})
TABLE = np.genfromtxt(Path(__file__).parents[2] / "data/tail.csv", delimiter=",", names=True)


def tail(*args, effort=0.05, **options):
    return drt.tail(*args, effort=effort, **{"progress": False} | options)


def ending(*args, **options):
    """A result whose estimate ends early, and the kind of its warning."""
    with pytest.warns(drt.ReliabilityWarning) as caught:
        run = tail(*args, **options)
    return run, caught[-1].message.kind


# The later rows need more effort than a test can spend, and are left to the benchmark.
@pytest.mark.parametrize(
    ("p", "T", "last", "effort"),
    [
        (0.2, 1.5, 150, 0.08),
        (0.2, 1.0, 500, 0.1),
        (0.2, 0.7, 2000, 0.15),
        (0.2, 0.5, 1e4, 0.15),
        (0.35, 0.8, 1000, 0.2),
    ],
)
def test_reference(p, T, last, effort):
    known = TABLE[(TABLE["p"] == p) & (TABLE["T"] == T) & (TABLE["t"] <= last)]
    run = tail(drt.diluted_ferromagnet(3, p), T, 0.9, known["t"], effort=effort)
    allowed = 4 * np.hypot(run.m_error, known["error"]) + 1e-3 * known["m"]
    assert np.all(np.abs(run.m - known["m"]) < allowed)
    assert np.all(run.m_error < 0.2 * run.m)


@pytest.mark.parametrize("model", [PAPER, MIXED, drt.Model({1: 0.9, 4: 0.02, 0: 0.08})])
def test_the_weights_give_the_true_share_of_each_size(model):
    forest, share = trees.draw(model, trees.tilts_of(model), 3e5, np.random.default_rng(0))
    size, true = np.diff(forest.first), size_shares(model.degree_law, 60)
    for low, high in [(2, 3), (3, 6), (6, 12), (12, 20), (20, 60)]:
        drawn = share * ((size >= low) & (size < high))
        error = drawn.std() * np.sqrt(drawn.size)
        assert abs(drawn.sum() - true[low:high].sum()) < 4 * error < 0.4 * drawn.sum()


@pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")
@pytest.mark.parametrize(
    ("model", "size", "T", "m0", "last"),
    [(PAPER, 8, 1.0, 0.9, 200), (PAPER, 6, 0.6, 0.01, 1000), (MIXED, 4, 1.5, 0.4, 50)],
)
def test_sampling_only_the_trees_that_exact_can_sum(model, size, T, m0, last):
    t = last * np.array([0, 0.01, 0.3, 1])
    wanted = np.zeros(estimator.CUT_OFF + 1, bool)
    wanted[2 : size + 1] = True
    dynamics = Dynamics.of(model, T, m0)
    m, error, *_ = sampling.sample(dynamics, t, wanted, 0.1, 1, 1, lambda done: None)
    true = drt.exact(model, T, m0, t, max_size=size).m_by_size[:, 2:].sum(axis=1) / m0
    assert np.all(np.abs(m.sum(axis=1) - true) < 4 * error)
    assert np.all(error < 0.1 * true) and true[-1] < 1e-4


def chains(p, T, t, longest=150):
    """m/m0 by size at k=2, from d⟨σᵢ⟩/dt = −⟨σᵢ⟩ + aᵢ Σ ⟨σⱼ⟩ over the neighbours j."""
    by_size = np.zeros((len(t), longest))
    by_size[:, 1] = (1 - p) ** 2 * np.exp(-t)
    for n in range(2, longest):
        root = np.full(n, np.sqrt(np.tanh(2 / T) / 2))  # of a, which makes the matrix symmetric
        root[[0, -1]] = np.sqrt(np.tanh(1 / T))
        values, modes = np.linalg.eigh(np.diag(root[1:] * root[:-1], -1))
        overlap = (root @ modes) * (1 / root @ modes)
        by_size[:, n] = (1 - p) ** 2 * p ** (n - 1) * np.exp(np.outer(t, values - 1)) @ overlap
    return by_size


@pytest.mark.parametrize(
    ("p", "T", "m0", "last", "below"),
    [(0.6, 1.0, 0.9, 300, 1e-7), (0.3, 3.0, -1e-200, 100, 1e-20), (0.01, 1.0, 1.0, 300, 1e-18)],
)
def test_chains_of_any_length_far_below_the_rounding_of_exact_sums(p, T, m0, last, below):
    t = np.linspace(0, last, 6)
    run, true = tail(drt.diluted_ferromagnet(2, p), T, m0, t, effort=0.1), chains(p, T, t)
    assert true[-1].sum() < below
    assert np.all(np.abs(run.m - m0 * true.sum(axis=1)) < 4 * run.m_error)
    assert np.all(run.m_error < 0.2 * np.abs(run.m))
    mean_size = [x[-1] @ np.arange(x.shape[1]) / x[-1].sum() for x in (run.m_by_size, true)]
    assert mean_size[0] == pytest.approx(mean_size[1], rel=0.1)


def test_a_very_rare_strong_bond_is_not_lost():
    """Chains with a strong bond take over long after they could have been thinned away."""
    model, t = drt.Model({2: 1}, {0: 0.5, 0.2: 0.5 - 1e-6, 3: 1e-6}), [20, 100]
    run = tail(model, 1.0, 0.9, t, effort=0.1)
    # At t = 100 only the strong pairs remember. Each weak bond at a pair passes some of that on.
    pairs = 0.9 * 1e-6 * 2 * np.exp(-200 / (1 + np.exp(6)))
    assert pairs < run.m[-1] + 3 * run.m_error[-1] and run.m[-1] < 1.4 * pairs


@pytest.mark.parametrize(("model", "T"), [(drt.diluted_ferromagnet(4, 0.25), 0.0), (MIXED, 1.2)])
def test_simulation(model, T):
    t = [0, 1, 5, 20]
    run = tail(model, T, -0.6, t)
    seen = drt.simulate(model, T, -0.6, t, N=20_000, runs=16, progress=False)
    assert np.all(np.abs(run.m - seen.m) < 4 * np.hypot(run.m_error, seen.m_error))
    assert np.all(np.abs(run.E - seen.E) < run.E_error + 4 * seen.E_error)
    assert np.all(run.m_error < 0.01)


def test_small_trees_with_a_rare_strong_bond_are_summed_far_below_the_common_ones():
    """7.895e-11 comes from the chain's linear equations for ⟨σᵢ⟩."""
    model = drt.Model(drt.regular(2), {0: 0.7 - 1e-10, 1: 0.3, 3: 1e-10})
    run = tail(model, 1, 0.9, [1, 10, 100, 300], effort=0.3)
    assert abs(run.m[-1] - 7.895e-11) < 3 * run.m_error[-1] < 0.2 * run.m[-1]
    pairs = 0.9 * 2 * 1e-10 * 0.7**2 * np.exp(-600 / (1 + np.exp(6)))
    assert run.m_by_size[-1, 2] == pytest.approx(pairs, rel=1e-6)


@pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")
@pytest.mark.parametrize("seed", range(3))
def test_m_is_never_below_the_exact_sum_over_more_sizes(seed):
    model, t = drt.Model(drt.regular(3), {0: 0.949, 1: 0.05, 2: 0.001}), np.geomspace(10, 400, 14)
    run = tail(model, 1.5, 0.9, t, effort=0.1, seed=seed)
    lower = drt.exact(model, 1.5, 0.9, t, max_size=7).m_by_size[:, 1:].sum(axis=1)
    assert np.all(run.m + 3 * run.m_error > lower) and np.all(run.m > 0.8 * lower)


def test_a_thin_sample_does_not_end_an_estimate_that_the_small_trees_carry():
    model = drt.Model(drt.regular(3), {0: 0.95, 0.3: 0.0499, 3: 0.0001})
    run = tail(model, 1.0, 0.9, np.geomspace(1, 300, 30))
    assert np.isfinite(run.m_error).all() and [each.kind for each in run.notes] == ["estimated"]


@pytest.mark.parametrize(("T", "m0"), [(3.0, 1e-200), (1.0, 1.0), (0.4, -0.5)])
def test_the_small_trees_keep_their_relative_accuracy(T, m0):
    t = np.geomspace(0.1, 100 * np.exp(2 / T), 40)
    dynamics = Dynamics.of(drt.diluted_ferromagnet(2, 0.3), T, m0)
    m, error = decay_by_size(dynamics, t, 7, lambda done: None)
    true = chains(0.3, T, t, longest=8)
    assert_allclose(m, true, rtol=1e-6, atol=1e-300)
    assert np.all(np.abs(m - true).sum(axis=1) <= error) and true[-1].sum() < 1e-15


def test_what_needs_no_sampling():
    t = np.array([0, 1, 100, 1e6])
    lone = tail(drt.diluted_ferromagnet(3, 0), 1, 0.5, t)
    assert_allclose(lone.m, 0.5 * np.exp(-t), rtol=1e-14)
    assert np.all(lone.m_error > 0) and lone.m_error[2] < 1e-10 * lone.m[2]
    symmetric = tail(PAPER, 1, 0, t)
    assert not symmetric.m.any() and not symmetric.m_error.any()


def test_the_seed_alone_fixes_the_sample():
    run = tail(PAPER, 1, 0.9, [0, 5, 5, 30], effort=0.02)
    assert run.m[1] == run.m[2]
    assert_array_equal(tail(PAPER, 1, 0.9, run.t, effort=0.02, workers=3).m, run.m)
    assert_array_equal(tail(PAPER, 1, -0.9, run.t, effort=0.02).m_error, run.m_error)
    assert tail(PAPER, 1, 0.9, [30], effort=0.02).m == pytest.approx(run.m[-1], rel=1e-9)
    assert tail(PAPER, 1, 0.9, [30], effort=0.02, seed=1).m != pytest.approx(run.m[-1], rel=1e-6)
    assert tail(PAPER, 1, 0.9, 0, effort=0.02).m == pytest.approx(0.9, abs=0.002)


def test_an_estimate_that_ends_says_when_and_more_effort_reaches_later(tmp_path):
    t = np.geomspace(1, 1e12, 121)
    (short, kind), (long, _) = (ending(PAPER, 1.5, 0.9, t, effort=e) for e in (0.02, 0.1))
    holds = np.isfinite(short.m_error)
    assert kind == "thin_sample" and f"t={t[~holds][0]:.4g}" in short.notes[-1]
    assert 0 < holds.sum() < np.isfinite(long.m_error).sum()
    assert holds[: holds.sum()].all() and np.all(short.m[holds] > 0)
    assert np.all(
        np.abs(short.m - long.m)[holds] < 4 * np.hypot(short.m_error, long.m_error)[holds]
    )

    short.save(tmp_path / "tail.npz")
    loaded = drt.load(tmp_path / "tail.npz")
    assert_array_equal([loaded.m, loaded.m_error], [short.m, short.m_error])
    assert [each.kind for each in loaded.notes] == ["estimated", "thin_sample"]
    assert loaded.label in [trace.name for trace in loaded.plot().data]


def test_the_work_is_bounded_and_more_effort_reaches_later(monkeypatch):
    flips, advance = [], estimator.advance

    def counted(*args):
        *rest, made = advance(*args)
        flips.append(made)
        return *rest, made

    monkeypatch.setattr(estimator, "advance", counted)
    t = [1, 1e12]
    short, kind = ending(PAPER, 0.15, 0.9, t, effort=0.01)
    assert kind == "budget_spent" and sum(flips) < 0.01 * sampling.FLIPS
    assert short.m_error[-1] == np.inf
    ends = [ending(PAPER, 0.15, 0.9, np.geomspace(1, 1e12, 61), effort=e)[0] for e in (0.01, 0.1)]
    assert np.isfinite(ends[0].m_error).sum() < np.isfinite(ends[1].m_error).sum()


def test_an_ensemble_without_large_trees():
    run = tail(drt.diluted_ferromagnet(1, 1.0), 1.0, 1.0, [0, 200], effort=0.03)
    assert abs(run.m[1] - np.exp(-400 / (1 + np.exp(2)))) < 4 * run.m_error[1] < run.m[1]


def test_trees_that_are_cut_off_count_as_error():
    run, kind = ending(drt.diluted_ferromagnet(2, 0.9998), 1.0, 1.0, 0, effort=0.2)
    cut_off = 1 - size_shares(run.model.degree_law, trees.MAX_TREE).sum()
    assert kind == "large_clusters"
    assert cut_off < run.m_error < cut_off + 0.25  # and the standard error of some hundred trees


def test_progress_rises_to_one_and_can_abandon_the_work():
    done = []
    tail(PAPER, 1, 0.9, 10, effort=0.02, progress=done.append)
    assert done == sorted(done) and done[-1] == pytest.approx(1)

    def interrupt(fraction):
        if fraction > 0.1:
            raise KeyboardInterrupt

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        tail(PAPER, 1, 0.9, 500, effort=0.3, progress=interrupt)
    for thread in set(threading.enumerate()) - before:
        thread.join(20)
        assert not thread.is_alive()


@pytest.mark.parametrize(
    ("model", "T", "named", "solvers"),
    [
        (drt.Model.from_graph([(0, 1), (1, 2)]), 1.0, "own graph", "exact simulate"),
        (drt.diluted_ferromagnet(3, 0.1, theta=0.1), 1.0, "theta", "exact simulate"),
        (drt.diluted_ferromagnet(3, 0.1, J=-1), 1.0, "ferromagnetic", "exact simulate"),
        (drt.diluted_ferromagnet(3, 0.5), 1.0, "percolation threshold", "simulate"),
        (PAPER, drt.Schedule([0, 1], [1, 2]), "Schedule", "simulate"),
    ],
)
def test_what_is_refused_can_be_solved_as_advised(model, T, named, solvers):
    with pytest.raises(ValueError, match=named) as refusal:
        tail(model, T, 0.9, [0, 1])
    assert all(name in str(refusal.value) for name in solvers.split())
    seen = drt.simulate(model, T, 0.9, [0, 1], runs=200 if model.graph else 4, progress=False)
    assert abs(seen.m[0] - 0.9) < 0.06
    if "exact" in solvers:
        assert drt.exact(model, T, 0.9, [0, 1], max_size=6).m == pytest.approx(seen.m, abs=0.12)


def test_the_other_rule_and_a_field_are_refused_by_name():
    for option in [{"rule": "metropolis"}, {"theta": 0.1}]:
        with pytest.raises(ValueError, match=f"{next(iter(option))} must be.*`exact`"):
            tail(PAPER, 1, 0.9, 1, **option)
        run = drt.exact(drt.diluted_ferromagnet(3, 0), 1, 0.9, 50, **option)
        assert run.m == pytest.approx(np.tanh(option.get("theta", 0)), abs=1e-9)
    in_a_field = drt.diluted_ferromagnet(3, 0, theta=0.1)
    assert tail(in_a_field, 1, 1, 1, theta=0, rule="glauber").m == pytest.approx(np.exp(-1))


@pytest.mark.parametrize(
    "bad", [{"effort": 0}, {"effort": 1e9}, {"workers": 0}, {"m0": 2}, {"times": range(20_000)}]
)
def test_bad_arguments_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        drt.tail(**{"model": PAPER, "T": 1, "m0": 0.9, "times": 1} | bad)
