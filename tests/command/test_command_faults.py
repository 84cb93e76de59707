"""Programs that misbehave cost one failed evaluation each, and leave no process behind."""

import _thread
import pickle
import re
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from paretrust import Command, Expensive, minimize
from paretrust._problem.failure import EvaluationFailed

PROGRAM = Path(__file__).with_name("unreliable_program.py")
FAULTS = {
    "hang": "timeout of 3 s",
    "crash": "SIGTERM|status 15",
    "exit": r"(?s)status 1.*\?\[31mthe mesh is inverted",
    "nothing": "did not write out.txt",
    "rubbish": "where a finite number belongs",
    "flood": "more than max_output",
    "flood-errors": "more than max_output",
}


@pytest.fixture
def state(tmp_path):
    folder = tmp_path / ("the user's state" + ' "dir"' * (sys.platform != "win32"))
    folder.mkdir()
    yield folder
    assert survivors(folder) == []


def survivors(state):
    return [p for p in psutil.process_iter(["cmdline"]) if str(state) in (p.info["cmdline"] or [])]


def unreliable(state, *faults, outputs=("near", "far"), timeout=3):
    return Command(
        [sys.executable, "-I", "-S", PROGRAM, "{{x0}}", "{{x1}}", state, *faults],
        outputs=outputs,
        output_file="out.txt",
        timeout=timeout,
        max_output=10**6,
        directory=state / "runs",
    )


def wait_until(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_explained_and_keeps_a_small_folder(fault, state):
    with pytest.raises(EvaluationFailed, match=FAULTS[fault]) as caught:
        unreliable(state, fault)([0, 0])
    (folder,) = (state / "runs").iterdir()
    assert str(folder) in str(caught.value)
    assert len(str(caught.value)) < 2000
    assert sum(file.stat().st_size for file in folder.iterdir()) < 10**5


def test_children_of_a_successful_program_are_ended_too(state):
    assert unreliable(state, "orphans", timeout=None)([1, 1]).tolist() == [0, 8]
    assert (state / "ready").exists()


def test_ctrl_c_comes_out_and_ends_the_program(state):
    def interrupt():
        wait_until((state / "ready").exists)
        _thread.interrupt_main()

    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        unreliable(state, "hang", timeout=None)([0, 0])
    assert list((state / "runs").iterdir()) == []


def test_the_program_ends_when_the_optimizer_is_killed(state):
    code = "import pickle, sys; pickle.load(sys.stdin.buffer)([0, 0])"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as optimizer:
        pickle.dump(unreliable(state, "child", timeout=None), optimizer.stdin)
        optimizer.stdin.close()
        wait_until((state / "ready").exists)
        assert survivors(state)
        time.sleep(0.2)
        optimizer.kill()
    wait_until(lambda: not survivors(state))


def test_an_unrelated_process_is_left_alone(state):
    failing = threading.Thread(
        target=pytest.raises, args=(EvaluationFailed, unreliable(state, "child"), [0, 0])
    )
    failing.start()
    wait_until((state / "ready").exists)
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as other:
        failing.join()
        other.communicate(b"\n")
    assert other.returncode == 0


def test_each_bad_call_is_one_failed_row_and_the_run_converges(state):
    schedule = [step for fault in FAULTS for step in ("none", fault)]
    result = minimize(unreliable(state, *schedule), [1.5, -0.5], bounds=[(-2, 2)] * 2)
    history = result.history
    bad_calls = [call for call, step in enumerate(schedule[: result.nfev]) if step != "none"]
    assert np.flatnonzero(history.failed).tolist() == bad_calls
    assert len(list((state / "runs").iterdir())) == len(bad_calls) == len(FAULTS)
    for call, message in zip(bad_calls, FAULTS.values(), strict=True):
        assert re.search(message, history.messages[call])
    assert result.x[0] == pytest.approx(result.x[1], abs=0.02)


def test_an_unknown_placeholder_raises_before_the_first_call(state):
    with pytest.raises(ValueError, match=r"\{\{x1\}\} in args\[5\] names no variable"):
        minimize(unreliable(state), [0, 0], bounds={"x0": (0, 1), "height": (0, 1)})
    assert not (state / "calls").exists()


def test_a_command_can_give_expensive_constraints(state):
    command = unreliable(state, outputs=["far", "limit"])
    result = minimize(Expensive(command, constraints=1), [1.5, -0.5], bounds=[(-2, 2)] * 2)
    np.testing.assert_allclose(result.x, [0.5, -1], atol=0.01)
