"""Run sheets and earlier data whose rows could be lost, misread or brought back."""

import re
import warnings
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlsxwriter
from openpyxl.styles import Font
from scipy.optimize import LinearConstraint

import paretrust as pt
from paretrust._tables.files import read_columns

BOX = {"a": (0, 10), "b": (0, 10)}
HEADER = ["a", "b", "f", "g"]
ROWS = [[1, 2, 3, 4], [5, 6, 7.5, 1], [9, 3, 2, 8]]


def study(bounds=BOX, noise=None, **extra):
    return pt.FrontSearch(pt.Expensive(None, names=["f", "g"], noise=noise), bounds=bounds, **extra)


def rows_of(search):
    history = search.result().history
    return np.c_[history.x, history.fun].tolist()


def saved(path, rows):
    frame = pd.DataFrame(rows)
    (frame.to_excel if path.suffix == ".xlsx" else frame.to_csv)(path, index=False, header=False)
    return path


@pytest.fixture
def sheet():
    """A search with three pending runs, and their filled sheet behind a column of notes."""
    search = study(x0=[row[:2] for row in ROWS])
    search.ask(3)
    return search, [["note", "run", *HEADER], *(["", i, *row] for i, row in enumerate(ROWS, 1))]


@pytest.mark.parametrize("form", ["csv", "xlsx", "frame"])
@pytest.mark.parametrize(("note", "place"), [("Average of 3", 2), ("Max", 3), ("total", 1)])
def test_no_note_makes_a_numbered_row_a_summary(sheet, form, note, place, tmp_path):
    search, rows = sheet
    rows[place][0] = note
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    search.tell(frame if form == "frame" else saved(tmp_path / f"runs.{form}", rows))
    assert rows_of(search) == ROWS
    frame["run"] += 10
    assert rows_of(study(initial_data=frame)) == ROWS


@pytest.mark.parametrize("number", ["", 3, 6])
def test_a_true_summary_is_left_out_with_a_word(sheet, number, tmp_path):
    search, rows = sheet
    rows[3][4:] = "", ""
    with pytest.warns(UserWarning, match="line 5 is left out: 'Max'"):
        search.tell(saved(tmp_path / "runs.csv", [*rows, ["Max", number, 9, 6, 7.5, 4]]))
    assert rows_of(search) == ROWS[:2]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@pytest.mark.parametrize("fault", ["# of repeats: 3", "// redone", "sorted"])
def test_results_in_a_comment_or_above_the_header_are_refused(sheet, form, fault, tmp_path):
    search, rows = sheet
    if fault == "sorted":
        rows.append(rows.pop(0))
    else:
        rows[2][0] = fault
    path = saved(tmp_path / f"runs.{form}", rows)
    with pytest.raises(ValueError, match="results of a pending run"):
        search.tell(path)
    with pytest.raises(FileExistsError):
        search.sheet(path)


def with_formula(path, kind):
    """The first row's f is a formula."""
    if kind == "openpyxl":
        book = openpyxl.Workbook()
        for row in [HEADER, [1, 2, "=A2*3", 4], *ROWS[1:]]:
            book.active.append(row)
        book.save(path)
        return path
    with xlsxwriter.Workbook(path) as book:
        page = book.add_worksheet()
        for i, row in enumerate([HEADER, [1, 2, None, 4], *ROWS[1:]]):
            page.write_row(i, 0, row)
        if kind == "manual":
            book.set_calc_mode("manual")
        if kind == "array":  # Only the first cell of the range holds the formula.
            page.write_array_formula("B2:C2", "{=A2*{2,3}}", None, 2)
        else:
            page.write_formula("C2", "=A2*3", None, 3 if kind == "given" else 0)
    return path


@pytest.mark.parametrize("kind", ["xlsxwriter", "openpyxl", "manual", "array"])
def test_a_formula_that_was_never_calculated_is_no_value(kind, tmp_path):
    path = with_formula(tmp_path / "runs.xlsx", kind)
    with pytest.raises(ValueError, match=r"row 2 .*'f' is a formula that was never calculated"):
        study().tell(path)
    with pytest.warns(UserWarning, match="never calculated"):
        assert rows_of(study(initial_data=path)) == ROWS[1:]


