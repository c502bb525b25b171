"""The advice in errors and notes on the input is followed, and must lead to the right answer."""

import io
import pathlib
import re
from functools import partial
from itertools import product

import networkx as nx
import numpy as np
import pytest
import scipy.io
from brute_force import BruteForce
from scipy import sparse, stats

import drt_core as drt

from_graph = drt.Model.from_graph


def couplings(model):
    """J by the labels of both ends, in either order."""
    J = model.graph.bonds * model.field_step
    ends = [frozenset(model.nodes[site] for site in edge) for edge in model.graph.edges]
    return dict(zip(ends, J.tolist(), strict=True))


def bond(a, b):
    return frozenset([a, b])


def refusal(call, *arguments, **options):
    with pytest.raises((TypeError, ValueError)) as caught:
        call(*arguments, **options)
    return str(caught.value)


def warning(kind, call, *arguments, **options):
    with pytest.warns(drt.ReliabilityWarning) as caught:
        call(*arguments, **options)
    return next(str(each.message) for each in caught if each.message.kind == kind)


def follow(message, *which, **names):
    """Run the message's own lines of code, and return the names that they leave."""
    names |= {"Model": drt.Model, "networkx": nx, "scipy": scipy, "pathlib": pathlib}
    for number in which:
        exec(re.findall("`(.*?)`", message)[number], names)
    return names


def test_a_dimod_model():
    dimod = pytest.importorskip("dimod")
    bqm = dimod.BQM({"a": 2, "b": 2, "lone": -0.3}, {("a", "b"): -1}, 0, "SPIN")
    graph = nx.Graph([("a", "b", {"bias": -1})])  # as dimod.to_networkx_graph leaves it
    graph.add_nodes_from("ab", bias=2)
    graph.vartype = bqm.vartype
    messages = [warning("suspect_input", from_graph, graph, weight=w) for w in ("weight", "bias")]
    for given in bqm, bqm.change_vartype("BINARY", inplace=False):
        for message in [refusal(from_graph, given), *messages]:
            state = drt.equilibrium(follow(message, 0, bqm=given)["model"], 0.5)
            states = dimod.ExactSolver().sample(bqm).record
            weight = np.exp(-states.energy / 0.5)
            right = np.average([states.sample.mean(axis=1), states.energy / 3], 1, weight)
            assert (state.m, state.E) == pytest.approx(right)


@pytest.mark.parametrize(("name", "weight"), [("bias", "bias"), ("h", "weight")])
def test_fields_on_the_nodes_of_a_graph(name, weight):
    graph = nx.Graph([("a", "b", {weight: 1})])
    graph.nodes["b"][name] = 2
    message = warning("suspect_input", from_graph, graph, weight=weight)
    kept, ignored = (follow(message, n, graph=graph)["theta"] for n in (0, 1))
    assert from_graph(graph, kept, weight=weight).theta.tolist() == [0, 2]
    assert from_graph(graph, ignored, weight=weight).theta == 0


@pytest.mark.parametrize("weight", ["weight", "J", None])
def test_arcs(weight):
    arcs = [("b", "a", 5), ("a", "b", -1), ("a", "c", 2)]
    for order in arcs, arcs[::-1]:
        graph = nx.DiGraph([(a, b, {weight or "weight": J}) for a, b, J in order])
        message = refusal(from_graph, graph, weight=weight)
        for advice, share in (message, 1), (message.replace("A + A.T,", "(A + A.T) / 2,"), 0.5):
            model = from_graph(follow(advice, 0, graph=graph)["graph"], weight=weight)
            right = [4 * share, 2 * share] if weight else [1, 1]
            assert [couplings(model)[bond("a", end)] for end in "bc"] == right


def test_files(tmp_path):
    pandas = pytest.importorskip("pandas")
    for which, text in enumerate(["a b -1\nb c 2\n", "Source,Target,Weight\na,b,-1\nb,c,2\n"]):
        path = tmp_path / "edges"
        path.write_text(text)
        graph = follow(refusal(from_graph, path), which, path=path, pandas=pandas)["graph"]
        assert which == 0 or "used_only=True" in refusal(from_graph, graph)
        model = from_graph(graph, used_only=bool(which))
        assert couplings(model) == {bond("a", "b"): -1, bond("b", "c"): 2}
    path.write_text("7,1\n1,2\n")
    assert "header=None" in warning("suspect_input", from_graph, pandas.read_csv(path), size=8)
    assert len(couplings(from_graph(pandas.read_csv(path, header=None), size=8))) == 2


MAX_CUT = "4 5\n1 2 1\n2 3 -1\n3 4 1\n4 1 1\n1 3 1\n"
ITS_BONDS = [(0, 1, 1), (1, 2, -1), (2, 3, 1), (3, 0, 1), (0, 2, 1)]


