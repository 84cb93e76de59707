"""A study's deadline, what `status` says while it runs and after a kill, and a Dask cluster."""

import json
import os
import shutil
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from cli_support import edit, printed, refusal, rows_in

import paretrust as pt
from paretrust._cli import cluster
from paretrust._cli.durations import read_duration
from paretrust._cli.outlook import Outlook, Plan
from paretrust._run.journal.activity import Activity

pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="The program is written in awk.")

STUDY = """
max_evals = 12
[variables]
a = [-2, 2]
b = [-2, 2]
[objectives]
f = "minimize"
g = "minimize"
[program]
args = ["sh", "job.sh", "{{a}}", "{{b}}"]
"""
JOB = """awk -v a=$1 -v b=$2 'BEGIN { print "f", (a-1)^2 + b^2; print "g", (a+1)^2 + b^2 }'"""


def write(folder, text=STUDY, before=""):
    (folder / "job.sh").write_text(f"{before}\n{JOB}\n")
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def facts(capsys, file):
    return json.loads(printed(capsys, "status", file, "--json")[0])


@pytest.mark.parametrize(
    ("text", "seconds"),
    [(90, 90), ("1.5", 1.5), ("8h", 28800), ("1 hour 30 Min", 5400), ("1-02:03:04", 93784)],
)
def test_a_time_is_read_as_people_and_schedulers_write_it(text, seconds):
    assert read_duration(text) == seconds


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ('max_time = "8:30"', "hours and minutes, or minutes and seconds"),
        ("max_time = 0", "max_time = 0 must be a positive"),
        ('max_time = "5 months"', "must be a positive number of seconds"),
        ('method = "continuaton"', 'Did you mean "continuation"?'),
        ('scheduler = "cluster.json"', "no scheduler file"),
    ],
)
def test_a_wrong_setting_is_named(tmp_path, capsys, setting, said):
    assert said in refusal(capsys, "run", write(tmp_path, setting + STUDY))


def test_the_time_ends_a_run_cleanly_and_the_next_call_resumes_it(tmp_path, capsys):
    study = write(tmp_path, "max_time = 08:00:00" + STUDY + 'keep = "front"', "sleep 0.4")
    out, _ = printed(capsys, "run", study, "-q", "--max-time", "1s")
    first = pt.load(tmp_path / "study.jsonl").history
    assert 0 < len(first) <= 3
    assert f"Of the budget of 12 evaluations, {12 - len(first)} are left" in out
    assert (tmp_path / "study.html").exists()
    state = facts(capsys, study)
    assert (state["running"], state["left"]) == (False, 12 - len(first))
    assert state["seconds_left"] == pytest.approx(state["left"] * first.seconds.mean())

    write(tmp_path, study.read_text())
    printed(capsys, "run", study, "-q")
    np.testing.assert_array_equal(
        pt.load(tmp_path / "study.jsonl").history.x[: len(first)], first.x
    )
    assert "The budget of 12 evaluations is spent." in printed(capsys, "status", study)[0]
    front = sorted(int(row["run"]) for row in rows_in(printed(capsys, "export", study)[0]))
    kept = sorted(folder.name for folder in (tmp_path / "study-runs").iterdir())
    assert kept == [f"paretrust-run-{number:04d}" for number in front]


def test_status_knows_what_is_under_way_and_what_a_kill_cut_off(tmp_path, capsys):
    hang = f"case $PWD in *run-000[34]*) touch {tmp_path}/hangs-$$; sleep 300;; esac"
    study = write(tmp_path, "workers = 2" + STUDY + 'directory = "runs"', hang)
    with subprocess.Popen([sys.executable, "-m", "paretrust", "run", study, "-q"]) as run:
        try:
            while len(list(tmp_path.glob("hangs-*"))) < 2:
                assert run.poll() is None
                time.sleep(0.05)
            edit(study, "= 12", "= 99")  # The running call keeps its own budget.
            for file in (study, tmp_path / "study.jsonl"):
                state = facts(capsys, file)
                assert (state["running"], state["process"], state["left"]) == (True, run.pid, 10)
                assert sorted(each["run"] for each in state["under_way"]) == [3, 4]
            assert "Under way: run 3 for" in printed(capsys, "status", study)[0]
        finally:
            run.kill()
    state = facts(capsys, study)
    assert (state["running"], state["under_way"], state["cut_off"]) == (False, [], [3, 4])
    assert state["left"] == 97
    assert "made again on resuming: 3, 4." in printed(capsys, "status", study)[0]


