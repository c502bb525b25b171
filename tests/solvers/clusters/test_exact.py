"""`exact`, `autocorrelation` and `cluster_shapes`, against brute force and closed forms."""

from decimal import Decimal, localcontext
from itertools import product

import networkx as nx
import numpy as np
import pytest
from brute_force import BruteForce
from numpy.testing import assert_allclose
from reference import curves
from scipy import stats

import drt_core as drt
from drt_core.dynamics import Dynamics
from drt_core.solvers.clusters.census import Copies
from drt_core.solvers.clusters.master_equation import master_equation
from drt_core.solvers.clusters.symmetry import lumped

PAPER = drt.diluted_ferromagnet(3, 0.2)
TIMES = np.array([0, 0.3, 2, 2, 40, 99, 101, 3e3, 1e5, 2e6, 1e8, 1e12])
GRAPHS = {
    "tree": [(0, 1, 1), (0, 2, 1), (0, 3, 1), (3, 4, 1), (3, 5, 1), (5, 6, 1)],
    "frustrated": [(0, 1, 1), (1, 2, 1), (2, 0, -1), (2, 3, 2), (3, 4, -0.5), (4, 0, 1)],
    "complete": [(i, j, 1) for i in range(5) for j in range(i)],
    "ladder": [(i, j, 1) for i, j in nx.circular_ladder_graph(4).edges],
}
wide_bounds = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def both(edges, theta, T):
    model = drt.Model.from_graph(np.array(edges, float), theta)
    return model, BruteForce(model.graph.size, edges, theta, T)


@pytest.mark.parametrize("name", GRAPHS)
@pytest.mark.parametrize(
    ("T", "theta", "m0"), [(0, 0, 0.3), (0, 1, -1), (0.1, 0.4, -1), (0.25, 0, 1), (2, -0.3, 0.9)]
)
def test_a_graph_matches_brute_force(name, T, theta, m0):
    model, truth = both(GRAPHS[name], theta, T)
    run = drt.exact(model, T, m0, TIMES)
    m, E, P = truth.quench(m0, TIMES, run.fields)
    assert run.m_error.max() < 1e-8 and run.notes == ()
    assert np.all(abs(run.m - m) <= run.m_error)
    assert np.all(abs(run.E - E) <= run.E_error)
    assert np.all(abs(run.P - P) <= run.P_error)


@pytest.mark.parametrize(("T", "theta"), [(0, 1.5), (0.1, 1), (0.3, 0)])
def test_short_and_long_time_series_agree_on_a_large_cluster(T, theta):
    model = drt.Model.from_graph(nx.path_graph(12), theta)
    short, long = (drt.exact(model, T, -1, [50, 70, last]) for last in (100, 5e4))
    assert_allclose(short.P[:2], long.P[:2], atol=1e-9, rtol=0)


def test_a_ring_of_fifteen_decays_as_glauber_found():
    t = np.array([0, 1, 5])
    run = drt.exact(drt.Model.from_graph(nx.cycle_graph(15)), 1.5, 0.7, t)
    assert_allclose(run.m, 0.7 * np.exp(-(1 - np.tanh(2 / 1.5)) * t), atol=1e-10)


def test_symmetric_states_are_merged():
    star = drt.Model.from_graph(nx.star_graph(7))
    (leg,) = Dynamics.of(star, 1.0, 0.0).legs()
    equation, label = lumped(master_equation(Copies(star.graph, 1.0, np.zeros(8)), leg))
    assert len(equation.rate) == label.max() + 1 == 2 * 8 and label.size == 2**8


