"""Tables as people keep them: workbooks, units, percentages, comments and summaries."""

import csv
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from runs_support import BEAM_BOUNDS, beam_search, table_of

import paretrust as pt

HEADER = ["Run", "Width (mm)", "Height [mm]", "Mass, kg", "Deflection"]
ROWS = [[20, 40, 6.28, 1.5625], [10, 50, 3.925, 1.6], [30, 60, 14.13, 0.3086]]
RUNS = [[i, *row] for i, row in enumerate(ROWS, 1)]
MEANS = [20, 50, 8.112, 1.157]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.fixture(params=["csv", "xlsx", "frame"])
def read(request, tmp_path):
    def read(rows, names=("mass", "deflection")):
        data = tmp_path / f"runs.{request.param}"
        if request.param == "xlsx":
            workbook(data, Runs=rows)
        elif request.param == "frame":
            data = pd.DataFrame(rows[1:], columns=rows[0])
        else:
            with open(data, "w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(rows)
        result = beam_search(names, initial_data=data).result()
        return table_of(result), result.message

    return read


@pytest.mark.parametrize(
    "label", ["Mean", "AVERAGE:", "Std. dev.", "Max", "Grand total", "Mittelwert", "Keskiarvo"]
)
def test_summary_rows_are_skipped_and_reported(read, label):
    table, message = read([HEADER, *RUNS, [label, *MEANS]])
    assert table == ROWS
    assert "3 used and 1 row skipped" in message


def test_summaries_are_found_in_any_column_and_between_groups(read):
    rows = [HEADER, RUNS[0], ["Mean (A)", *MEANS], *RUNS[1:], ["min", 10, 40, 3.925, 0.3086]]
    assert read([[*row[1:], row[0]] for row in rows])[0] == ROWS


@pytest.mark.parametrize(
    "labels", [["Ann", "Max", "Max"], ["max", "min", "max"], [1, 2, "2b"], ["#1", "#2", "#3"]]
)
def test_experiments_with_unusual_labels_are_kept(read, labels):
    rows = [[label, *row] for label, row in zip(labels, ROWS, strict=True)]
    table, message = read([HEADER, *rows])
    assert table == ROWS
    assert "skipped" not in message


def test_a_centre_point_is_no_mean(read):
    assert read([HEADER, *RUNS, ["centre", 20, 50, 7.85, 0.8]])[0] == [*ROWS, [20, 50, 7.85, 0.8]]


def test_comments_are_skipped_however_many_there_are(tmp_path):
    path = tmp_path / "runs.csv"
    notes = ["# redone, see log"] * 5 + ["# 4,20,50,8,1"]
    path.write_text("\n".join(["run,width,height,mass,deflection", *notes, "5,20,40,6,2"]))
    result = beam_search(initial_data=path).result()
    assert table_of(result) == [[20, 40, 6, 2]]
    assert "line 7 (it is a comment)" in result.message


def test_a_cell_may_repeat_the_unit_of_its_heading(read):
    header = ["Width (mm)", "height", "Cost ($)", "Yield (%)"]
    rows = [["20 mm", 40, "$5", "85%"], [10, 50, 6, "7.5 %"], [30, 60, 7, 60], ["3 cm", 60, 7, 60]]
    table, message = read([header, *rows], ["cost", "yield"])
    assert table == [[20, 40, 5, 85], [10, 50, 6, 7.5], [30, 60, 7, 60]]
    assert "'3 cm', not a number" in message


def test_a_percentage_that_may_be_a_fraction_names_the_doubt(read):
    names = ["cost", "yield"]
    with pytest.raises((TypeError, ValueError), match=r"may mean 85 or 0\.85"):
        read([["width", "height", *names], [20, 40, 5, "85%"]], names)
    header = ["width", "height", "cost", "Yield (%)"]
    table, message = read([header, [20, 40, 5, "85%"], [10, 50, 6, 0.7]], names)
    assert table == [[20, 40, 5, 85]]
    assert "may mean 0.7% or 70%" in message


def test_cells_that_a_workbook_shows_as_percentages_or_dates_are_read_as_shown(tmp_path):
    header = ["width", "height", "cost", "Yield (%)"]
    rows = [[20, 40, 5, 0.57], [10, 50, 6, 85], [30, 60, datetime.date(2025, 5, 1), 3]]
    path = workbook(tmp_path / "runs.xlsx", Runs=[header, *rows, [30, 70, "#DIV/0!", 3]])
    book = openpyxl.load_workbook(path)
    book.active["D2"].number_format, book.active["D3"].number_format = "0.0%", '0"%"'
    book.save(path)
    result = beam_search(["cost", "yield"], initial_data=path).result()
    assert table_of(result) == [[20, 40, 5, 57], [10, 50, 6, 85]]
    assert "2 rows skipped" in result.message


def test_the_sheet_is_found_below_a_title_or_can_be_chosen(tmp_path):
    may = [["Beam tests"], [], *([None, *row] for row in [HEADER, *RUNS])]
    plan = [["width", "height"], [5, 10]]
    path = workbook(tmp_path / "runs.xlsx", Notes=[["width"]], Plan=plan, May=may)
    assert table_of(beam_search(initial_data=path).result()) == ROWS
    workbook(path, May=may, June=[HEADER, RUNS[0]])
    with pytest.raises(ValueError, match=r"each of the sheets \['May', 'June'\]"):
        beam_search(initial_data=path)
    assert table_of(beam_search(initial_data=(path, "june")).result()) == ROWS[:1]
    with pytest.raises(ValueError, match="no sheet 'July'"):
        beam_search(initial_data=(path, "July"))


@settings(max_examples=15)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2))
def test_to_excel_round_trips_exactly_and_names_stay_text(tmp_path_factory, values):
    path, names = tmp_path_factory.mktemp("excel") / "out.xlsx", ["=1+1", "#N/A"]
    data = [[20, 0.1 + 40.2], [10, 50]], [values, None]
    history = beam_search(names, initial_data=data).result().history
    history.to_excel(path)
    back = beam_search(names, initial_data=path).result().history
    assert (back.x.tolist(), back.fun[0].tolist()) == (data[0], values)
    assert back.failed.tolist() == [False, True]
    header, first, _ = openpyxl.load_workbook(path).active.iter_rows()
    assert [(cell.value, cell.data_type) for cell in header[2:]] == [(n, "s") for n in names]
    assert {cell.data_type for cell in first} == {"n"}


