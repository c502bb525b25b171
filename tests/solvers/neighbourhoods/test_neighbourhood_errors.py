"""The neighbourhood closure's errors reach the true dynamics, or it warns."""

import warnings

import numpy as np
import pytest
from reference import curves
from scipy import stats
from scipy.special import ive

import drt_core as drt
from drt_core.solvers.neighbourhoods import levels, stepper

S = drt.Schedule


def solve(*problem, **options):
    """The tests read the notes, which the warnings repeat."""
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        return drt.solve(*problem, method="neighbourhood", **options)


def warned(run):
    return {note.kind for note in run.notes if note.severity != "remark"}


@pytest.mark.parametrize("level", [1, 2, None])
@pytest.mark.parametrize(
    ("model", "T", "m0", "rows"), [*curves("exact.csv"), *curves("exact_long.csv")]
)
def test_errors_hold_the_exact_values(model, T, m0, rows, level):
    run = solve(model, T, m0, rows["t"], level=level)
    assert np.all(abs(run.m - rows["m"]) < run.m_error)
    assert run.m_error.max() < (0.02 if level == 1 else 0.006)


@pytest.mark.parametrize(
    ("model", "T", "rule"),
    [
        (drt.diluted_ferromagnet(3, 0.6), 1.0, "glauber"),
        (drt.diluted_ferromagnet(4, 0.5, theta=-0.3), 1.5, "metropolis"),
        (drt.diluted_ferromagnet(3, 0.7), S([0, 20], [2, 1.2]), "glauber"),
        (drt.Model(drt.poisson(2)), 2.5, "glauber"),
        (drt.Model(drt.regular(3), stats.norm(), field_step=0.5), 1.5, "glauber"),
    ],
)
def test_errors_hold_a_simulation(model, T, rule):
    t = [1, 3, 10, 30]
    run = solve(model, T, 0.9, t, rule=rule)
    truth = drt.simulate(model, T, 0.9, t, rule=rule, N=50_000, runs=8)
    assert np.all(abs(run.m - truth.m) < run.m_error + 3 * truth.m_error)
    assert np.all(abs(run.E - truth.E) < run.E_error + 3 * truth.E_error)
    assert run.m_error.max() < 0.03 and bool(warned(run)) == (run.E_error.max() > 0.03)


def test_the_error_of_level_1_knows_of_finite_clusters_beside_the_giant_one():
    """The true 0.9154 comes from long simulations."""
    model, T = drt.Model(drt.poisson(3)), S([0, 20, 40], [3, 0.5, 0.75])
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        run = drt.solve(model, T, 0.9, [36], method="neighbourhood", rule="metropolis")
    assert 0.005 < abs(run.m[0] - 0.9154) < run.m_error[0] < 0.03


def test_the_plateau_that_the_paper_misses():
    """Simulation gives m = 0.45 here."""
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.solve(drt.diluted_ferromagnet(3, 0.45), 0.25, 0.9, [1e5], method="neighbourhood")
    assert abs(run.m[0] - 0.45) < run.m_error[0] < 0.1 and warned(run) == {"levels_differ"}


def test_the_approximate_stationary_state_is_within_the_error():
    model = drt.diluted_ferromagnet(3, 0.55)
    run = solve(model, 0.5, 0.9, [1e8])
    assert 0.02 < run.m[0] - drt.equilibrium(model, 0.5).m < run.m_error[0] and warned(run)


@pytest.mark.parametrize(("k", "p", "T", "end"), [(3, 0.7, 0.4, 1e4), (4, 0.5, 1, 100)])
@pytest.mark.parametrize("level", [1, None])
def test_slow_growth_warns_though_the_levels_agree(k, p, T, end, level):
    assert warned(solve(drt.diluted_ferromagnet(k, p), T, 0.1, [end], level=level)) == {
        "slow_growth"
    }


def test_the_lag_from_a_small_start_is_a_factor_in_m():
    """Simulation gives m = 0.11 ± 0.02 here."""
    run = solve(drt.diluted_ferromagnet(4, 0.7), 0.7, 0.003, [120])
    assert run.m[0] < 0.05 and abs(run.m[0] - 0.11) < run.m_error[0] < 0.15
    assert warned(run) == {"slow_growth"}


