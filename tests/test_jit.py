"""How the kernels are compiled and cached."""

import os
import shutil
import subprocess
import sys

import pytest

from drt_core import _jit

SOLVE = """
import drt_core as drt
model = drt.diluted_ferromagnet()
print(drt.phase(model, 0.5))
print(drt.solve(model, 0.5, 0.9, [0], progress=False).m[0].round(6))
"""


def test_without_compiling_the_solvers_refuse_by_name_and_the_advice_helps():
    def run(**variables):
        command = [sys.executable, "-c", SOLVE]
        return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)

    refused = run(NUMBA_DISABLE_JIT="1")
    assert refused.stdout.split() == ["griffiths"]
    assert "NUMBA_DISABLE_JIT" in refused.stderr.splitlines()[-1]
    assert run().stdout.split() == ["griffiths", "0.9"]


@pytest.fixture
def package(tmp_path):
    """A tiny package with our `_jit`, whose one kernel takes its rate from another file."""
    folder = tmp_path / "tiny"
    for name in ("physics", "plots"):
        (folder / name).mkdir(parents=True)
    shutil.copy(_jit.__file__, folder)
    (folder / "physics/rates.py").write_text("def rate(): return 1")
    (folder / "physics/old.py").write_text("import typing\nclass Bond(typing.NamedTuple): J: int")
    (folder / "physics/__init__.py").write_text("from .old import Bond")
    (folder / "solver.py").write_text(
        "from ._jit import kernel\n"
        "from .physics.rates import rate\n"
        "_rate = kernel(rate)\n"
        "@kernel\n"
        "def step(bond): return bond.J * _rate()"
    )
    return folder


def step(package, setup="pass", **variables):
    """The kernel's value in a new process, and whether it came from the cache."""
    script = (
        f"{setup}\n"
        "from tiny.physics import Bond\n"
        "from tiny.solver import step\n"
        "print(step(Bond(10)), len(step.stats.cache_hits))"
    )
    variables = os.environ | {"NUMBA_CACHE_DIR": ""} | variables
    command = [sys.executable, "-B", "-c", script]
    value, hits = subprocess.check_output(command, cwd=package.parent, env=variables).split()
    return int(value), hits == b"1"


def change_the_rate(package):
    """Neither the file's size nor its time gives the change away."""
    path = package / "physics/rates.py"
    before = path.stat()
    path.write_text("def rate(): return 2")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def test_a_change_to_another_file_recompiles_and_removes_the_old_code(package):
    assert step(package) == (10, False)
    (package / "plots/style.py").write_text("COLOUR = 'green'")
    assert step(package) == (10, True)
    old = list(package.rglob("*.nbc"))
    change_the_rate(package)
    assert step(package) == (20, False)
    assert old and not any(path.exists() for path in old)


def test_a_class_may_move_though_the_users_own_cache_folder_names_it(package, tmp_path):
    chosen = str(tmp_path / "chosen")
    setup = f"import numba, tiny.solver; assert numba.config.CACHE_DIR == {chosen!r}"
    assert step(package, setup, NUMBA_CACHE_DIR=chosen) == (10, False)
    assert list(tmp_path.glob("chosen/**/*.nbc")) and not list(package.rglob("*.nbc"))
    (package / "physics/old.py").rename(package / "physics/new.py")
    (package / "physics/__init__.py").write_text("from .new import Bond")
    assert step(package, setup, NUMBA_CACHE_DIR=chosen) == (10, False)


@pytest.mark.parametrize(
    "setup",
    [
        "from numba.core.caching import CacheImpl as c; del c._locator_classes[0]",
        "from numba.core.caching import CacheImpl as c; c._locator_classes.clear()",
        "import numba, types; numba.config = types.SimpleNamespace(DISABLE_JIT=0)",
    ],
    ids=["ignores the setting", "has nowhere to write", "lacks the setting"],
)
def test_a_numba_that_cannot_use_our_folder_caches_nothing(package, setup):
    assert step(package, setup) == (10, False)
    assert not list(package.rglob("*.nbc"))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: bytes(len(data))],
    ids=["empty", "cut short", "zeroed"],
)
def test_a_damaged_cache_is_compiled_again_and_mended(package, suffix, damage):
    step(package)
    for path in package.rglob(f"*.{suffix}"):
        path.write_bytes(damage(path.read_bytes()))
    assert step(package) == (10, False)
    assert step(package) == (10, True)


@pytest.mark.parametrize("room", [0, 4000], ids=["no room", "room for the index only"])
def test_a_full_quota_only_costs_time(package, room):
    pytest.importorskip("resource")
    quota = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, ({room}, {room}))"
    assert step(package, quota) == (10, False)
    assert not list(package.rglob("*.nbc"))
    assert step(package) == (10, False)
    assert step(package) == (10, True)
