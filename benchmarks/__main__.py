"""Measure the speed targets side by side and print them as a Markdown table."""

import argparse
import importlib
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

GROUPS = (
    "theory",
    "neighbourhood",
    "clusters",
    "tail",
    "simulation",
    "latency",
    "startup",
    "busy",
    "release",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"any of {', '.join(GROUPS)}; by default all")
    groups = parser.parse_args().groups or GROUPS
    if unknown := set(groups) - set(GROUPS):
        parser.error(f"no such group: {', '.join(sorted(unknown))}")

    print(_machine(), "\n\n| Work | Measured | Target | Met |\n|---|---|---|---|")
    for group in groups:
        for row in importlib.import_module(f"benchmarks.{group}").rows():
            verdict = "" if not row.target else "yes" if row.met else "**no**"
            print(f"| {row.work} | {row.measured} | {row.target} | {verdict} |", flush=True)


def _machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numba", "dwave-samplers"))
    return (
        f"{named[1] if named else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {libraries}."
    )


if __name__ == "__main__":
    main()
