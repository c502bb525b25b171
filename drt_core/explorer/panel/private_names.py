"""Every private name of another library that the panels use from Python.

tests/explorer/test_web.py tests them. web/panel/private-names.js has those of the browser.
"""

import threading
from collections.abc import Callable


def before_threads_are_joined(function: Callable[[], None]) -> Callable[[], None]:
    """Call a function at exit. `atexit` would call it only after all threads have ended."""
    # The last to be registered is called first, and this module registers the wait for its pools.
    import concurrent.futures.thread  # noqa: F401

    threading._register_atexit(function)  # type: ignore[attr-defined]
    return function
