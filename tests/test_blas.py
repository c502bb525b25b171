"""The solvers use one BLAS thread, and the user's own code keeps its setting."""

import threading

import pytest
from threadpoolctl import threadpool_info

import drt_core as drt
from drt_core._blas import single_threaded

MODEL = drt.diluted_ferromagnet()


def threads():
    return max((x["num_threads"] for x in threadpool_info() if x["user_api"] == "blas"), default=1)


@pytest.fixture(autouse=True)
def usual():
    """The user's number of threads, which every test must leave as it was."""
    before = threads()
    if before == 1:
        pytest.skip("BLAS has only one thread here")
    yield before
    assert threads() == before


@pytest.mark.parametrize(
    "call",
    [
        lambda: drt.solve(MODEL, 1, 0.9, [1]),
        lambda: drt.solve(MODEL, 1, 0.9, [1], method="neighbourhood"),
        lambda: drt.exact(MODEL, 1, 0.9, [1], max_size=8),
        lambda: drt.autocorrelation(MODEL, 1, [1], max_size=8),
        lambda: drt.tail(MODEL, 2, 0.9, [1], effort=0.01),
    ],
    ids=["paper", "neighbourhood", "exact", "autocorrelation", "tail"],
)
@pytest.mark.filterwarnings("ignore::drt_core.ReliabilityWarning")
def test_a_solver_has_one_thread(call, monkeypatch):
    seen, finish = [], drt.Result.__post_init__
    monkeypatch.setattr(drt.Result, "__post_init__", lambda x: seen.append(threads()) or finish(x))
    call()
    assert seen[0] == 1


def test_the_users_progress_function_has_the_users_threads_and_may_raise(usual):
    seen = []

    def progress(fraction):
        seen.append(threads())
        if len(seen) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        drt.solve(MODEL, 1, 0.9, [100], progress=progress)
    assert seen == [usual] * 3


def test_solvers_that_overlap_on_two_threads_leave_the_setting_as_it_was():
    entered, leave = threading.Event(), threading.Event()

    @single_threaded
    def second():
        entered.set()
        leave.wait(60)

    @single_threaded
    def first():
        thread.start()
        entered.wait(60)
        return threads()

    thread = threading.Thread(target=second)
    assert first() == 1
    leave.set()
    thread.join()
