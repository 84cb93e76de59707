"""Candidates from a table, conditions, few ingredients and plates, on the command line."""

import shutil

import openpyxl
import pytest
from cli_support import edit, fill, printed, refusal, rows_in

STUDY = """
max_evals = 30
[variables]
solvent = { file = "solvents.csv", column = "name", descriptors = ["polarity", "boils"], properties = ["price", "family"] }
heating = { levels = ["none", "bath", "oven"] }
celsius = { low = 30, high = 90, when = { heating = ["bath", "oven"] } }
wax = [0, 5]
resin = [0, 5]
oil = [0, 5]

[[at_most]]
count = 2
variables = ["wax", "resin", "oil"]

[objectives]
gloss = "maximize"
cost = { goal = "minimize", formula = "solvent.price + if(heating == 'none', 0, celsius) + 100 * (solvent.family == 'ester')" }
"""  # noqa: E501
ROWS = [
    [f"{i:03d}", i / 40, 50 + (7 * i) % 40, 2 + i % 5, ("ester", "ketone")[i % 2]]
    for i in range(40)
]
HEADER = ["Name", "polarity", "boils (°C)", "price", "family"]


def write(folder, text=STUDY, rows=ROWS):
    lines = (",".join(map(str, row)) + "\n" for row in [HEADER, *rows])
    (folder / "solvents.csv").write_text("".join(lines), "utf-8")
    (folder / "study.toml").write_text(text, "utf-8")
    return folder / "study.toml"


def asked(capsys, study, *flags):
    printed(capsys, "ask", study, "-o", sheet := study.with_name("plate.csv"), *flags)
    return sheet, rows_in(sheet.read_text("utf-8"))


@pytest.mark.parametrize("workbook", [False, True])
def test_a_plate_goes_out_and_comes_back(tmp_path, capsys, workbook):
    study = write(tmp_path)
    if workbook:
        book = openpyxl.Workbook()
        for row in [["Solvents in stock"], HEADER, *ROWS]:
            book.active.append(row)
        book.save(tmp_path / "stock.xlsx")
        edit(study, "solvents.csv", "stock.xlsx")
    sheet, rows = asked(capsys, study, "-n", 9)
    assert {row["heating"] for row in rows} == {"none", "bath", "oven"}
    for row in rows:
        assert (row["celsius"] == "") == (row["heating"] == "none")
        assert [float(row[name]) for name in ("wax", "resin", "oil")].count(0) >= 1
    fill(sheet, [{"gloss": i} for i in range(9)])
    printed(capsys, "tell", study, sheet)
    told = rows_in(printed(capsys, "export", study, "--all")[0])
    assert [row["celsius"] for row in told] == [row["celsius"] for row in rows]
    for row in told:
        *_, price, family = ROWS[int(row["solvent"])]
        cost = price + float(row["celsius"] or 0) + 100 * (family == "ester")
        assert float(row["cost"]) == pytest.approx(cost)


def test_a_batch_has_the_fixed_and_the_shared_values(tmp_path, capsys):
    study = write(tmp_path)
    _, rows = asked(
        capsys, study, "-n", 4, "--fixed", "heating=Bath", "wax=0", "--shared", "celsius"
    )
    assert {(row["heating"], float(row["wax"])) for row in rows} == {("bath", 0)}
    assert (len(rows), len({row["celsius"] for row in rows})) == (4, 1)
    _, warned = printed(capsys, "ask", study, "-n", 5, "--fixed", "heating=oven")
    assert "4 of the runs on the sheet were pending already" in warned
    assert "wax" in refusal(capsys, "ask", study, "-n", 9, "--fixed", "wax=7")
    assert 'Did you mean "celsius"' in refusal(capsys, "ask", study, "--shared", "celcius")


def test_a_changed_level_on_the_sheet_needs_the_variable_that_it_brings_in(tmp_path, capsys):
    sheet, _ = asked(capsys, study := write(tmp_path), "--fixed", "heating=none")
    fill(sheet, [{"gloss": 1, "heating": "oven"}])
    assert '"celsius" has no value, but it exists when' in refusal(capsys, "tell", study, sheet)
    fill(sheet, [{"celsius": 60}])
    assert "heating = oven, celsius = 60" in printed(capsys, "tell", study, sheet)[0]


@pytest.mark.skipif(not shutil.which("echo"), reason="It is the program.")
def test_a_program_gets_a_levels_properties_and_a_value_for_what_is_absent(tmp_path, capsys):
    program = '[program]\nargs = ["echo", "gloss {{solvent.boils:d}} heat {{celsius}}"]'
    text = 'outputs = ["heat"]' + STUDY.replace("max_evals = 30", "max_evals = 6") + program
    printed(capsys, "run", study := write(tmp_path, text), "-q")
    rows = rows_in(printed(capsys, "export", study, "--all")[0])
    assert "" in [row["celsius"] for row in rows]
    for row in rows:
        assert float(row["gloss"]) == ROWS[int(row["solvent"])][2]
        assert float(row["heat"]) == float(row["celsius"] or 30)


START = '[[start]]\nsolvent = "001"\nwax = 1\nresin = 1\n{}\n[objectives]'


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"boils"]', '"bolis"]', "variables.solvent.descriptors needs a column 'bolis'"),
        ('"boils"]', '"family"]', "Line 2: 'family' is 'ester', not a number"),
        ('descriptors = ["polarity", "boils"], ', "", "solvent.descriptors is missing"),
        ('"name"', '"price"', "lines 2 and 7 are both '2'"),
        ("{ heating = [", "{ heat = [", "variables.celsius.when.heat is not a variable"),
        ("{ heating = [", "{ wax = [", "variables.celsius.when.wax is no choice"),
        ('["bath", "oven"] } }', '"ovn" } }', 'is no level of it. Did you mean "oven"?'),
        ('"oven"] }\nc', '"oven"], when = { heating = "oven" } }\nc', 'circle: "heating"'),
        ("max_evals = 30", 'method = "continuation"', "needs continuous variables"),
        ("[0, 5]", "[1, 5]", "at_most[1]: No design meets it, since zero is no allowed value"),
        ('"oil"]', '"oils"]', "at_most[1].variables names 'oils'"),
        ("0, celsius)", "celsius, 0)", "computes with 'celsius', which exists only when"),
        ("solvent.price", "solvent.family", "whose levels are no numbers"),
        ("[objectives]", START.format('oil = 0\nheating = "bath"'), '"celsius" has no value'),
        ("[objectives]", START.format('oil = 0\nheating = "none"\ncelsius = 40'), "Leave it out"),
        ("[objectives]", START.format('oil = 1\nheating = "none"'), "start[1]: It breaks"),
    ],
)
def test_a_mistake_names_the_variable_and_the_rule(tmp_path, capsys, old, new, said):
    edit(study := write(tmp_path), old, new)
    assert said in (line := refusal(capsys, "ask", study))
    assert not any(word in line for word in ("AtMost", "Choice", "bounds["))


def test_a_row_of_means_is_no_candidate(tmp_path, capsys):
    study = write(tmp_path, rows=[*ROWS, ["Mean", 0.5, 70, 4, "ester"]])
    assert "line 42 is left out: 'Mean' marks it as a summary" in printed(capsys, "ask", study)[1]


def test_a_missing_descriptor_names_its_line(tmp_path, capsys):
    study = write(tmp_path, rows=[*ROWS, ["new", 0.5, "", 1, "ester"]])
    assert "line 42 cannot be read: 'boils (°C)' is blank" in refusal(capsys, "ask", study)