def test_growth_after_a_pulse_of_the_field_lags_too():
    pulse = S([0, 1, 1], [0.003, 0.003, 0])
    run = solve(drt.diluted_ferromagnet(4, 0.7), 0.7, 0, [120], theta=pulse)
    assert run.m_error[0] > run.m[0] > 0.01


def test_a_metastable_state_is_within_the_error():
    """Simulation gives m = 0.740 here."""
    run = solve(drt.Model(drt.poisson(4)), 1.5, 1, [30], theta=-0.6)
    assert 0.015 < abs(run.m[0] - 0.740) < run.m_error[0] < 0.04


@pytest.mark.parametrize(
    ("model", "T", "theta"),
    [
        (drt.diluted_ferromagnet(4, 0.8), 1.5, -0.3),
        (drt.diluted_ferromagnet(4, 0.7), 1.0, S([0, 20, 60], [1, -1, 1])),
        (drt.Model({1: 0.3, 3: 0.7}), S([0, 500], [1.5, 0.3]), 0),
    ],
)
def test_an_error_does_not_depend_on_the_other_times(model, T, theta):
    alone = solve(model, T, 1, [30], theta=theta)
    among = solve(model, T, 1, [*np.linspace(0.1, 30, 77), 41, 1e3], theta=theta)
    for name in ("m", "m_error", "E", "E_error"):
        assert getattr(among, name)[76] == pytest.approx(getattr(alone, name)[0], rel=1e-9)


def test_the_energy_just_above_the_spin_glass_line():
    model, t = drt.Model(drt.regular(6), -1.0), [10, 30]
    run, truth = solve(model, 2.2, 0.9, t), drt.simulate(model, 2.2, 0.9, t, N=100_000, runs=6)
    assert np.all(abs(run.E - truth.E) < run.E_error) and run.E_error.max() < 0.06


def test_the_energy_of_a_chain_at_zero_temperature():
    t = np.geomspace(1, 1e4, 9)
    run = solve(drt.Model(drt.regular(2)), 0, 0, t)
    glauber = -1 + ive(0, 2 * t) + ive(1, 2 * t)
    assert np.all(abs(run.E - glauber) < run.E_error) and run.E_error.max() < 0.03


@pytest.mark.parametrize("J", [1, 100])
def test_a_large_error_in_E_alone_warns_in_any_units(J):
    cold, warm = (solve(drt.Model(drt.regular(4), J), J * T, 0, [100]) for T in (0.5, 5))
    assert cold.m_error[0] < 0.01 and cold.E_error[0] > 0.03 * J
    assert (warned(cold), warned(warm)) == ({"slow_growth"}, set())


def test_a_spin_glass_warns():
    assert "spin_glass" in warned(
        solve(drt.Model(drt.regular(3), {1: 0.5, -1: 0.5}), 0.7, 0.1, [1])
    )


def test_a_model_without_a_second_level_warns():
    run = solve(drt.Model(drt.regular(80)), 200, 0.5, [0.1])
    assert [note.kind for note in run.notes] == ["rough_errors", "levels_differ"]


def test_failed_steps_are_reported(monkeypatch):
    monkeypatch.setattr(stepper, "_MAX_ATTEMPTS", 3)
    run = solve(drt.diluted_ferromagnet(3, 0.2), 0.25, 0.9, [1, 1e6])
    assert run.m_error[0] < 0.01 and run.m_error[1] == np.inf and "stalled" in warned(run)


# Each piece of advice, followed.


@pytest.mark.parametrize("method", ["neighbourhood", "messages"])
def test_a_small_theta_brings_back_an_m_lost_in_slow_cooling(method):
    model, cooling = drt.Model(drt.regular(6)), S([0, 1e4], [8, 3])
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        lost, kept = (
            drt.solve(model, cooling, 0.9, [1e4], theta=theta, method=method)
            for theta in (0, -0.001)
        )
    assert "lost_m" in warned(lost) and "lost_m" not in warned(kept)
    assert kept.m[0] == pytest.approx(drt.equilibrium(model.with_theta(-0.001), 3).m, abs=1e-3)
    if method == "neighbourhood":
        assert lost.m_error[0] > 0.9 and kept.m_error[0] < 0.01