@pytest.mark.parametrize(
    ("cell", "value"),
    [(b"><f>A2-1</f><v>0</v>", 0), (b' t="str"><f>""</f><v></v>', np.nan), (None, 3)],
)
def test_a_formula_that_was_calculated_is_read(cell, value, tmp_path):
    path = with_formula(tmp_path / "runs.xlsx", "given")
    if cell:  # As a spreadsheet saves it.
        with zipfile.ZipFile(path) as old:
            parts = {name: old.read(name) for name in old.namelist()}
        with zipfile.ZipFile(path, "w") as new:
            for name, part in parts.items():
                part = part.replace(b' fullCalcOnLoad="1"', b"")
                new.writestr(name, re.sub(rb"><f>.*?</v>", cell, part))
    np.testing.assert_array_equal(rows_of(study(initial_data=path))[0], [1, 2, value, 4])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda page: setattr(page["C2"], "font", Font(strike=True)), "struck out"),
        (lambda page: setattr(page["C2"], "number_format", "0.000,"), "scaled"),
        (lambda page: setattr(page["C2"], "number_format", ";;;"), "hides"),
        (lambda page: setattr(page["C2"], "number_format", "d-mmm"), "not a number"),
        (lambda page: page.merge_cells("C2:D2"), "merged"),
    ],
)
def test_a_cell_that_shows_something_else_is_refused(change, words, tmp_path):
    book = openpyxl.load_workbook(path := saved(tmp_path / "runs.xlsx", [HEADER, *ROWS]))
    book.active["D3"].number_format = "#,##0.00"
    book.save(path)
    assert rows_of(study(initial_data=path)) == ROWS
    change(book.active)
    book.save(path)
    with pytest.raises(ValueError, match=f"row 2 .*{words}"):
        study().tell(path)


@pytest.mark.parametrize(
    ("font", "words"), [("font_script", "raised"), ("font_strikeout", "struck")]
)
def test_digits_in_another_font_are_not_joined_to_a_number(font, words, tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "runs.xlsx") as book:
        page, other = book.add_worksheet(), book.add_format({font: 1})
        page.write_row(0, 0, HEADER)
        page.write_rich_string("D1", "g (m", book.add_format({"font_script": 1}), "2", ")")
        page.write_row(1, 0, ROWS[0])
        page.write_rich_string("C2", "10", other, "3")
    with pytest.raises(ValueError, match=words):
        study().tell(path)


def test_a_set_point_that_is_merged_down_counts_in_each_row(sheet, tmp_path):
    search, rows = sheet
    book = openpyxl.load_workbook(path := saved(tmp_path / "runs.xlsx", rows))
    book.active.merge_cells("D2:D4")
    book.save(path)
    search.tell(path)
    assert [row[1] for row in rows_of(search)] == [2, 2, 2]


@pytest.mark.parametrize(("cell", "name"), [(True, "TRUE"), (False, "false"), (1234567, "1234567")])
def test_a_heading_that_a_spreadsheet_made_a_value_is_read(cell, name, tmp_path):
    path = saved(tmp_path / "runs.xlsx", [[cell, *HEADER], *([7, *row] for row in ROWS)])
    assert rows_of(study(initial_data=path)) == ROWS
    assert rows_of(study({name: (0, 10)}, initial_data=path))[0] == [7, 3, 4]


@pytest.mark.parametrize("noise", [None, "auto"])
@pytest.mark.parametrize("way", ["rows", "sheet", "initial_data"])
def test_rows_told_again_bring_back_no_typo_and_no_cancelled_run(noise, way, tmp_path):
    path, table = saved(tmp_path / "runs.csv", [HEADER, *ROWS]), np.array(ROWS)
    search = study(noise=noise, journal=tmp_path / "lab")
    search.tell(path)
    search.correct(1, {"f": 30})
    search.cancel(2)
    for _ in range(2):  # In this process, and in the next.
        if way == "initial_data":
            search = study(noise=noise, journal=tmp_path / "lab", initial_data=path)
        else:
            with pytest.warns(UserWarning, match="Run 1 was corrected|Run 2 was cancelled"):
                search.tell(*([path] if way == "sheet" else [table[:, :2], table[:, 2:]]))
        assert rows_of(search) == [[1, 2, 30, 4], ROWS[2]]
        search = study(noise=noise, journal=tmp_path / "lab")
    search.close()
    fresh = ([[5, 6]], [[7.25, 1]])
    search = study(
        noise=noise, journal=tmp_path / "lab", initial_data=fresh if way == "initial_data" else None
    )
    search.tell(*fresh) if way != "initial_data" else None
    assert rows_of(search)[-1] == [5, 6, 7.25, 1]


def test_a_value_that_a_correction_removed_stays_away(sheet, tmp_path):
    search, rows = sheet
    search.tell(path := saved(tmp_path / "runs.csv", [row[1:] for row in rows]))
    search.correct(1, {"f": pd.NA})
    with pytest.raises(ValueError, match=r"correct\(1, "):
        search.tell(path)
    with pytest.warns(UserWarning, match="Run 1 was corrected"):
        search.tell([1, 2], [3, 4])
    assert np.isnan(rows_of(search)[0][2])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        search.sheet(path)  # The journal holds the old value too.


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,1,n/a,2", "not a number"),
        ("12,1,1,1", "outside"),
        ("#1,1,1,1", "comment"),
        ("1,1,1", "3 cells"),
    ],
)
def test_unusable_rows_of_earlier_data_warn_at_once(row, words, tmp_path):
    (path := tmp_path / "old.csv").write_text(f"a,b,f,g\n# May\n1,2,3,4\n2,2,3,4\n{row}\n")
    with pytest.warns(UserWarning, match=f"1 row skipped: line 5 .*{words}"):
        study(initial_data=path)