def test_like_components_are_solved_once_and_weighted():
    rng = np.random.default_rng(0)
    parts = [GRAPHS["tree"]] * 5 + [GRAPHS["frustrated"]] * 3
    labels, rows, first = rng.permutation(52), [], 0
    for edges in parts:
        rows += [(labels[first + i], labels[first + j], J) for i, j, J in edges]
        first += max(max(edge[:2]) for edge in edges) + 1
    model = drt.Model.from_graph(np.array(rows), 0.2, size=52)
    shapes = drt.cluster_shapes(model, 1.0)
    assert [(s.size, round(52 * s.density)) for s in shapes] == [(7, 5), (5, 3), (1, 2)]
    run = drt.exact(model, 0.5, -0.4, TIMES)
    for size, copies, edges in [(7, 5, parts[0]), (5, 3, parts[-1]), (1, 2, [])]:
        m = BruteForce(size, edges, 0.2, 0.5).quench(-0.4, TIMES, run.fields)[0]
        assert_allclose(run.m_by_size[:, size], copies * size / 52 * m, atol=1e-9)


@pytest.mark.parametrize(("model", "T", "m0", "rows"), list(curves("exact.csv")))
def test_reference_values(model, T, m0, rows):
    run = drt.exact(model, T, m0, rows["t"], max_size=None if T == 0.5 else 10, progress=False)
    assert_allclose(run.m, rows["m"], atol=2e-4, rtol=0)
    assert_allclose(run.E, rows["E"], atol=2e-4, rtol=0)


@pytest.mark.parametrize(("model", "T", "m0", "rows"), list(curves("exact_long.csv")))
def test_reference_values_over_eight_decades(model, T, m0, rows):
    run = drt.exact(model, T, m0, rows["t"], progress=False)
    assert_allclose(run.m, rows["m"], atol=2e-3, rtol=0)
    assert run.m_error.max() < 2e-3 and run.notes == ()


ENSEMBLES = [
    (drt.diluted_ferromagnet(3, 0.1), 0.3, 0.9, 9),
    (drt.diluted_ferromagnet(3, 0.1, theta=0.3), 0.2, -1, 9),
    (drt.diluted_ferromagnet(4, 0.05, J=-1), 0, 1, 8),
    (drt.Model(drt.poisson(0.15), {1: 0.5, -2: 0.5}, 0.5), 0.5, -0.5, 6),
    (drt.Model({1: 0.98, 3: 0.02}), 0.4, -0.6, 10),
]


@wide_bounds
@pytest.mark.parametrize(("model", "T", "m0", "size"), ENSEMBLES)
def test_the_bounds_hold_whatever_the_finer_result_leaves_out(model, T, m0, size):
    fine = drt.exact(model, T, m0, TIMES, max_size=size)
    for small in (2, 3, 4):
        rough = drt.exact(model, T, m0, TIMES, max_size=small)
        assert np.all(fine.m_error < rough.m_error / 10)
        # The truth is within the fine bounds, so those must lie within the rough ones.
        for name in "mEP":
            gap = abs(getattr(rough, name) - getattr(fine, name))
            room = getattr(rough, f"{name}_error") - getattr(fine, f"{name}_error")
            assert np.all(gap <= room + 1e-9)
        assert rough.P.min() >= 0
        assert_allclose(rough.P.sum(axis=(1, 2)), 1, atol=1e-9)
        assert_allclose(rough.m_by_size.sum(axis=1), rough.m, atol=1e-9)


@wide_bounds
def test_the_estimate_is_exact_at_the_start_and_in_equilibrium():
    model = drt.Model(drt.power_law(3, 1, 12), {1: 0.3, -2: 0.1, 0: 0.6})
    run = drt.exact(model, 2.0, 0.6, [0, 1e4], max_size=3)

    def law(chance_of):  # of the field, when each neighbour adds J with this chance and else −J
        one = np.zeros(5)
        for J, share in model.bonds.items():
            one[2 + int(J)] += share * chance_of(J)
            one[2 - int(J)] += share * (1 - chance_of(J))
        powers = {k: np.polynomial.polynomial.polypow(one, k) for k in model.degrees}
        return sum(q * np.pad(powers[k], 24 - 2 * k) for k, q in model.degrees.items())

    assert_allclose(run.P[0], np.outer([0.2, 0.8], law(lambda J: 0.8)), atol=1e-9)
    assert_allclose(run.P[1, 1], law(lambda J: (1 + np.tanh(J / 2)) / 2) / 2, atol=1e-9)


