"""Study files with formulas, data, cases and arrays, run as a user runs them."""

import json
import sys

import numpy as np
import pytest
from cli_support import edit, fill, printed, refusal, rows_in
from scipy.optimize import least_squares

import paretrust as pt
from paretrust._cli.study import read_study

BEAM = """
max_evals = 6

[variables]
width = [1, 4]
height = [1, 4]

[objectives]
cost = { goal = "minimize", formula = "price * width * sqrt(height)" }
sag = "minimize"

[limits]
safety = { low = 1, formula = "min(60 / stress)" }
slender = { high = 3, formula = "height / width" }

[outputs]
stress = {}
seconds = "^took"

[data]
price = 2.5

[[case]]
name = "snow"
load = 30
tilt = 0

[[case]]
name = "wind"
load = 20
tilt = 1
"""
PROGRAM = f"""
[program]
args = ['{sys.executable}', "-S", "part.py", "{{{{width}}}}", "{{{{height}}}}", "{{{{load}}}}",
        "{{{{tilt:d}}}}"]
"""
BEAM_SCRIPT = """
import sys
w, h, load, tilt = map(float, sys.argv[1:])
w, h = (h, w) if tilt else (w, h)
print("sag =", load / (w * h**3), "\\nstress =", 6 * load / (w * h**2), "\\ntook 0.5 s")
"""


def write(folder, text, script=BEAM_SCRIPT):
    (folder / "part.py").write_text(script)
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def history(study):
    return pt.load(study.with_suffix(".jsonl")).history


def beam(x):
    """The sag and the stress, with a column per case."""
    w, h = x.T
    return np.c_[30 / (w * h**3), 20 / (h * w**3)], np.c_[180 / (w * h**2), 120 / (h * w**2)]


@pytest.mark.parametrize("workers", [1, 2])
def test_each_case_runs_the_program_and_the_worst_one_counts(tmp_path, capsys, workers):
    study = write(tmp_path, f"workers = {workers}{BEAM}{PROGRAM}directory = 'runs'")
    assert printed(capsys, "run", study, "-q")[1] == ""
    found = history(study)
    (w, h), (sag, stress) = found.x.T, beam(found.x)
    assert (len(found), found.objective_names) == (6, ("cost", "sag"))
    np.testing.assert_allclose(found.fun, np.c_[2.5 * w * np.sqrt(h), sag.max(axis=1)])
    limited = dict(zip(found.constraint_names, found.constraints.T, strict=True))
    np.testing.assert_allclose(limited["safety"], (60 / stress).min(axis=1))
    np.testing.assert_allclose(limited["slender"], h / w)
    np.testing.assert_allclose(found.outputs["stress"], stress)
    assert found.outputs["seconds"].tolist() == [[0.5, 0.5]] * 6
    assert list((tmp_path / "runs").iterdir()) == []
    assert printed(capsys, "status", study)[1] == ""


def test_the_solver_is_given_the_structure(tmp_path):
    text = BEAM.replace('sag = "minimize"', 'sag = "maximize"').replace(
        "[limits]",
        'fit = { goal = "minimize", formula = "mean((sag - 1)^2)" }\n'
        'other = { goal = "minimize", formula = "mean(sag) * cost" }\n'
        '[limits]\nband = { low = 1, high = 2, formula = "stress / load" }',
    )
    objectives = read_study(write(tmp_path, text), runnable=False).objectives
    assert {o.names[0]: "cheap" if isinstance(o, pt.Cheap) else o.reduce for o in objectives} == {
        "cost": "cheap",
        "sag": "min",
        "fit": "squares",
        "other": None,
        "band (min)": "min",
        "band (max)": "max",
        "safety": "min",
        "slender": "cheap",
    }


