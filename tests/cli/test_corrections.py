import shlex

import numpy as np
import pytest
from cli_support import LAB, RESULTS, edit, printed, refusal, rows_in, told_study

import paretrust as pt


def history(study):
    return pt.load(study.with_suffix(".jsonl")).history


def test_a_mistyped_result_points_to_a_command_that_mends_it(tmp_path, capsys):
    (folder := tmp_path / "the lab").mkdir()
    study, sheet = told_study(folder), folder / "runs.csv"
    edit(sheet, ",5,5,90", ",0.5,5,90")
    advice = refusal(capsys, "tell", study, sheet).split("`")[1]
    printed(capsys, *shlex.split(advice.replace("NAME=VALUE", "f=0.5"))[1:])
    assert history(study).fun.tolist() == [[1, 9], [0.5, 5], [9, 1]]
    printed(capsys, "tell", study, sheet)
    assert len(history(study)) == 3


def test_a_correction_is_spelled_as_a_cell_is(tmp_path, capsys):
    text = LAB.replace("b = [0, 10]", 'b = { levels = ["x=1", "tin"] }')
    results = [{"f": r["f"], "g (h)": r["g"], "stress": r["stress"]} for r in RESULTS]
    study = told_study(tmp_path, text.replace("g =", '"g (h)" ='), results)
    printed(capsys, "correct", study, 1, "F=-2,5", "g=1e2", "b=x=1", "a=3")
    printed(capsys, "correct", study, 2, "f=failed")
    printed(capsys, "correct", study, 3, "stress=")
    first, _, third = rows_in(printed(capsys, "export", study, "--runs")[0])
    assert [first[key] for key in ("run", "a", "b", "f", "g (h)")] == [
        *("1", "3.0", "x=1", "-2.5", "100.0")
    ]
    assert history(study).failed.tolist() == [False, True, False]
    assert (third["f"], third["stress"]) == ("9.0", "")


def test_told_and_pending_runs_are_cancelled_and_the_sheet_does_not_bring_them_back(
    tmp_path, capsys
):
    study = told_study(tmp_path)
    for _ in range(2):
        assert "pending" not in printed(capsys, "cancel", study, 2, 4)[0]
    (warning,) = printed(capsys, "tell", study, tmp_path / "runs.csv")[1].splitlines()
    assert "Run 2 was cancelled" in warning
    assert history(study).runs.tolist() == [1, 3]
    assert [row["run"] for row in rows_in(printed(capsys, "ask", study)[0])] == ["5"]


@pytest.mark.parametrize(
    ("words", "wanted"),
    [
        (["correct", 4, "f=1"], "paretrust tell"),
        (["correct", 9, "f=1"], "--runs"),
        (["correct", 1, "h=1"], "a, b, f, g, stress"),
        (["correct", 1, "f", "=", "1"], "NAME=VALUE"),
        (["correct", 1, "f=1,234"], "number"),
        (["correct", 1, "f=1", "F=2"], "twice"),
        (["correct", 1, "a="], "number"),
        (["correct", 1, "a=50"], "outside"),
        (["correct", 1, "f=", "g=", "stress="], "paretrust cancel"),
        (["correct", "one", "f=1"], "--help"),
        (["cancel", 1, 9], "Run 9"),
        (["cancel", 0], "at least 1"),
        (["cancel"], "RUN"),
    ],
)
def test_a_wrong_correction_changes_nothing(tmp_path, capsys, words, wanted):
    study = told_study(tmp_path)
    before = history(study)
    assert wanted in refusal(capsys, words[0], study, *words[1:])
    np.testing.assert_array_equal(history(study).fun, before.fun)


def test_a_study_without_runs_has_nothing_to_cancel(tmp_path, capsys):
    (study := tmp_path / "study.toml").write_text(LAB)
    assert "no runs yet" in refusal(capsys, "cancel", study, 1)
    assert not study.with_suffix(".jsonl").exists()