def test_any_other_m0_grows_where_symmetry_holds_m_at_zero():
    model = drt.Model(drt.regular(6))
    held, grown = (solve(model, 3, m0, [1e3]) for m0 in (0, 1e-15))
    assert abs(held.m[0]) < 1e-14 and "symmetry" in [note.kind for note in held.notes]
    assert grown.m[0] == pytest.approx(drt.equilibrium(model, 3).m, abs=1e-4)


def test_raising_the_level_ends_the_warning_and_simulate_agrees():
    problem = drt.diluted_ferromagnet(3, 0.4), 0.4, 0.9, np.geomspace(30, 3000, 9)
    low, raised = solve(*problem, level=1), solve(*problem, level=3)
    truth = drt.simulate(*problem, N=20_000, runs=8)
    assert (warned(low), warned(raised)) == ({"levels_differ"}, set())
    assert np.all(abs(raised.m - truth.m) < raised.m_error + 3 * truth.m_error)
    assert abs(raised.m - truth.m).max() < abs(low.m - truth.m).max() / 2


def test_simulate_finds_the_order_that_slow_growth_misses():
    model = drt.diluted_ferromagnet(4, 0.5, theta=0.1)
    run, truth = solve(model, 0.35, 0, [2e3]), drt.simulate(model, 0.35, 0, [2e3], N=5000, runs=4)
    assert warned(run) == {"slow_growth"} and truth.m[0] > run.m[0] + 0.1
    assert truth.m[0] == pytest.approx(drt.equilibrium(model, 0.35).m, abs=0.05)


def test_a_larger_field_step_makes_level_1_possible():
    degrees, bonds = {1: 0.5, 4: 0.5}, stats.norm()
    with pytest.raises(ValueError, match="larger field_step"):
        solve(drt.Model(degrees, bonds), 3, 0.9, [1])
    with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
        coarser = drt.Model(degrees, bonds, field_step=1.0)
    run, truth = solve(coarser, 3, 0.9, [1]), drt.simulate(coarser, 3, 0.9, [1], N=50_000, runs=8)
    assert abs(run.m - truth.m) < run.m_error + 3 * truth.m_error < 0.02


def test_a_level_too_large_for_long_times_is_refused_before_it_is_built(monkeypatch):
    model = drt.Model(drt.regular(6))
    with monkeypatch.context() as patch, pytest.raises(ValueError, match="at most 2"):
        patch.setattr(stepper, "flow_of", None)
        solve(model, 3, 0.9, [1e5], level=3)
    run = solve(model, 3, 0.9, [1e5], level=2)
    assert run.m[0] == pytest.approx(drt.equilibrium(model, 3).m, abs=1e-5)


def test_a_lower_level_reaches_the_times_that_a_large_one_cannot(monkeypatch):
    monkeypatch.setattr(stepper, "_JACOBIAN_ENTRIES", 1e4)
    model, t = drt.diluted_ferromagnet(3, 0.2), [10 * levels.LONGEST_EXPLICIT]
    with pytest.raises(ValueError, match="use a lower level"):
        solve(model, 0.5, 0.9, t, level=3)
    monkeypatch.setattr(levels, "INTERACTIVE_STATES", 100)
    assert solve(model, 0.5, 0.9, t, level=2).m[0] == pytest.approx(0, abs=1e-4)


def test_results_are_saved_with_their_level(tmp_path):
    run = solve(drt.diluted_ferromagnet(3, 0.2), 0.5, 0.9, [0, 1], level=2)
    run.save(tmp_path / "run.npz")
    assert drt.load(tmp_path / "run.npz").label == "theory (neighbourhood, level 2)"


@pytest.mark.parametrize(
    ("p", "theta", "T", "m0", "end", "is_off"),
    [
        (0.45, 0, 0.25, 0.9, 1e5, True),  # branched clusters
        (1, 0, 1, 0.1, 100, True),  # order grows
        (0.45, -0.2, 0.4, 0.9, 100, True),  # the field turns ordered clusters
        (0.45, 0, 0.25, 0.9, 100, False),
        (0.2, 0, 0.5, 0.9, 100, False),
        (1, 0, 1, 0.9, 100, False),
    ],
)
def test_the_papers_closure_says_where_it_is_off(p, theta, T, m0, end, is_off):
    """Any warning would fail this test: it is only a note."""
    notes = drt.solve(drt.diluted_ferromagnet(3, p, theta=theta), T, m0, [end]).notes
    assert [note.kind for note in notes] == ["closure_regime"] * is_off
