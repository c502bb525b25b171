"""The conda and Binder environments ask for what pyproject.toml asks for."""

import ast
import re
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize("name", ["environment.yml", "binder/environment.yml"])
def test_environment_agrees_with_pyproject(name):
    python, *listed = yaml.safe_load((ROOT / name).read_text("utf-8"))["dependencies"]
    from_conda = {each for each in listed if isinstance(each, str)} - {"pip"}
    # conda has no conditions on the platform. pip applies those when it installs the package.
    assert from_conda == {each for each in PROJECT["dependencies"] if ";" not in each}
    assert re.match(r"python>?=([\d.]+)", python)[1] in SpecifierSet(PROJECT["requires-python"])


def test_conda_picks_a_python_for_which_an_intel_mac_has_numba():
    python = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"][0]
    allowed = SpecifierSet(python.removeprefix("python"))
    assert list(allowed.filter(["3.13.9", "3.14.0", "3.15.0"])) == ["3.13.9"]


def test_whatever_a_module_imports_at_its_top_has_a_lower_bound():
    imported = set()
    for path in ROOT.glob("drt_core/**/*.py"):
        for statement in ast.parse(path.read_text("utf-8")).body:
            if isinstance(statement, ast.Import):
                imported.update(alias.name for alias in statement.names)
            elif isinstance(statement, ast.ImportFrom) and statement.level == 0:
                imported.add(statement.module)
    libraries = {name.partition(".")[0].lower() for name in imported} - sys.stdlib_module_names
    bounded = {each.partition(">=")[0] for each in PROJECT["dependencies"]}
    assert "numba" in libraries and libraries <= bounded


def test_binder_runs_on_the_cache_that_it_built_and_opens_a_notebook_that_exists():
    build, start = ((ROOT / "binder" / name).read_text("utf-8") for name in ("postBuild", "start"))
    processor = re.compile(r"export NUMBA_CPU_NAME=(\w+)")
    assert processor.search(build)[1] == processor.search(start)[1]
    assert (ROOT / re.search(r'/lab/tree/([^"]+)', build)[1]).is_file()
