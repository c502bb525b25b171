"""What is being studied: a graph ensemble or one graph, its bonds, and the field θ."""

import pickle
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import _checks
from ..notes import Note, as_notes
from .bond_laws import bond_table
from .bonds import MAX_FIELDS, Load
from .cancellation import graph_on_grid, warning_in_new_fields
from .degrees import MAX_DEGREE, regular
from .frozen import Table, read_only
from .graph import Graph
from .graph_input import read_edges
from .node_values import checked_theta, is_by_node
from .precision import as_meant


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Model:
    """Ising spins on a sparse random graph, with energy H = −Σ Jᵢⱼ σᵢσⱼ − Σ θᵢ σᵢ.

    Parameters
    ----------
    degrees
        A table {degree: probability}; see `regular`, `poisson` and `power_law`.
    bonds
        A table {J: probability}, one number, or a scipy distribution. Default J = 1.
    theta
        The uniform field θ. `from_graph` also takes a field for each node.
    field_step
        Spacing of the grid on which bonds and local fields lie. By default a table gets the
        coarsest grid that holds it exactly, and a distribution a quarter of its r.m.s. value.
        A finer grid is taken where that one would change the model.

    Warns
    -----
    ReliabilityWarning
        When the bonds on the grid differ materially from those given. `notes` repeats it.
    """

    degrees: dict[int, float]
    bonds: dict[float, float]  # as placed on the grid
    theta: Any  # a float; or, if the fields differ, a read-only array in the order of `nodes`
    field_step: float
    graph: Graph | None  # set by `from_graph`; `degrees` and `bonds` are then counted on it
    notes: tuple[Note, ...]  # every result of this model inherits them
    nodes: Sequence[Hashable] | None  # the labels of the nodes, in the order that arrays use

    def __init__(
        self,
        degrees: Mapping[int, float],
        bonds: Any = 1.0,
        theta: float = 0.0,
        *,
        field_step: float | None = None,
    ) -> None:
        step = _checked_step(field_step)
        degrees = {
            _checks.integer("each value in degrees", k, 0, MAX_DEGREE): share
            for k, share in _checks.law("degrees", degrees).items()
        }
        table, step, notes = bond_table(bonds, step, max(degrees))
        self._set(degrees, table, checked_theta(theta, None), step, None, notes)

    @classmethod
    def from_graph(
        cls,
        graph: Any,
        theta: Any = 0.0,
        *,
        weight: str | None = "weight",
        size: int | None = None,
        used_only: bool = False,
        field_step: float | None = None,
    ) -> "Model":
        """Spins on one given graph. Self-loops, repeated edges and directed input are refused.

        Parameters
        ----------
        graph
            A networkx graph, a symmetric scipy sparse matrix, a DataFrame of edges, a dict
            {(i, j): J}, or any iterable of rows (i, j) or (i, j, J) with nodes numbered from 0.
            Repeated entries of a matrix add up.
        theta
            The field: one number, or one for each node. That may be an array in the order of
            `nodes`, or a dict or pandas Series, which is matched by label. Fields are not rounded.
        weight
            The edge attribute or column that holds J; a networkx edge without it has J = 1.
            None ignores the weights of any kind of input.
        size
            The number of nodes, when some are isolated and so in no row.
        used_only
            Keep only the nodes that occur in an edge. Rows may then hold any ids or names.

        Warns
        -----
        ReliabilityWarning
            When the input may have been misread, or the field grid changes the bonds materially.
        """
        step = _checked_step(field_step)
        by_node = is_by_node(theta)
        nodes, edges, values, read, _ = read_edges(graph, weight, size, used_only, by_node)
        theta = checked_theta(theta, nodes)
        ends = edges.ravel()
        field = np.bincount(ends, np.abs(values).repeat(2)).max(initial=0)
        load = Load(field, np.bincount(ends, (values != 0).repeat(2)).max(initial=0))
        if load.degree > MAX_FIELDS // 2:
            raise ValueError(
                f"graph has a node with {load.degree:.0f} neighbours, above the limit of "
                f"{MAX_FIELDS // 2}"
            )
        fields = np.broadcast_to(theta, len(nodes))
        bonds, step, placed = graph_on_grid(edges, values, fields, by_node, step, load)
        own = Graph(len(nodes), edges[bonds != 0], bonds[bonds != 0])
        return cls._on(own, theta, step, read + placed, nodes)

    @classmethod
    def _on(
        cls,
        graph: Graph,
        theta: float | np.ndarray,
        step: float,
        notes: tuple[Note, ...],
        nodes: Sequence[Hashable] | None = None,
    ) -> "Model":
        """The model on a graph whose bonds are already whole numbers of this step."""
        model = cls.__new__(cls)
        bonds = _frequencies(graph.bonds * step) or {0.0: 1.0}
        model._set(_frequencies(graph.degrees()), bonds, theta, step, graph, notes, nodes)
        return model

    def _set(
        self,
        degrees: Mapping[int, float],
        bonds: Mapping[float, float],
        theta: float | np.ndarray,
        field_step: float,
        graph: Graph | None,
        notes: Sequence[str],
        nodes: Sequence[Hashable] | None = None,
    ) -> None:
        """Store read-only copies of values that are already on their grid.

        The constructor, `from_graph` and the loading of files and pickles all end here.
        """
        if graph is not None:
            graph = Graph(graph.size, read_only(graph.edges), read_only(graph.bonds))
            nodes = range(graph.size) if nodes is None else nodes
            nodes = nodes if isinstance(nodes, range) else tuple(nodes)
            if len(nodes) != graph.size:
                raise ValueError(f"{len(nodes)} labels do not fit a graph of {graph.size} nodes")
        self.__dict__.update(
            degrees=Table(degrees),
            bonds=Table(bonds),
            theta=read_only(theta) if isinstance(theta, np.ndarray) else theta,
            field_step=field_step,
            graph=graph,
            notes=as_notes(notes),
            nodes=nodes,
        )
        if 2 * self.reach + 1 > MAX_FIELDS:
            raise ValueError(
                f"the degrees and bonds need a grid of {2 * self.reach + 1} local fields, above "
                f"the limit of {MAX_FIELDS}: use a field_step larger than {self.field_step:.3g}"
            )

    def with_theta(self, theta: Any) -> "Model":
        """The same model in another field: a number or, on your own graph, one for each node."""
        theta = checked_theta(theta, self.nodes)
        if np.array_equal(theta, self.theta):
            return self
        model = object.__new__(type(self))
        notes = self.notes
        if self.graph is not None and isinstance(theta, np.ndarray):
            notes += warning_in_new_fields(self.graph, self.field_step, theta, notes)
        model.__dict__.update(self.__dict__, theta=theta, notes=notes)
        return model

    @property
    def has_site_fields(self) -> bool:
        """Whether θ differs from node to node."""
        return isinstance(self.theta, np.ndarray)

    @cached_property
    def reach(self) -> int:
        """The largest local field that the bonds can exert, without θ, in grid steps."""
        if self.graph is not None:
            return self.graph.reach()
        return max(self.degrees) * round(max(map(abs, self.bonds)) / self.field_step)

    @property
    def fields(self) -> np.ndarray:
        """The grid of local fields, without θ. A field of n steps is at the index n + reach."""
        return self.field_step * np.arange(-self.reach, self.reach + 1)

    @cached_property
    def bond_law(self) -> tuple[np.ndarray, np.ndarray]:
        """The nonzero bonds that occur, in grid steps, and their probabilities among those."""
        live = {J: share for J, share in self.bonds.items() if J != 0 and share > 0}
        shares = np.array(list(live.values()))
        steps = np.rint(np.array(list(live)) / self.field_step).astype(np.int32)
        return read_only(steps), read_only(shares / sum(shares))

    @cached_property
    def degree_law(self) -> np.ndarray:
        """q[k]: the share of sites with k nonzero bonds. Its last entry is positive."""
        absent = self.bonds.get(0.0, 0.0) if self.bond_law[0].size else 1.0
        q = np.zeros(1)
        for k in range(max(self.degrees), -1, -1):  # Horner's rule for Σ P(k) (absent + kept·z)^k
            q = np.convolve(q, [absent, 1 - absent])
            q[0] += self.degrees.get(k, 0.0)
        return read_only(np.trim_zeros(q, "b"))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out cached properties, so that a model has the same pickle before and after use."""
        state = {name: getattr(self, name) for name in self.__dataclass_fields__}
        return state | {"nodes": _picklable(self.nodes)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Also accept the first release's pickles, which hold cached values and lack `nodes`."""
        self._set(**{name: state[name] for name in self.__dataclass_fields__ if name in state})

    def __eq__(self, other: object) -> bool:
        """Compare the physics only, and ignore the notes and the labels of the nodes."""
        return (
            isinstance(other, Model)
            and (self.degrees, self.bonds) == (other.degrees, other.bonds)
            and (self.field_step, self.graph) == (other.field_step, other.graph)
            and np.array_equal(self.theta, other.theta)
        )

    def __hash__(self) -> int:
        theta = self.theta.tobytes() if self.has_site_fields else self.theta
        return hash((*self.degrees.items(), *self.bonds.items(), theta))

    def __repr__(self) -> str:
        if self.graph is None:
            shape = f"degrees={_brief(self.degrees)}"
        else:
            shape = f"graph of {self.graph.size} nodes and {len(self.graph.edges)} edges"
        if self.has_site_fields:
            theta = f"<one for each node, {self.theta.min():g} to {self.theta.max():g}>"
        else:
            theta = f"{self.theta:g}"
        return f"Model({shape}, bonds={_brief(self.bonds)}, theta={theta})"