def test_a_file_that_begins_with_counts(tmp_path):
    path = tmp_path / "edges"
    path.write_text(MAX_CUT.replace("4 5", "6 5"))  # two nodes are in no edge
    message = refusal(from_graph, path)
    assert follow(message, 2, path=path)["model"] == from_graph(ITS_BONDS, size=6)

    path.write_text(MAX_CUT)
    for graph in (
        follow(message, 0, path=path)["graph"],
        nx.read_weighted_edgelist(path, nodetype=int),
    ):
        follow(warning("suspect_input", from_graph, graph), 0, graph=graph)
        model = from_graph(graph)
        assert len(model.nodes) == 4 and model.notes == ()
        named = {
            frozenset(int(node) - 1 for node in ends): J for ends, J in couplings(model).items()
        }
        assert named == couplings(from_graph(ITS_BONDS))


def test_a_table_that_begins_with_counts():
    read = partial(pytest.importorskip("pandas").read_csv, sep=" ")
    given = read(io.StringIO(MAX_CUT.replace("4 5", "4 5 ")))
    assert "header=None, skiprows=1" in warning("suspect_input", from_graph, given, used_only=True)
    assert "header=None, skiprows=1" in refusal(from_graph, read(io.StringIO(MAX_CUT)))
    table = read(io.StringIO(MAX_CUT), header=None, skiprows=1)
    assert from_graph(table, used_only=True) == from_graph(ITS_BONDS)


def test_a_matrix_market_file(tmp_path):
    path, right = tmp_path / "edges.mtx", from_graph(ITS_BONDS)
    graph = nx.Graph([(i, j, {"weight": J}) for i, j, J in ITS_BONDS])
    scipy.io.mmwrite(path, nx.to_scipy_sparse_array(graph))
    assert from_graph(follow(refusal(from_graph, path), 3, path=path)["graph"]) == right
    rows = np.loadtxt(path, comments="%")
    assert "header: drop it" in refusal(from_graph, rows)
    assert from_graph(rows[1:], used_only=True) == right
    graph = nx.read_weighted_edgelist(path, comments="%")
    follow(refusal(from_graph, graph), 0, graph=graph)
    assert from_graph(graph).bonds == right.bonds and len(graph) == 4


@pytest.mark.parametrize(
    "Q",
    [
        [[-1, 3], [0, -1]],
        [[-1, 3, 0], [3, 2, -5], [0, -5, 1]],
        [[7, 3, 0, 0], [-1, 0, 2, 0], [4, 0, -9, 0], [0, 0, 0, 1]],
    ],
    ids=["upper", "symmetric", "asymmetric"],
)
def test_a_qubo(Q):
    Q = np.array(Q)
    table = {(i, j): q for (i, j), q in np.ndenumerate(Q) if q}
    rows = [(*pair, q) for pair, q in table.items()]
    graphs = [nx.DiGraph(), nx.MultiGraph()]
    for graph in graphs:
        graph.add_weighted_edges_from(rows)
    assert "csr_array" in refusal(from_graph, Q)
    x = np.array(list(product((0, 1), repeat=len(Q))))
    for given in table, rows, sparse.csr_array(Q), sparse.coo_matrix(Q), *graphs:
        message = refusal(from_graph, given)
        assert "QUBO" in message and "0/1 variables" in message
        model = follow(message, -1, graph=given, **({"rows": rows} if given is rows else {}))[
            "model"
        ]
        edges = [(*ends, J) for ends, J in couplings(model).items()]
        theta = np.broadcast_to(model.theta, len(Q))[np.argsort(model.nodes)]
        H = BruteForce(len(Q), edges, theta, 1).H
        assert (H - H[0]).tolist() == ((x @ Q) * x).sum(axis=1).tolist()


def test_an_igraph_graph():
    class Igraph:
        """The two methods of igraph.Graph that matter here."""

        get_edgelist = list

        def to_networkx(self):
            return nx.path_graph(2)

    graph = follow(refusal(from_graph, Igraph()), 0, graph=Igraph())["graph"]
    assert couplings(from_graph(graph)) == {bond(0, 1): 1}


@pytest.mark.parametrize("rows", [[(1, 1), (1, 2), (2, 1)], [(1, 2, 3.0), (2, 1, 1.0), (1, 0, 2)]])
def test_a_bipartite_list(rows):
    model = follow(refusal(from_graph, rows), 0, rows=rows)["model"]
    right = {bond(("left", a), ("right", b)): J[0] if J else 1 for a, b, *J in rows}
    assert couplings(model) == right


