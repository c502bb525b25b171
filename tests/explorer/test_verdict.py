"""What the explorer's status line says about the paper's theory."""

import re
from dataclasses import replace

import numpy as np
import pytest

import drt_core as drt
from drt_core.explorer.sentences import status
from drt_core.explorer.sentences.numbers import rounded
from drt_core.explorer.settings import CurveKey, Source
from drt_core.explorer.work.sample import Picture
from drt_core.explorer.work.scene import Solved
from drt_core.notes import note

pytestmark = pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")


def verdict(panel):
    panel.wait()
    return next(line for line in panel._lines if line[0] in ("off", "close"))


def test_where_the_theory_holds_it_is_not_accused():
    kind, text = verdict(drt.explore(T=3, t_max=10, simulation=True, N=1000))
    assert kind == "close" and "off by" not in text and "Believe the exact curve" in text


def test_a_missed_plateau_is_reported_with_its_size():
    panel = drt.explore(T=0.3, t_max=10**5, log_time=True, neighbourhood=False)
    gap = np.abs(panel.results["theory"].m - panel.results["exact"].m).max()
    kind, text = verdict(panel)
    assert gap > 0.02 and kind == "off" and f"off by {gap:.3f} in m at" in text


def test_a_miss_in_the_energy_alone_is_reported():
    panel = drt.explore(p=0.7, T=0.2, m0=0.02, t_max=10, simulation=True, neighbourhood=False)
    theory, run = panel.results["theory"], panel.results["simulation"]
    gap = np.abs(theory.E[np.isin(theory.t, run.t)] - run.E).max()
    said = re.search(r"off by ([\d.]+) in E at", verdict(panel)[1])
    assert float(said[1]) == pytest.approx(gap, abs=0.001)


def test_runs_that_order_by_chance_are_not_held_against_the_theory():
    panel = drt.explore(k=6, p=1, T=1, m0=0.01, t_max=50, simulation=True, N=1000, level=1)
    assert "chance decides" in (panel.wait() or panel.status)
    assert "from the simulation" not in panel.status and "Believe the sim" not in verdict(panel)[1]


@pytest.mark.parametrize(("error", "said"), [(0.04, "is off by 0.20 in m"), (0.15, "in doubt")])
def test_a_doubtful_neighbourhood_curve_judges_only_a_wide_gap(error, said):
    panel = drt.explore(p=0.35, T=0.3, t_max=10**5, log_time=True, level=2, exact=False)
    panel.wait()
    scene, key = panel._scene, CurveKey(Source.NEIGHBOURHOOD)
    solved = scene.solved[key]
    vague = replace(solved.result, m_error=np.full(solved.result.t.size, error))
    vague = replace(vague, notes=[note("levels_differ", "Any words at all.")])
    scene = replace(scene, solved=scene.solved | {key: replace(solved, result=vague)})
    assert np.abs(panel.results["theory"].m - vague.m).max() == pytest.approx(0.2, abs=0.005)
    assert said in dict(status(scene))["off"]


def test_the_advice_to_compare_is_given_only_until_it_is_taken():
    panel = drt.explore(p=0.4, T=0.3, t_max=10**4, level=2, exact=False, neighbourhood=False)
    panel.wait()
    assert "turn on the neighbourhood theory" in panel.status
    panel.set(neighbourhood=True)
    assert "turn on the" not in panel.status and "is off by" in panel.status


def test_where_every_level_may_be_wrong_the_neighbourhood_theory_is_no_judge():
    panel = drt.explore(p=1, T=1, m0=0.1, simulation=False)
    assert "in doubt" in verdict(panel)[1] and "agree and be wrong" in panel.status
    assert "Turn on the simulation" in panel.status and "simulation" not in panel.results
    panel.set(simulation=True, N=10**4)
    assert "Believe the simulation" in panel.status and "Turn on" not in panel.status


def test_where_the_neighbourhood_theory_warns_a_bounded_simulation_comes_by_itself(monkeypatch):
    monkeypatch.setattr("drt_core.explorer.work.simulation_size.BUDGET", 2e7)
    panel = drt.explore(p=1, T=1.3, m0=0.1, t_max=10**6, log_time=True, level=2)
    run = panel.results["simulation"]
    assert 100 <= run.t[-1] < 10**4 and run.settings["N"] >= 20_000
    assert re.match(
        rf"Believe the simulation .* up to t = {rounded(run.t[-1])},", verdict(panel)[1]
    )
    panel.set(T=3)
    assert "simulation" not in panel.results


def test_a_note_that_both_theories_give_is_shown_once():
    panel = drt.explore(p=0.8, T=0.5, m0=0, t_max=10, level=2, simulation=False)
    assert all("symmetry" in {each.kind for each in run.notes} for run in panel.results.values())
    assert panel.status.count("Symmetry holds") == 1


def test_a_picture_that_goes_the_other_way_is_pointed_out():
    panel = drt.explore(p=1, T=1, m0=0.1, level=1, simulation=False)
    panel.wait()
    scene, picture = panel._scene, Picture(panel._scene.point)
    sample = picture.run(lambda fraction: None)
    following = np.interp(scene.point.marks, scene.best_theory.t, scene.best_theory.m)[:, None]

    def cautions(values):
        pictured = replace(scene, picture=Solved(picture, sample._replace(values=values)))
        return [text for kind, text in status(pictured) if kind == "caution"]

    assert cautions(following) == []
    assert "go another way than the curves, to m = −0.99" in cautions(-following)[0]


def test_the_headline_resolves_early_times_within_the_longest_linear_span():
    panel = drt.explore(p=0, T=1, theta=0.3, t_max=10**6, exact=False)
    panel.wait()
    assert f"halfway there at t ≈ {np.log(2):.2f}" in panel.status
    names = {}
    exec(panel.code(), names)
    assert np.array_equal(names["times"], panel.results["theory"].t)


def test_a_hidden_curve_judges_only_if_no_visible_one_can():
    panel = drt.explore(T=0.3, p=0.35, t_max=10**5, level=2, exact=False, simulation=False)
    panel.set(hidden=["neighbourhood"])
    assert "is off by" in verdict(panel)[1]
    panel.load_figure(2)
    assert "Believe the simulation" in verdict(panel)[1] and "neighbour" not in verdict(panel)[1]