def test_a_failure_names_its_case(tmp_path, capsys):
    script = BEAM_SCRIPT + "if tilt: sys.exit('no mesh')"
    study = write(tmp_path, f"{BEAM}{PROGRAM}directory = 'runs'".replace("= 6", "= 2"), script)
    assert 'In the case "wind"' in printed(capsys, "run", study, "-q", status=1)[0]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("60 / stress", "90 / stress"),
        ("price = 2.5", "price = 3"),
        ("low = 1,", "low = 2,"),
        ('sag = "minimize"', 'sag = { goal = "minimize", formula = "mean(sag) * max(seconds)" }'),
        ('slender = { high = 3, formula = "height / width" }', ""),
    ],
)
def test_after_a_change_of_formula_or_data_every_old_run_counts(tmp_path, capsys, old, new):
    (other := tmp_path / "other").mkdir()
    study, text = write(tmp_path, BEAM.replace("= 6", "= 3") + PROGRAM), BEAM.replace(old, new)
    printed(capsys, "run", study, "-q")
    before = history(study)
    starts = "".join(f"[[start]]\nwidth = {w}\nheight = {h}\n" for w, h in before.x.tolist())
    afresh = write(other, text.replace("= 6", "= 3") + starts + PROGRAM)
    printed(capsys, "run", afresh, "-q")

    edit(study, old, new)
    out, err = printed(capsys, "export", study, "--all")
    assert "differs from its journal" in err
    assert out == printed(capsys, "export", afresh, "--all")[0]
    edit(study, "max_evals = 3", "max_evals = 4")
    assert "every earlier run counts" in printed(capsys, "run", study, "-q")[1]
    assert len(history(study)) == 4
    np.testing.assert_array_equal(history(study).fun[:3], history(afresh).fun)
    assert printed(capsys, "status", study)[1] == ""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("load = 30", "load = 35", 'load of the case "snow" is 30.0 in the journal'),
        ('"wind"', '"gale"', "list of cases"),
        ("tilt = 1", "tilt = 1\n[[case]]\nload = 1\ntilt = 1", "list of cases"),
    ],
)
def test_runs_of_other_cases_are_never_mixed_in(tmp_path, capsys, old, new, words):
    study = write(tmp_path, BEAM.replace("= 6", "= 1") + PROGRAM)
    printed(capsys, "run", study, "-q")
    edit(study, old, new)
    assert words in refusal(capsys, "run", study)
    assert words in printed(capsys, "status", study)[1]
    edit(study, "max_evals", "journal = 'new.jsonl'\ninitial_data = 'study.jsonl'\nmax_evals")
    assert "cannot serve as initial_data" in refusal(capsys, "run", study)


PLAIN = """
[variables]
width = [1, 4]
height = [1, 4]
[objectives]
sag = "minimize"
cost = { goal = "minimize", formula = "width * height" }
"""


def test_a_formula_of_the_variables_needs_no_column_and_may_change(tmp_path, capsys):
    study, sheet = write(tmp_path, PLAIN), tmp_path / "runs.csv"
    printed(capsys, "ask", study, "-n", 2, "-o", sheet)
    assert list(rows_in(sheet.read_text())[0]) == ["run", "width", "height", "sag"]
    fill(sheet, [{"sag": 1}, {"sag": 2}])
    printed(capsys, "tell", study, sheet)
    edit(study, "width * height", "width + height")
    assert "every earlier run counts" in printed(capsys, "ask", study)[1]
    found = history(study)
    np.testing.assert_array_equal(found.fun, np.c_[[1, 2], found.x.sum(axis=1)])


def test_what_was_an_objective_serves_a_new_formula_as_earlier_data(tmp_path, capsys):
    study, sheet = write(tmp_path, PLAIN), tmp_path / "runs.csv"
    printed(capsys, "ask", study, "-n", 2, "-o", sheet)
    fill(sheet, [{"sag": 1}, {"sag": 2}])
    printed(capsys, "tell", study, sheet)
    edit(study, "width * height", "width * sag")
    assert "formulas of outputs" in refusal(capsys, "ask", study)
    edit(study, "[variables]", "journal = 'new.jsonl'\ninitial_data = 'study.jsonl'\n[variables]")
    printed(capsys, "ask", study)
    found = pt.load(tmp_path / "new.jsonl").history
    np.testing.assert_array_equal(found.fun[:, 1], found.x[:, 0] * [1, 2])


