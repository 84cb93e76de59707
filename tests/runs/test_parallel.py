import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from runs_support import SOLVERS, both_solvers, designs, is_gone, same_history, valley, wait_until

import paretrust as pt
from support import START, Recorder, spheres

WIDE = {"x0": [1.5, -0.5] * 2, "bounds": [(-2, 2)] * 4}


@pytest.fixture
def threads():
    with ThreadPoolExecutor(4) as executor:
        yield executor


def jittery(x):
    time.sleep(0.002 * (1e4 * x.sum() % 1))
    return valley(x)


@both_solvers
@pytest.mark.parametrize("budget", [1, 2, 3, 17])
def test_budget_is_never_exceeded(solve, budget, threads):
    recorder = Recorder(jittery)
    result = solve(recorder, max_evals=budget, executor=threads)
    assert result.nfev == recorder.calls == len(designs(recorder.points)) == budget
    assert np.array_equal(result.history.fun, [valley(x) for x in result.history.x])


def test_descent_evaluates_its_geometry_together_and_keeps_its_history(threads):
    barrier, recorder = threading.Barrier(4, timeout=30), Recorder(jittery)

    def objective(x):
        values = recorder(x)
        if 1 < recorder.calls <= 5:
            barrier.wait()
        return values

    result = pt.minimize(objective, **WIDE, max_evals=40, executor=threads)
    steady = pt.minimize(valley, **WIDE, max_evals=40, executor=threads)
    assert same_history(result.history, steady.history)


def test_front_goes_on_while_one_evaluation_hangs(threads):
    recorder = Recorder(valley)

    def objective(x):
        if tuple(x) == START:
            wait_until(lambda: recorder.calls == 39)
        return recorder(x)

    assert SOLVERS["pareto_front"](objective, max_evals=40, executor=threads).nfev == 40


def test_workers_limits_an_executor(threads):
    running, most = [], []

    def objective(x):
        running.append(x)
        most.append(len(running))
        time.sleep(0.01)
        running.pop()
        return valley(x)

    SOLVERS["pareto_front"](objective, max_evals=12, executor=threads, workers=2)
    assert max(most) == 2


@both_solvers
def test_results_under_way_are_kept_when_another_raises(solve, threads, tmp_path):
    error, lock, started = ValueError("diverged"), threading.Lock(), []

    def objective(x):
        with lock:
            started.append(x)
            call = len(started)
        if call == 3:
            wait_until(lambda: len(started) >= 5)
            raise error
        time.sleep(0.2 * (call > 1))
        return valley(x)

    with pytest.raises(ValueError, match="diverged") as caught:
        solve(objective, **WIDE, executor=threads, journal=tmp_path / "run")
    assert caught.value is error
    assert error.partial_result.nfev == pt.load(tmp_path / "run").nfev == len(started) - 1


@both_solvers
def test_parallel_journal_replays_exactly_and_continues(solve, threads, tmp_path):
    path, recorder = tmp_path / "run", Recorder(jittery)
    first = solve(recorder, **WIDE, max_evals=30, executor=threads, journal=path)
    again = solve(recorder, **WIDE, max_evals=30, journal=path)
    assert same_history(again.history, first.history)
    assert same_history(pt.load(path).history, first.history)
    assert again.message == first.message
    solve(recorder, **WIDE, max_evals=45, executor=threads, journal=path)
    assert len(designs(recorder.points)) == recorder.calls == 45


@both_solvers
def test_workers_run_lambdas_in_processes_and_carry_constraints(solve):
    objective = pt.Expensive(lambda x: (x @ x, (x - 1) @ (x - 1), -os.getpid()), constraints=1)
    result = solve(objective, max_evals=3, workers=2)
    pids = {-int(pid) for pid in result.history.constraints[:, 0]}
    assert (result.nfev, len(pids - {os.getpid()})) == (3, 2)
    assert all(map(is_gone, pids))


def test_crashed_worker_fails_only_its_own_evaluation():
    def objective(x):
        return os._exit(3) if x[0] == 1.5 else (x[0], x[1])

    result = SOLVERS["pareto_front"](objective, max_evals=8, workers=2, on_error="skip")
    assert result.history.failed.tolist() == [True] + [False] * 7
    assert "worker process died" in result.history.messages[0]


def test_a_worker_that_loky_replaces_goes_on_with_the_task():
    def objective(x):
        from loky import process_executor

        # With these, loky takes any worker for one that has grown too much.
        process_executor._MAX_MEMORY_LEAK_SIZE = process_executor._MEMORY_LEAK_CHECK_DELAY = -(
            10**9
        )
        return x[0], os.getpid()

    result = SOLVERS["pareto_front"](objective, max_evals=6, workers=2)
    assert result.history.fun[:, 0].tolist() == result.history.x[:, 0].tolist()
    assert len(set(result.history.fun[:, 1])) > 2


FEW_FILES = """
import resource, paretrust as pt
for hard in (200, 24):
    resource.setrlimit(resource.RLIMIT_NOFILE, (16, hard))
    print(pt.pareto_front(lambda x: x, bounds=[(0, 1)] * 2, max_evals=3, workers=3).nfev)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_too_low_a_limit_on_open_files_is_raised_or_named():
    run = subprocess.run([sys.executable, "-c", FEW_FILES], capture_output=True, text=True)
    assert run.stdout == "3\n"
    assert "open files, but the limit is 24. Raise it (ulimit -n" in run.stderr


NOTEBOOK = """
import collections, concurrent.futures, multiprocessing, sys, paretrust as pt
Out = collections.namedtuple("Out", "a b")
context = multiprocessing.get_context(sys.argv[1])
with concurrent.futures.ProcessPoolExecutor(1, mp_context=context) as pool:
    for level in (1.0, 2.0):
        exec(f"def simulate(x): return Out({level}, x[0])")
        print(pt.pareto_front(simulate, bounds=[(0, 1)], max_evals=2, executor=pool).fun[0, 0])
