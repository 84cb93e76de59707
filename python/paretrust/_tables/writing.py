"""Writes tables of designs and values, for spreadsheets and pandas."""

import csv
import math
import os
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._extras import require
from paretrust._tables.guard import WORKSHEET, make_way
from paretrust._tables.names import as_text, run_heading
from paretrust._tables.table import BLANK
from paretrust._tables.table import Columns as Columns
from paretrust._tables.workbook import EXCEL_ROWS

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
_OTHER_FORMATS = (".parquet", ".feather", ".json", ".jsonl", ".npy", ".npz", ".h5", ".gz", ".zip")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(
    path: str | os.PathLike[str],
    columns: Columns,
    held: Sequence[Columns] = (),
    *,
    told: bool = False,
) -> None:
    """`held` and `told` say what may be overwritten, as for `make_way`."""
    suffix = _suffix(path)
    if suffix in _WORKBOOKS + _OTHER_FORMATS:
        way = "to_excel, with a name in .xlsx" if suffix in _WORKBOOKS else "to_pandas"
        raise ValueError(
            f"path = {shown(os.fspath(path))} would be CSV text under the name of another format. "
            f"Use {way}, or end the name in .csv."
        )
    # Without a byte-order mark, Excel reads names in the system's code page.
    encoding = "utf-8" if all(text.isascii() for text in _texts(columns)) else "utf-8-sig"
    cells = [(n, list(map(_csv_cell, c)) if isinstance(c, list) else c) for n, c in columns]
    make_way(path, columns, held, told=told)
    with open(os.path.expanduser(path), "w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else ",")
        writer.writerow(as_text(name) for name, _ in columns)
        writer.writerows(rows_of(cells))


def write_excel(
    path: str | os.PathLike[str],
    columns: Columns,
    held: Sequence[Columns] = (),
    *,
    told: bool = False,
) -> None:
    if _suffix(path) != ".xlsx":
        raise ValueError(f"path = {shown(os.fspath(path))} must end in .xlsx; or use to_csv.")
    if len(columns[0][1]) >= EXCEL_ROWS:
        raise ValueError(f"A sheet has {EXCEL_ROWS:,} rows, too few for this table. Use to_csv.")
    for name in filter(_NOT_IN_XML.search, _texts(columns)):
        raise ValueError(f"The name {shown(name)} has a character that no sheet can. Use to_csv.")
    book = require("openpyxl", "excel").Workbook(write_only=True)
    new_cell = require("openpyxl.cell", "excel").WriteOnlyCell

    def cell(text: str, kind: str) -> Any:
        """Left to itself, openpyxl takes "=cost" for a formula, and rounds to 16 digits."""
        made = new_cell(sheet, text)
        made.data_type = kind
        return made

    def entry(value: Any) -> Any:
        if value is BLANK:
            return None
        if type(value) in (int, float):
            return cell(repr(value), "n" if math.isfinite(value) else "s")
        return value if isinstance(value, bool) else cell(str(value), "s")

    make_way(path, columns, held, told=told)
    with open(os.path.expanduser(path), "wb") as file:
        sheet = book.create_sheet(WORKSHEET)
        sheet.freeze_panes = "A2"
        sheet.append([cell(name, "s") for name, _ in columns])
        for row in rows_of(columns):
            sheet.append(list(map(entry, row)))
        book.save(file)


def to_frame(columns: Columns) -> Any:
    pandas = require("pandas", "pandas")

    def series(cells: Any) -> Any:
        """Left to itself, pandas turns the level None into NaN, and an int beside it to a float."""
        if isinstance(cells, list) and BLANK in cells:
            # A column of objects can hold both NA and a failure's NaN, now or once it is filled.
            given = [cell for cell in cells if cell is not BLANK]
            nullable = given and _all_numbers(given) and all(c == c for c in given)
            kind = "Int64" if all(type(cell) is int for cell in given) else "Float64"
            cells = [pandas.NA if cell is BLANK else cell for cell in cells]
            return pandas.Series(cells, dtype=kind if nullable else object)
        mixed = isinstance(cells, list) and len(set(map(type, cells))) > 1
        return pandas.Series(cells, dtype=object) if mixed and not _all_numbers(cells) else cells

    return pandas.DataFrame({name: series(cells) for name, cells in columns})


def numbered(columns: Columns, runs: Sequence[int]) -> Columns:
    """The run numbers come last, so that a program may go on reading the others by position."""
    return [*columns, (run_heading(name for name, _ in columns), list(runs))]


def rows_of(columns: Columns) -> list[tuple[Any, ...]]:
    lists = (cells.tolist() if isinstance(cells, np.ndarray) else cells for _, cells in columns)
    return list(zip(*lists, strict=True))


def _all_numbers(cells: list[Any]) -> bool:
    return all(type(cell) in (int, float) for cell in cells)


def _texts(columns: Columns) -> list[str]:
    cells = (cell for _, column in columns if isinstance(column, list) for cell in column)
    return [name for name, _ in columns] + [cell for cell in cells if isinstance(cell, str)]


def _csv_cell(cell: Any) -> Any:
    """A level stays text, and is no formula to a spreadsheet."""
    return as_text(str(cell)) if cell is None or isinstance(cell, str) else cell


def _suffix(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(os.fsdecode(path))[1].lower()