def test_fields_that_are_written_as_self_loops():
    rows = [(0, 1, -1.0), (1, 1, 0.37), (1, 2, 2.0), (3, 3, -4.0)]
    models = [follow(refusal(from_graph, rows), 1, rows=rows)["model"]]
    table = {(i, j): J for i, j, J in rows}
    models.append(follow(refusal(from_graph, table), 1, graph=table)["model"])
    graph = nx.Graph([(i, j, {"weight": J}) for i, j, J in rows])
    matrix = sparse.csr_matrix(nx.to_numpy_array(graph))
    for given in graph, matrix:
        names = follow(refusal(from_graph, given), 0, 1, graph=given)
        models.append(from_graph(given, names["theta"]))
    upper = sparse.triu(nx.to_numpy_array(nx.Graph([(i, j, {"weight": J}) for i, j, J in rows])))
    names = follow(refusal(from_graph, upper), 0, 1, graph=upper)
    models.append(from_graph(upper + upper.T, names["theta"]))
    assert models == [from_graph([rows[0], rows[2]], [0, 0.37, 0, -4], size=4)] * 5


def test_rows_that_join_a_tuple_to_a_number():
    rows = [(("a", "b"), -1), (("b", "c"), 2)]
    message = warning("suspect_input", from_graph, rows, used_only=True)
    assert "dict(graph)" in message and "networkx.Graph(graph)" in message
    assert couplings(from_graph(dict(rows))) == {bond("a", "b"): -1, bond("b", "c"): 2}
    assert couplings(from_graph(nx.Graph(rows))) == {bond(*row): 1 for row in rows}


def test_a_dict_of_neighbours():
    graph = {"a": ["b", "c"]}
    graph = follow(refusal(from_graph, graph), 0, graph=graph)["graph"]
    assert couplings(from_graph(graph)) == {bond("a", "b"): 1, bond("a", "c"): 1}


@pytest.mark.parametrize(
    ("matrix", "advice", "right"),
    [
        ([[0, 1, 0], [0, 0, 0], [0, 2, 0]], "graph + graph.T", [1, 2]),
        ([[0, 1], [2, 0]], "(graph + graph.T) / 2", [1.5]),
        ([[0, 1, 3], [2, 0, 0], [0, 0, 0]], "(graph + graph.T) / 2", [1.5, 1.5]),
        ([[0, 1, 3], [2, 0, 0], [0, 0, 0]], "graph.maximum(graph.T)", [2, 3]),
    ],
)
def test_an_asymmetric_matrix(matrix, advice, right):
    graph = sparse.csr_array(matrix)
    assert advice in refusal(from_graph, graph)
    assert list(couplings(from_graph(eval(advice))).values()) == right


def test_arrays_of_another_shape_and_weights_that_are_no_numbers():
    ring = nx.cycle_graph(5)
    dense, columns = nx.to_numpy_array(ring), np.array(ring.edges).T
    assert "csr_array" in refusal(from_graph, dense) and "transpose" in refusal(from_graph, columns)
    tagged = np.rec.fromarrays([*columns, ["x"] * 5], names="a,b,kind")
    assert "weight=None" in refusal(from_graph, tagged)
    right = from_graph(ring)
    assert from_graph(sparse.csr_array(dense)) == from_graph(columns.T) == right
    assert from_graph(tagged, weight=None) == right


def test_labels_that_are_missing():
    model = from_graph(nx.path_graph("abc"))
    theta = follow(refusal(model.with_theta, {"b": 2}), 0, model=model, theta={"b": 2})["theta"]
    assert model.with_theta(theta).theta.tolist() == [0, 2, 0]


def test_a_grid_that_is_too_coarse_or_too_fine():
    bonds = {1: 0.5, 3: 0.5}
    message = warning("model_changed", drt.Model, {3: 1}, bonds, field_step=1.5)
    finest = float(re.search(r"down to (\S+),", message)[1])
    assert list(drt.Model({3: 1}, bonds, field_step=finest).bonds) == pytest.approx([1, 3], 1e-3)
    assert "field_step larger" in refusal(drt.Model, {3: 1}, bonds, field_step=1e-4)
    assert drt.Model({3: 1}, bonds, field_step=0.5).bonds == bonds

    wide = [(i, i + 1, 1 if i else 1e6) for i in range(50)]
    assert "cap the strongest" in warning("model_changed", from_graph, wide)
    assert from_graph([(i, j, min(J, 20)) for i, j, J in wide]).bonds == {1: 0.98, 20: 0.02}


def test_halving_the_step_quarters_the_effect_of_binning():
    models = [drt.Model({3: 1}, stats.norm(), field_step=step) for step in (0.5, 0.25)]
    coarse, fine = (sum(J**2 * p for J, p in model.bonds.items()) - 1 for model in models)
    assert coarse / fine == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("name", ["T", "theta"])
