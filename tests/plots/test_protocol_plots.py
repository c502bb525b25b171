import numpy as np

import drt_core as drt
from drt_core.plots import Curve
from drt_core.plots.protocols import plot_loops, plot_scan

LONE = drt.diluted_ferromagnet(3, 0.0)


def both(times, **options):
    theory = drt.solve(LONE, 1.0, 1.0, times, **options)
    return theory, drt.simulate(LONE, 1.0, 1.0, times, N=100, runs=3, **options)


def test_a_loop_is_m_against_the_field_of_its_moment():
    runs = both([0, 1, 2, 3, 4], theta=drt.Schedule([0, 2, 4], [1, -1, 1]))
    *drawn, extra = plot_loops(*runs, curves=[Curve([-1, 1], [-1, 1], "equilibrium")]).data
    for trace, run in zip(drawn, runs, strict=True):
        assert trace.name.startswith(run.method)
        assert list(trace.x) == [1, 0, -1, 0, 1] and np.array_equal(trace.y, run.m)
    assert np.array_equal(drawn[1].error_y.array, runs[1].m_error) and extra.name == "equilibrium"


def test_a_scan_has_a_curve_for_each_method_and_errors_for_the_simulation():
    scan = [both([duration]) for duration in (1, 2)]
    theory, simulation = plot_scan(
        [1, 2], scan, lambda run: run.m[0], error=lambda run: run.m_error[0], x="x", y="y"
    ).data
    assert np.allclose(theory.y, np.exp([-1, -2]), atol=1e-3) and theory.error_y.array is None
    assert list(simulation.y) == [runs[1].m[0] for runs in scan]
    assert list(simulation.error_y.array) == [runs[1].m_error[0] for runs in scan]


def test_a_loop_after_a_wait_has_the_field_of_the_later_time():
    ramp = drt.Schedule([0, 10], [0, 1])
    options = {"method": "simulation", "N": 100, "runs": 2, "m0": 1.0, "waited": 4, "theta": ramp}
    run = drt.autocorrelation(LONE, 1.0, [0, 1, 2], **options)
    assert np.allclose(plot_loops(run).data[0].x, [0.4, 0.5, 0.6])
