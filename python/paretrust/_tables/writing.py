"""Writes tables of designs and values, for spreadsheets and pandas."""

import csv
import math
import os
import re
from collections.abc import Sequence
from typing import Any

from paretrust._checks import shown
from paretrust._extras import require
from paretrust._tables.names import as_text
from paretrust._tables.workbook import EXCEL_ROWS
from paretrust._types import Array

_WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".numbers")
_OTHER_FORMATS = (".parquet", ".feather", ".json", ".jsonl", ".npy", ".npz", ".h5", ".gz", ".zip")
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_csv(path: str | os.PathLike[str], names: Sequence[str], rows: Array) -> None:
    suffix = _suffix(path)
    if suffix in _WORKBOOKS + _OTHER_FORMATS:
        way = "to_excel, with a name in .xlsx" if suffix in _WORKBOOKS else "to_pandas"
        raise ValueError(
            f"path = {shown(os.fspath(path))} would be CSV text under the name of another format. "
            f"Use {way}, or end the name in .csv."
        )
    # Without a byte-order mark, Excel reads names in the system's code page.
    encoding = "utf-8" if all(name.isascii() for name in names) else "utf-8-sig"
    with open(os.path.expanduser(path), "w", newline="", encoding=encoding) as file:
        writer = csv.writer(file, delimiter="\t" if suffix == ".tsv" else ",")
        writer.writerow(map(as_text, names))
        writer.writerows(rows.tolist())


def write_excel(path: str | os.PathLike[str], names: Sequence[str], rows: Array) -> None:
    if _suffix(path) != ".xlsx":
        raise ValueError(f"path = {shown(os.fspath(path))} must end in .xlsx; or use to_csv.")
    if len(rows) >= EXCEL_ROWS:
        raise ValueError(f"A sheet has {EXCEL_ROWS:,} rows, too few for this table. Use to_csv.")
    for name in filter(_NOT_IN_XML.search, names):
        raise ValueError(f"The name {shown(name)} has a character that no sheet can. Use to_csv.")
    book = require("openpyxl", "excel").Workbook(write_only=True)
    new_cell = require("openpyxl.cell", "excel").WriteOnlyCell

    def cell(text: str, kind: str) -> Any:
        """Left to itself, openpyxl takes "=cost" for a formula, and rounds to 16 digits."""
        made = new_cell(sheet, text)
        made.data_type = kind
        return made

    with open(os.path.expanduser(path), "wb") as file:
        sheet = book.create_sheet("designs")
        sheet.freeze_panes = "A2"
        sheet.append([cell(name, "s") for name in names])
        for row in rows.tolist():
            sheet.append([cell(repr(v), "n" if math.isfinite(v) else "s") for v in row])
        book.save(file)


def to_frame(names: Sequence[str], rows: Array) -> Any:
    return require("pandas", "pandas").DataFrame(rows, columns=list(names))


def _suffix(path: str | os.PathLike[str]) -> str:
    return os.path.splitext(os.fsdecode(path))[1].lower()
