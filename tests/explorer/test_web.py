"""The browser's modules: their unit tests in web/, and what the loader needs of them."""

import os
import re
import shutil
import subprocess
import threading
from pathlib import Path

import pytest

import drt_core.explorer

WEB = Path(drt_core.explorer.__file__).with_name("web")


def test_the_unit_tests_of_the_scripts_pass():
    if shutil.which("node") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Node.js was not found")
    files = sorted(Path(__file__).with_name("web").glob("*.test.js"))
    run = subprocess.run(["node", "--test", *files], capture_output=True, text=True)
    assert files and run.returncode == 0, run.stdout


def test_only_one_script_uses_private_names():
    private = re.compile(r"""get\("_|jp-|jpTheme|noUi|widget-readout|lumino|\._[a-z]|nsewdrag""")
    users = {path.name for path in WEB.rglob("*.js") if private.search(path.read_text("utf-8"))}
    assert users == {"private-names.js"}


def test_python_still_has_the_hook_that_runs_before_threads_are_joined():
    assert callable(threading._register_atexit)  # test_work.py tests its effect on the exit