def by_number(x, **problem):
    (search := study(**problem)).ask()
    search.tell({"run": 1, "a": x[0], "b": x[1], "f": 0, "g": 0})
    return search


def by_design(x, **problem):
    (search := study(**problem)).tell(x, [0, 0])
    return search


def by_correction(x, **problem):
    (search := by_design([1, 1], **problem)).correct(1, {"a": x[0], "b": x[1]})
    return search


def as_earlier_data(x, **problem):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return study(initial_data=([x], [[0, 0]]), **problem)


def from_a_wider_study(x, **problem):
    wider = by_design(x, bounds=dict.fromkeys(BOX, (-20, 20))).result()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return study(initial_data=wider, **problem)


@pytest.mark.parametrize(
    "way", [by_number, by_design, by_correction, as_earlier_data, from_a_wider_study]
)
@pytest.mark.parametrize(
    ("near", "far", "problem"),
    [
        ([10.03, 1], [11.5, 1], {}),
        ([5.4, 5.4], [7, 7], {"constraints": LinearConstraint([[1, 1]], -np.inf, 10)}),
        ([1.1, 1.01], [4, 1], {"constraints": LinearConstraint([[1, -1]], 0, 0)}),
        ([9e-4, 1], [1e-6, 1], {"bounds": BOX | {"a": pt.Real(1e-3, 10, log=True)}}),
    ],
)
def test_one_rule_takes_a_run_just_outside_as_data_and_no_answer(way, near, far, problem):
    search = way(near, **problem)
    search.tell([2, 2], [1, 1])
    assert rows_of(search)[0] == [*near, 0, 0]
    assert search.result().x.tolist() == [[2, 2]]
    with pytest.raises((ValueError, UserWarning), match=r"outside|linear constraint"):
        way(far, **problem)


@pytest.mark.parametrize("solver", [pt.pareto_front, pt.minimize])
def test_a_search_goes_on_from_rows_that_a_robot_overdosed(solver):
    def rig(x):
        assert x.max() <= 10
        return [(x[0] - 12) ** 2 + (x[1] - c) ** 2 for c in (4, 6)]

    x = np.array([[a, b] for a in (10, 10.03, 10.05, 5) for b in (2, 5, 8)])
    values = [[(a - 12) ** 2 + (b - c) ** 2 for c in (4, 6)] for a, b in x]
    found = solver(rig, x0=[1, 1], bounds=BOX, initial_data=(x, values), max_evals=12)
    assert np.array_equal(found.history.x[:12], x)
    assert np.atleast_2d(found.x)[:, 0].max() == 10


def test_a_tiny_unbounded_variable_has_no_copies_or_strays_of_size_one():
    search = pt.PointSearch(1, [1.3e-11], bounds=[(0, None)])
    search.ask()
    search.tell([2.61234e-9], 1.0)
    assert search.result().history.x.tolist() == [[2.61234e-9]]
    with pytest.raises(ValueError, match="outside"):
        search.tell([-0.05], 1.0)


@pytest.mark.parametrize(
    "text",
    [
        "a b f g\n{}",
        "# a b f g\n# a b f g\n# a and b\n{}",
        'VARIABLES = "a" "b" "f" "g"\n{}',
        "#\ta\tb\tf\tg\n{}",
        "Effect of a and b on f and g\n\n   A    B    F    G\n ---- ---- ---- ----\n{}",
        "% a (mm) b [s] f g\n{}",
        '"a" "b" "f" "g"\n{}# done\n',
    ],
)
@pytest.mark.parametrize("gap", [" ", "    ", " \t"])
def test_earlier_data_may_have_blanks_between_its_columns(text, gap, tmp_path):
    body = "".join(f" {gap.join(map(str, row))} \r\n" for row in ROWS)
    (path := tmp_path / "old.dat").write_text(text.format(body))
    assert rows_of(study(initial_data=path)) == ROWS
    assert read_columns(path, ["f"])["f"].tolist() == [3, 7.5, 2]


@pytest.mark.parametrize("gap", " ,")
def test_joined_files_with_commented_headers_must_agree(gap, tmp_path):
    text = "#a b f g\n1 2 3 4\n#b a g f\n5 6 7 8\n".replace(" ", gap)
    (path := tmp_path / "old.dat").write_text(text)
    with pytest.raises(ValueError, match="different header in line 3"):
        study(initial_data=path)


def test_a_gap_in_a_table_of_blanks_shifts_no_value(tmp_path):
    path = tmp_path / "old.dat"
    path.write_text(
        "wall size   salt   f   g\n1   sea salt   3   4\n2   rock       5\n3   rock   6   7\n"
    )
    bounds = {"wall size": (0, 10), "salt": pt.Choice(["sea salt", "rock"])}
    with pytest.warns(UserWarning, match="line 3 .it has 3 cells"):
        assert rows_of(study(bounds, initial_data=path)) == [[1, 0, 3, 4], [3, 1, 6, 7]]
    with pytest.raises(ValueError, match="line 3"):
        read_columns(path, ["f"])
