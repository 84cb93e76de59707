"""The journal's file changes under a run, or disagrees with what the run is given."""

import os
import shutil
import sys

import pytest
from runs_support import SOLVERS, beam_search, both_solvers, same_history, valley

import paretrust as pt

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="an open file cannot be replaced")


def replace_by(path, content):
    path.with_name("copy").write_bytes(content)
    os.replace(path.with_name("copy"), path)


HARMLESS = {
    "copy": lambda path: replace_by(path, path.read_bytes()),
    "older copy": lambda path: replace_by(path, path.read_bytes()[:-200]),
    "removed": os.remove,
    "moved": lambda path: path.rename(path.with_name("moved")),
    "emptied": lambda path: path.write_bytes(b""),
    "rolled back": lambda path: path.write_bytes(path.read_bytes()[:-200]),
    "touched": os.utime,
}
FOREIGN = {
    "edited": lambda path: path.write_bytes(path.read_bytes().replace(b'"row":1', b'"row":7')),
    "appended": lambda path: path.write_bytes(path.read_bytes() + b"more\n"),
    "other file": lambda path: replace_by(path, b"my thesis"),
}


def meddling(change, path, call=4):
    calls = []

    def objective(x):
        calls.append(x)
        if len(calls) == call:
            change(path)
        return valley(x)

    return objective


@both_solvers
@pytest.mark.parametrize("change", HARMLESS)
@pytest.mark.usefixtures("timeless")
def test_a_journal_that_is_replaced_or_cut_is_made_whole(solve, change, tmp_path):
    path = tmp_path / "run.jsonl"
    result = solve(meddling(HARMLESS[change], path), max_evals=8, journal=path)
    solve(valley, max_evals=8, journal=tmp_path / "calm")
    assert path.read_bytes() == (tmp_path / "calm").read_bytes()
    assert ("every record again" in result.message) == (change != "touched")


@pytest.mark.parametrize("change", FOREIGN.values(), ids=FOREIGN)
def test_other_content_is_left_alone_and_the_results_go_beside_it(change, tmp_path):
    path, seen = tmp_path / "run.jsonl", []
    objective = meddling(lambda path: (change(path), seen.append(path.read_bytes())), path)
    with pytest.raises(RuntimeError, match="changed by another process") as caught:
        SOLVERS["minimize"](objective, max_evals=8, journal=path)
    (rescued,) = tmp_path.glob("run-rescued-*.jsonl")
    assert str(rescued) in str(caught.value)
    assert [path.read_bytes()] == seen
    assert pt.load(rescued).nfev == 4
    assert same_history(pt.load(rescued).history, caught.value.partial_result.history)


def test_a_replacement_is_locked_and_a_change_after_the_last_result_is_noticed(tmp_path):
    path = tmp_path / "run.jsonl"

    def second_run(x):
        if pt.load(path).nfev == 5:
            SOLVERS["minimize"](valley, journal=path)
        return objective(x)

    objective = meddling(HARMLESS["copy"], path)
    with pytest.raises(RuntimeError, match="in use"):
        SOLVERS["minimize"](second_run, journal=path)
    with beam_search(journal=tmp_path / "lab") as search:
        search.tell([20, 40], [1, 2])
        os.remove(tmp_path / "lab")
    assert pt.load(tmp_path / "lab").fun.tolist() == [[1, 2]]


def test_results_outlast_their_folder_and_a_change_of_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    (tmp_path / "sub").mkdir()
    SOLVERS["minimize"](meddling(os.chdir, "sub"), max_evals=6, journal="run")
    assert (pt.load(tmp_path / "run").nfev, os.listdir()) == (6, [])
    os.chdir(tmp_path)
    with pytest.raises(RuntimeError, match="rescued"):
        SOLVERS["minimize"](meddling(shutil.rmtree, "sub"), journal="sub/run")
    assert pt.load(*tmp_path.glob("run-rescued-*")).nfev == 4


@pytest.mark.parametrize("typo", [[0.628, 1.5625], None])
def test_a_corrected_value_that_conflicts_with_the_journal_is_named(typo, tmp_path):
    beam_search(initial_data=([20, 40], typo), journal=tmp_path / "lab").close()
    with pytest.warns(UserWarning, match="conflicts with the journal"):
        search = beam_search(initial_data=([20, 40], [6.28, 1.5625]), journal=tmp_path / "lab")
    assert "it has [6.28, 1.5625], and the journal [" in search.result().message


def test_a_corrected_design_that_leaves_the_old_one_behind_is_named(tmp_path):
    def message(x):
        with beam_search(initial_data=(x, [(1, 2), (2, 1)]), journal=tmp_path / "lab") as search:
            return search.result().message

    for _ in range(2):
        assert "journal" not in message([(20, 40), (10, 15)])
    assert "initial_data lacks, at x = [[10.0, 15.0]]" in message([(20, 40), (10, 51)])


def test_a_run_that_is_over_is_not_said_to_go_on(tmp_path):
    with beam_search(max_evals=1, journal=tmp_path / "lab") as search:
        search.tell(search.ask(), [1, 2])
    assert search.result().status is pt.Status.MAX_EVALS
    assert pt.load(tmp_path / "lab").status is pt.Status.LOADED


def test_a_journal_that_an_editor_has_saved_anew_is_named_as_such(tmp_path):
    beam_search(initial_data=([20, 40], [1, 2]), journal=tmp_path / "lab").close()
    (tmp_path / "lab").write_text((tmp_path / "lab").read_text(), encoding="utf-16")
    with pytest.raises(ValueError, match="another program has rewritten"):
        beam_search(initial_data=tmp_path / "lab")
