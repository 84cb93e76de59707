"""Reads the sheets of an Excel workbook.

openpyxl streams a sheet, so a far-off cell costs no memory, and shows each cell's format, without
which 85% cannot be told from 0.85.
"""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from paretrust._checks import shown
from paretrust._extras import require
from paretrust._tables.headings import MAX_TITLE_ROWS, Wanted
from paretrust._tables.names import Header
from paretrust._tables.remarks import split_comments
from paretrust._tables.table import Cell, Percentage, Record, Table

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_CELLS = 5_000_000
EXCEL_ROWS = 2**20

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHERWISE = "Save it as .xlsx without a password, or as CSV, or pass a DataFrame."
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


class _Refused(ValueError):
    """Ours, among the many errors that a damaged file can raise in the libraries."""


def read_workbook(file: io.BufferedIOBase, label: str, wanted: Wanted, sheet: str | None) -> Table:
    """The table on `sheet`, or on the one visible sheet that has most of the `wanted` names."""
    if file.read(4) == OLD_EXCEL:
        raise ValueError(f"{label} is an old or a protected workbook. {_OTHERWISE}")
    try:
        _check_archive(file, label)
        openpyxl = require("openpyxl", "excel")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and drawings that it drops.
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            page, start = _choose(book, label, wanted, sheet)
            (_, cells), *body = (row for row in _records(page, label) if row[0] >= start)
    except (_Refused, ImportError):
        raise
    except Exception as error:
        raise ValueError(
            f"{label} is not a workbook that can be read ({error!r:.200}). {_OTHERWISE}"
        ) from error
    label = f"{label}, sheet {shown(page.title)},"
    header = [_heading(cell) for cell in cells]
    body, skipped = split_comments(body, wanted.levels)
    wanted.refuse_other_header(body, header, label, "row")
    return Table.of_records(
        Header(header, label), body, unit="row", skipped=skipped, usual_mark="."
    )


def _check_archive(file: io.BufferedIOBase, label: str) -> None:
    """`zipfile` never unpacks more than the size that a member declares."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
            raise _Refused(
                f"{label} is too large: the limit for a workbook is {MAX_UNPACKED_BYTES >> 20} MiB "
                "once unpacked. Keep the sheet that matters, or save it as CSV."
            )
        for member in members:
            # Only these two are read in bounded pieces. XML entities can expand without limit.
            packed = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not packed or b"<!ENTITY" in _unpacked(archive, member).replace(b"\0", b""):
                raise _Refused(f"{label} is a workbook that no spreadsheet writes. {_OTHERWISE}")


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as part:
        return part.read(member.file_size + 1)


def _choose(book: Any, label: str, wanted: Wanted, sheet: str | None) -> tuple[Any, int]:
    """The sheet, and the row of its header."""
    titles = [page.title for page in book.worksheets]
    pages = [page for page in book.worksheets if page.sheet_state == "visible"]
    if sheet is not None:
        (place,) = Header(titles, label).find([sheet])
        if place is None:
            raise _Refused(f"{label} has no sheet {shown(sheet)}, only {shown(titles)}.")
        pages = [book.worksheets[place]]
    ranks = [
        max((wanted.rank(*row) for row in top), default=(0, 0, False, 0, 0))
        for top in (itertools.islice(_records(page, label), MAX_TITLE_ROWS) for page in pages)
    ]
    most = max((rank[:2] for rank in ranks), default=(0, 0))
    best = [(page, -rank[3]) for page, rank in zip(pages, ranks, strict=True) if rank[:2] == most]
    if not most[0]:
        raise _Refused(
            f"{label} has no header that names the variables {shown(list(wanted.variables))}, on "
            f"the sheets {shown([page.title for page in pages])}."
        )
    if len(best) > 1:
        fitting = [page.title for page, _ in best]
        raise _Refused(
            f"{label} has such a table on each of the sheets {shown(fitting)}. Choose one, as in "
            f"initial_data=(path, {fitting[0]!r})."
        )
    return best[0]


def _records(page: Any, label: str) -> Iterator[Record]:
    """The rows that are not empty."""
    page.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    count = 0
    for place, row in enumerate(page.iter_rows(), 1):
        count += len(row)
        if place > EXCEL_ROWS or count > MAX_CELLS:
            raise _Refused(
                f"{label} is too large: the limit for a sheet is {MAX_CELLS:,} cells, empty ones "
                "included, in Excel's own number of rows. Keep the cells that matter."
            )
        cells = [None if cell.value is None else _cell(cell) for cell in row]
        if any(cell is not None and str(cell).strip() for cell in cells):
            yield place, cells


def _cell(cell: Any) -> Cell:
    if isinstance(cell.value, bool):
        return cell.value
    if not isinstance(cell.value, int | float):
        return str(cell.value)
    if "%" in cell.number_format and "%" in _LITERAL.sub("", cell.number_format):
        return Percentage(Decimal(repr(float(cell.value))) * 100)
    return float(cell.value)


def _heading(cell: Cell) -> str:
    return f"{cell:g}" if isinstance(cell, float) else cell or ""
