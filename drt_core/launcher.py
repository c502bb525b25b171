"""The `drt-lab` command: copy the notebooks to a folder and open JupyterLab there."""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

FIRST = "00_explorer.ipynb"
_RECORD = ".drt-notebooks.json"  # the hash of each notebook as it was copied


def shipped_notebooks() -> Path:
    """The notebooks' folder: inside the package when installed, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return (
        package / "notebooks" if (package / "notebooks").is_dir() else package.parent / "notebooks"
    )


def copy_notebooks(source: Path, folder: Path) -> list[str]:
    """Add missing notebooks and update untouched ones. Return the names of the edited ones."""
    folder.mkdir(parents=True, exist_ok=True)
    if folder.samefile(source):
        return []
    before = _read_record(folder / _RECORD)
    record, edited = dict(before), []
    for original in sorted([*source.glob("*.ipynb"), *source.glob("answers/*.ipynb")]):
        name = original.relative_to(source).as_posix()
        copy, content = folder / name, original.read_bytes()
        present = _digest(copy.read_bytes()) if copy.exists() else None
        if present not in (None, _digest(content), record.get(name)):
            edited.append(name)
            continue
        if present != _digest(content):
            copy.parent.mkdir(exist_ok=True)
            copy.write_bytes(content)  # shutil.copy would also copy a read-only mode
        record[name] = _digest(content)
    if record != before:
        (folder / _RECORD).write_text(json.dumps(record, indent=1))
    return edited


def lab_arguments(folder: Path) -> list[str]:
    """JupyterLab's options. Its address and its token are left as Jupyter sets them."""
    arguments = [
        f"--ServerApp.root_dir={folder.resolve()}",
        f"--LabApp.default_url=/lab/tree/{FIRST}",
    ]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # as is usual in a container
        arguments.append("--allow-root")
    return arguments


@contextmanager
def compiling_meanwhile() -> Iterator[subprocess.Popen[bytes]]:
    """Compile the solvers into numba's cache in a separate process, while this block runs.

    The Jupyter server then neither waits for the compiler nor keeps the memory that it used. The
    process ends when its standard input closes, which happens even if this process is killed.
    """
    command = [sys.executable, "-P", "-m", "drt_core.warm", "--background"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        with suppress(AttributeError, OSError):  # Windows has no such call
            os.setpriority(os.PRIO_PROCESS, process.pid, 10)  # lower priority than Jupyter's
        # Collect the process as soon as it ends, so that it does not remain as a zombie.
        threading.Thread(target=process.wait, daemon=True).start()
        try:
            yield process
        finally:
            process.terminate()


def main(argv: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="drt-lab",
        description="Copy the notebooks to a folder and open JupyterLab on the explorer. "
        "A notebook that you have edited is never overwritten.",
        epilog="Other options go to JupyterLab; write them with '=', as in --port=8890.",
        allow_abbrev=False,
    )
    parser.add_argument(
        "folder", nargs="?", type=Path, default="drt-notebooks", help="default: %(default)s"
    )
    parser.add_argument("--copy-only", action="store_true", help="do not start JupyterLab")
    parser.add_argument("--no-warm", action="store_true", help="compile the solvers on first use")
    options, for_lab = parser.parse_known_args(argv)
    for name in {"--port", "--ip", "--browser"}.intersection(for_lab):
        parser.error(f"write {name}=VALUE, so that the value is not taken for the folder")
    try:
        edited = copy_notebooks(shipped_notebooks(), options.folder)
    except OSError as error:
        parser.error(f"folder must be one that you can write to: {error}")
    for name in edited:
        print(f"Kept your {name}; rename it to get a fresh copy.")
    print(f"The notebooks are in {options.folder.resolve()}", flush=True)
    if options.copy_only:
        return

    from jupyterlab.labapp import LabApp

    with nullcontext() if options.no_warm else compiling_meanwhile():
        LabApp.launch_instance(argv=[*lab_arguments(options.folder), *for_lab])


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_record(path: Path) -> dict[str, str]:
    try:
        return dict(json.loads(path.read_text()))
    except (OSError, ValueError, TypeError):  # then every copy that differs counts as edited
        return {}


if __name__ == "__main__":
    main()
