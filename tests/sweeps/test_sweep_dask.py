"""Seeds and interrupts on Dask, whose workers run several points and Dask's own code at once."""

import functools
import itertools
import time

import numpy as np
import pytest

import drt_core as drt

sweep = functools.partial(drt.sweep, progress=False)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A client whose one worker is another process, with two threads."""
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None}
    local["local_directory"] = str(tmp_path_factory.mktemp("dask"))
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def test_a_global_seed_gives_the_values_of_a_loop(dask):
    rand = np.random.rand

    def f(sample):
        np.random.seed(sample)  # noqa: NPY002
        time.sleep(0.02)  # meanwhile the next point arrives, on the other thread
        return rand()

    assert sweep(f, {"sample": range(10)}, dask) == [f(sample) for sample in range(10)]


def test_a_replayed_generator_warns(dask):
    rng = np.random.default_rng(0)
    with pytest.warns(drt.ReliabilityWarning, match="same random numbers"):
        sweep(lambda sample: rng.random(), {"sample": range(2)}, dask)


@pytest.mark.parametrize("as_executor", [False, True])
def test_an_interrupt_on_dask_cancels_all_points_at_once(as_executor, dask, monkeypatch, tmp_path):
    real, cancels, reports = dask.cancel, [], itertools.count()
    monkeypatch.setattr(dask, "cancel", lambda *a, **k: (cancels.append(1), real(*a, **k)))

    def held(n):
        while not (tmp_path / "go").exists():
            time.sleep(0.01)

    def interrupt(fraction):
        if next(reports) == 40:
            raise KeyboardInterrupt

    executor = dask.get_executor() if as_executor else dask
    try:
        with pytest.raises(KeyboardInterrupt):
            drt.sweep(held, {"n": range(40)}, executor, progress=interrupt)
        assert len(cancels) == 1
        deadline = time.monotonic() + 60
        while dask.cluster.scheduler.tasks:
            assert time.monotonic() < deadline
            time.sleep(0.01)
    finally:
        (tmp_path / "go").touch()
    assert sweep(lambda n: n, {"n": [1]}, executor) == [1]
