"""Seeded points give what a plain loop gives, and points that replay a generator warn."""

import functools
import importlib
import multiprocessing
import os
import random
import re
import sys
import threading
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from itertools import count, cycle
from pathlib import Path

import numpy as np
import pytest
import scipy.stats

import drt_core as drt

sweep = functools.partial(drt.sweep, progress=False)
GRID = {"T": [1, 2], "sample": range(3)}
IMPORTS = """
import functools, random, time
import numpy as np
from numpy.random import RandomState, default_rng, rand, seed
from random import gauss, random as uniform, seed as python_seed
from scipy import stats
from scipy.stats import multivariate_normal, norm
"""
_numbers = count()


class InTurn(Executor):
    """Two processes that take the points in turn, so that each is sure to get some."""

    def __init__(self, pools):
        self.pools = cycle(pools)

    def submit(self, task):
        return next(self.pools).submit(task)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("modules")
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield folder


@pytest.fixture(scope="module")
def processes(folder):
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context) as first, ProcessPoolExecutor(1, context) as second:
        prepare = "import drt_core, scipy.stats"  # in both at once, which saves seconds
        for ready in [pool.submit(exec, prepare, {}) for pool in (first, second)]:
            ready.result()
        yield InTurn([first, second])


def notebook(source):
    space = {"__name__": "__main__"}
    exec(IMPORTS + source, space)
    return space["f"]


@pytest.fixture(params=["notebook", "module"])
def define(request, folder):
    def module(source):
        name = f"drawing_{next(_numbers)}"
        (folder / f"{name}.py").write_text(IMPORTS + source)
        importlib.invalidate_caches()
        return importlib.import_module(name).f

    return notebook if request.param == "notebook" else module


def function(setup, *lines):
    return f"{setup}\ndef f(T, sample):\n" + "".join(f"    {line}\n" for line in lines)


def loop(f):
    return [f(T=T, sample=sample) for T in GRID["T"] for sample in GRID["sample"]]


SEED = "np.random.seed(sample)"
SEEDED = {
    "by name": function("", SEED, "return norm.rvs()"),
    "frozen": function("d = norm(1)", SEED, "return d.rvs()"),
    "its method": function("draw = stats.poisson(1e6).rvs", SEED, "return draw()"),
    "multivariate": function("d = multivariate_normal([0, 1])", SEED, "return d.rvs()[0]"),
    "table": function("d = {'J': stats.rv_histogram(([1], [0, 1]))}", SEED, "return d['J'].rvs()"),
    "default": f"def f(T, sample, d=norm()): {SEED}; return d.rvs()",
    "closure": "f = (lambda d: lambda T, sample: (seed(sample), d.rvs())[1])(norm())",
    "partial": "f = functools.partial(lambda T, sample, d: (seed(sample), d())[1], d=norm().rvs)",
    "numpy's methods": function("", "seed(sample)", "return rand()"),
    "numpy's bits": function(
        "g = np.random.Generator(np.random.get_bit_generator())", SEED, "return g.random()"
    ),
    "Python's methods": function("", "random.seed(sample)", "return uniform() + gauss(0, 1)"),
    "Python's seed": function("", "python_seed(sample)", "return random.random()"),
}


@pytest.mark.parametrize("source", SEEDED.values(), ids=SEEDED)
def test_a_global_seed_gives_the_values_of_a_loop(source, define, processes):
    f = define(source)
    assert sweep(f, GRID, processes) == loop(f)
    assert len(set(loop(f))) == 3


def test_local_processes_agree_with_a_loop():
    f = notebook(SEEDED["numpy's methods"])
    assert sweep(f, GRID, workers=1) == loop(f)


def test_distributions_in_the_grid_and_in_values_follow_the_seed(processes):
    f = notebook(f"def f(d, sample): {SEED}; return d.rvs(), d, uniform")
    d = scipy.stats.norm(3)
    for sample, (x, back, draw) in enumerate(sweep(f, {"d": [d], "sample": range(3)}, processes)):
        assert x == f(d, sample)[0] == f(back, sample)[0]
        assert draw.__self__ is random.random.__self__


@pytest.mark.skipif(not hasattr(scipy.stats, "Normal"), reason="needs scipy 1.15")
def test_scipys_random_variables(processes):
    f = notebook(function("X = 2 * stats.Normal()", "return X.sample(rng=sample)"))
    assert sweep(f, GRID, processes) == loop(f)
    with pytest.warns(drt.ReliabilityWarning, match="same random numbers"):
        source = function("X, g = stats.Normal(), default_rng(0)", "return X.sample(rng=g)")
        sweep(notebook(source), GRID, processes)


def test_points_are_reused_whatever_the_state_of_the_global_generators(processes, tmp_path):
    f = notebook(function("", SEED, "python_seed(sample)", "return rand() + uniform()"))
    for sample in (7, 8):
        f(1, sample)
        sweep(f, GRID, processes, tmp_path)
    assert len(os.listdir(tmp_path)) == 6


SEEDERS = {
    "by its path": function("", SEED, "time.sleep(0.01)", "return rand()"),
    "in a helper": function(
        "class A:\n def start(self, n): python_seed(n)\na = A()",
        *("a.start(sample)", "time.sleep(0.01)", "return uniform()"),
    ),
    "imported inside": function(
        "", "from numpy.random import rand, seed", "seed(sample); time.sleep(0.01); return rand()"
    ),
}


@pytest.mark.parametrize("source", SEEDERS.values(), ids=SEEDERS)
def test_threads_do_not_disturb_each_others_global_seed(source):
    f = notebook(source)
    with ThreadPoolExecutor(3) as threads:
        assert sweep(f, GRID, threads) == loop(f)