def test_cases_are_told_and_corrected_without_a_program(tmp_path, capsys):
    study, sheet = write(tmp_path, BEAM), tmp_path / "runs.csv"
    printed(capsys, "ask", study, "-n", 3, "-o", sheet)
    columns = [
        f"{name}[{case}]" for name in ("sag", "stress", "seconds") for case in ("snow", "wind")
    ]
    assert list(rows_in(sheet.read_text())[0]) == ["run", "width", "height", *columns]
    whole = dict(zip(columns, [1, 2, 30, 20, 5, 6], strict=True))
    fill(sheet, [whole, whole | {"seconds[wind]": "", "sag[snow]": 7}, {}])
    for _ in range(2):
        printed(capsys, "tell", study, sheet)
    assert history(study).fun[:, 1].tolist() == [2, 7]
    printed(capsys, "correct", study, 1, "stress[wind]=120")
    assert history(study).outputs["stress"].tolist() == [[30, 120], [30, 20]]
    assert history(study).constraints[:, 0].tolist() == [0.5, 2]
    assert json.loads(printed(capsys, "status", study, "--json")[0])["pending"] == [3]


def test_a_study_of_formulas_alone_needs_no_program(tmp_path, capsys):
    text = PLAIN.replace(
        '"minimize"\n', '{ goal = "minimize", formula = "1 / width / height^3" }\n'
    )
    limit = '[limits]\nratio = { low = 1.5, high = 2, formula = "height / width" }'
    study = write(tmp_path, f"max_evals = 25{text}{limit}")
    printed(capsys, "run", study, "-q")
    rows = rows_in(printed(capsys, "export", study)[0])
    assert len(rows) > 3
    assert all(1.5 <= float(row["height"]) / float(row["width"]) <= 2 for row in rows)
    assert "paretrust run" in refusal(capsys, "ask", study)


FIT = f"""
search = "minimize"
max_evals = 40

[variables]
height = [0, inf]
rate = [0.1, 5]

[start]
height = 1
rate = 1

[objectives]
misfit = {{ goal = "minimize", formula = "sum((level - measured)^2)" }}

[data]
time = "decay.csv"
measured = {{ file = "decay.csv", column = "level" }}

[outputs]
level = {{ file = "curve.txt", column = "Level", over = "Time", at = "time" }}

[program]
args = ['{sys.executable}', "-S", "part.py", "{{{{height}}}}", "{{{{rate}}}}"]
"""
DECAY_SCRIPT = """
import math, sys
height, rate = map(float, sys.argv[1:])
steps = 200 + int(10 * rate)  # As an adaptive solver, it takes more steps for a faster decay.
with open("curve.txt", "w") as file:
    print("# Time Level", file=file)
    for i in range(steps + 1):
        print(2 * i / steps, height * math.exp(-rate * 2 * i / steps), file=file)
"""
TIME = np.linspace(0, 2, 9)


def measure(folder, height, rate):
    """Write a noisy curve, and return the parameters that SciPy fits to it."""
    level = height * np.exp(-rate * TIME) + 0.02 * np.cos(7 * TIME)
    rows = "".join(f"{t};{v}\n".replace(".", ",") for t, v in zip(TIME, level, strict=True))
    (folder / "decay.csv").write_text("Time (s);Level (V)\n" + rows)
    return least_squares(lambda p: p[0] * np.exp(-p[1] * TIME) - level, [1, 1]).x


