import csv
import io
import json
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from cli_support import PROGRAM, SCRIPT, STUDY, cli, write_study

import paretrust as pt

EXAMPLES = Path(__file__).parents[2] / "examples"


def status(capsys, file):
    capsys.readouterr()
    assert cli("status", file, "--json") == 0
    return json.loads(capsys.readouterr().out)


def start(*words, cwd):
    command = [sys.executable, "-m", "paretrust", *words]
    return subprocess.Popen(command, cwd=cwd, stderr=subprocess.PIPE, text=True)


def wait_until(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_study_runs_from_another_folder_and_its_journal_is_read(tmp_path, capsys, monkeypatch):
    study = write_study(tmp_path / "a study")
    monkeypatch.chdir(tmp_path)
    assert cli("run", study.relative_to(tmp_path)) == 0
    assert "14/14" in capsys.readouterr().err
    assert study.with_suffix(".html").exists()

    journal = study.with_suffix(".jsonl")
    assert cli("export", journal, "--all") == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert len(rows) == 14
    assert len({row["metal"] for row in rows}) == 2
    for row in rows:
        wall, ribs = float(row["wall"]), int(row["ribs"])
        assert wall + ribs <= 9
        assert float(row["life (h)"]) == wall * (ribs + len(row["metal"]))

    facts = status(capsys, study)
    feasible = [row for row in rows if float(row["stress"]) <= 8]
    assert (facts["evaluations"], facts["feasible"]) == (14, len(feasible))
    assert facts["objectives"]["life (h)"]["best"] == max(float(r["life (h)"]) for r in feasible)
    assert cli("export", journal, "-o", "front.csv") == 0
    assert len(Path("front.csv").read_text().splitlines()) == facts["front"] + 1
    assert cli("report", journal, "-o", journal) == 2
    assert len(pt.load(journal).history) == 14


def test_a_program_that_always_fails_is_explained_and_is_no_success(tmp_path, capsys):
    text = (STUDY + PROGRAM + 'directory = "runs"').replace("= 14", "= 3")
    assert cli("run", write_study(tmp_path, text, "raise SystemExit('no licence')"), "-q") == 1
    (cause,) = status(capsys, tmp_path / "study.jsonl")["failures"]
    assert cause["count"] == len(list((tmp_path / "runs").iterdir())) == 3
    assert "no licence" in cause["message"]


def test_run_sheets_pass_through_ask_and_tell(tmp_path, capsys):
    study, sheet = write_study(tmp_path, 'noise = "auto"' + STUDY), tmp_path / "sheet.csv"
    for _ in range(2):
        assert cli("ask", study, "-n", 4, "-o", sheet) == 0
    rows = list(csv.DictReader(sheet.read_text("utf-8-sig").splitlines()))
    assert [row["run"] for row in rows] == ["1", "2", "3", "4"]
    with sheet.open("w", newline="") as file:
        writer = csv.DictWriter(file, rows[0])
        writer.writeheader()
        writer.writerows([rows[2] | {"mass": 3, "life (h)": 7, "stress": 1}, rows[0]])
    assert cli("ask", study, "-o", sheet) == 2  # It holds a result that was not told.
    for _ in range(2):
        assert cli("tell", study, sheet) == 0
    facts = status(capsys, study)
    assert (facts["evaluations"], facts["pending"]) == (1, [1, 2, 4])
    assert cli("ask", study, "-n", 4) == 0
    assert [line[0] for line in capsys.readouterr().out.splitlines()[1:]] == list("1245")


@pytest.mark.skipif(sys.platform == "win32", reason="It has no such signals.")
@pytest.mark.parametrize(("number", "workers"), [(signal.SIGINT, 1), (signal.SIGTERM, 2)])
def test_a_signal_ends_the_programs_and_loses_nothing(tmp_path, capsys, number, workers):
    marks = tmp_path / "marks"
    marks.mkdir()
    hanging = f"""
import os, time
late = len(os.listdir({str(marks)!r})) >= 3
open(os.path.join({str(marks)!r}, f"{{'hangs' if late else 'ends'}}-{{os.getpid()}}"), "w").close()
time.sleep(300 * late)
"""
    write_study(tmp_path, f"workers = {workers}" + STUDY + PROGRAM, hanging + SCRIPT)
    with start("run", "study.toml", "-q", cwd=tmp_path) as run:
        try:
            wait_until(lambda: len(list(marks.glob("hangs-*"))) == workers, run)
            finished = len(list(marks.glob("ends-*")))
            assert status(capsys, tmp_path / "study.jsonl")["evaluations"] == finished
            programs = [psutil.Process(int(mark.name[6:])) for mark in marks.glob("hangs-*")]
        finally:
            run.send_signal(number)
        errors = run.communicate(timeout=60)[1]
    assert run.returncode == 128 + number
    assert "Traceback" not in errors
    assert "resumes" in errors
    alive = psutil.wait_procs(programs, timeout=3)[1]
    assert all(program.status() == psutil.STATUS_ZOMBIE for program in alive)
    history = pt.load(tmp_path / "study.jsonl").history
    assert (len(history), history.failed.sum()) == (finished, 0)


def test_the_amplifier_is_killed_resumes_and_ends_in_a_report(tmp_path, installed):
    installed("ngspice")
    shutil.copy(EXAMPLES / "amplifier.cir", tmp_path)
    study = (EXAMPLES / "amplifier.toml").read_text()
    (tmp_path / "amplifier.toml").write_text(study.replace("max_evals = 120", "max_evals = 40"))
    journal = tmp_path / "amplifier.jsonl"
    with start("run", "amplifier.toml", "-q", cwd=tmp_path) as run:
        try:
            wait_until(lambda: journal.exists() and journal.read_text().count("\n") > 8, run)
        finally:
            run.kill()
    before = pt.load(journal).history
    assert 8 <= len(before) < 40

    # The script that pip made, wherever the package is installed.
    script = shutil.which("paretrust", path=Path(sys.executable).parent)
    command = [script] if script else [sys.executable, "-m", "paretrust"]
    subprocess.run([*command, "run", "amplifier.toml"], cwd=tmp_path, check=True, timeout=300)
    front = pt.load(journal)
    designs = {x.tobytes() for x in front.history.x}
    assert len(designs) == len(front.history) == 40
    assert designs >= {x.tobytes() for x in before.x}
    assert front.fun[:, 0].max() > 25
    assert f"The front has {len(front)} designs" in journal.with_suffix(".html").read_text("utf-8")


def test_a_reader_that_leaves_early_gets_no_complaint(tmp_path):
    command = [sys.executable, "-m", "paretrust", "ask", write_study(tmp_path, STUDY)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as ask:
        ask.stdout.close()
        assert b"pipe" not in ask.stderr.read()
    assert ask.returncode == 1


def test_importing_the_package_loads_no_optional_library():
    code = "import sys, paretrust; print(*{name.split('.')[0] for name in sys.modules})"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "paretrust" in loaded
    assert not {"plotly", "matplotlib", "tomli", "tomllib", "gest_api", "openmdao"} & set(loaded)
