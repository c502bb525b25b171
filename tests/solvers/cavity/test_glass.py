"""`spin_glass` is given where replica symmetry is in doubt, and only there."""

import warnings

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import drt_core as drt
from drt_core.dynamics import Dynamics
from drt_core.solvers.cavity import glass_warning
from drt_core.solvers.cavity.ensemble import noise_growth


def plus_minus(p, theta=0.0, k=3):
    return drt.Model(drt.regular(k), {1: p, -1: 1 - p}, theta)


def drawn(p, theta=0.0, seed=0):
    edges = np.array(nx.random_regular_graph(3, 2000, seed=seed).edges)
    J = np.where(np.random.default_rng(seed).random(3000) < p, 1, -1)
    return drt.Model.from_graph(np.column_stack([edges, J]), theta)


def warns(model, T):
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        return "spin_glass" in [note.kind for note in drt.equilibrium(model, T).notes]


@pytest.mark.parametrize(("k", "p"), [(3, 0.95), (3, 0.87), (6, 0.75)])
def test_the_nishimori_line_is_safe_and_has_its_exact_energy(k, p):
    model, T = plus_minus(p, k=k), 2 / np.log(p / (1 - p))
    assert drt.critical_temperature(model, "spin glass") > T
    rest = drt.equilibrium(model, T)
    assert rest.notes == () and pytest.approx(-k / 2 * np.tanh(1 / T), abs=1e-4) == rest.E
    assert drt.equilibrium(model, 1.05 * T).notes == ()


def test_the_cold_ferromagnet_becomes_unstable_near_eleven_twelfths():
    """That is the known limit of replica symmetry at T = 0 for three neighbours."""
    assert noise_growth(plus_minus(0.925), 0.02)[0] < 1 < noise_growth(plus_minus(0.91), 0.02)[0]


def test_without_disorder_the_growth_is_that_of_one_bias():
    u, K, theta = 0.0, -1 / 0.8, 2.5 / 0.8
    for _ in range(200):
        u = (u + np.arctanh(np.tanh(K) * np.tanh(theta + 2 * u))) / 2
    t, m = np.tanh(K), np.tanh(theta + 2 * u)
    right = 2 * (t * (1 - m**2) / (1 - (t * m) ** 2)) ** 2
    assert noise_growth(drt.Model({3: 1}, -1, 2.5), 0.8)[0] == pytest.approx(right, rel=0.01)


@pytest.mark.parametrize(
    ("model", "T", "doubt"),
    [
        (plus_minus(0.95), 0.95, False),
        (plus_minus(0.88), 0.4, True),  # magnetised, but unstable
        (plus_minus(0.5), 1.12, True),
        (plus_minus(0.5, 0.7), 0.9, False),
        (plus_minus(0.5, -0.2), 0.5, True),
        (drt.Model(drt.regular(3), stats.norm(), 3), 0.2, False),
    ],
    ids=repr,
)
def test_an_ensemble_is_judged_in_its_order_and_field(model, T, doubt):
    assert warns(model, T) == doubt


def test_a_graph_is_judged_in_its_order_and_fields():
    assert not warns(drawn(0.95), 0.95)
    model = drawn(0.5, np.random.default_rng(1).normal(0, 1, 2000))
    rest, run = drt.equilibrium(model, 0.9), drt.simulate(model, 0.9, 0, [300])
    assert rest.notes == () and abs(rest.E - run.E[0]) < 4 * run.E_error[0] < 0.02


def test_a_glass_is_flagged_even_if_the_iteration_settles():
    with pytest.warns(drt.ReliabilityWarning) as caught:
        drt.equilibrium(drawn(0.5, seed=1), 0.8)
    assert [each.message.kind for each in caught] == ["spin_glass"]


def test_a_ferromagnet_with_relabelled_spins_is_no_glass():
    plain, signs = drawn(0.97), np.random.default_rng(1).choice([-1, 1], 2000)
    edges, J = plain.graph.edges, plain.graph.bonds
    hidden = drt.Model.from_graph(np.column_stack([edges, J * signs[edges].prod(axis=1)]))
    assert pytest.approx(drt.equilibrium(plain, 0.9).E) == drt.equilibrium(hidden, 0.9).E


@pytest.mark.parametrize("make", [plus_minus, drawn])
@pytest.mark.parametrize(
    ("p", "T", "m0", "theta", "doubt"),
    [
        (0.95, 0.95, 0.9, 0, False),
        (0.95, 0.95, -0.9, drt.Schedule([0, 1], [0, -1]), False),
        (0.95, drt.Schedule([0, 9], [1.3, 0.9]), 0.9, 0, False),
        (0.95, 0.95, 0.01, 0, True),
        (0.95, 0.95, -0.9, 0.01, True),  # the order must reverse
        (0.95, 0.95, 0.9, drt.Schedule([0, 1], [1, -1]), True),
        (0.95, drt.Schedule([0, 9], [3, 0.9]), 0.9, 0, True),  # the order melts first
        (0.5, 0.9, 0.9, 0, True),
        (0.5, 0.9, 0, 1, False),
        (0.5, 0.9, 0, drt.Schedule([0, 1], [1, 0]), True),
    ],
)
def test_the_dynamics_is_judged_by_its_start_and_schedules(make, p, T, m0, theta, doubt):
    dynamics = Dynamics.of(make(p), T, m0, theta)
    assert bool(glass_warning(dynamics.model, dynamics.lowest_T, dynamics)) == doubt
    assert glass_warning(dynamics.model, dynamics.lowest_T).kind == "spin_glass"


def test_solve_is_quiet_about_an_ordered_start_that_stays_stable():
    model = drt.Model(drt.regular(3), {1: 0.95, -1: 0.05})
    for method in ("messages", "neighbourhood"):
        run = drt.solve(model, 0.95, 0.9, [5], method=method, progress=False)
        assert "spin_glass" not in [each.kind for each in run.notes]