def test_other_points_still_run_side_by_side():
    both = threading.Barrier(2)

    def f(seed):
        both.wait(60)
        return dict(start="random", seed=seed), np.random.default_rng(seed).random()

    with ThreadPoolExecutor(2) as threads:
        assert len(sweep(f, {"seed": [0, 1]}, threads)) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="forking is safe only on Linux")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_differ_unless_an_initializer_seeds_them():
    f, context = notebook("def f(): return rand()"), multiprocessing.get_context("fork")
    with ProcessPoolExecutor(1, context) as first, ProcessPoolExecutor(1, context) as second:
        assert len(set(sweep(f, [{}, {}], InTurn([first, second])))) == 2
    with ProcessPoolExecutor(1, context, np.random.seed, (5,)) as seeded:
        assert sweep(f, [{}, {}], seeded) == list(np.random.RandomState(5).rand(2))


OWN = "d = norm(); d.random_state = 0"
REPLAYED = {
    "Generator": function("g = default_rng(0)", "return T + g.random()"),
    "RandomState": function("g = RandomState(0); g.randn()", "return g.randn()"),
    "Random": function("g = random.Random(0)", "return g.random()"),
    "another seed": function("g = random.Random(0)", "random.seed(sample)", "return g.random()"),
    "distribution": function(OWN, SEED, "return d.rvs(10**5 * (sample + 1)).sum()"),
    "default": "def f(T, sample, draw=default_rng(0).random): return draw()",
    "spawn": function("g = default_rng(0)", "return T + g.spawn(1)[0].random()"),
}


@pytest.mark.parametrize("name", REPLAYED)
def test_a_replayed_generator_warns_once(name, define, processes):
    with pytest.warns(drt.ReliabilityWarning, match="same random numbers") as caught:
        sweep(define(REPLAYED[name]), GRID, processes)
    assert [each.message.kind for each in caught] == ["repeated_seed"]


def test_a_global_seed_on_import_warns(folder, processes):
    (folder / "seeded.py").write_text(IMPORTS + function("seed(0)", "return rand()"))
    importlib.invalidate_caches()
    with pytest.warns(drt.ReliabilityWarning, match="same random numbers"):
        sweep(importlib.import_module("seeded").f, GRID, processes)


SOUND = {
    "unused": function("g = default_rng(0)", "return type(g).__name__"),
    "reseeded": function("g = RandomState(0)", "g.seed(sample)", "return g.rand()"),
    "reseeded Random": function("g = random.Random(0); s = g.seed", "s(sample); return g.random()"),
    "state set": function(
        "g = default_rng(0)",
        "g.bit_generator.state = default_rng(sample).bit_generator.state; return g.random()",
    ),
    "replaced": function(OWN, "d.random_state = sample", "return d.rvs()"),
    "one each": function(
        "g = default_rng(0).spawn(9)",
        "return g[3 * T + sample].random()",
    ),
    "the advice": function(OWN, "rng = default_rng(sample)", "return d.rvs(random_state=rng)"),
}


@pytest.mark.parametrize("source", SOUND.values(), ids=SOUND)
def test_sound_use_of_a_generator_does_not_warn(source, define, processes):
    f = define(source)
    assert sweep(f, GRID, processes) == loop(f)  # a ReliabilityWarning is an error in the tests


def test_a_generator_in_the_grid_warns_only_if_every_point_has_it(processes):
    def f(rng, T=0):
        return T + rng.random()

    rngs = np.random.default_rng(0).spawn(3)
    assert len(set(sweep(f, {"rng": rngs}, processes))) == 3
    assert len(set(sweep(f, {"rng": rngs, "T": [1, 2]}, processes))) == 6
    with pytest.warns(drt.ReliabilityWarning, match="same random numbers"):
        sweep(f, {"rng": rngs[:1], "T": [1, 2]}, processes)


def test_points_may_jump_ahead(processes):
    lines = "g.bit_generator.advance(9 * sample)", "return T + g.random()"
    assert len(set(sweep(notebook(function("g = default_rng(0)", *lines)), GRID, processes))) == 6


def test_generators_that_the_points_pick_serve_as_seeds(define, processes, tmp_path):
    f = define(function("g = default_rng(0).spawn(4)", "return T + g[sample].random()"))
    assert len(set(sweep(f, GRID, processes, tmp_path))) == 6
    assert len(set(sweep(f, {"T": [1], "sample": range(4)}, processes, tmp_path))) == 4


def test_the_warning_is_saved_and_covers_a_sweep_that_grows(processes, tmp_path):
    f = notebook(REPLAYED["Generator"])
    sweep(f, {"T": [1], "sample": [0]}, processes, tmp_path)
    for samples in (2, 2, 4):
        with pytest.warns(drt.ReliabilityWarning, match="same random numbers") as caught:
            sweep(f, {"T": [1], "sample": range(samples)}, processes, tmp_path)
        assert len(caught) == 1
    with pytest.warns(drt.ReliabilityWarning, match="same random numbers"):
        drt.load_sweep(tmp_path)


def test_the_check_for_those_who_upgrade_finds_replayed_points(processes, tmp_path):
    page = (Path(__file__).parents[2] / "docs/install.md").read_text("utf-8")
    space = {}
    exec(re.search(r"## Upgrading.*?```python\n(.*?)```", page, re.S)[1], space)
    expected = [[{"T": T, "sample": sample} for sample in range(3)] for T in (1, 2)]
    for n, (rng, groups) in enumerate([("g", expected), ("default_rng(sample)", [])]):
        f = notebook(function("g = default_rng(0)", f"return {{'m': T + {rng}.random(5)}}"))
        with warnings.catch_warnings(action="ignore", category=drt.ReliabilityWarning):
            sweep(f, GRID, processes, tmp_path / str(n))
            assert space["equal_points"](tmp_path / str(n)) == groups
