"""The components of your own graph, sorted into kinds that need solving only once."""

from collections import defaultdict
from itertools import pairwise
from operator import eq
from typing import Any, NamedTuple

import numpy as np

from ..._progress import Report
from ...model.graph import Graph


class Kind(NamedTuple):
    """Components that are isomorphic, bonds and fields included. They may have loops."""

    graph: Graph
    nodes: np.ndarray  # [copy, site]: where each lies in the whole graph


def kinds_of(graph: Graph, theta: np.ndarray, largest: int, report: Report) -> list[Kind]:
    """The kinds by ascending size. A component of more than `largest` sites is refused."""
    label = graph.components()
    sizes = np.bincount(label)
    if sizes.max() > largest:
        raise ValueError(
            f"model has a component of {sizes.max()} sites, and at most {largest} (max_size) can "
            "be solved exactly here. Use `simulate` instead."
        )
    nodes, first = np.argsort(label, kind="stable"), np.cumsum(sizes) - sizes
    place = np.empty(graph.size, int)  # of each site within its component
    place[nodes] = np.arange(graph.size) - first.repeat(sizes)
    rows = np.column_stack([np.sort(place[graph.edges]), graph.bonds]).astype(np.int32)
    owner = label[graph.edges[:, 0]]
    rows = rows[np.lexsort((*rows.T, owner))]
    stops = np.cumsum(np.bincount(owner, minlength=sizes.size)).tolist()
    # Most copies of a kind have the very same rows (i, j, J). Comparing those is far cheaper than a
    # test for isomorphism, so it comes first.
    listings = defaultdict(list)
    for component, (start, stop) in enumerate(pairwise([0, *stops])):
        sites = nodes[first[component] : first[component] + sizes[component]]
        listings[rows[start:stop].tobytes(), theta[sites].tobytes()].append(component)
    kinds = []
    for (listing, _), components in listings.items():
        own, size = np.frombuffer(listing, np.int32).reshape(-1, 3), int(sizes[components[0]])
        copies = nodes[first[components, None] + np.arange(size)]
        kinds.append(Kind(Graph(size, own[:, :2], own[:, 2]), copies))
    return sorted(_merged(kinds, theta, report), key=lambda kind: kind.graph.size)


def _merged(kinds: list[Kind], theta: np.ndarray, report: Report) -> list[Kind]:
    """Join the kinds that differ only in how their sites are numbered."""
    import networkx as nx

    by_hash: dict[tuple, list[Any]] = defaultdict(list)
    merged = []
    for graph, nodes in kinds:
        report(0.0)
        new = nx.empty_graph(graph.size)
        new.add_weighted_edges_from(np.column_stack([graph.edges, graph.bonds]).tolist())
        fields = theta[nodes[0]].tolist()
        nx.set_node_attributes(new, dict(enumerate(fields)), "theta")
        alike = by_hash[nx.weisfeiler_lehman_graph_hash(new, edge_attr="weight"), *sorted(fields)]
        for old, copies in alike:
            matcher = nx.isomorphism.GraphMatcher(old, new, node_match=eq, edge_match=eq)
            if matcher.is_isomorphic():
                copies.append(nodes[:, [matcher.mapping[site] for site in range(graph.size)]])
                break
        else:
            alike.append((new, [nodes]))
            merged.append((graph, alike[-1][1]))
    return [Kind(graph, np.concatenate(copies)) for graph, copies in merged]
