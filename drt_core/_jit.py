"""Compile kernels, the package's inner loops, with numba. All compilation goes through here."""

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

# Edits in these folders do not invalidate the cache of compiled code. That is safe because the
# import rules in pyproject.toml keep them from defining a kernel, or anything that a kernel uses.
_NEVER_COMPILED = ("explorer", "plots", "sweeps")


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """Compile a function with numba: cached on disk, free of the GIL, with IEEE division.

    Ctrl-C takes effect when the kernel returns, so keep each call short. A kernel that is called
    from Python must not return a named tuple: an interrupt while numba builds one crashes Python.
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
    """Return the kernel, cached in `_cache_folder`, or None if numba does not cache it there."""
    config: Any = numba.config
    with suppress(RuntimeError, AttributeError):  # no writable folder, or numba's internals changed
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
    """Wraps numba's cache of one kernel, so that a failure to read or write it is no error.

    The kernel is then simply compiled again.
    """

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *arguments: Any) -> Any:
        """Return the cached machine code, or None, which makes numba compile the kernel."""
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
    """Return a folder named after a hash of the sources, so that stale code is never loaded.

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
    """Whether the type hints show that a kernel can do without `_Interruptible`.

    That wrapper slows short calls. It is not needed if the kernel takes no Generator and returns at
    most one number or array.
    """
    kinds = dict(function.__annotations__)
    single = kinds.pop("return", Any) in (None, bool, int, float, ndarray)
    return single and all(isinstance(k, type) and k not in (Generator, Any) for k in kinds.values())


def part(function: Callable[..., Any]) -> Any:
    """Compile a helper that only kernels may call, and that is inlined into them.

    It compiles faster than a kernel, because numba builds no wrapper for calls from Python.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)


class _Interruptible(CPUDispatcher):
    """A kernel that raises an ordinary KeyboardInterrupt on Ctrl-C.

    Numba runs Python code to convert arguments and results, and does not expect it to raise. An
    interrupt while numba reads a Generator crashes Python, so in such calls it is postponed. An
    interrupt while numba returns several arrays is wrapped in a SystemError, and is unwrapped here.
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
