"""A study file may be edited at any time. No command may pass over that."""

import json

import pytest
from cli_support import edit, printed, refusal, rows_in, told_study

CHANGES = [
    ("high = 250", "high = 100", "stress"),
    ("high = 250", "high = 300", "stress"),
    ("stress = { high = 250 }", "", "constraint"),
    ("a = [0, 10]", "a = [0, 20]", '"a"'),
    ("a = [0, 10]", "a = { low = 0, high = 10, step = 1 }", '"a"'),
    ("a = [0, 10]", "c = [0, 10]", "'c'"),
    ('f = "minimize"', 'f = "maximize"', '"f"'),
    ('f = "minimize"', 'h = "minimize"', "'h'"),
    ("[limits]", "[[linear]]\nterms = { a = 1, b = 1 }\nhigh = 12\n[limits]", "linear"),
]


@pytest.mark.parametrize(("old", "new", "word"), CHANGES)
def test_every_command_says_how_the_file_differs(tmp_path, capsys, old, new, word):
    study = told_study(tmp_path)
    journal = study.with_suffix(".jsonl")
    before = journal.read_bytes()
    edit(study, old, new)
    said = [printed(capsys, c, file)[1] for c in ("status", "export") for file in (study, journal)]
    said += [
        refusal(capsys, command, study, *rest)
        for command, *rest in [
            ["ask"],
            ["tell", tmp_path / "runs.csv"],
            ["correct", 1, "g=1"],
            ["cancel", 1],
        ]
    ]
    for text in said:
        assert "differs from its journal" in text
        assert word in text.split("differs from its journal")[1]
    assert json.loads(printed(capsys, "status", study, "--json")[0])["differences"]
    assert journal.read_bytes() == before


def test_no_design_is_listed_that_breaks_todays_limits(tmp_path, capsys):
    study = told_study(tmp_path)
    out, err = printed(capsys, "export", study)
    assert ([row["stress"] for row in rows_in(out)], err) == (["240.0", "90.0", "80.0"], "")
    edit(study, "high = 250", "high = 100")
    assert [row["stress"] for row in rows_in(printed(capsys, "export", study)[0])] == [
        *("90.0", "80.0")
    ]
    facts = json.loads(printed(capsys, "status", study, "--json")[0])
    assert (facts["evaluations"], facts["feasible"], facts["pending"]) == (3, 2, [4])
    assert "differs" in printed(capsys, "report", study)[1]


def test_no_design_is_listed_that_lies_outside_todays_bounds(tmp_path, capsys):
    study = told_study(tmp_path)
    values = sorted(float(row["a"]) for row in rows_in(printed(capsys, "export", study)[0]))
    edit(study, "a = [0, 10]", f"a = [0, {(values[1] + values[2]) / 2}]")
    listed = rows_in(printed(capsys, "export", study)[0])
    assert sorted(float(row["a"]) for row in listed) == values[:2]


def test_the_advice_keeps_the_old_runs(tmp_path, capsys):
    study = told_study(tmp_path)
    edit(study, "high = 250", "high = 100")
    setting = refusal(capsys, "ask", study).split("keep them with ")[1].removesuffix(".")
    edit(study, "[variables]", f'journal = "new.jsonl"\n{setting}\n[variables]')
    printed(capsys, "ask", study)
    out, err = printed(capsys, "status", study, "--json")
    assert (json.loads(out)["evaluations"], json.loads(out)["feasible"], err) == (3, 2, "")


def test_a_change_of_noise_is_named_and_does_not_stop_the_study(tmp_path, capsys):
    study = told_study(tmp_path)
    edit(study, "[variables]", "noise = 0.1\n[variables]")
    assert "noise" in printed(capsys, "status", study)[1]
    printed(capsys, "ask", study, "-n", 2)
    assert printed(capsys, "status", study)[1] == ""


def test_settings_and_comments_may_change_without_a_word(tmp_path, capsys):
    study = told_study(tmp_path)
    edit(study, "[variables]", "max_evals = 99  # More.\nworkers = 2\n[variables]")
    assert printed(capsys, "status", study)[1] == ""
