"""Reads the sheets of an Excel workbook.

openpyxl streams a sheet, so a far-off cell costs no memory, and shows each cell's format, without
which 85% cannot be told from 0.85.
"""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

from paretrust._checks import shown
from paretrust._extras import require
from paretrust._tables.headings import MAX_TITLE_ROWS, Wanted
from paretrust._tables.names import Header
from paretrust._tables.numbers import is_number
from paretrust._tables.remarks import split_comments
from paretrust._tables.table import Cell, Percentage, Record, Table, Unclear

MAX_UNPACKED_BYTES = 64 * 2**20
MAX_CELLS = 5_000_000
EXCEL_ROWS = 2**20

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_OTHERWISE = "Save it as .xlsx without a password, or as CSV, or pass a DataFrame."
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_NOT_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)|calcOnSave=["'](?:0|false)""")
_ATTACHMENT = re.compile(r"comment|drawing|media/|embedding|vbaProject", re.IGNORECASE)
_IN_THOUSANDS = re.compile(r"[0#?],+(?![0#?,])")

Place: TypeAlias = tuple[int, int]
"""A cell's row, from 1, and its column, from 0."""


class _Refused(ValueError):
    """Ours, among the many errors that a damaged file can raise in the libraries."""


def read_workbook(file: io.BufferedIOBase, label: str, wanted: Wanted, sheet: str | None) -> Table:
    """The table on `sheet`, or on the one visible sheet that has most of the `wanted` names."""
    if file.read(4) == OLD_EXCEL:
        raise ValueError(f"{label} is an old or a protected workbook. {_OTHERWISE}")
    try:
        _check_archive(file, label)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and drawings that it drops.
            book = _load(file, data_only=True)
            page, start = _choose(book, label, wanted, sheet)
            with page._get_source() as source:
                markup = source.read()
            doubts = _uncalculated(file, page.title) if _FORMULA.search(markup) else {}
            records = list(_records(page, label, doubts))
            titles = [record for record in records if record[0] < start]
            (_, cells), *body = records[len(titles) :]
            _spread_merged(body, markup, start)
            others = [p.title for p in book.worksheets if p is not page and any(_records(p, label))]
    except (_Refused, ImportError):
        raise
    except Exception as error:
        raise ValueError(
            f"{label} is not a workbook that can be read ({error!r:.200}). {_OTHERWISE}"
        ) from error
    label = f"{label}, sheet {shown(page.title)},"
    header = _headings(cells)
    wanted.refuse_other_header(body, header, label, "row")
    body, comments = split_comments(body, wanted.levels)
    with zipfile.ZipFile(file) as archive:
        attached = any(map(_ATTACHMENT.search, archive.namelist())) or _FORMULA.search(markup)
    return Table.of_records(
        Header(header, label),
        body,
        titles=titles,
        comments=comments,
        worksheets=others + [chart.title for chart in book.chartsheets],
        attachments="formulas, comments or pictures" if attached else "",
    )


def first_rows(file: io.BufferedIOBase, title: str, count: int) -> Sequence[Sequence[Cell]]:
    """The first rows of a workbook that has only the cells of the sheet `title`; else none."""
    try:
        _check_archive(file, "")
        with zipfile.ZipFile(file) as archive:
            attached = any(map(_ATTACHMENT.search, archive.namelist()))
        book = _load(file, data_only=False)
        if attached or book.sheetnames != [title]:
            return []
        return [cells for _, cells in itertools.islice(_records(book[title], ""), count)]
    except Exception:  # A damaged file can raise anything in the libraries.
        return []


def _load(file: io.BufferedIOBase, *, data_only: bool) -> Any:
    load = require("openpyxl", "excel").load_workbook
    return load(file, read_only=True, data_only=data_only, keep_links=False, rich_text=True)


def _uncalculated(file: io.BufferedIOBase, title: str) -> dict[Place, bool]:
    """The cells that formulas fill, and for each whether a zero in it is only a placeholder.

    A library that writes formulas cannot calculate them. It stores no value or a zero, and asks the
    spreadsheet to calculate on opening; a spreadsheet drops that request when it saves.
    """
    with zipfile.ZipFile(file) as archive:
        parts = [m for m in archive.infolist() if m.filename.endswith("workbook.xml")]
        pending = any(_NOT_CALCULATED.search(_unpacked(archive, part)) for part in parts)
    page = _load(file, data_only=False)[title]
    ranges = (
        getattr(cell.value, "ref", None) or cell.coordinate
        for _, row in _rows(page, "The workbook")
        for cell in row
        if cell.data_type == "f"
    )
    return {place: pending for place, _ in _covered(ranges)}


