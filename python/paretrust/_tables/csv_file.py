"""Reads a table of text, with delimiters or blanks between its columns, however it was saved."""

import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator

from paretrust._checks import shown
from paretrust._tables.headings import MAX_COLUMNS, MAX_ROWS, MAX_TITLE_ROWS, Wanted
from paretrust._tables.names import Header
from paretrust._tables.numbers import is_number, parse, tidy
from paretrust._tables.remarks import split_comments
from paretrust._tables.table import Record, Skipped, Table
from paretrust._tables.text import decode

MAX_CSV_BYTES = 128 * 2**20
FIRST_ROWS = 5
"""The numbers begin within so many rows of the header, after units or comments."""

BLANKS, WIDE_BLANKS = " ", "  "
"""Any white space parts two cells; or only a tab or two blanks do, and a cell may have words."""
DELIMITERS = (",", ";", "\t", "|", BLANKS, WIDE_BLANKS)

_CELL = {
    BLANKS: re.compile(r'"([^"]*)"(?!\S)|(\S+(?: +(?:\([^()]*\)|\[[^][]*\])(?!\S))?)'),
    WIDE_BLANKS: re.compile(r'"([^"]*)"(?!\S)|(\S+(?: \S+)*)'),
}
"""A unit in brackets belongs to the word before it."""
_HEADER_MARK = re.compile(r"\A\s*(?:[#%!/]+|(?i:variables)\s*=)")
"""Programs write a header as a comment, or as Tecplot does."""
_RULE = re.compile(r"[\s#|+:]*[-=_]{3}[-=_\s|+:]*")
_PACKED = (b"\x1f\x8b", b"\x93NUMPY", b"PAR1\x15")


def read_csv(file: io.BufferedIOBase, label: str, wanted: Wanted) -> Table:
    return _CsvFile(_read_text(file, label), label, wanted).table()


def split_line(line: str, delimiter: str, *, header: bool = False) -> list[str]:
    """The cells of one line; none if it is a rule."""
    if _RULE.fullmatch(line):
        return []
    line = _HEADER_MARK.sub("", line) if header else line
    if delimiter in _CELL:
        return [quoted or plain for quoted, plain in _CELL[delimiter].findall(line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])


