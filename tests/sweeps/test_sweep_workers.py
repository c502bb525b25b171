"""Workers that cannot start, and what becomes of the work when the caller stops."""

import functools
import itertools
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress

import loky
import psutil
import pytest

import drt_core as drt
from drt_core.sweeps import processes

sweep = functools.partial(drt.sweep, progress=False)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits and signals")


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@posix
def test_few_file_descriptors_lose_no_point(tmp_path):
    script = (
        "import resource, drt_core\n"
        "resource.setrlimit(resource.RLIMIT_NOFILE, (22, 22))\n"  # enough for one worker
        "print(drt_core.sweep(lambda n: n, {'n': range(12)}, directory='points', workers=4))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.strip() == str(list(range(12)))


@posix
def test_workers_that_are_refused_or_die_while_starting_lose_no_point(monkeypatch):
    real, starts = loky.ProcessPoolExecutor, itertools.count()

    def unreliable(*args, env, **kwargs):
        start = next(starts)
        if start == 0:
            raise BlockingIOError("Too many processes.")
        if start == 1:
            env = env | {"PYTHONHASHSEED": "not a number"}  # Python exits at once
        return real(*args, env=env, **kwargs)

    monkeypatch.setattr(loky, "ProcessPoolExecutor", unreliable)
    assert sweep(lambda n: n, {"n": range(12)}, workers=2) == list(range(12))


@pytest.mark.parametrize("refused", [(loky, "ProcessPoolExecutor"), (threading.Thread, "start")])
def test_if_no_worker_starts_the_points_say_why(refused, monkeypatch):
    attempts = []

    def refuse(*args, **kwargs):
        attempts.append(1)
        raise RuntimeError("no room")

    monkeypatch.setattr(*refused, refuse)
    with pytest.raises(drt.SweepError, match=r"No worker process .* started.*no room") as caught:
        sweep(lambda n: n, {"n": range(50)}, workers=2)
    assert len(caught.value.failures) == 50
    assert len(attempts) < 10


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the worker needs the GIL to exit")
def test_a_busy_worker_ends_with_its_caller():
    script = (
        "import os, drt_core\n"
        "def busy():\n"
        "    print(os.getpid(), flush=True)\n"
        "    sum(range(10**15))\n"  # this holds the GIL
        "drt_core.sweep(busy, [{}])"
    )
    command = [sys.executable, "-W", "ignore", "-c", script]  # loky reports what it cleans up
    with subprocess.Popen(command, stdout=subprocess.PIPE) as caller:
        worker = psutil.Process(int(caller.stdout.readline()))
        caller.terminate()
    with suppress(psutil.NoSuchProcess):
        try:
            wait_until(lambda: worker.status() == psutil.STATUS_ZOMBIE)
        finally:
            worker.kill()


def test_without_help_from_linux_a_worker_notices_that_its_caller_is_gone(monkeypatch):
    alive, exits = [False, True, True], []
    monkeypatch.setattr(psutil, "pid_exists", lambda pid: alive.pop())
    monkeypatch.setattr(processes, "time", type("Clock", (), {"sleep": lambda seconds: None}))
    monkeypatch.setattr(os, "_exit", lambda code: exits.append(len(alive)))
    processes._exit_after(os.getpid())
    assert exits == [0]