def diluted_ferromagnet(k: int = 3, p: float = 0.2, J: float = 1.0, theta: float = 0.0) -> Model:
    """The paper's model: a random k-regular graph whose bonds are J with probability p, else 0."""
    p, J = _checks.number("p", p, 0, 1), _checks.number("J", J)
    return Model(regular(k), {J: p, 0.0: 1 - p} if J else 0.0, theta)


def _checked_step(step: Any) -> float | None:
    return None if step is None else float(as_meant(_checks.positive("field_step", step)))


def _picklable(nodes: Sequence[Hashable] | None) -> Sequence[Hashable] | None:
    """Return the labels, or the repr of every label if any of them cannot be pickled."""
    try:
        pickle.dumps(nodes)
    except (pickle.PicklingError, AttributeError, TypeError):
        return tuple(map(repr, nodes or ()))
    return nodes


def _frequencies(values: np.ndarray) -> dict[Any, float]:
    distinct, counts = np.unique(values, return_counts=True)
    return dict(zip(distinct.tolist(), (counts / max(len(values), 1)).tolist(), strict=True))


def _brief(table: Mapping[Any, float]) -> str:
    if len(table) <= 4:
        return "{" + ", ".join(f"{value:g}: {share:.4g}" for value, share in table.items()) + "}"
    mean = sum(value * share for value, share in table.items())
    return f"<{min(table):g} to {max(table):g}, mean {round(mean, 12):.4g}>"