def test_a_file_is_not_written_under_the_name_of_another_format(tmp_path):
    front = beam_search(initial_data=([20, 40], [1, 2])).result()
    for table in (front, front.history):
        for name in ("front.xlsx", "front.XLS", "front.ods"):
            with pytest.raises(ValueError, match="to_excel"):
                table.to_csv(tmp_path / name)
        with pytest.raises(ValueError, match="to_csv"):
            table.to_excel(tmp_path / "front.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml + b" " * 2**26, "64 MiB once unpacked"),
        (lambda xml: xml.replace(b'<row r="4"', b'<row r="999999999"'), "limit for a sheet"),
        (lambda xml: b'<!DOCTYPE a [<!ENTITY b "c">]>' + xml, "no spreadsheet writes"),
        (lambda xml: xml[:-60], "not a workbook that can be read"),
    ],
)
def test_a_swollen_or_damaged_workbook_is_refused(tmp_path, change, words):
    path = workbook(tmp_path / "runs.xlsx", Runs=[HEADER, *RUNS])
    with (
        zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    with pytest.raises(ValueError, match=words):
        beam_search(initial_data=path)


@settings(max_examples=200)
@given(
    value=st.decimals(-(10**7), 10**7, places=3),
    places=st.integers(0, 4),
    marks=st.sampled_from([".", ",", ".,", ",.", ". ", ", ", ".'"]),
    delimiter=st.sampled_from(",;\t"),
)
def test_any_spelling_of_a_number_is_true_or_named_as_ambiguous(
    tmp_path_factory, value, places, marks, delimiter
):
    written = f"{float(value):_.{places}f}"
    cell = written.replace(".", marks[0]).replace("_", marks[1:])
    path = tmp_path_factory.getbasetemp() / "spelling.csv"
    with open(path, "w", newline="") as file:
        rows = [["width", "height", "mass", "deflection"], [20, 40, cell, f"0{marks[0]}5"]]
        csv.writer(file, delimiter=delimiter).writerows(rows)
    try:
        assert beam_search(initial_data=path).result().fun.tolist() == [[float(written), 0.5]]
    except ValueError as error:
        assert f"{cell!r} in line 2, which is ambiguous" in str(error)  # noqa: PT017


def test_many_rows_that_are_all_on_the_front_are_taken_in():
    share = np.random.default_rng(0).permutation(30_000) / 30_000
    data = np.c_[5 + share, 10 + share], np.c_[share, 1 - share]
    front = pt.pareto_front(
        lambda x: (2.0, 2.0), bounds=BEAM_BOUNDS, initial_data=data, max_evals=1
    )
    assert np.array_equal(front.fun[:, 0], np.sort(share))
