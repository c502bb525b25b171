import networkx as nx
import numpy as np
import pytest

from drt_core.plots.maps import plot_map, plot_network

LABELS = {"x": "p", "y": "T", "title": "τ"}


def test_a_map_takes_values_in_sweep_order():
    drawn = plot_map([0, 1], [1, 2, 3], [1, 10, 100, np.inf, 0, 1000], **LABELS)
    np.testing.assert_allclose(drawn.data[0].z, [[0, np.nan], [1, np.nan], [2, 3]])
    assert drawn.layout.yaxis.range == (0.5, 3.5)
    with pytest.raises(ValueError, match="values"):
        plot_map([0, 1], [1, 2, 3], [1], **LABELS)


def test_a_network_joins_the_right_nodes():
    edges, nodes = plot_network(nx.Graph([("a", "b"), ("b", "c")])).data
    np.testing.assert_array_equal(edges.x[[0, 1, 3, 4]], nodes.x[[0, 1, 1, 2]])
    assert np.argmax(nodes.marker.size) == 1
