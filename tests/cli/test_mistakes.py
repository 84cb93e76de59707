"""Whatever goes wrong, the user gets one line that can be acted on, and loses nothing."""

import os
import subprocess
import sys

import pytest
from cli_support import (
    LAB,
    PROGRAM,
    STUDY,
    edit,
    printed,
    refusal,
    rows_in,
    told_study,
    write_study,
)

import paretrust as pt

COMMAND = [sys.executable, "-m", "paretrust"]


def test_a_study_in_use_is_refused_by_what_writes_and_read_by_the_rest(tmp_path, capsys):
    study = write_study(tmp_path)
    holder = (
        "import sys, pathlib; from paretrust._cli.study import read_study\n"
        "with read_study(pathlib.Path(sys.argv[1]), runnable=False).search() as search:\n"
        "    search.ask(); print(flush=True); sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", holder, study], **pipes) as other:
        other.stdout.readline()
        for words in (["run"], ["ask"], ["tell", "x.csv"], ["correct", 1, "mass=1"], ["cancel", 1]):
            assert "in use" in refusal(capsys, words[0], study, *words[1:])
        assert "pending" in printed(capsys, "status", study)[0]


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        ([], "COMMAND"),
        (["start", "study.toml"], "start"),
        (["ask"], "STUDY"),
        (["ask", "study.toml", "-n", "many"], "many"),
        (["ask", "study.toml", "-n", "0"], "--count"),
        (["ask", "study.toml", "--sheet"], "--sheet"),
        (["ask", "study.jsonl"], "is a journal"),
        (["ask", "."], "."),
        (["ask", "study.toml", "-o", "no/runs.csv"], "no/runs.csv"),
        (["ask", "study.toml", "-o", "runs.xls"], ".xlsx"),
        (["tell", "runs.csv", "study.toml"], "runs.csv"),
        (["tell", "study.toml", "study.jsonl"], "study.jsonl"),
        (["tell", "study.toml", "none.csv"], "none.csv"),
        (["export", "study.toml", "-o", "front.json"], ".csv"),
        (["export", "study.toml", "-o", "."], "."),
        (["export", "study.toml", "-o", "study.toml"], "study.toml"),
        (["report", "study.toml", "-o", "runs.csv"], "runs.csv"),
        (["status", "runs.csv"], "runs.csv"),
    ],
)
def test_a_slip_in_the_arguments_gets_one_line(tmp_path, capsys, monkeypatch, words, wanted):
    monkeypatch.chdir(tmp_path)
    told_study(tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert wanted in refusal(capsys, *words)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


@pytest.mark.parametrize("command", [["ask"], ["export"], ["export", "--runs"], ["report"]])
def test_no_writer_overwrites_results_that_were_not_told(tmp_path, capsys, command):
    study, sheet = told_study(tmp_path), tmp_path / "runs.csv"
    edit(sheet, ",,,", ",2,2,2")
    before = sheet.read_bytes()
    assert "runs.csv" in refusal(capsys, *command, study, "-o", sheet)
    assert sheet.read_bytes() == before


@pytest.mark.parametrize(
    "words", [["--all"], [], ["--runs"]], ids=["every run", "the front", "numbered"]
)
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_export_replaces_its_own_earlier_file(tmp_path, capsys, words, name):
    study = told_study(tmp_path)
    for _ in range(2):
        assert printed(capsys, "export", study, *words, "-o", tmp_path / name) == ("", "")


def test_a_damaged_journal_is_rescued_without_python(tmp_path, capsys):
    study = told_study(tmp_path)
    edit(study.with_suffix(".jsonl"), "90.0", "91.0")
    for command in ("ask", "status"):
        assert "--skip-damaged" in refusal(capsys, command, study)
    rescued = tmp_path / "rescued.csv"
    err = printed(capsys, "export", study, "--runs", "--skip-damaged", "-o", rescued)[1]
    assert "Damaged lines were skipped" in err
    edit(study, "[variables]", "journal = 'new.jsonl'\ninitial_data = 'rescued.csv'\n[variables]")
    assert [row["stress"] for row in rows_in(printed(capsys, "export", study)[0])] == [
        "240.0",
        "80.0",
    ]


def test_a_design_that_is_told_twice_points_to_the_study_file(tmp_path, capsys):
    study = told_study(tmp_path)
    (sheet := tmp_path / "more.csv").write_text("a,b,f,g,stress\n1,1,2,2,2\n1,1,3,3,3\n")
    assert 'noise = "auto"' in refusal(capsys, "tell", study, sheet)


def test_earlier_data_with_other_columns_is_named(tmp_path, capsys):
    (study := tmp_path / "study.toml").write_text('initial_data = "old.csv"\n' + LAB)
    assert "no file" in refusal(capsys, "ask", study)
    (tmp_path / "old.csv").write_text("a,b,f,h,stress\n1,1,2,2,2\n")
    assert "['g']" in refusal(capsys, "ask", study)


@pytest.mark.parametrize("to_file", [False, True])
def test_names_stay_whole_under_a_code_page(tmp_path, capsys, to_file):
    study, sheet = tmp_path / "study.toml", tmp_path / "runs.csv"
    study.write_text(LAB.replace("a =", '"Größe (µm)" =').replace("f =", '"収率" ='), "utf-8")
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    with sheet.open("wb") as file:
        stdout = file if to_file else subprocess.PIPE
        file.write(subprocess.run([*COMMAND, "ask", study], stdout=stdout, env=env).stdout or b"")
    header = "\ufeff" * to_file + "run,Größe (µm),b,収率,g,stress"
    assert sheet.read_text("utf-8").splitlines()[0] == header
    edit(sheet, ",,,", ",1,2,3")
    assert "収率" in printed(capsys, "tell", study, sheet)[0]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="It has no such device.")
