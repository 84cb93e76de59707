"""No writer destroys what the history does not hold, and each may write its own output again."""

import warnings

import openpyxl
import pandas as pd
import pytest

import paretrust as pt
from paretrust._tables import writing

BOX = {"a": (0, 10), "b": (0, 10)}


def study(bounds=BOX, **extra):
    return pt.FrontSearch(pt.Expensive(None, names=["f", "g"]), bounds=bounds, **extra)


def told(seed=0, bounds=BOX, **extra):
    search = study(bounds, seed=seed, **extra)
    search.tell(search.ask(4), [[1.5, 4 + seed], [2.5, 3], None, [9, 9]])
    return search


def export(table, path):
    (table.to_excel if path.suffix == ".xlsx" else table.to_csv)(path)


def numbered(history, path):
    """As the command line exports with run numbers."""
    write = writing.write_excel if path.suffix == ".xlsx" else writing.write_csv
    write(path, [("run", history.runs.tolist()), *history._table()], [history._table()])


WRITERS = {
    "sheet": lambda search, path: search.sheet(path),
    "history": lambda search, path: export(search.result().history, path),
    "front": lambda search, path: export(search.result(), path),
    "numbered": lambda search, path: numbered(search.result().history, path),
    "report": lambda search, path: search.result().report(path),
}


def filled(search, path, **columns):
    search.ask(2)
    sheet = search.sheet().assign(f=[0.25, 0.5], g=[7.5, 6.5], **columns)
    (sheet.to_excel if path.suffix == ".xlsx" else sheet.to_csv)(path, index=False)


def with_worksheet(search, path):
    filled(search, path)
    search.tell(path)
    book = openpyxl.load_workbook(path)
    book.create_sheet("raw").append([0.24, 0.26])
    book.save(path)


def export_with_worksheet(search, path):
    search.result().history.to_excel(path)
    with pd.ExcelWriter(path, mode="a", engine="openpyxl") as book:
        pd.DataFrame({"raw": [1]}).to_excel(book, sheet_name="raw")


def saved_as_excel_does(search, path):
    filled(search, path)
    path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))


WORK = [
    ("runs.csv", filled),
    ("runs.csv", saved_as_excel_does),
    ("runs.xlsx", filled),
    ("runs.xlsx", with_worksheet),
    ("runs.xlsx", export_with_worksheet),
    ("may.csv", lambda search, path: path.write_text("a,b,f,g\n1,2,3,4\n")),
    ("notes.txt", lambda search, path: path.write_text("The pump leaks.\n")),
    ("journal.csv", lambda search, path: told(journal=path).close()),
    ("broken.xlsx", lambda search, path: path.write_bytes(b"PK\x03\x04 and no more")),
]


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(("name", "make"), WORK)
def test_somebodys_work_is_refused(writer, name, make, tmp_path):
    make(search := told(), path := tmp_path / name)
    before = path.read_bytes()
    with pytest.raises(FileExistsError, match=name):
        WRITERS[writer](search, path)
    assert path.read_bytes() == before
    assert not list(tmp_path.glob("*.bak"))


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx"])
def test_what_the_history_holds_is_replaced_without_a_word(name, tmp_path):
    levels = pt.Choice(["=K", None, True, 2.5, "two words"])
    search, path = told(bounds={"a": (0, 10), "b": levels}), tmp_path / name
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for value in range(3):
            export(search.result().history, path)
            search.tell(search.ask(2), [{"f": value, "g": -value}, {"f": 0.1}])
        search.sheet(path)
        path.unlink()
        filled(search := told(), path)
        search.tell(path)
        export(search.result().history, path)
    assert [file.name for file in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.xlsx"])
def test_the_export_of_another_run_is_kept_as_a_copy(name, tmp_path):
    path, versions = tmp_path / name, []
    export(told().result().history, path)
    for search in (told(1), told(2, {"width": (0, 1)})):
        versions.append(path.read_bytes())
        with pytest.warns(UserWarning, match=rf"kept as .*{name}\.{len(versions)}\.bak"):
            export(search.result().history, path)
    assert [copy.read_bytes() for copy in sorted(tmp_path.glob("*.bak"))] == versions
    assert len(study({"width": (0, 1)}, initial_data=path).result().history) == 4


def test_an_export_with_notes_is_refused(tmp_path):
    history, path = told().result().history, tmp_path / "out.csv"
    history.to_pandas().assign(note="cloudy").to_csv(path, index=False, lineterminator="\r\n")
    with pytest.raises(FileExistsError, match="the column 'note'"):
        history.to_csv(path)


@pytest.mark.parametrize("more", ["note", "comment", "title", "cancelled"])
def test_a_told_sheet_that_holds_more_is_kept_as_a_copy(more, tmp_path):
    search, path = told(), tmp_path / "runs.xlsx"
    filled(search, path)
    page = (book := openpyxl.load_workbook(path)).active
    if more == "note":
        page["H2"] = "cloudy"
    elif more == "comment":
        page["D2"].comment = openpyxl.comments.Comment("cloudy", "")
    elif more == "title":
        page.insert_rows(1)
        page["A1"] = "Batch 7"
    book.save(path)
    search.tell({"run": 5, "f": 0.25, "g": 7.5})
    search.cancel(6) if more == "cancelled" else search.tell(path)
    before = path.read_bytes()
    with pytest.warns(UserWarning, match="kept as"):
        search.sheet(path)
    assert (tmp_path / "runs.xlsx.1.bak").read_bytes() == before