def test_an_array_or_a_function_hears_of_schedules(name):
    model, times = drt.diluted_ferromagnet(), [0, 1]
    for control in np.array([2.0, 1.0]), lambda t: 2.0 - t:
        message = refusal(drt.simulate, model, **{"T": 1, name: control}, m0=0, times=times)
        advice = re.search(r"Schedule\(times, .*?\)(?=\.)", message)[0]
        schedule = eval(advice, {"Schedule": drt.Schedule, "times": times, name: control})
        run = drt.simulate(model, **{"T": 1, name: schedule}, m0=0, times=times, N=10)
        assert getattr(run, name) == drt.Schedule([0, 1], [2, 1])
    assert "theta=Schedule" in refusal(model.with_theta, schedule)


def test_the_exact_sums_send_a_schedule_to_calls_that_follow_it():
    """A lone spin forgets at the rate 1 and tends to tanh βθ, whatever T does."""
    lone, cooling = from_graph([], size=4000), drt.Schedule([0, 2], [3, 1])
    assert "simulate" in refusal(drt.exact, lone, cooling, 1, [1])
    assert drt.simulate(lone, cooling, 1, [1]).m[0] == pytest.approx(np.exp(-1), abs=0.02)
    assert 'method="simulation", and give m0' in refusal(drt.autocorrelation, lone, cooling, [1])
    assert 'method="simulation"' in refusal(drt.autocorrelation, lone, 1, [1], m0=0, waited=1)
    run = drt.autocorrelation(lone, cooling, [1], method="simulation", m0=0, waited=1)
    assert run.C[0] == pytest.approx(np.exp(-1), abs=0.02)


def test_a_loop_sends_equilibrium_to_exact_and_a_large_component_exact_to_simulate():
    triangle = [(0, 1, 1), (1, 2, 1), (0, 2, 1)]
    model = from_graph(triangle, [0.3, 0, -0.1])
    assert "exact" in warning("loops", drt.equilibrium, model, 1)
    right = BruteForce(3, triangle, model.theta, 1).quench(0, [1e4], model.fields)
    assert drt.exact(model, 1, 0, [1e4]).m == pytest.approx(right[0])

    ring = from_graph(nx.cycle_graph(2000))
    assert "simulate" in refusal(drt.exact, ring, 2, 1, [1])
    assert drt.simulate(ring, 2, 1, [1]).m[0] == pytest.approx(np.exp(np.tanh(1) - 1), abs=0.02)


def test_the_phases_of_an_own_graph_are_only_those_of_its_ensemble():
    """A clique among pairs stays ordered far above the ensemble's T_c."""
    pairs = [(i, i + 1) for i in range(20, 2000, 2)]
    model = from_graph([*nx.complete_graph(20).edges, *pairs])
    ensemble = drt.Model(model.degrees, model.bonds)
    for call in drt.critical_temperature, drt.percolation_threshold, partial(drt.phase, T=6):
        with pytest.warns(drt.ReliabilityWarning) as caught:
            assert call(model) == call(ensemble)
        assert [each.message.kind for each in caught] == ["ensemble_only"]
        assert caught[0].filename == __file__
    assert drt.phase(ensemble, 6) == "griffiths"
    assert drt.simulate(model, 6, 1, [30], per_site=True).m_sites[0, :20].mean() > 0.9
    assert drt.cluster_density(model)[20] == 1 / 2000


def test_no_solver_passes_on_that_warning():
    tree = from_graph(nx.balanced_tree(2, 2))
    cooling = drt.Schedule([0, 1], [3, 2])
    runs = [drt.equilibrium(tree, 2), drt.autocorrelation(tree, 2, [1], method="simulation")]
    runs += [drt.solve(tree, cooling, m0, [1]) for m0 in (0, 0.5)]
    assert all(note.kind != "ensemble_only" for run in runs for note in run.notes)


def test_a_larger_max_size_narrows_the_bounds():
    model = drt.diluted_ferromagnet(3, 0.2)
    assert "max_size" in warning("large_clusters", drt.exact, model, 1, 1, [1], max_size=3)
    assert drt.exact(model, 1, 1, [1], max_size=9).m_error[0] < 0.01


def test_a_seed_sequence_is_repeatable_and_recorded():
    def run(seed):
        return drt.simulate(drt.diluted_ferromagnet(), 1, 0, [1], N=100, seed=seed)

    first, second = np.random.SeedSequence(7).spawn(2)
    assert np.array_equal(run(first).P, run(first).P)
    assert np.array_equal(run(first).P, run(run(first).seed).P)
    assert not np.array_equal(run(first).P, run(second).P)