def test_a_curve_is_fitted_and_then_fitted_to_new_measurements(tmp_path, capsys):
    study = write(tmp_path, FIT, DECAY_SCRIPT)
    for truth, budget in [((2, 1.5), 80), ((2.2, 1.4), 120)]:
        best = measure(tmp_path, *truth)
        printed(capsys, "run", study, "-q")
        (row,) = rows_in(printed(capsys, "export", study)[0])
        np.testing.assert_allclose([float(row["height"]), float(row["rate"])], best, rtol=2e-3)
        edit(study, f"max_evals = {budget - 40}", f"max_evals = {budget}")
    assert history(study).outputs["level"].shape[1:] == TIME.shape
    edit(tmp_path / "decay.csv", "0,25;", "0,3;")
    assert '"at" of the output "level"' in refusal(capsys, "run", study)


def test_a_curve_that_ends_early_is_a_failure_and_one_of_another_length_a_mistake(tmp_path, capsys):
    measure(tmp_path, 2, 1)
    text = FIT.replace("= 40", "= 1") + "directory = 'runs'"
    study = write(tmp_path, text, DECAY_SCRIPT.replace("steps + 1", "steps // 2"))
    assert "cover 0 to 2" in printed(capsys, "run", study, "-q", status=1)[0]
    study.with_suffix(".jsonl").unlink()
    edit(study, ', over = "Time", at = "time"', "")
    line = refusal(capsys, "run", study, "-q")
    assert "objectives.misfit.formula combines arrays of 9 and 105 values" in line
    assert history(study).outputs["level"].shape == (1, 105)


def test_a_curve_is_told_by_hand_to_improve_one_design(tmp_path, capsys):
    text = FIT.split("[data]")[0] + "[data]\nmeasured = [2, 1]\n[outputs]\nlevel = { size = 2 }"
    study = write(tmp_path, text)
    (row,) = rows_in(
        printed(capsys, "ask", study, "-o", sheet := tmp_path / "runs.csv")[0] or sheet.read_text()
    )
    assert row == {"run": "1", "height": "1.0", "rate": "1.0", "level[1]": "", "level[2]": ""}
    fill(sheet, [{"level[1]": 1, "level[2]": 3}])
    printed(capsys, "tell", study, sheet)
    assert history(study).fun.tolist() == [[5]]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("60 / stress", "60 / stres", ["limits.safety.formula", '"stress"']),
        ("60 / stress", "60 / stress / (slender +)", ["limits.safety.formula", "character"]),
        ("height / width", "height / wdth", ["limits.slender.formula", '"width"']),
        ("height / width", "price", ["limits.slender.formula", "no design can change"]),
        ("height / width", "height * " * 2000, ["limits.slender.formula", "limit is 10,000"]),
        ("price = 2.5", "price = [1, 2]", ["objectives.cost.formula", "is an array"]),
        ("price = 2.5", "price = 'prices.csv'", ["data.price", "no file"]),
        ("price = 2.5", "price = 'part.py'", ["data.price", "part.py"]),
        ("price = 2.5", "price = ['a']", ["data.price", "numbers"]),
        ("price = 2.5", "price = inf", ["data.price", "finite"]),
        ("price = 2.5", "price = 2.5\nstress = 1", ["data.stress", "also an output"]),
        ('goal = "minimize", ', "", ["objectives.cost.goal", "missing"]),
        ('formula = "price', 'formla = "price', ["objectives.cost.formla", '"formula"']),
        ("stress = {}", "stress = { at = 'price' }", ["outputs.stress.at", "no array"]),
        ("stress = {}", "stress = { over = 't' }", ["outputs.stress.at", "missing"]),
        ("stress = {}", "stress = { file = '../x' }", ["stress", "inside"]),
        ("stress = {}", "stress = { size = 2_000_000 }", ["outputs.stress.size", "at most"]),
        ("stress = {}", "stress = '(s'", ["outputs.stress", "pattern"]),
        ("stress = {}", "stress = {}\nwidth = {}", ["outputs.width", "also a variable"]),
        ("tilt = 1\n", "", ["case[2].tilt", "same keys"]),
        ("tilt = 1", "tilt = 0.5", ["program", "tilt", "format"]),
        ('"wind"', '"Snow"', ["case[2].name", "apart"]),
        ('"{{load}}",', '"20",', ["case[1].load", "used nowhere"]),
        ("{{load}}", "{{lod}}", ["program", "lod"]),
        ("max_evals = 6", "search = 'minimize'", ["start", "once"]),
        ("max_evals = 6", "noise = { cost = 1 }", ["noise.cost", "measured"]),
        ("width = [1, 4]", "width = [1, inf]", ["variables.width", '"minimize"']),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_mistake_is_refused_before_the_first_run(tmp_path, capsys, old, new, words):
    assert old in BEAM + PROGRAM
    line = refusal(capsys, "run", write(tmp_path, (BEAM + PROGRAM).replace(old, new, 1)))
    assert [word for word in ["study.toml", *words] if word not in line] == [], line
    assert not (tmp_path / "study.jsonl").exists()


