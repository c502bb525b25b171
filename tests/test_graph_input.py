import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import drt_core as drt

from_graph = drt.Model.from_graph
pairs = st.tuples(st.integers(0, 6), st.integers(0, 6)).filter(lambda pair: pair[0] < pair[1])


def bonds(model):
    values = model.graph.bonds * model.field_step
    return dict(zip(map(tuple, model.graph.edges.tolist()), values.tolist(), strict=True))


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.dictionaries(pairs, st.sampled_from([-1.5, 0.5, 1, 2])))
def test_every_kind_of_input_gives_the_same_model(table):
    labels = ["z", (1, 2), 7, 0.5, "a", frozenset(), -1, "isolated"]
    graph = nx.empty_graph(labels)
    graph.add_weighted_edges_from((labels[i], labels[j], J) for (i, j), J in table.items())
    model = from_graph(graph, theta=0.1)
    assert model.graph.size == 8
    assert bonds(model) == pytest.approx(table)
    assert from_graph([(j, i, J) for (i, j), J in table.items()], 0.1, size=8) == model
    for layout in ("csr", "coo", "lil", "dok"):
        assert from_graph(nx.to_scipy_sparse_array(graph, format=layout), 0.1) == model


def test_weights_can_be_chosen_or_ignored():
    graph = nx.Graph([(0, 1, {"weight": 2, "J": -1}), (1, 2, {})])
    assert bonds(from_graph(graph)) == {(0, 1): 2, (1, 2): 1}
    assert bonds(from_graph(graph, weight="J")) == {(0, 1): -1, (1, 2): 1}
    for source in (graph, nx.to_scipy_sparse_array(graph), [(0, 1, 5), (1, 2, np.nan)]):
        assert bonds(from_graph(source, weight=None)) == {(0, 1): 1, (1, 2): 1}
    with pytest.raises(ValueError, match=r"weight.*'typo'"):
        from_graph(graph, weight="typo")


def test_zero_weights_leave_isolated_nodes():
    assert from_graph([(0, 1, 1), (2, 3, 0)]).degrees == {0: 0.5, 1: 0.5}


def test_repeated_matrix_entries_add_up_and_the_input_is_untouched():
    matrix = sparse.coo_matrix(([1, 1, 2, 0], ([0, 0, 1, 2], [1, 1, 0, 2])))
    assert bonds(from_graph(matrix)) == {(0, 1): 2}
    assert matrix.data.tolist() == [1, 1, 2, 0]


def test_rounded_weights_are_noted_in_results():
    model = from_graph([(0, 1, 1), (1, 2, np.pi)], field_step=0.5)
    assert bonds(model) == {(0, 1): 1, (1, 2): 3}
    assert "rounded" in drt.simulate(model, 1, 0, [0], progress=False).notes[0]


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (nx.DiGraph([(0, 1), (1, 0)]), "directed"),
        (nx.Graph([("a", "a")]), "self-loop at node 'a'"),
        (nx.MultiGraph([("a", "b"), ("b", "a")]), "repeated edge between 'a' and 'b'"),
        (nx.Graph([(0, 1, {"weight": "2"})]), "weight"),
        (nx.Graph(), "between 1 and"),
        (sparse.eye_array(2), "self-loop"),
        (sparse.csr_array([[0, 1], [0, 0]]), "asymmetric"),
        (sparse.csr_array([[0, 1, 0], [1, 0, 0]]), "square"),
        (sparse.csr_array([[0, 1j], [1j, 0]]), "real"),
        (sparse.csr_array([[0, 0], [np.nan, 0]]), "NaN"),
        ([(0, 1), (1, 2), (1, 0)], "repeated edge"),
        ([(0, 1, np.inf)], "infinite"),
        ([(0, -1)], "whole numbers"),
        ([(0, 1.5)], "whole numbers"),
        ([("1", "2")], "named nodes"),
        ([(0, 1), (1, 2, 3)], "array of numbered edges"),
        (np.array([(0, 1, 1j)]), "array of numbered edges"),
        ("edges.csv", "networkx"),
        (1 - np.eye(3), "dense adjacency matrix"),
        (1 - np.eye(5), "dense adjacency matrix"),
    ],
)
def test_what_could_be_misread_is_refused(graph, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        from_graph(graph)


def test_ignoring_weights_hides_no_broken_matrix():
    with pytest.raises(ValueError, match="NaN"):
        from_graph(sparse.csr_array([[0, 0], [np.nan, 0]]), weight=None)


def test_size_must_cover_the_edges():
    with pytest.raises(ValueError, match="size"):
        from_graph([(0, 4)], size=4)
