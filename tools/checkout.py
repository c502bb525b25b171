"""A fresh copy of this checkout, and an environment without the caller's settings."""

import os
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Settings of the caller that a new user would not have.
_FOREIGN = (
    "PYTHONPATH",
    "PYTHONHOME",
    "VIRTUAL_ENV",
    "NUMBA_",
    "OPENBLAS_NUM",
    "OMP_",
    "XDG_CACHE",
)


def copy_checkout(target: Path) -> None:
    """What a clone would hold if everything were committed now, and so no compiled code."""
    command = ["git", "ls-files", "-z", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(command, cwd=ROOT, text=True).split("\0"):
        if (ROOT / name).is_file():
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, target / name)


def activated(prefix: Path) -> dict[str, str]:
    """The environment variables of a new user who has activated this conda environment."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith(_FOREIGN)}
    path = f"{prefix / 'bin'}{os.pathsep}{kept['PATH']}"
    return kept | {"PATH": path, "CONDA_PREFIX": str(prefix)}


def micromamba() -> str:
    if found := shutil.which("micromamba"):
        return found
    raise SystemExit("This needs micromamba, which was not found on the PATH.")
