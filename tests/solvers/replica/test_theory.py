"""`solve` against independent values and against identities that the theory must obey."""

from concurrent.futures import ThreadPoolExecutor
from time import sleep

import networkx as nx
import numpy as np
import pytest
from reference import curves
from scipy import stats
from scipy.special import comb

import drt_core as drt

TIMES = np.array([0, 0.3, 1, 3, 10])
may_warn = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def assert_meets(run, rows, tolerance):
    np.testing.assert_allclose([run.m, run.E], [rows["m"], rows["E"]], atol=tolerance, rtol=0)


@pytest.mark.parametrize(("model", "T", "m0", "rows"), list(curves("theory.csv")))
def test_the_papers_parameters(model, T, m0, rows):
    run = drt.solve(model, T, m0, rows["t"])
    assert_meets(run, rows, 5e-4)
    assert run.notes == ()
    assert 0 < run.m_error.max() < 1e-3


@pytest.mark.parametrize(("model", "T", "m0", "rows"), list(curves("theory_undiluted.csv")))
def test_undiluted(model, T, m0, rows):
    assert_meets(drt.solve(model, T, m0, rows["t"]), rows, 2e-4)


@may_warn
@pytest.mark.parametrize(("model", "T", "m0", "rows"), list(curves("theory_giant.csv")))
def test_giant_cluster(model, T, m0, rows):
    assert_meets(drt.solve(model, T, m0, rows["t"]), rows, 5e-3)


@may_warn  # so small a graph has loops that matter
@pytest.mark.parametrize(("model", "T", "m0", "rows"), list(curves("theory_undiluted.csv")))
def test_messages_on_a_regular_graph_match_the_closed_form(model, T, m0, rows):
    graph = nx.random_regular_graph(max(model.degrees), 60, seed=1)
    rows = rows[rows["t"] <= 5]
    run = drt.solve(drt.Model.from_graph(graph, model.theta), T, m0, rows["t"])
    assert_meets(run, rows, 1e-3)


@pytest.mark.parametrize(("p", "tolerance"), [(0.2, 1e-5), (0.7, 1e-4), (1, 1e-12)])
@pytest.mark.parametrize("m0", [-1, 0.4, 1])
def test_initial_distribution(p, m0, tolerance):
    up, expected = (1 + m0) / 2, np.zeros(7)
    for k in range(4):
        j = np.arange(k + 1)
        expected[3 + 2 * j - k] += (
            stats.binom.pmf(k, 3, p) * comb(k, j) * up**j * (1 - up) ** (k - j)
        )
    run = drt.solve(drt.diluted_ferromagnet(3, p), 1.5, m0, [0])
    np.testing.assert_allclose(run.P[0], np.outer([1 - up, up], expected), atol=tolerance)
    assert run.m[0] == pytest.approx(m0, abs=1e-9)


@pytest.mark.parametrize("m0", [-1, 0.3])
def test_free_spins(m0):
    run = drt.solve(drt.diluted_ferromagnet(4, 0, theta=0.3), 0.7, m0, TIMES)
    rest = np.tanh(0.3 / 0.7)
    np.testing.assert_allclose(run.m, rest + (m0 - rest) * np.exp(-TIMES), atol=1e-6)


@pytest.mark.parametrize("T", [0.2, 0.6, 3])
def test_chain(T):
    t = np.geomspace(0.1, 1e6, 15)
    run = drt.solve(drt.diluted_ferromagnet(2, 1), T, 0.8, t)
    np.testing.assert_allclose(run.m, 0.8 * np.exp(-(1 - np.tanh(2 / T)) * t), atol=1e-5)


@pytest.mark.parametrize("p", [0.3, 0.8, 1])
def test_spin_reversal_and_scaling_in_J(p):
    run = drt.solve(drt.diluted_ferromagnet(3, p, theta=0.2), 1.5, 0.6, TIMES)
    mirror = drt.solve(drt.diluted_ferromagnet(3, p, J=2.5, theta=-0.5), 3.75, -0.6, TIMES)
    np.testing.assert_allclose(mirror.P[:, ::-1, ::-1], run.P, atol=5e-5)
    np.testing.assert_allclose(mirror.E, 2.5 * run.E, atol=5e-4)
    np.testing.assert_allclose(mirror.fields, 2.5 * run.fields)


def test_dilution_is_the_binomial_degree_distribution():
    binomial = drt.Model(dict(enumerate(stats.binom.pmf(range(4), 3, 0.3))))
    diluted = drt.diluted_ferromagnet(3, 0.3)
    np.testing.assert_allclose(
        *(drt.solve(m, 0.6, 0.9, TIMES).P for m in (binomial, diluted)), atol=1e-6
    )


def test_repeatable_and_independent_of_the_times_asked():
    model = drt.diluted_ferromagnet(3, 0.6)
    few, many = drt.solve(model, 1.5, 0.9, [3]), drt.solve(model, 1.5, 0.9, [0, 1, 1, 3, 8])
    np.testing.assert_array_equal(few.P[0], many.P[3])