"""


@pytest.mark.parametrize("method", ["spawn", "fork"][: 1 + (sys.platform == "linux")])
def test_a_process_pool_runs_a_notebooks_function_as_it_is_now(method):
    run = subprocess.run([sys.executable, "-c", NOTEBOOK, method], capture_output=True, text=True)
    assert run.stdout.split() == ["1.0", "2.0"], run.stderr


def test_exception_that_cannot_be_unpickled_keeps_its_text():
    def objective(x):
        class Diverged(Exception):
            def __init__(self, step, residual):
                super().__init__(f"at step {step}")

        raise Diverged(3, 1e9)

    with pytest.raises(RuntimeError, match="Diverged: at step 3"):
        SOLVERS["minimize"](objective, workers=2)


def test_standard_process_pool_takes_lambdas_and_stays_open():
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as executor:
        assert SOLVERS["minimize"](lambda x: x @ x, max_evals=4, executor=executor).nfev == 4
        assert executor.submit(abs, -1).result() == 1


@both_solvers
def test_misuse_raises_before_any_evaluation(solve):
    recorder = Recorder(spheres)
    recorder.lock = threading.Lock()
    with pytest.raises(TypeError, match="cannot be sent"):
        solve(recorder, workers=2)
    with pytest.raises(ValueError, match="workers = 0"):
        solve(recorder, workers=0)
    with pytest.raises(ValueError, match="at most 256"):
        solve(recorder, workers=10**6)
    with pytest.raises(TypeError, match="executor = "):
        solve(recorder, executor=ThreadPoolExecutor)
    assert recorder.calls == 0


HANGING = """
import os, pathlib, signal, subprocess, sys, time
import paretrust as pt

def objective(x):
    if x[0] != 1.5:
        command = [sys.executable, "-S", "-c", "import time; time.sleep(90)"]
        program = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        pathlib.Path(f"busy {os.getpid()} {program.pid}").touch()
        time.sleep(90)
    return x[0], x[1]

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    pt.pareto_front(objective, x0=[1.5, 0], bounds=[(-2, 2)] * 2, workers=2, journal="run")
except KeyboardInterrupt as error:
    print(error.partial_result.nfev)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("ending", ["terminal", "notebook", "kill"])
def test_ctrl_c_or_a_kill_keeps_results_and_leaves_no_process(ending, tmp_path):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", HANGING]
    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True, **pipes) as run:
        try:
            wait_until(lambda: len(list(tmp_path.glob("busy*"))) == 2)
            send = os.killpg if ending == "terminal" else os.kill
            send(run.pid, signal.SIGKILL if ending == "kill" else signal.SIGINT)
            output = run.communicate(timeout=60)
        finally:
            run.kill()
    assert ending == "kill" or output == ("1\n", "")
    assert pt.load(tmp_path / "run").nfev == 1
    pids = [int(pid) for marker in tmp_path.glob("busy*") for pid in marker.name.split()[1:]]
    wait_until(lambda: all(map(is_gone, pids)), seconds=10)


@contextlib.contextmanager
def local_client(workers, threads, allowed_failures):
    distributed = pytest.importorskip("distributed")
    # A cluster gives a worker up if it is away 15 s after a death, as it may be on a busy machine.
    patient = {"distributed.deploy.lost-worker-timeout": "1h"}
    with (
        pytest.importorskip("dask").config.set(patient),
        distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={
                "allowed_failures": allowed_failures,
                "dashboard_address": "127.0.0.1:0",
            },
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client():
    with local_client(workers=2, threads=1, allowed_failures=1) as client:
        yield client


@both_solvers
def test_dask_client_and_its_executor_work(solve, client):
    for executor in (client, client.get_executor()):
        result = solve(lambda x: (x @ x, time.time()), max_evals=6, executor=executor)
        assert result.nfev == 6
        assert result.history.fun[:, 0].tolist() == [x @ x for x in result.history.x]


def test_dask_worker_killed_in_mid_evaluation_loses_nothing(client, tmp_path):
    def objective(x):
        if x[0] == 1.5 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
        return x[0], x[1]

    result = SOLVERS["pareto_front"](
        objective, max_evals=9, executor=client, journal=tmp_path / "j"
    )
    assert (tmp_path / "killed").exists()
    assert np.array_equal(result.history.fun, result.history.x)
    assert result.nfev == pt.load(tmp_path / "j").nfev == 9


def test_design_that_kills_every_dask_worker_is_a_failure(client):
    def objective(x):
        return os._exit(3) if x[0] == 1.5 else (x[0], x[1])

    result = SOLVERS["pareto_front"](objective, max_evals=1, executor=client, on_error="skip")
    assert "KilledWorker" in result.history.messages[0]


def test_designs_that_share_a_dask_worker_with_its_killer_run_again():
    def objective(x):
        time.sleep(0.1 if x[0] == 1.5 else 0.3)
        return os._exit(3) if x[0] == 1.5 else (x[0], x[1])

    with local_client(workers=1, threads=4, allowed_failures=0) as client:
        result = SOLVERS["pareto_front"](objective, max_evals=6, executor=client, on_error="skip")
    assert result.history.failed.tolist() == [True] + [False] * 5
