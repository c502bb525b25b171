import numpy as np
import pytest

import drt_core as drt
from drt_core import plots
from drt_core.plots import Curve
from drt_core.plots.style import COLOURS

MODEL = drt.diluted_ferromagnet()
TIMES = np.linspace(0, 10, 6)


def made_up(method="theory", T=1.0, t=TIMES, **more):
    P = np.random.default_rng(0).dirichlet(np.ones(14), t.size).reshape(-1, 2, 7)
    errors = {"m_error": np.full(t.size, 0.01), "E_error": np.full(t.size, 0.02)}
    return drt.Result(method=method, model=MODEL, T=T, m0=0.9, t=t, P=P, **errors, **more)


def legend(figure):
    return [trace.name for trace in figure.data if trace.showlegend]


def test_results_are_labelled_and_coloured_by_method():
    theory, simulation = made_up(), made_up("simulation")
    figure = theory.plot(simulation)
    assert legend(figure) == ["theory", "simulation"]
    m, measured, E, _ = figure.data
    assert np.array_equal(m.y, theory.m) and np.array_equal(E.y, theory.E)
    assert m.line.color == COLOURS["theory"] and E.yaxis == "y2"
    assert np.array_equal(measured.error_y.array, simulation.m_error)


def test_labels_name_what_differs_and_share_a_colour():
    figure = plots.plot_paths(made_up(T=1), made_up(T=2), made_up("simulation", T=2))
    assert legend(figure) == ["theory, T = 1", "theory, T = 2", "simulation, T = 2"]
    cold, hot, measured = figure.data
    assert cold.line.color != hot.line.color == measured.marker.line.color
    assert len(legend(made_up().plot(made_up()))) == 2


def test_time_axis_follows_the_spacing_of_the_times():
    assert made_up(t=np.linspace(0, 100, 500)).plot().layout.xaxis.type == "linear"
    spread = made_up(t=np.r_[0, np.geomspace(0.1, 1e4, 30)])
    assert spread.plot().layout.xaxis.type == "log"
    assert np.isnan(spread.plot().data[0].x[0])
    assert spread.plot(log_time=False).layout.xaxis.type == "linear"


def test_autocorrelation_is_drawn_as_C():
    run = made_up("exact", C=np.exp(-TIMES), C_error=np.full(6, 0.1))
    band, line = run.plot().data
    assert np.array_equal(line.y, run.C) and band.y[0] == pytest.approx(1.1)
    with pytest.raises(ValueError, match="autocorrelations"):
        run.plot(made_up())


def test_histograms_show_both_spins_and_own_up_to_another_time():
    run = made_up()
    figure = plots.plot_histograms(run, made_up("simulation", t=np.array([0.0, 5.0])), t=4.2)
    up, _, down, _ = figure.data
    assert np.array_equal(up.y, run.P[2, 1]) and np.array_equal(down.y, run.P[2, 0])
    assert legend(figure) == ["theory", "simulation, at t = 5"]


def test_a_log_axis_hides_what_it_cannot_show():
    curve, level = Curve([1, 2, 3, 4], [1, 1e-3, 1e-200, -1]), Curve([1, 4], 0.5, "guide")
    figure = plots.plot_lines(curve, level, x="t", y="m", log_y=True)
    assert np.isnan(figure.data[0].y).tolist() == [False, False, True, True]
    assert figure.data[1].y.tolist() == [0.5, 0.5] and legend(figure) == ["theory"]


def test_an_upright_line_spans_the_curves_and_no_more():
    figure = plots.plot_lines(Curve([0, 1], [5, 6]), Curve(0.5, 0, "guide"), x="t", y="m")
    assert (figure.data[1].x.tolist(), figure.data[1].y.tolist()) == ([0.5, 0.5], [5, 6])


@pytest.mark.parametrize(
    ("p", "T", "name"), [(0.2, 0.5, "Griffiths"), (0.9, 0.5, "Ferro"), (0.9, 2, "Para")]
)
def test_phase_diagram_marks_and_names_the_point(p, T, name):
    figure = plots.plot_phase_diagram(3, p, T)
    assert (figure.data[-1].x, figure.data[-1].y) == ((p,), (T,))
    assert name in figure.layout.annotations[-1].text


