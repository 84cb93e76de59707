"""Real processes, killed without warning."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from runs_support import SOLVERS, both_solvers, same_history, valley, wait_until

import paretrust as pt
from support import spheres

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and SIGKILL")

# One interpreter forks all the victims, which spares 50 start-ups.
KILLER = """
import os, random, signal, sys, time
import numpy as np
import paretrust as pt

def model(x):
    bend = 100 * np.sum((x[1:] - x[:-1] ** 2) ** 2)
    return bend + np.sum((x + 1.2) ** 2), bend + np.sum((x + 1.3) ** 2)

def logged(x):
    os.write(log, x.tobytes())
    time.sleep(0.001)
    return model(x)

def run(objective, journal):
    solve = getattr(pt, sys.argv[1])
    solve(objective, x0=[1.5, -0.5] * 4, bounds=[(-2, 2)] * 8, max_evals=160, journal=journal)

def calls():
    return os.fstat(log).st_size // 64

run(model, "unbroken.jsonl")
log = os.open("calls", os.O_WRONLY | os.O_CREAT | os.O_APPEND)
rng = random.Random(0)
for _ in range(50):
    before = calls()
    if (victim := os.fork()) == 0:
        run(logged, "killed.jsonl")
        os._exit(0)
    target, deadline = before + rng.choice([0, 1, 1, 2]), time.monotonic() + 60
    while calls() < target and time.monotonic() < deadline:
        time.sleep(0.0002)
    time.sleep(rng.uniform(0, 0.003))
    os.kill(victim, signal.SIGKILL)
    status = os.waitpid(victim, 0)[1]
    try:
        saved = pt.load("killed.jsonl").nfev
    except (OSError, ValueError):
        saved = 0
    print(int(os.WIFSIGNALED(status)), calls(), saved, flush=True)
run(logged, "killed.jsonl")
"""


@pytest.mark.parametrize("solver", SOLVERS)
def test_fifty_kills_cost_only_the_evaluations_in_flight(solver, tmp_path):
    command = [sys.executable, "-c", KILLER, solver]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    killed, calls, saved = np.loadtxt(output.stdout.splitlines(), dtype=int).T
    assert killed.sum() == 50
    assert saved[-1] > 10
    assert set(np.diff(calls - saved, prepend=0).tolist()) <= {0, 1}
    unbroken = pt.load(tmp_path / "unbroken.jsonl").history
    assert same_history(pt.load(tmp_path / "killed.jsonl").history, unbroken)
    called = np.fromfile(tmp_path / "calls").reshape(-1, 8)
    assert len(called) == len(unbroken) + calls[-1] - saved[-1]
    assert np.array_equal(called[np.r_[True, np.diff(called, axis=0).any(axis=1)]], unbroken.x)


@both_solvers
@pytest.mark.filterwarnings("ignore:.*fork")
def test_second_process_is_refused_and_a_killed_one_leaves_no_lock(solve, tmp_path):
    path, orphan = tmp_path / "run.jsonl", tmp_path / "orphan"

    def hang(x):
        if os.fork() == 0:  # A forked worker that will outlive the run.
            orphan.with_suffix(".new").write_text(str(os.getpid()))
            orphan.with_suffix(".new").rename(orphan)
        time.sleep(60)
        os._exit(0)

    first = multiprocessing.get_context("fork").Process(target=lambda: solve(hang, journal=path))
    first.start()
    try:
        wait_until(orphan.exists)
        with pytest.raises(RuntimeError, match="in use"):
            solve(spheres, journal=path)
        assert len(pt.load(path).history) == 0
        first.kill()
        wait_until(lambda: first.exitcode is not None)
        assert solve(valley, max_evals=4, journal=path).nfev == 4
    finally:
        first.kill()
        os.kill(int(orphan.read_text()), signal.SIGKILL)