def test_free_spins():
    run = drt.exact(drt.diluted_ferromagnet(3, 0, theta=0.4), 0.8, -1, TIMES)
    rest = np.tanh(0.4 / 0.8)
    assert_allclose(run.m, rest - (1 + rest) * np.exp(-TIMES), atol=1e-9)


def test_an_ensemble_of_mixed_bonds_matches_simulation():
    model, t = drt.Model(drt.poisson(0.3), {1: 0.7, -1: 0.3}, 0.2), [0.5, 3, 20]
    run = drt.exact(model, 0.7, -0.5, t, max_size=7)
    sample = drt.simulate(model, 0.7, -0.5, t, N=50_000, runs=12, progress=False)
    assert np.all(abs(run.m - sample.m) < 4 * sample.m_error)
    assert np.all(abs(run.E - sample.E) < 4 * sample.E_error)


def test_near_the_threshold_the_result_says_so():
    with pytest.warns(drt.ReliabilityWarning, match="percolation threshold"):
        run = drt.exact(drt.diluted_ferromagnet(3, 0.45), 1, 0.9, [1], max_size=6)
    assert run.m_error[0] > 0.2 and "simulate" in run.notes[0]


def test_many_bond_values_lower_the_default_size():
    model = drt.Model(drt.poisson(0.05), stats.norm())
    run = drt.exact(model, 1, 0.9, [1], progress=False)
    assert run.settings == {"max_size": 3} and run.notes == model.notes