@pytest.mark.parametrize(("p", "T"), [(0.2, 0.5), (0.4, 0.8), (0.7, 1.4)])
def test_error_estimate_is_neither_blind_nor_useless(p, T):
    model, t = drt.diluted_ferromagnet(3, p), [1, 5, 20]
    fine, finest = (drt.solve(model, T, 0.9, t, quality=q) for q in ("fine", "finest"))
    assert np.abs(fine.m - finest.m).max() < 2 * fine.m_error.max() < 5e-3


def test_a_tiny_magnetisation_still_grows():
    run = drt.solve(drt.diluted_ferromagnet(3, 0.9), 1.3, -1e-4, [1e4], quality="coarse")
    assert run.m[0] == pytest.approx(-drt.equilibrium(run.model, 1.3).m, abs=0.01)


@pytest.mark.parametrize("p", [0.9, 1])
def test_a_symmetric_start_stays_symmetric(p):
    run = drt.solve(drt.diluted_ferromagnet(4, p), 0.8, 0, [10, 1e6], quality="coarse")
    np.testing.assert_allclose(run.P, run.P[:, ::-1, ::-1], atol=1e-9)


def test_a_metastable_state_survives_a_weak_field():
    run = drt.solve(drt.diluted_ferromagnet(4, 0.9, theta=-0.05), 1, 0.9, [1e6], quality="coarse")
    assert run.m[0] > 0.98


def test_a_deep_quench_says_when_it_becomes_unreliable_and_carries_on():
    model = drt.diluted_ferromagnet(3, 0.8)
    assert "unconverged" not in {note.kind for note in drt.solve(model, 0.8, 0.1, [10]).notes}
    for end in (30, 1e5):
        with pytest.warns(drt.ReliabilityWarning):
            run = drt.solve(model, 0.8, 0.1, [end])
        assert run.notes[0].kind == "unconverged"
    assert run.m[0] == pytest.approx(drt.equilibrium(model, 0.8).m, abs=2e-3)


def test_spent_work_is_reported(monkeypatch):
    monkeypatch.setattr("drt_core.solvers.replica.stepper.bdf._MAX_ATTEMPTS", 20)
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.solve(drt.diluted_ferromagnet(), 0.5, 0.9, [0, 100])
    assert run.notes[0].kind == "stalled"
    assert run.m_error[0] < 1e-3 < 1 < run.m_error[1]


@pytest.mark.parametrize("p", [0.7, 1])
def test_threads_that_take_turns_get_what_one_alone_gets(p):
    def P(T):
        model = drt.diluted_ferromagnet(3, p)
        return drt.solve(model, T, 0.9, [1, 300], quality="coarse", progress=lambda _: sleep(0)).P

    with ThreadPoolExecutor(2) as pool:
        np.testing.assert_array_equal(list(pool.map(P, [2, 3])), [P(2), P(3)])


def test_progress_rises_to_one_and_can_cancel():
    seen = []
    drt.solve(drt.diluted_ferromagnet(), 0.5, 0.9, [10], progress=seen.append)
    assert seen == sorted(seen) and seen[-1] == pytest.approx(1)
    with pytest.raises(ZeroDivisionError):
        drt.solve(drt.diluted_ferromagnet(), 0.5, 0.9, [10], progress=lambda done: 1 / 0)


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("T", {"T": 0}),
        ("T", {"T": np.nan}),
        ("T", {"T": "hot"}),
        ("m0", {"m0": 1.1}),
        ("times", {"times": [2, 1]}),
        ("times", {"times": [-1]}),
        ("times", {"times": [np.nan]}),
        ("times", {"times": []}),
        ("method", {"method": "euler"}),
        ("quality", {"quality": "best"}),
        ("quality", {"quality": "fine", "method": "population"}),
        ("sweeps", {"sweeps": 10}),
        ("seed", {"seed": -1}),
        ("model", {"model": {3: 1.0}}),
        ("model", {"model": drt.Model(drt.regular(101))}),
        ("model", {"model": drt.Model(drt.regular(3), stats.uniform(), field_step=1e-3)}),
        ("model", {"model": drt.Model(drt.poisson(3), stats.norm(), field_step=0.01)}),
    ],
)
def test_bad_input_names_the_argument(name, change):
    good = {"model": drt.diluted_ferromagnet(), "T": 1, "m0": 0.5, "times": [1]}
    with pytest.raises((ValueError, TypeError), match=rf"^{name} "):
        drt.solve(**good | change)


def test_lists_ints_and_numpy_scalars():
    model = drt.diluted_ferromagnet(np.int64(3), np.float32(0.25), 1, np.array(0))
    run = drt.solve(model, np.int8(1), 1, range(3))
    np.testing.assert_array_equal(run.P, drt.solve(model, 1.0, 1.0, np.arange(3.0)).P)
