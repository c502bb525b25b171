"""Tables and arrays that cannot be changed, so that a model never differs from its caches."""

from typing import Any, NoReturn

import numpy as np


class Table(dict[Any, float]):
    """A table {value: probability} that reads as a dict. Any copy of it is a plain dict."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a Model cannot be changed: edit dict(table), and give that to a new Model")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self),)


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a copy backed by immutable bytes, which not even `setflags` can make writeable."""
    return np.frombuffer(array.tobytes(), array.dtype).reshape(array.shape)