def test_no_measured_point_is_lost_without_a_word(tmp_path, capsys):
    study = write(tmp_path, FIT)
    (tmp_path / "decay.csv").write_text("time;level\n0;2,5\n0,5;1,25\n1;0,6\n1,5;0,25\n")
    out, err = printed(capsys, "ask", study)
    assert ("level[4]" in out, "warning" in err) == (True, False)
    (tmp_path / "decay.csv").write_text("note,time,level\n,0,2\n,1,1\nMean,0.5,1.5\n")
    assert "line 4 is left out" in printed(capsys, "status", study)[1]
    (tmp_path / "decay.csv").write_text("time,level\n")
    assert "data.time has no values" in refusal(capsys, "ask", study)


@pytest.mark.parametrize("length", [", size = 3", ""])
def test_curves_over_cases_pass_whole_through_a_table(tmp_path, capsys, length):
    """So they are rescued from a full disk, or from a damaged journal."""
    text = BEAM.replace("stress = {}", f"stress = {{ column = 2, file = 'rod.txt'{length} }}")
    text = text.replace("min(60 / stress)", "stress['wind'][2] + min(per_case(max(stress)))")
    script = BEAM_SCRIPT + "open('rod.txt', 'w').write(f'0 {w}\\n1 {load}\\n2 {h}\\n')"
    study = write(tmp_path, text.replace("= 6", "= 2") + PROGRAM, script)
    printed(capsys, "run", study, "-q")
    before = history(study)
    assert before.constraints[:, 0].tolist() == [40, 40]
    for _ in range(2):
        assert printed(capsys, "export", study, "--runs", "-o", tmp_path / "all.csv") == ("", "")
    assert rows_in((tmp_path / "all.csv").read_text())[0]["seconds[wind]"] == "0.5"
    if not length:
        assert '"size"' in refusal(capsys, "ask", study)

    study.with_suffix(".jsonl").unlink()
    lines = (tmp_path / "all.csv").read_text().splitlines(keepends=True)
    (tmp_path / "saved.csv").write_text("".join(line.partition(",")[2] for line in lines))
    printed(capsys, "tell", study, tmp_path / "saved.csv")
    np.testing.assert_array_equal(history(study).outputs["stress"], before.outputs["stress"])
    np.testing.assert_array_equal(history(study).fun, before.fun)


def test_a_formula_without_a_value_fails_its_run_until_an_output_is_corrected(tmp_path, capsys):
    text = "outputs = ['drag (N)']\nnoise = { sag = 0.1 }" + PLAIN
    study = write(tmp_path, text.replace("width * height", "sag / drag"))
    printed(capsys, "ask", study, "-o", sheet := tmp_path / "runs.csv")
    fill(sheet, [{"sag": 1, "drag (N)": 0}])
    assert 'In "cost": A value was not a finite number' in printed(capsys, "tell", study, sheet)[0]
    printed(capsys, "correct", study, 1, "drag=4")
    assert history(study).fun.tolist() == [[1, 0.25]]