def test_progress_rises_and_can_cancel():
    seen = []
    drt.exact(PAPER, 0.5, 0.9, [1, 1e3], max_size=8, progress=seen.append)
    assert seen == sorted(seen) and (seen[0], seen[-1]) == (0, 1)

    def cancel(fraction):
        if fraction > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        drt.exact(PAPER, 0.5, 0.9, [1e8], max_size=13, progress=cancel)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": drt.diluted_ferromagnet(3, 0.5)}, "percolation threshold.*simulate"),
        ({"model": drt.diluted_ferromagnet(2, 1)}, "percolation threshold.*simulate"),
        ({"model": drt.Model.from_graph(nx.karate_club_graph())}, "34 sites.*simulate"),
        ({"model": "paper"}, "model"),
        ({"T": -1}, "T must"),
        ({"m0": 1.5}, "m0"),
        ({"times": [2, 1]}, "times"),
        ({"max_size": 1}, "max_size"),
        ({"max_size": 8.5}, "max_size"),
        ({"max_size": 15, "times": [1e3]}, "max_size"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises((ValueError, TypeError), match=message):
        drt.exact(**{"model": PAPER, "T": 1, "m0": 0.9, "times": [1], **change})


@pytest.mark.parametrize("name", ["tree", "frustrated"])
@pytest.mark.parametrize(("T", "theta"), [(0.2, 0), (1, 0.3)])
def test_autocorrelation_matches_brute_force(name, T, theta):
    model, truth = both(GRAPHS[name], theta, T)
    run = drt.autocorrelation(model, T, TIMES)
    assert run.m0 is None and run.C_error.max() < 1e-8
    assert np.all(abs(run.C - truth.autocorrelation(TIMES)) <= run.C_error)
    assert_allclose(run.P[0], drt.exact(model, T, 0, [1e12]).P[0], atol=1e-8)


@wide_bounds
def test_autocorrelation_bound_and_zero_temperature():
    rough, fine = (drt.autocorrelation(PAPER, 0.3, TIMES, max_size=n) for n in (3, 8))
    assert np.all(abs(rough.C - fine.C) <= rough.C_error - fine.C_error + 1e-9)
    lone = 0.8**3  # the only spins that move at T=0
    frozen = drt.autocorrelation(PAPER, 0, TIMES, max_size=4)
    assert_allclose(frozen.C, 1 - lone + lone * np.exp(-TIMES), atol=1e-9)


@pytest.mark.parametrize(("T", "theta"), [(0.5, 0), (1, 0.3)])
def test_exact_and_simulated_autocorrelation_agree(T, theta):
    model, t = drt.diluted_ferromagnet(3, 0.2, theta=theta), [0.5, 3, 30, 200]
    run = drt.autocorrelation(model, T, t, max_size=9)
    sample = drt.autocorrelation(
        model, T, t, method="simulation", N=50_000, runs=12, progress=False
    )
    assert sample.C_error.max() < 4e-3
    assert np.all(abs(run.C - sample.C) < 4 * sample.C_error)


def test_autocorrelation_names_its_methods():
    with pytest.raises(ValueError, match="method"):
        drt.autocorrelation(PAPER, 1, [1], method="theory")


def test_shapes_add_up_to_the_ensemble():
    shapes = drt.cluster_shapes(PAPER, 0.5, 8)
    assert len(shapes) == 28 and [s.size for s in shapes[:3]] == [1, 2, 3]
    densities = np.bincount([s.size for s in shapes], [s.density for s in shapes])
    assert_allclose(densities, drt.cluster_density(PAPER, 8))
    parts = [s.density * s.size * drt.exact(s.model, 0.5, 0.9, [30]).m[0] for s in shapes]
    whole = drt.exact(PAPER, 0.5, 0.9, [30], max_size=8)
    by_size = np.bincount([s.size for s in shapes], parts)
    assert_allclose(by_size[1:], whole.m_by_size[0, 1:], atol=1e-12)


def test_relaxation_times_are_spectral_gaps():
    for shape in drt.cluster_shapes(drt.Model(drt.poisson(0.5), {1: 0.5, -2: 0.5}, 0.3), 1, 4):
        edges = [(i, j, J) for (i, j), J in zip(shape.edges, shape.bonds, strict=True)]
        rates = np.sort(-np.linalg.eigvals(BruteForce(shape.size, edges, 0.3, 1).Q).real)
        assert shape.relaxation_time == pytest.approx(1 / rates[1], rel=1e-7)


def test_relaxation_times_far_beyond_the_precision_of_floats():
    _, pair, _, _, star = sorted(
        drt.cluster_shapes(PAPER, 0.05, 4), key=lambda s: s.relaxation_time
    )
    assert pair.relaxation_time == pytest.approx((1 + np.exp(40)) / 2, rel=1e-7)
    with localcontext(prec=80):  # squares 1 + Q/8 until the slowest mode has begun to decay
        spins = np.array(list(product((-1, 1), repeat=4)))
        cost = 2 * spins * (spins @ nx.to_numpy_array(nx.star_graph(3), dtype=int))
        M = np.full((16, 16), Decimal(0))
        for x, i in product(range(16), range(4)):
            M[x, x ^ (8 >> i)] = 1 / (1 + Decimal(20 * int(cost[x, i])).exp()) / 8
        M += np.diag(1 - M.sum(axis=1))
        for _ in range(118):
            M = M @ M
        time = 2**118 / 8 / -np.log(float(M.trace() - 1))
    assert star.relaxation_time == pytest.approx(time, rel=1e-7)


@pytest.mark.parametrize("T", [0, 0.001])
def test_shapes_refuse_what_floats_cannot_hold(T):
    with pytest.raises(ValueError, match="T must"):
        drt.cluster_shapes(PAPER, T)


@pytest.mark.parametrize(("size", "end"), [(13, 100), (11, 1e3)])
def test_one_large_component_shows_progress_as_it_goes(size, end):
    """Its table of readings is sparse, whereas that of m_sites is dense."""
    rng, seen = np.random.default_rng(0), []
    chain = [(i, i + 1, J) for i, J in enumerate(rng.integers(1, 20, size - 1) / 20)]
    model = drt.Model.from_graph(chain, rng.normal(size=size))
    run = drt.exact(model, 1, 0.5, [end], per_site=True, progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == 1 and np.diff(seen).max() < 0.3
    assert run.m == pytest.approx(run.m_sites.mean(axis=1), abs=1e-9)
    assert run.E_field == pytest.approx(-run.m_sites @ model.theta / size, abs=1e-9)
