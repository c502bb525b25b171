"""How much more memory this process may take before the system ends it.

psutil knows the machine, but not the limit of a container, which is read here.
"""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_OWN_GROUPS = Path("/proc/self/cgroup")
_ALL_GROUPS = Path("/sys/fs/cgroup")
# Linux limits a container's memory through control groups. The key is the name of the controller,
# which is empty in version 2 and "memory" in version 1. Each value names the file with the limit,
# the file with the current use, and the entry of memory.stat that counts cached files. The system
# frees that cache on demand.
_NAMES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def free_bytes() -> int:
    """Return the bytes left under the tightest limit: the machine's, a container's or Jupyter's."""
    left = [psutil.virtual_memory().available, *_left_in_groups(), *_left_on_hub()]
    return max(min(left), 0)


def _left_in_groups() -> Iterator[int]:
    """Yield the bytes left in this process's control group, and in each group above it.

    The limits of all of them apply. Inside a container, only the topmost may be visible.
    """
    try:
        lines = _OWN_GROUPS.read_text("utf-8").splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controller, path = line.split(":", 2)
        if controller not in _NAMES:
            continue
        own = Path(path.lstrip("/"))
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # no such group, or its limit is "max"
                yield _left_in(_ALL_GROUPS / controller / group, *_NAMES[controller])


def _left_in(folder: Path, limit: str, used: str, reclaimable: str) -> int:
    left = int((folder / limit).read_bytes()) - int((folder / used).read_bytes())
    with suppress(OSError):
        stat = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        left += int(stat.get(reclaimable, 0))
    return left


def _left_on_hub() -> Iterator[int]:
    """Yield the bytes left under MEM_LIMIT, if that is set.

    Binder and JupyterHub set it to one limit, in bytes, for the server and all its kernels.
    """
    limit = os.environ.get("MEM_LIMIT", "")
    if not limit.isdecimal() or int(limit) == 0:
        return
    processes = {psutil.Process()}
    with suppress(KeyError, ValueError, psutil.Error):  # not started by Jupyter
        server = psutil.Process(int(os.environ["JPY_PARENT_PID"]))
        processes |= {server, *server.children(recursive=True)}
    used = 0
    for process in processes:
        with suppress(psutil.Error):  # it has just ended
            used += process.memory_info().rss
    yield int(limit) - used