def test_output_that_cannot_be_written_is_a_mistake_too(tmp_path):
    with open("/dev/full", "w") as full:
        command = [*COMMAND, "status", told_study(tmp_path)]
        ended = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr) == (2, "paretrust: No space left on device.\n")


@pytest.mark.parametrize("workers", [1, 2])
def test_on_a_full_disk_the_finished_evaluation_is_printed_and_its_folder_kept(
    tmp_path, capsys, monkeypatch, workers
):
    study = write_study(tmp_path, f"workers = {workers}{STUDY}{PROGRAM}directory = 'runs'")
    journal, write = study.with_suffix(".jsonl"), os.write

    def write_until_full(descriptor, data):
        ours = journal.exists() and os.path.samestat(os.fstat(descriptor), journal.stat())
        if ours and journal.read_bytes().count(b"\n") > 3:
            raise OSError(28, "No space left on device")
        return write(descriptor, data)

    with monkeypatch.context() as patch:
        patch.setattr(os, "write", write_until_full)
        out, err = printed(capsys, "run", study, "-q", status=2)
    assert "No space left" in err.splitlines()[-1]
    unsaved = rows_in(out)
    decks = [deck.read_text() for deck in tmp_path.glob("runs/*/part.in")]
    assert sorted(decks) == sorted(f"{row['wall']} {row['ribs']}" for row in unsaved)
    assert len(pt.load(journal).history) == 3
    assert 1 <= len(unsaved) <= workers

    (sheet := tmp_path / "saved.csv").write_text(out)
    printed(capsys, "tell", study, sheet)
    assert len(pt.load(journal).history) == 3 + len(unsaved)


def test_unusable_earlier_rows_are_warned_of_by_every_command(tmp_path, capsys):
    settings = 'initial_data = "old.csv"\nreport = "r.html"\n'
    study = write_study(tmp_path, settings + STUDY.replace("= 14", "= 2") + PROGRAM)
    (tmp_path / "old.csv").write_text(
        "wall,ribs,metal,dose,mass,life (h),stress\n2,1,tin,0.1,3,8,5\n2,2,gold,0.1,4,9,5\n"
    )
    sheet = tmp_path / "runs.csv"
    for command, *rest in [["status"], ["ask", "-o", sheet], ["tell", sheet], ["run", "-q"]] * 2:
        lines = printed(capsys, command, study, *rest)[1].splitlines()
        (warning,) = [line for line in lines if line.startswith("paretrust: warning: ")]
        assert "gold" in warning
