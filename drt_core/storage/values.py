"""Store nested Python values, such as those of a sweep, as tagged JSON and plain arrays.

Pickle would be shorter, but loading one runs code, and it ties a file to today's modules.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..model import Model
from ..notes import Note
from ..schedule import Schedule
from .archive import Arrays
from .labels import lost_labels
from .records import pack, pack_model, unpack, unpack_model


class Values:
    """Encodes and decodes the values of one file.

    `records` maps a tag in the JSON to each class of record, such as Result, that the file may
    hold.
    """

    def __init__(self, records: Mapping[str, type], arrays: Arrays | None = None) -> None:
        self.records, self.arrays = records, arrays or {}
        self.format = 1  # the oldest file format that can hold everything encoded so far
        self.losses: list[str] = []  # warnings about node labels that were saved as text

    def encode(self, value: Any) -> Any:
        """Return a value as data for JSON, and add its arrays to `self.arrays`.

        A value that `decode` could not restore as it was raises a TypeError.
        """
        kind, name = type(value), str(len(self.arrays))
        if value is None or kind in (bool, int, float, str):
            return value
        if kind is complex:
            return {"complex": [value.real, value.imag]}
        if (kind is np.ndarray or isinstance(value, np.generic)) and not value.dtype.hasobject:
            self.arrays[name] = np.asarray(value)
            return {"array" if kind is np.ndarray else "scalar": name}
        if kind in (list, tuple):
            return {kind.__name__: [self.encode(item) for item in value]}
        if kind is dict:
            return {"dict": [[self.encode(part) for part in item] for item in value.items()]}
        if kind is Note:
            self.format = 3
            return {"note": [str(value), value.kind]}
        if kind is Schedule:
            self.format = max(self.format, 2)
            return {"schedule": [value.times, value.values]}
        if kind is Model:
            self.format = max(self.format, 3 if value.has_site_fields else 2)
            self.losses += filter(None, [lost_labels(value)])
            return {"model": self.encode(pack_model(value))}
        for tag, record in self.records.items():
            if kind is record:
                header, arrays = pack(value)
                self.format = max(self.format, header["format"])
                self.losses += filter(None, [lost_labels(value.model)])
                return {tag: self.encode((header, arrays))}
        raise TypeError(
            "a saved value must be made of numbers, text, numeric arrays, Results, Equilibria, "
            f"Models and Schedules, in plain lists, tuples and dicts, not {kind.__name__}"
        )

    def decode(self, entry: Any) -> Any:
        """The inverse of `encode`."""
        if not isinstance(entry, dict):
            return entry
        ((tag, content),) = entry.items()
        match tag:
            case "complex":
                return complex(*content)
            case "array":
                return self.arrays[content]
            case "scalar":
                return self.arrays[content][()]
            case "list":
                return [self.decode(item) for item in content]
            case "tuple":
                return tuple(self.decode(item) for item in content)
            case "dict":
                return {self.decode(key): self.decode(value) for key, value in content}
            case "note":
                return Note(*content)
            case "schedule":
                return Schedule(*content)
            case "model":
                return unpack_model(*self.decode(content))
        return unpack(self.records[tag], *self.decode(content))
