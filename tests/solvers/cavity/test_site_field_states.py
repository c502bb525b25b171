"""In site fields `equilibrium` finds the lowest state, and warns where the graph leaves it."""

import networkx as nx
import numpy as np
import pytest

import drt_core as drt
from drt_core._progress import ignore
from drt_core.solvers.cavity.fluctuations import mean_shifts
from drt_core.solvers.cavity.free_energy import free_energy
from drt_core.solvers.cavity.states import stable_state

SIZE = 1000
UP, DOWN = np.full(SIZE, 0.05), np.full(SIZE, -0.04)
# Most of these fields point up, so unbiased spins go up. But the few strong ones win.
DECEPTIVE = np.where(np.arange(SIZE) % 10, 0.2, -3.0)


def part(number):
    return np.array(nx.random_regular_graph(3, SIZE, seed=number + 1).edges)


def joined(fields, links=1, J=1):
    """A chain of random graphs, each with its own fields."""
    rows = [(*(edge + n * SIZE), 1) for n in range(len(fields)) for edge in part(n)]
    rows += [
        (n * SIZE - 1 - i, n * SIZE + 1 + i, J) for n in range(1, len(fields)) for i in range(links)
    ]
    return drt.Model.from_graph(rows, np.concatenate(fields))


def in_binary_fields(strength):
    theta = strength * np.random.default_rng(1).permutation(np.resize([1.0, -1.0], 700))
    return drt.Model.from_graph(nx.random_regular_graph(3, 700, seed=1), theta)


@pytest.mark.parametrize(
    ("fields", "links", "J"),
    [
        ([UP, DECEPTIVE], 1, 1),
        ([UP, DECEPTIVE, -DECEPTIVE, DOWN], 1, 1),
        ([DECEPTIVE, UP, DECEPTIVE], 5, 1),
        ([UP, DECEPTIVE, DOWN], 3, -1),
    ],
)
def test_weakly_joined_parts_keep_their_own_directions(fields, links, J):
    alone = [drt.Model.from_graph(part(n), theta) for n, theta in enumerate(fields)]
    apart = [drt.equilibrium(model, 1) for model in alone]
    rest = drt.equilibrium(joined(fields, links, J), 1)
    assert rest.notes == ()
    right = np.mean([(each.m, each.E) for each in apart], axis=0)
    assert (rest.m, rest.E) == pytest.approx(right, abs=2 * links / SIZE)


def test_links_that_outweigh_a_field_turn_its_part():
    for J, fields in (1, [UP, DOWN / 5]), (-1, [UP, UP / 5]):
        assert drt.equilibrium(joined(fields, 20, J), 1).m == pytest.approx((1 + J) / 2, abs=0.02)


def test_a_part_that_could_point_either_way_warns():
    with pytest.warns(drt.ReliabilityWarning, match="several solutions"):
        drt.equilibrium(joined([2 * UP, 0 * UP, DECEPTIVE]), 1)


def test_a_shallow_minimum_warns_and_its_shift_is_that_of_a_simulation():
    model = in_binary_fields(0.6)
    with pytest.warns(drt.ReliabilityWarning, match="fluctuates and reverses"):
        rest = drt.equilibrium(model, 1.41)
    runs = drt.simulate(model, 1.41, 0, np.linspace(1000, 10_000, 50), runs=10).m_runs.mean(axis=1)
    state = stable_state(model, 1.41, ignore)
    (shift,) = mean_shifts(state.cavities, state.u, np.ones(1), 6, ignore)
    assert abs(rest.m + shift - runs.mean()) < 3 * runs.std() / 10**0.5 < abs(shift)


def test_strong_fields_leave_nothing_to_reverse_at_the_zero_field_transition():
    model = in_binary_fields(1.5)
    rest, run = drt.equilibrium(model, 1.75), drt.simulate(model, 1.75, 1, [50], runs=200)
    assert rest.notes == () and abs(rest.m - run.m[0]) < 4 * run.m_error[0] < 0.02


@pytest.mark.parametrize("T", [0.01, 1, 10])
def test_the_free_energy_of_a_tree_is_exact(T):
    J, theta = np.array([1, -2, 0.5]), np.array([0.3, -0.7, 0.1, 0.45])
    model = drt.Model.from_graph([(0, leaf + 1, J[leaf]) for leaf in range(3)], theta)
    cavities, u, _, _ = stable_state(model, T, ignore)
    fields = (np.outer([1, -1], J) + theta[1:]) / T
    given_hub = np.logaddexp(fields, -fields).sum(axis=1) + np.array([1, -1]) * theta[0] / T
    assert free_energy(cavities, cavities.fields(u)[0]) == pytest.approx(-np.logaddexp(*given_hub))
