"""Build, launch and visit, while watching the memory and numba's cache."""

import argparse
import re
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

import psutil

from .. import browser
from ..checkout import activated
from . import visit
from .build import build
from .entrypoint import BASE_URL, MEMORY


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.binder")
    parser.add_argument("notebooks", nargs="*", help="also run these, as notebooks/NAME.ipynb")
    parser.add_argument("--all", action="store_true", help="also run every notebook")
    options = parser.parse_args()
    if browser.find_chromium() is None:
        parser.error(browser.MISSING)
    with tempfile.TemporaryDirectory() as scratch:
        repository, prefix = Path(scratch, "home"), Path(scratch, "environment")
        build(repository, prefix)
        notebooks = [repository / name for name in options.notebooks]
        if options.all:
            notebooks = sorted(repository.glob("notebooks/**/*.ipynb"))
        launch(repository, prefix, notebooks)
    print("The rehearsal of Binder passed. The real image was not built.")


def launch(repository: Path, prefix: Path, notebooks: list[Path]) -> None:
    assert compiled(repository), "The build compiled nothing"
    command = [sys.executable, "-m", f"{__package__}.entrypoint"]
    with browser.jupyterlab(repository, command, activated(prefix)) as server:
        assert server.url.endswith(BASE_URL), f"JupyterLab is at {server.url}"
        watched = partial(watch, psutil.Process(server.pid), repository)
        anew = watched("The explorer", partial(visit.explore, server))
        assert not anew, f"The explorer compiled {anew}, which `warm` should have"
        for path in notebooks:
            name = str(path.relative_to(repository))
            watched(name, partial(visit.run_notebook, server, repository, path))


def watch(
    server: psutil.Process, repository: Path, name: str, action: Callable[[], None]
) -> list[str]:
    """Do something within Binder's memory, print what it took, and return what it compiled."""
    before, start = compiled(repository), time.monotonic()
    samples, done = [memory(server)], threading.Event()

    def sample() -> None:
        while not done.wait(0.5):
            samples.append(memory(server))

    threading.Thread(target=sample, daemon=True).start()
    try:
        action()
    finally:
        done.set()
    anew = sorted(path.name for path, _ in compiled(repository) - before)
    seconds, peak = time.monotonic() - start, max(samples)
    print(f"{name}: {seconds:.0f} s, {peak / 1e6:.0f} MB, {len(anew)} compilations.", flush=True)
    assert peak < MEMORY, f"{name} needs more than Binder's {MEMORY / 1e9:g} GB"
    return anew


def memory(server: psutil.Process) -> int:
    """A bound in bytes: the sum of the peaks so far of the server and of all that it started."""
    total = 0
    for process in (server, *server.children(recursive=True)):
        with suppress(OSError):  # it has just ended
            status = Path(f"/proc/{process.pid}/status").read_text()
            if peak := re.search(r"VmHWM:\s*(\d+) kB", status):
                total += 1024 * int(peak[1])
    return total


def compiled(repository: Path) -> set[tuple[Path, int]]:
    """numba's files of machine code, with the times at which they were written."""
    return {(path, path.stat().st_mtime_ns) for path in repository.rglob("*.nbc")}


if __name__ == "__main__":
    main()