class _CsvFile:
    """The header is the row that has most of the `wanted` names, under whichever delimiter."""

    def __init__(self, text: str, label: str, wanted: Wanted) -> None:
        self._text, self._label, self._wanted = text, label, wanted
        found = [
            (wanted.rank(line, cells), line, mark, cells)
            for mark in DELIMITERS
            for line, cells in self._top(mark)
            if len(cells) <= MAX_COLUMNS
        ]
        # A title's words may be the names too, so blanks count only above rows that fit them.
        named = sorted((row for row in found if row[0][0]), key=lambda row: row[0], reverse=True)
        delimited = [row for row in named if row[2] not in _CELL][:1]
        spaced = (row for row in named if row[2] in _CELL and self._fits(*row[1:]))
        if not (choices := [*delimited, *itertools.islice(spaced, 1)]):
            first = f" It begins with {shown(text.strip()[:70])}." if found else ""
            raise ValueError(
                f"{label} has no header that names the {wanted.noun} "
                f"{shown(list(wanted.variables))}, with commas, semicolons or tabs between the "
                f"columns, or with blanks and one name for each cell of a row.{first}"
            )
        best = max(choices, key=lambda row: (row[0][:2], self._fits(*row[1:])))
        _, self._header_line, self._delimiter, self._header = best

    def table(self) -> Table:
        line, delimiter = self._header_line, self._delimiter
        records = self._records(delimiter, strict=True, after=line - 1)
        body: list[Record] = [record for record in records if record[0] > line]
        self._wanted.refuse_other_header(body, self._header, self._label, "line")
        body, comments = split_comments(body, self._wanted.levels)
        titles = itertools.takewhile(lambda r: r[0] < line, self._records(delimiter, strict=False))
        skipped: Skipped = []
        return Table.of_records(
            Header(self._header, self._label),
            list(self._whole(body, skipped)),
            unit="line",
            skipped=skipped,
            usual_mark="," if delimiter == ";" else ".",
            titles=list(titles),
            comments=comments,
        )

    def _top(self, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        """The rows that may be the header."""
        records = self._records(delimiter, strict=False, header=True)
        return itertools.islice(records, MAX_TITLE_ROWS)

    def _fits(self, line: int, delimiter: str, header: list[str]) -> bool:
        """Whether one of the next rows has a number, and a cell for each of the header's."""
        rows = self._records(delimiter, strict=False, after=line)
        return any(
            len(cells) == len(header) and any(map(is_number, cells))
            for _, cells in itertools.islice(rows, FIRST_ROWS)
        )

    def _whole(self, body: list[Record], skipped: Skipped) -> Iterator[Record]:
        """A row with a cell too few or too many may have its values under the wrong names."""
        header = self._header
        named = max(i for i, cell in enumerate(header) if cell.strip()) + 1
        # All rows may end in a delimiter that the header lacks, or the other way round.
        lengths = Counter(len(cells) for _, cells in body)
        width = max(named, *lengths) if len(lengths) == 1 else len(header)
        for usual, count in lengths.most_common(1):
            if 0 < lengths[width] < count:  # Then the few rows that fit may be the broken ones.
                raise ValueError(
                    f"{self._label} has {width} cells in its header, in line {self._header_line}, "
                    f"but {usual} in most rows. Give every row one cell per column."
                )
        for line, cells in body:
            beyond = any(str(cell).strip() for cell in cells[len(header) :])
            if len(cells) == width and not beyond:
                yield line, cells
            else:
                cause = ", perhaps from a decimal comma" * (self._delimiter == "," and beyond)
                reason = f"it has {len(cells)} cells, but the header has {len(header)}{cause}"
                skipped.append((line, reason))

    def _hides_rows(self, cells: list[str]) -> bool:
        """Two stray quotation marks, such as ditto marks, make one cell of all between them."""
        pieces = (re.split(f"[{self._delimiter}\r\n]", cell) for cell in cells)
        numbers = (
            sum(parse(tidy(p.replace(",", ".")), ".") is not None for p in c) for c in pieces
        )
        return max(numbers) > len(self._wanted.variables)

    def _records(
        self, delimiter: str, *, strict: bool, after: int = 0, header: bool = False
    ) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not empty, each with the number of its first line."""
        lines = itertools.islice(io.StringIO(self._text, newline=""), after, None)
        if delimiter in _CELL:
            rows = enumerate(
                (split_line(line, delimiter, header=header) for line in lines), after + 1
            )
            yield from (row for row in rows if row[1])
            return
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)
        start = after + 1
        try:
            for cells in reader:
                if strict and after + reader.line_num > start and self._hides_rows(cells):
                    raise csv.Error("a quoted cell runs on over rows of numbers")
                if any(map(str.strip, cells)):
                    yield start, cells
                start = after + reader.line_num + 1
        except csv.Error as error:
            if strict:
                raise ValueError(
                    f"{self._label} is broken in line {start}: {error}. Check its quotation marks."
                ) from None


def _read_text(file: io.BufferedIOBase, label: str) -> str:
    oversized = os.fstat(file.fileno()).st_size > MAX_CSV_BYTES
    data = b"" if oversized else file.read(MAX_CSV_BYTES + 1)
    lines = max(data.count(b"\n"), data.count(b"\r"))
    if oversized or len(data) > MAX_CSV_BYTES or lines > MAX_ROWS:
        raise ValueError(
            f"{label} is too large: the limit for a CSV file is {MAX_CSV_BYTES >> 20} MiB and "
            f"{MAX_ROWS:,} lines. Keep the rows that matter, or pass arrays."
        )
    if data.startswith(_PACKED):
        raise ValueError(f"{label} is a binary file. Save it as CSV, or pass a DataFrame.")
    try:
        return decode(data)
    except ValueError as error:
        raise ValueError(f"{label} {error}.") from None
