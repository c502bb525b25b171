"""One thread for linear algebra while a solver runs.

The solvers multiply many small matrices. The threads of a BLAS library gain nothing on those, and
on a busy machine they wait for each other and can make a solver many times slower. So a solver
lowers the library's limit to one thread, and puts the user's setting back before it returns.

Some libraries have one limit for the whole process. A solver that finds it lowered already, perhaps
by a solver on another thread, must leave it alone, or it would later "restore" the limit to one.
"""

import threading
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache, wraps
from typing import ParamSpec, TypeVar

import scipy.linalg  # noqa: F401  (it loads SciPy's own BLAS, so that this is found too)
from threadpoolctl import ThreadpoolController

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _ThisThread(threading.local):
    def __init__(self) -> None:
        self.solving = False
        self.lowered = ExitStack()  # closing it restores whatever this thread has lowered


_this_thread = _ThisThread()
_lock = threading.RLock()


def single_threaded(solver: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Decorate a function so that its linear algebra uses one thread."""

    @wraps(solver)
    def limited(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        was_solving = _this_thread.solving
        try:
            _set_solving(True)
            return solver(*arguments, **keywords)
        finally:
            _set_solving(was_solving)

    return limited


def with_users_threads(report: Callable[[float], Returned]) -> Callable[[float], Returned]:
    """Wrap a progress function, so that a user's own runs with the user's limit on threads."""
    is_ours = str(getattr(report, "__module__", "")).startswith(f"{__package__}.")

    def reported(fraction: float) -> Returned:
        was_solving = _this_thread.solving
        try:
            if not is_ours:
                _set_solving(False)
            return report(fraction)
        finally:
            # If a solver on another thread has ended and raised the limit, this lowers it again.
            _set_solving(was_solving)

    return reported


def _set_solving(solving: bool) -> None:
    _this_thread.solving = solving
    with _lock:
        if not solving:
            _this_thread.lowered.close()
        elif any((library.num_threads or 1) > 1 for library in _blas().lib_controllers):
            _this_thread.lowered.close()
            _this_thread.lowered.enter_context(_blas().limit(limits=1))


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
