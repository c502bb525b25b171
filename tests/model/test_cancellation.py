"""Problems with penalties keep their low states on the field grid, or warn."""

import warnings
from itertools import product

import networkx as nx
import numpy as np
import pytest

import drt_core as drt

from_graph = drt.Model.from_graph


def penalty(weights, target, values=0, strength=1):
    """The matrix Q of strength × [(weights·x − target)² − target²] − values·x."""
    w = np.array(weights, float)
    return strength * np.outer(w, w) - np.diag(2 * strength * target * w + values)


def converted(Q, **options):
    """The model and the constant in its energy, by the steps that the docs give for dimod."""
    h, J, offset = pytest.importorskip("dimod").BQM(Q, "BINARY").to_ising()
    graph = nx.empty_graph(sorted(h))
    graph.add_weighted_edges_from((a, b, -x) for (a, b), x in J.items())
    return from_graph(graph, theta={a: -x for a, x in h.items()}, **options), offset


def energies(Q, model, offset):
    """Of every state: as the QUBO defines it, and as the model has it."""
    x = np.array(list(product((0, 1), repeat=len(Q))))
    s, graph = 2 * x - 1, model.graph
    bonds = s[:, graph.edges].prod(axis=2) @ (graph.bonds * model.field_step)
    return ((x @ Q) * x).sum(axis=1), offset - bonds - (s * model.theta).sum(axis=1)


def kinds(model):
    return [note.kind for note in model.notes]


def sparse_rows(size, J):
    return np.column_stack([np.array(nx.random_regular_graph(4, size, seed=0).edges), J])


def test_a_subset_sum_keeps_its_solution():
    Q = penalty([9, 11, 13, 14], 24)
    model, offset = converted(Q)
    given, kept = energies(Q, model, offset)
    assert model.notes == () and kept.tolist() == given.tolist()
    assert kept.argmin() == 0b0110 and kept.min() + 24**2 == 0


@pytest.mark.parametrize("strength", [1, 3, 0.37])
def test_knapsacks_that_fit_the_grid_are_exact(strength):
    rng = np.random.default_rng(0)
    for size in range(3, 11):
        weights = rng.integers(1, 20, size)
        Q = penalty(weights, weights.sum() // 3, rng.integers(1, 30, size), strength)
        np.testing.assert_allclose(*energies(Q, *converted(Q)), atol=1e-8)


@pytest.mark.parametrize("size", [4, 9, 30])
def test_whole_numbers_that_do_not_fit_warn(size):
    weights = np.random.default_rng(size).integers(100, 2000, size)
    for target in weights.sum() // 3, weights.sum() / 2:
        with pytest.warns(drt.ReliabilityWarning, match="use smaller weights") as caught:
            model, _ = converted(penalty(weights, target))
        assert kinds(model) == ["rounded", "model_changed"] and caught[0].filename == __file__
    smaller = weights // 150
    assert converted(penalty(smaller, smaller.sum() // 3))[0].notes == ()


def test_real_weights_keep_the_lowest_state_or_warn():
    rng, kept_it = np.random.default_rng(0), 0
    for size in [3, 4, 5, 6, 8] * 6:
        weights = rng.uniform(1, 20, size)
        Q = penalty(weights, weights.sum() / 3, rng.random(size))
        with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
            model, offset = converted(Q)
        if "model_changed" not in kinds(model):
            given, kept = energies(Q, model, offset)
            assert given.argmin() == kept.argmin()
            kept_it += 1
    assert kept_it >= 10


def test_a_chosen_step_is_kept_and_a_smaller_one_is_advised():
    Q = penalty([9, 11, 13, 14], 24)
    with pytest.warns(drt.ReliabilityWarning, match="A smaller field_step"):
        assert converted(Q, field_step=4.55)[0].field_step == 4.55
    assert converted(Q, field_step=0.25)[0].notes == ()


def test_fields_that_cancel_the_bonds_get_a_finer_grid():
    """In an independent set, a chosen node feels only its reward of 1, beside penalties of 50."""
    rows = sparse_rows(200, -np.random.default_rng(0).uniform(10, 15, 400))
    theta = 0.5 + np.bincount(rows[:, :2].astype(int).ravel(), rows[:, 2].repeat(2))
    with pytest.warns(drt.ReliabilityWarning, match="Give these fields to Model.from_graph"):
        late = from_graph(rows).with_theta(theta)
    assert kinds(late) == ["rounded", "model_changed"]

    def worst(model):
        J = model.graph.bonds * model.field_step
        return np.abs(theta - np.bincount(model.graph.edges.ravel(), J.repeat(2)) - 0.5).max()

    model = from_graph(rows, theta)
    # An error of 0.5 would turn a reward into a cost.
    assert kinds(model) == ["rounded"] and worst(model) < 0.25 and worst(late) > 0.5


@pytest.mark.parametrize("spread", [0.1, 1, 5])
@pytest.mark.parametrize("digits", [2, 16])
def test_ordinary_fields_leave_the_grid_alone(spread, digits):
    rng = np.random.default_rng(0)
    for J in rng.normal(size=400), rng.uniform(0.5, 1.5, 400), -rng.uniform(0.5, 1.5, 400):
        rows, theta = sparse_rows(200, J.round(digits)), rng.normal(0, spread, 200)
        model = from_graph(rows, theta)
        assert model == from_graph(rows).with_theta(theta) and kinds(model) == ["rounded"]
        assert model.field_step >= np.abs(J).max() / 21


@pytest.mark.parametrize("parts", [2, 3, 4, 10, 12, 64])
def test_short_fractions_are_kept_as_whole_numbers_are(parts):
    J = np.arange(600, 660) / parts
    chain = from_graph([(i, i + 1, x) for i, x in enumerate(J)])
    for model in chain, drt.Model({2: 1}, dict.fromkeys(J, 1 / 60)):
        assert list(model.bonds) == pytest.approx(J, rel=1e-14) and model.notes == ()
        assert model.field_step == pytest.approx(1 / parts)