def _spread_merged(body: list[Record], markup: bytes, start: int) -> None:
    """A cell that is merged down a column is seen in each of its rows.

    A number that is merged across columns cannot be meant for all of them.
    """
    rows = {place: list(cells) for place, cells in body}
    for (row, column), (top, left) in _covered(map(bytes.decode, _MERGED.findall(markup))):
        if row in rows and top > start and (row, column) != (top, left):
            seen = rows[top][left] if left < len(rows.get(top, ())) else None
            if column != left:
                seen = Unclear("is merged with another column") if isinstance(seen, float) else None
            rows[row] += [None] * (column + 1 - len(rows[row]))
            rows[row][column] = seen
    body[:] = rows.items()


def _covered(ranges: Iterable[str]) -> Iterator[tuple[Place, Place]]:
    """Each cell of ranges such as "A2:B3", with the first cell of its range."""
    boundaries = require("openpyxl.utils", "excel").range_boundaries
    count = 0
    for left, top, right, bottom in map(boundaries, ranges):
        if (count := count + (right - left + 1) * (bottom - top + 1)) > MAX_CELLS:
            raise ValueError(f"its merged cells or formulas cover over {MAX_CELLS:,} cells")
        for place in itertools.product(range(top, bottom + 1), range(left - 1, right)):
            yield place, (top, left - 1)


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
        max(
            (wanted.rank(place, _headings(cells)) for place, cells in top),
            default=(0, 0, False, 0, 0),
        )
        for top in (itertools.islice(_records(page, label), MAX_TITLE_ROWS) for page in pages)
    ]
    most = max((rank[:2] for rank in ranks), default=(0, 0))
    best = [(page, -rank[3]) for page, rank in zip(pages, ranks, strict=True) if rank[:2] == most]
    if not most[0]:
        raise _Refused(
            f"{label} has no header that names the {wanted.noun} "
            f"{shown(list(wanted.variables))}, on "
            f"the sheets {shown([page.title for page in pages])}."
        )
    if len(best) > 1:
        fitting = [page.title for page, _ in best]
        raise _Refused(
            f"{label} has such a table on each of the sheets {shown(fitting)}. Choose one, as in "
            f"initial_data=(path, {fitting[0]!r})."
        )
    return best[0]


def _rows(page: Any, label: str) -> Iterator[tuple[int, Any]]:
    page.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    count = 0
    for place, row in enumerate(page.iter_rows(), 1):
        count += len(row)
        if place > EXCEL_ROWS or count > MAX_CELLS:
            raise _Refused(
                f"{label} is too large: the limit for a sheet is {MAX_CELLS:,} cells, empty ones "
                "included, in Excel's own number of rows. Keep the cells that matter."
            )
        yield place, row


def _records(page: Any, label: str, formulas: Mapping[Place, bool] = {}) -> Iterator[Record]:
    """The rows that are not empty."""
    for place, row in _rows(page, label):
        cells = [_cell(cell, formulas.get((place, i))) for i, cell in enumerate(row)]
        if any(cell is not None and str(cell).strip() for cell in cells):
            yield place, cells


def _cell(cell: Any, placeholder: bool | None) -> Cell:
    """`placeholder` is None unless the cell has a formula."""
    value = cell.value
    # A formula that gives empty text has no value either, but is marked as text.
    if placeholder is not None and (
        (value == 0 and placeholder) or (value is None and cell.data_type != "str")
    ):
        return Unclear(
            "is a formula that was never calculated: open the file in a spreadsheet, recalculate "
            "and save it"
        )
    if value is None or isinstance(value, bool):
        return value
    # Text with several fonts comes as a list of pieces.
    fonts = [getattr(piece, "font", None) for piece in value] if isinstance(value, list) else []
    if cell.font.strike or any(font and font.strike for font in fonts):
        return Unclear("is struck out: clear the cell, or the line through it")
    if any(font and font.vertAlign == "superscript" for font in fonts) and is_number(str(value)):
        return Unclear("has raised digits: write a power of ten as in 1e3")
    if not isinstance(value, int | float):
        return str(value)
    style = cell.number_format
    # "1.2 M" says what it means, but a bare "1.2" for 1,200,000 does not.
    if style.startswith(";;") or (
        _IN_THOUSANDS.search(style) and not re.search('[a-zA-Z"]', style)
    ):
        return Unclear(f"holds {value:g}, which its format {style!r} hides or shows scaled")
    if "%" in style and "%" in _LITERAL.sub("", style):
        return Percentage(Decimal(repr(float(value))) * 100)
    return float(value)


def _headings(cells: Sequence[Cell]) -> list[str]:
    """A spreadsheet turns a heading such as TRUE or 600 into a value."""
    return [f"{c:.15g}" if isinstance(c, float) else "" if c is None else str(c) for c in cells]
