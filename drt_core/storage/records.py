"""A record as a JSON header and plain arrays.

A record is a dataclass that holds a `model`, a joint distribution `P` and `notes`: a Result or an
Equilibrium. Its fields are stored under their own names.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any, TypeVar

import numpy as np

from ..model import Model
from ..model.graph import Graph
from ..notes import Note, kind_of
from ..schedule import Schedule
from .archive import Arrays
from .labels import labels_from_json, labels_to_json

Record = TypeVar("Record")

_IN_HEADER = ("method", "T", "m0", "settings", "version", "rule", "theta_schedule")
_DERIVED = ("m", "E", "fields")  # stored for readers without this package


def pack(record: Any) -> tuple[dict[str, Any], Arrays]:
    """Return a record's header and arrays. The header names the oldest format that can hold it."""
    values = {field.name: getattr(record, field.name) for field in fields(record)}
    header: dict[str, Any] = {"format": _lowest_format(values), **pack_notes(values.pop("notes"))}
    header["model"], arrays = pack_model(values.pop("model"))
    for name, value in values.items():
        if name in _IN_HEADER and not (name == "m0" and np.ndim(value)):
            header[name] = asdict(value) if isinstance(value, Schedule) else value
        elif value is not None:
            arrays[name] = np.asarray(value)
    return header, arrays | {name: np.asarray(getattr(record, name)) for name in _DERIVED}


def _lowest_format(values: Mapping[str, Any]) -> int:
    if values["model"].has_site_fields:
        return 3
    if values.get("method") == "tail":  # an older reader would compute m from P, and lose the tail
        return 3
    return 1 if _is_plain_quench(values) else 2


def _is_plain_quench(values: Mapping[str, Any]) -> bool:
    """Whether a reader of format 1, which skips unknown entries, would read this correctly."""
    return (
        values.get("method") in ("theory", "population", "simulation", "exact")
        and values["rule"] == "glauber"
        and not isinstance(values["T"], Schedule)
        and values["theta_schedule"] is None
        and np.ndim(values["m0"]) == 0
        and values["settings"].get("waited") is None
    )


def unpack(kind: type[Record], header: Mapping[str, Any], arrays: Arrays) -> Record:
    """The inverse of `pack`. A field that an older file lacks keeps its default."""
    model = unpack_model(header["model"], arrays)
    values: dict[str, Any] = {}
    for name in (field.name for field in fields(kind)):  # type: ignore[arg-type]
        if name in _IN_HEADER and name in header:
            values[name] = header[name]
        elif name in arrays:
            values[name] = arrays[name][()]
    for name in ("T", "theta_schedule"):
        if isinstance(values.get(name), dict):
            values[name] = Schedule(values[name]["times"], values[name]["values"])
    times = np.shape(values.get("t", 0))
    shapes: dict[str, tuple] = {
        "P": (*times, 2, model.fields.size),
        "m_sites": (*times, len(model.nodes or ())),
    }
    by_run = (values.get("settings", {}).get("runs"), *times)
    shapes |= {"m_runs": by_run, "E_runs": by_run, "E_field": times}
    for name, shape in shapes.items():
        if name in values and values[name].shape != shape:
            raise ValueError(f"{name} has the shape {values[name].shape}, not {shape}")
    return kind(**values | {"model": model, "notes": unpack_notes(header)})


def pack_notes(notes: Sequence[str], name: str = "notes") -> dict[str, Any]:
    """Return the notes' texts and kinds as two header entries. Old releases ignore the kinds."""
    return {name: tuple(map(str, notes)), "note_kinds": tuple(map(kind_of, notes))}


def unpack_notes(entry: Mapping[str, Any], name: str = "notes") -> tuple[Note, ...]:
    kinds = entry.get("note_kinds", ["other"] * len(entry[name]))
    return tuple(Note(text, kind) for text, kind in zip(entry[name], kinds, strict=True))


def pack_model(model: Model) -> tuple[dict[str, Any], Arrays]:
    """A model as JSON-able values and plain arrays."""
    entry = {
        "degrees": list(model.degrees.items()),
        "bonds": list(model.bonds.items()),
        "theta": None if model.has_site_fields else model.theta,
        "field_step": model.field_step,
        **pack_notes(model.notes),
        "graph_size": None if model.graph is None else model.graph.size,
    }
    if model.graph is None:
        return entry, {}
    arrays = {"graph_edges": model.graph.edges, "graph_bonds": model.graph.bonds}
    if model.has_site_fields:
        arrays["graph_theta"] = model.theta
    if model.nodes and model.nodes != range(model.graph.size):
        arrays["graph_nodes"] = np.array(labels_to_json(model.nodes).encode())
    return entry, arrays


def unpack_model(entry: Mapping[str, Any], arrays: Arrays) -> Model:
    """The inverse of `pack_model`."""
    graph = None
    if entry["graph_size"] is not None:
        graph = Graph(entry["graph_size"], arrays["graph_edges"], arrays["graph_bonds"])
        inside = np.all((graph.edges >= 0) & (graph.edges < graph.size))
        if not inside or graph.edges.shape != (graph.bonds.size, 2):
            raise ValueError("the edges do not fit the graph")
    nodes = labels_from_json(arrays["graph_nodes"].item()) if "graph_nodes" in arrays else None
    # Bypass the constructor, which would round the bonds to a grid a second time.
    model = Model.__new__(Model)
    degrees, bonds = dict(entry["degrees"]), dict(entry["bonds"])
    notes = unpack_notes(entry)
    theta = arrays["graph_theta"] if entry["theta"] is None else entry["theta"]
    if entry["theta"] is None and theta.shape != (entry["graph_size"],):
        raise ValueError("the fields do not fit the graph")
    model._set(degrees, bonds, theta, entry["field_step"], graph, notes, nodes)
    return model