@pytest.mark.parametrize(
    ("silence", "heartbeat", "running"), [(5, True, True), (600, True, False), (600, False, None)]
)
def test_a_run_on_another_machine_is_known_by_its_heartbeat(
    tmp_path, capsys, silence, heartbeat, running
):
    pt.pareto_front(
        lambda x: [x[0], -x[0]], bounds={"a": (0, 1)}, max_evals=2, journal=tmp_path / "j"
    )
    assert os.listdir(tmp_path) == ["j"]
    activity = Activity("a node", 1, time.time() - 900, 50, None, heartbeat=heartbeat)
    (tmp_path / "j.running").write_text(json.dumps(vars(activity)))
    os.utime(tmp_path / "j.running", (time.time() - silence,) * 2)
    assert facts(capsys, tmp_path / "j")["running"] is running


def test_the_estimate_follows_the_workers_and_leaves_out_pauses(monkeypatch):
    history = pt.pareto_front(lambda x: [x[0], -x[0]], bounds=[(0, 1)], max_evals=6).history
    finished = np.array([110, 220, 330, 90_000, 90_110, 90_220.0])  # The search takes 10 s a run.
    monkeypatch.setattr(pt.History, "seconds", np.full(6, 100.0))
    monkeypatch.setattr(pt.History, "finished", finished)
    for workers, rounds in ((1, 10), (4, 3), (16, 1)):
        outlook = Outlook.of(history, 6, None, Plan(16, workers, None, False))
        assert outlook.seconds_left == pytest.approx(110 * rounds)


def test_a_cluster_is_expected_to_be_as_large_as_it_was(monkeypatch):
    history = pt.pareto_front(lambda x: [x[0], -x[0]], bounds=[(0, 1)], max_evals=6).history
    monkeypatch.setattr(pt.History, "seconds", np.full(6, 100.0))
    monkeypatch.setattr(pt.History, "finished", np.array([100, 101, 102, 201, 202, 203.0]))
    (line,) = Outlook.of(history, 6, None, Plan(12, None, None, False)).lines()[1:]
    assert "With 3 workers, that takes about 3 min 22 s." in line  # Twice 100 s, and 1 s between.


def test_a_study_runs_on_the_dask_scheduler_that_it_names(tmp_path, capsys, monkeypatch):
    distributed = pytest.importorskip("distributed")
    study = write(tmp_path, 'scheduler = "dask.json"' + STUDY, f"echo $PPID >> {tmp_path}/parents")
    settings = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with distributed.LocalCluster(n_workers=1, processes=True, **settings) as local:
        address = local.scheduler_address
        (tmp_path / "dask.json").write_text(json.dumps({"address": address}))
        printed(capsys, "run", study, "-q")
        (worker,) = (worker.pid for worker in local.workers.values())
        assert (tmp_path / "parents").read_text().split() == [str(worker)] * 12

        def lose_the_scheduler():
            while not (tmp_path / "started").exists():
                time.sleep(0.02)
            local.sync(local.scheduler.close)

        write(
            tmp_path,
            study.read_text().replace("= 12", "= 20"),
            f"touch {tmp_path}/started; sleep 1",
        )
        threading.Thread(target=lose_the_scheduler, daemon=True).start()
        assert "is gone" in printed(capsys, "run", study, "-q", status=2)[1]
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    assert "cannot be reached" in refusal(capsys, "run", study, "--scheduler", address)
