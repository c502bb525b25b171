"""The one way in which kernels are compiled."""

import hashlib
import shutil
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import numba
from numba.core.registry import CPUDispatcher
from numpy import ndarray
from numpy.random import Generator

# The import rules in pyproject.toml keep these folders from holding or feeding any kernel.
_NEVER_COMPILED = ("explorer", "plots", "sweeps")


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function with numba: cached on disk, free of the GIL, with IEEE division.

    Ctrl-C takes effect when the kernel returns, so keep each call short. A kernel that is called
    from Python returns no named tuple: an interrupt while numba builds one crashes Python.
    """
    if function is None:
        return partial(kernel, **options)
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse_uncompiled
    options = {"nogil": True, "error_model": "numpy", **options}
    compiled = _cached(function, options) or numba.njit(**options)(function)
    if isinstance(compiled, CPUDispatcher) and not _is_plain(function):
        compiled.__class__ = _Interruptible
    return compiled


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """The kernel with its cache in `_cache_folder`, or None if numba cannot or will not do that."""
    config: Any = numba.config
    with suppress(RuntimeError, AttributeError):  # nowhere to write, or a numba that has changed
        usual, folder = config.CACHE_DIR, _cache_folder()
        config.CACHE_DIR = str(folder)
        try:
            compiled: Any = numba.njit(cache=True, **options)(function)
        finally:
            config.CACHE_DIR = usual
        if folder in Path(compiled.stats.cache_path).parents:
            compiled._cache = _ForgivingCache(compiled._cache)
            return compiled
    return None


class _ForgivingCache:
    """Numba's cache of one kernel, where a file that cannot be read or written only costs time."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        """None makes numba compile the kernel."""
        try:
            return self._cache.load_overload(*arguments)
        except Exception:  # unpickling a damaged file can raise almost anything
            self._forget()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._cache.save_overload(*arguments)
        except Exception:  # as when the disk or the quota is full
            self._forget()

    def _forget(self) -> None:
        """Empty the kernel's index, which may be damaged or may list code that was not saved."""
        with suppress(OSError):
            self._cache.flush()


@cache
def _cache_folder() -> Path:
    """A folder named after a hash of the sources, so that no machine code outlives its source.

    Numba itself watches only a kernel's own file, and not those of the functions that it calls.
    """
    probe: Any = numba.njit(cache=True)(lambda: None)
    writable = Path(probe.stats.cache_path)  # the place that numba would choose
    package, digest = Path(__file__).parent, hashlib.sha256(numba.__version__.encode())
    for source in sorted(package.rglob("[!.]*.py")):  # an editor's lock files begin with a dot
        name = source.relative_to(package)
        if name.parts[0] not in _NEVER_COMPILED:
            digest.update(name.as_posix().encode() + source.read_bytes())
    folder = writable / f"kernels-{digest.hexdigest()[:16]}"
    for outdated in set(writable.glob("kernels-*")) - {folder}:
        shutil.rmtree(outdated, ignore_errors=True)
    return folder


def _refuse_uncompiled(*args: Any, **keywords: Any) -> None:
    raise RuntimeError(
        "The solvers run only when compiled, which the environment variable NUMBA_DISABLE_JIT "
        "forbids. Unset it, and start Python again."
    )


def _is_plain(function: Callable[..., Any]) -> bool:
    """Whether the annotations show no need of `_Interruptible`, which slows short calls."""
    kinds = dict(function.__annotations__)
    single = kinds.pop("return", Any) in (None, bool, int, float, ndarray)
    return single and all(isinstance(k, type) and k not in (Generator, Any) for k in kinds.values())


def part(function: Callable[..., Any]) -> Any:
    """A piece of a kernel, which Python must never call. It compiles sooner, and is inlined."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)


class _Interruptible(CPUDispatcher):
    """A kernel from which Ctrl-C comes out as KeyboardInterrupt.

    Numba runs Python code to convert arguments and results, and does not expect it to raise.
    An interrupt while it reads a Generator crashes Python, so there it has to wait. One while it
    returns several arrays comes out as the cause of a SystemError.
    """

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        try:
            if Generator in map(type, args) and self.overloads:  # compiling stays interruptible
                with _interrupt_held():
                    return super().__call__(*args, **keywords)
            return super().__call__(*args, **keywords)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None


@contextmanager
def _interrupt_held() -> Iterator[None]:
    """Put Ctrl-C off until the block ends. Only the main thread ever receives it."""
    handler, held = signal.getsignal(signal.SIGINT), []
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    signal.signal(signal.SIGINT, lambda *received: held.append(received))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if held:
            handler(*held[0])
