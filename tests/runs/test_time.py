"""`max_time`, and the times that a history keeps."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from runs_support import both_solvers, same_history, valley

import paretrust as pt
from paretrust._run import scratch
from support import BOX, START


@pytest.fixture
def clock(monkeypatch):
    """The seconds by which a test has put all clocks forward."""
    skipped = [0.0]
    for name in ("monotonic", "perf_counter", "time"):
        read = getattr(time, name)
        monkeypatch.setattr(time, name, lambda read=read: read() + skipped[0])
    return skipped


def hourly(clock):
    def objective(x):
        clock[0] += 3600
        return valley(x)

    return objective


@both_solvers
@pytest.mark.parametrize("hours", [1.5, 14.5])
def test_no_evaluation_starts_after_max_time(solve, hours, clock, tmp_path):
    start = time.time()
    result = solve(hourly(clock), max_time=hours * 3600, journal=tmp_path / "j")
    assert (result.status, result.nfev) == (pt.Status.MAX_TIME, hours + 0.5)
    assert "max_time" in result.message
    assert np.isfinite(result.fun).all()
    np.testing.assert_allclose(result.history.seconds, 3600, atol=60)
    finished = 3600 * np.arange(1, result.nfev + 1)
    np.testing.assert_allclose(result.history.finished - start, finished, atol=600)

    # The next call has its own time, and goes on as if nothing had happened.
    resumed = solve(hourly(clock), max_time=5000, journal=tmp_path / "j")
    assert same_history(resumed.history, solve(valley, max_evals=result.nfev + 2).history)
    later = solve(valley, max_evals=1, initial_data=tmp_path / "j")
    for history in (resumed.history, pt.load(tmp_path / "j").history, later.history):
        np.testing.assert_array_equal(history.seconds[: result.nfev], result.history.seconds)
        np.testing.assert_array_equal(history.finished[: result.nfev], result.history.finished)


@both_solvers
def test_the_time_may_be_up_before_the_first_evaluation(solve):
    result = solve(valley, max_time=1e-9)
    assert (result.status, result.nfev) == (pt.Status.MAX_TIME, 0)


@both_solvers
def test_cheap_functions_are_timed_too(solve, clock):
    assert solve(pt.Cheap(hourly(clock)), max_time=50 * 3600).status is pt.Status.MAX_TIME


def test_what_is_under_way_is_kept_and_what_waits_in_an_executor_does_not_start(clock):
    both_started, numbers = threading.Barrier(2, timeout=60), []

    def objective(x):
        numbers.append(scratch.run_number())
        both_started.wait()
        clock[0] = 7200
        return valley(x)

    with ThreadPoolExecutor(2) as executor:
        front = pt.pareto_front(objective, bounds=BOX, max_time=3600, executor=executor, workers=4)
    assert (front.status, front.nfev, sorted(numbers)) == (pt.Status.MAX_TIME, 2, [1, 2])
    assert front.history.runs.tolist() == [1, 2]
    assert scratch.run_number() is None


def test_times_are_nan_where_they_are_unknown():
    search = pt.FrontSearch(2, bounds=BOX, initial_data=(START, valley(np.array(START))))
    search.tell(x := search.ask()[0], valley(x))
    history = search.result().history
    assert np.isnan([history.seconds, history.finished]).tolist() == [[True, True]] * 2


@both_solvers
@pytest.mark.parametrize("seconds", [0, -1, np.nan, "8h", True])
def test_a_bad_max_time_is_refused(solve, seconds):
    with pytest.raises((TypeError, ValueError), match="max_time"):
        solve(valley, max_time=seconds)
