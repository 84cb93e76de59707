"""Stand-ins in a study file: other placeholders, another program or rig, and a table."""

import json
import shutil

import numpy as np
import pytest
from cli_support import LAB, edit, fill, printed, refusal, rows_in

pytestmark = pytest.mark.skipif(not shutil.which("awk"), reason="The programs are written in awk.")

STUDY = """
max_evals = 8
[variables]
a = [-2, 2]
b = [-2, 2]
[objectives]
f = "minimize"
g = "minimize"
[program]
args = ["awk", "-v", "a={{a}}", "-v", "b={{b}}", "-v", "n={{cells:d}}", "-f", "mesh.awk"]
placeholders = { cells = 100 }

[[fidelity]]
name = "coarse"
cost = 0.25
placeholders = { cells = 4 }
"""
MESH = 'BEGIN { print "f", (a-1)^2 + b^2 + 1/n + load; print "g", (a+1)^2 + b^2 }'
OTHERS = """
[[fidelity]]
name = "rule of thumb"
cost = 0.25
[fidelity.program]
args = ["awk", "-v", "a={{a}}", "-v", "b={{b}}", 'BEGIN { print 2*(a-1)^2 + 2*b^2, (a+1)^2 + b^2 }']
outputs = 2

[[fidelity]]
name = "old rig"
data = "old.csv"
"""


def write(folder, text):
    (folder / "mesh.awk").write_text(MESH)
    a, b = np.random.default_rng(0).uniform(-2, 2, (2, 30))
    table = np.c_[a, b, (a - 1) ** 2 + b**2 - 5, -((a + 1) ** 2) - b**2]
    np.savetxt(folder / "old.csv", table, delimiter=",", header="a,b,f,g", comments="")
    (folder / "study.toml").write_text(text)
    return folder / "study.toml"


def exported(capsys, study, *flags):
    rows = rows_in(printed(capsys, "export", study, *flags)[0])
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def test_each_source_runs_as_it_was_given_and_only_the_truth_is_an_answer(tmp_path, capsys):
    study = write(tmp_path, STUDY + OTHERS)
    out, _ = printed(capsys, "run", study, "-q")
    numbers = []
    for flags, scale, offset in (
        ([], 1, 0.01),
        (["--source", "truth"], 1, 0.01),
        (["--source", "coarse"], 1, 0.25),
        (["--source", "Rule of thumb"], 2, 0),
    ):
        t = exported(capsys, study, *flags)
        np.testing.assert_allclose(t["f"], scale * ((t["a"] - 1) ** 2 + t["b"] ** 2) + offset, 1e-4)
        numbers.append(t["run"].tolist())
    state = json.loads(printed(capsys, "status", study, "--json")[0])
    truth, coarse, thumb, old = state["sources"]
    assert [each["runs"] for each in (truth, coarse, thumb, old)] == [*map(len, numbers[1:]), 30]
    assert state["spent"] == truth["runs"] + (coarse["runs"] + thumb["runs"]) / 4 <= 8
    assert "old rig: 30 runs from a table" in out
    assert old["agreement"]["f"]["bias"] == pytest.approx(-5.01, abs=0.1)
    assert old["agreement"]["g"]["correlation"] == pytest.approx(-1, abs=0.01)


def test_a_stand_in_runs_every_case_and_feeds_the_formulas(tmp_path, capsys):
    text = STUDY.replace('"-f"', '"-v", "load={{load}}", "-f"').replace("= 8", "= 6")
    text = text.replace('f = "minimize"', 'f = { goal = "minimize", formula = "2 * max(f)" }')
    text = text.replace("100 }", '100 }\nkeep = true\ndirectory = "runs"')
    study = write(tmp_path, text + '[[case]]\nname = "dry"\nload = 1\n[[case]]\nload = 3')
    printed(capsys, "run", study, "-q")
    t = exported(capsys, study, "--source", "coarse", "--runs")
    np.testing.assert_allclose(t["f"], 2 * ((t["a"] - 1) ** 2 + t["b"] ** 2 + 3.25), 1e-4)
    np.testing.assert_allclose(t["f[case 2]"] - t["f[dry]"], 2, 1e-4)
    assert (tmp_path / "runs" / f"paretrust-run-{t['run'][0]:04.0f}-coarse-dry").is_dir()


def test_a_run_sheet_says_which_rig_each_run_is_for(tmp_path, capsys):
    study, sheet = (
        write(tmp_path, LAB + '[[fidelity]]\nname = "bench"\ncost = 0.1'),
        tmp_path / "s.csv",
    )
    printed(capsys, "ask", study, "-n", 12, "-o", sheet)
    rows = rows_in(sheet.read_text())
    sources = [row["source"] for row in rows]
    assert set(sources) == {"truth", "bench"}
    results = [{"f": i - 50 * (s == "bench"), "g": -i, "stress": 1} for i, s in enumerate(sources)]
    fill(sheet, results)
    assert f"bench: {sources.count('bench')} runs" in printed(capsys, "tell", study, sheet)[0]
    assert exported(capsys, study)["f"].min() >= 0
    number = rows[sources.index("bench")]["run"]
    printed(capsys, "correct", study, number, "f=-99")
    assert exported(capsys, study, "--source", "bench")["f"].min() == -99

    # As earlier data of another study, the same sheet gives only its true runs.
    (tmp_path / "next.toml").write_text('initial_data = "s.csv"' + LAB)
    assert len(exported(capsys, tmp_path / "next.toml", "--all")["f"]) == sources.count("truth")
    (tmp_path / "next.toml").write_text(LAB + '[[fidelity]]\nname = "bench"\ndata = "s.csv"')
    printed(capsys, "ask", tmp_path / "next.toml")
    assert exported(capsys, tmp_path / "next.toml", "--source", "bench")["f"].max() < 0


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("0.25", "1", "fidelity[1].cost = 1 must lie between 0 and 1"),
        ("cost = 0.25", "", "fidelity[1].cost is missing"),
        ("cells = 4", "cells = 100", "must differ from those of [program]"),
        ("cells = 4", "cels = 4", "fidelity[1].placeholders.cels is used nowhere"),
        ("cells = 4", "a = 4", "fidelity[1].placeholders.a is also a variable"),
        ("cells = 4", "cells = 4.5", "bad format"),
        ('"coarse"', '"Truth"', "must set this source apart"),
        ("placeholders = { cells = 4 }", 'data = "old.csv"', 'cost does not go with "data"'),
        ("placeholders = { cells = 4 }", "program.outputs = 3", "program.outputs = 3 must be 2"),
    ],
)
def test_a_mistake_is_named_before_any_run(tmp_path, capsys, old, new, said):
    edit(study := write(tmp_path, STUDY), old, new)
    assert said in refusal(capsys, "run", study)
    assert not (tmp_path / "study.jsonl").exists()
