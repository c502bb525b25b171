"""The line of counts that begins a file never becomes a bond unnoticed."""

import io
import warnings
from functools import partial

import networkx as nx
import numpy as np
import pytest

import drt_core as drt

from_graph = drt.Model.from_graph
GRAPHS = {
    "small": nx.Graph([(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]),
    "dense": nx.gnm_random_graph(20, 50, seed=0),
    "sparse": nx.gnm_random_graph(40, 25, seed=0),  # both counts are also ids of nodes
    "ring": nx.cycle_graph(12),  # the counts are equal
    "tree": nx.balanced_tree(2, 3),
    "unused last ids": nx.disjoint_union(nx.petersen_graph(), nx.empty_graph(3)),
}


def lines(graph, first_id, weighted, matrix_market=False):
    counts = [len(graph)] * (1 + matrix_market) + [graph.number_of_edges()]
    rows = [[i + first_id, j + first_id, (-1) ** i][: 2 + weighted] for i, j in graph.edges]
    return [" ".join(map(str, row)) for row in [counts, *rows]]


def complaint(graph, **options):
    """The first warning or error."""
    with pytest.raises((drt.ReliabilityWarning, TypeError, ValueError)) as caught:
        from_graph(graph, **options)
    return str(caught.value)


@pytest.mark.parametrize("matrix_market", [False, True])
@pytest.mark.parametrize("first_id", [0, 1])
@pytest.mark.parametrize("name", GRAPHS)
def test_counts_are_named_however_the_file_was_read(name, first_id, matrix_market):
    for weighted in True, False:
        text = lines(GRAPHS[name], first_id, weighted, matrix_market)
        readers = [partial(nx.parse_edgelist, data=False)]
        if weighted:
            readers.append(partial(nx.parse_edgelist, data=[("weight", float)]))
        given = [
            read(text, nodetype=label, create_using=kind)
            for read in readers
            for label in (str, int)
            for kind in (nx.Graph, nx.MultiGraph, nx.DiGraph)
        ]
        given += [[tuple(map(label, line.split())) for line in text] for label in (str, int)]
        for graph in given:
            message = complaint(graph, used_only=True)
            assert "header" in message and "field" not in message


@pytest.mark.parametrize("name", GRAPHS)
def test_counts_in_a_table(name):
    pandas = pytest.importorskip("pandas")
    text = "\n".join(lines(GRAPHS[name], 1, True))
    for options in {}, {"names": ["i", "j", "J"]}:
        table = pandas.read_csv(io.StringIO(text), sep=" ", **options)
        assert "header" in complaint(table, used_only=True)


def test_a_true_first_edge_is_seldom_taken_for_counts():
    rng, alarms = np.random.default_rng(0), 0
    for seed in range(300):
        size = int(rng.integers(8, 30))
        graph = nx.gnm_random_graph(size, size + rng.integers(-3, 3), seed=seed)
        rows = rng.permuted(rng.permutation(np.array(graph.edges)), axis=1) + seed % 2
        with warnings.catch_warnings(record=True, action="always") as caught:
            from_graph(rows, used_only=True)
            from_graph(nx.Graph(rows.tolist()))
        alarms += bool(caught)
    assert alarms <= 2


def test_a_given_size_vouches_for_the_first_edge():
    graph = nx.parse_edgelist(lines(GRAPHS["small"], 1, False))
    assert len(from_graph(graph, size=5).graph.edges) == 6
    assert "header" in complaint(graph, size=4)