def test_combined_figures_keep_their_axes_apart_and_their_notes():
    row = plots.side_by_side(made_up(notes=("doubtful",)).plot(), plots.plot_paths(made_up()))
    figure = plots.stacked(row, plots.plot_phase_diagram(2))
    assert [trace.xaxis for trace in figure.data] == ["x", "x2", "x3", "x4"]
    edges = [end for name in ("xaxis", "xaxis2", "xaxis3") for end in figure.layout[name].domain]
    assert edges == sorted(edges)
    assert figure.layout.yaxis4.domain[1] < figure.layout.yaxis3.domain[0]
    assert figure.layout.meta["notes"] == ["doubtful"]


def test_bad_input_is_named():
    with pytest.raises(TypeError, match="results"):
        made_up().plot("simulation")
    with pytest.raises(ValueError, match="labels"):
        plots.plot_results(made_up(), labels=["a", "b"])
    with pytest.raises(ValueError, match="kind"):
        Curve([0], [0], "guess")


def test_a_band_on_a_log_axis_reaches_as_low_as_its_error():
    def band(error):
        drawn = plots.plot_lines(
            Curve([1, 2], [0.1, 0.0033], "exact", error=error), x="t", y="m", log_y=True
        )
        return min(drawn.data[0].y), drawn.layout.yaxis.range

    assert band(0.0016) == (pytest.approx(0.0017), None)
    lowest, span = band(0.004)  # down to zero: the band must run into the edge of the plot
    assert lowest == pytest.approx(10 ** span[0]) and lowest < 0.001


def test_site_fields_are_named_and_plot_beside_a_schedule():
    pair, times = drt.Model.from_graph([(0, 1)]), [0, 1]
    by_node = drt.exact(pair, 1, 0, times, theta=[1, -2])
    ramp = drt.simulate(pair, 1, 0, times, theta=drt.Schedule([0, 1], [0, 1]), runs=2)
    assert "θ by node" in by_node.plot().layout.annotations[0].text
    assert "exact, θ by node" in {trace.name for trace in by_node.plot(ramp).data}


def test_a_tail_gets_a_log_axis_and_ends_with_its_estimate():
    with pytest.warns(drt.ReliabilityWarning):
        run = drt.tail(drt.diluted_ferromagnet(), 1.5, 0.9, [1, 100, 1e6], effort=0.05)
    drawn = run.plot()
    line = next(trace for trace in drawn.data if trace.name == run.label)
    assert drawn.layout.yaxis.type == "log" and 10 ** drawn.layout.yaxis.range[0] < run.m[1]
    assert np.isnan(line.y).tolist() == [False, False, True]


def test_a_negative_tail_is_drawn_by_its_size_on_a_log_axis():
    run = drt.tail(drt.diluted_ferromagnet(3, 0.1), 2.0, -0.9, [0, 1, 10], effort=0.02)
    figure = run.plot()
    line = next(trace for trace in figure.data if trace.mode == "lines")
    assert figure.layout.yaxis.type == "log" and np.allclose(line.y, -run.m)
    assert np.array_equal(line.customdata, run.m_error) and "±" in line.hovertemplate


@pytest.mark.parametrize("colour", ["red", "#f00", "rgb(200, 0, 0)"])
def test_a_band_takes_any_colour_that_plotly_knows(colour):
    curve = Curve([0, 1], [0, 1], error=0.1, colour=colour)
    band, line = plots.plot_lines(curve, x="x", y="y").data
    assert band.fillcolor == line.line.color == colour and band.opacity < 0.5


def test_a_list_in_place_of_separate_arguments_is_refused_with_the_cure():
    curve = Curve([0, 1], [0, 1])
    figure = plots.plot_lines(curve, x="x", y="y")
    with pytest.raises(TypeError, match=r"\*curves"):
        plots.plot_lines([curve], x="x", y="y")
    with pytest.raises(TypeError, match=r"\*results"):
        plots.plot_results([made_up()])
    for join in (plots.side_by_side, plots.stacked):
        with pytest.raises(TypeError, match=r"\*figures"):
            join([figure, figure])
        with pytest.raises(ValueError, match="at least one"):
            join()


@pytest.mark.parametrize("join", [plots.side_by_side, plots.stacked])
def test_joined_figures_keep_every_title(join):
    first, second = (plots.plot_lines(Curve([0], [0]), x="x", y="y", title=t) for t in ("", "m"))
    joined = join(first.update_layout(title="hot"), second.update_layout(title="cold"))
    titles = [(note.text, note.xref) for note in joined.layout.annotations]
    assert titles == [("hot", "x domain"), ("cold: m", "x2 domain")]
    assert joined.layout.title.text is None and second.layout.annotations[0].text == "m"
