"""What a background thread would do unseen: warn, print, and wait for numba to compile."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event

from ...result import ReliabilityWarning


class _Diverter:
    """Stands in for a function that shows text, and keeps what a collecting thread gives it.

    The standard library's tools for this would also swallow the output of the user's own thread.
    """

    def __init__(self, show: Callable[..., Any]) -> None:
        self._show = show
        self._this_thread = threading.local()

    def __call__(self, message: Any, *more: Any, **keywords: Any) -> Any:
        collected = getattr(self._this_thread, "collected", None)
        if collected is None:
            return self._show(message, *more, **keywords)
        collected.append(str(message))
        return len(collected[-1])

    @contextmanager
    def collecting(self) -> Iterator[list[str]]:
        self._this_thread.collected = collected = list[str]()
        try:
            yield collected
        finally:
            self._this_thread.collected = None


_installing = threading.Lock()


def _diverted(owner: Any, name: str) -> _Diverter:
    with _installing:
        if not isinstance(getattr(owner, name), _Diverter):
            setattr(owner, name, _Diverter(getattr(owner, name)))
        return getattr(owner, name)


@contextmanager
def warnings_collected() -> Iterator[list[str]]:
    """Gather this thread's warnings, which would otherwise be printed under some other cell."""
    # Appended, so that the user's own filters come first.
    warnings.simplefilter("always", ReliabilityWarning, append=True)
    with _diverted(warnings, "showwarning").collecting() as collected:
        yield collected


@contextmanager
def printing_collected() -> Iterator[list[str]]:
    """Gather the pieces of text that this thread prints in a notebook. Elsewhere they show."""
    if not type(sys.stdout).__module__.startswith("ipykernel"):
        yield []
        return
    with _diverted(sys.stdout, "write").collecting() as collected:
        yield collected


class _Compiler(event.Listener):
    """Hears when numba compiles, which it does for a kernel that is not in its cache.

    It listens to every thread, since a simulation compiles on threads of its own.
    """

    def __init__(self) -> None:
        self._depth = 0  # a kernel's callees are compiled within it
        self._callbacks: list[Callable[[], None]] = []

    @property
    def is_compiling(self) -> bool:
        return self._depth > 0

    def on_start(self, _: event.Event) -> None:
        self._depth += 1
        for callback in self._callbacks.copy():
            callback()

    def on_end(self, _: event.Event) -> None:
        self._depth = max(self._depth - 1, 0)

    @contextmanager
    def calling(self, callback: Callable[[], None]) -> Iterator[None]:
        """Within this block, call back whenever a compilation begins."""
        self._callbacks.append(callback)
        try:
            yield
        finally:
            self._callbacks.remove(callback)


compiler = _Compiler()
event.register("numba:compile", compiler)
