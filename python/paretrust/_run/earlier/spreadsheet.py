"""Reads a CSV file, however it was saved."""

import codecs
import csv
import io
import itertools
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from paretrust._checks import shown
from paretrust._limits import MAX_OUTPUTS, MAX_VARIABLES
from paretrust._run.earlier.numbers import decimal_mark, parse, tidy
from paretrust._run.earlier.rows import Rows, Skipped
from paretrust._tables.names import Header

MAX_CSV_BYTES = 128 * 2**20
MAX_CSV_LINES = 1_000_000
MAX_CSV_COLUMNS = 4 * (MAX_VARIABLES + MAX_OUTPUTS)
MAX_TITLE_ROWS = 100

_MARKED = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKED = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x93NUMPY", b"PAR1\x15")


class Spreadsheet:
    """The header is the row that names most of the `variables`, under whichever delimiter."""

    def __init__(self, file: BinaryIO, label: str, variables: Sequence[str]) -> None:
        self._label, self._variables = label, variables
        self._text = _read_text(file, label)
        found = [
            (self._rank(line, cells), line, mark, cells)
            for mark in ",;\t|"
            for line, cells in itertools.islice(self._records(mark, strict=False), MAX_TITLE_ROWS)
            if len(cells) <= MAX_CSV_COLUMNS
        ]
        if not found or not max(found)[0][0]:
            first = f" It begins with {shown(self._text.strip()[:70])}." if found else ""
            raise ValueError(
                f"{label} has no header that names the variables {shown(list(variables))}, with "
                f"commas, semicolons or tabs between the columns.{first}"
            )
        _, self._header_line, self._delimiter, cells = max(found, key=lambda row: row[0])
        self.header = Header(cells, label)

    def rows(self, columns: Sequence[int]) -> Rows:
        """The numbers in `columns`, for the rows that have them all."""
        skipped: Skipped = []
        picked = [
            (line, [tidy(cells[column]) for column in columns])
            for line, cells in self._whole_records(skipped)
        ]
        cells = ((line, cell) for line, row in picked for cell in row)
        mark = decimal_mark(cells, self._delimiter, self._label)
        lines, table = [], []
        for line, row in picked:
            values = [parse(cell, mark) for cell in row]
            if None in values:
                i = values.index(None)
                fault = f"is {shown(row[i])}, not a number" if row[i] else "is blank"
                skipped.append((line, f"{shown(self.header.cells[columns[i]])} {fault}"))
            else:
                lines.append(line)
                table.append(values)
        if skipped and not lines:
            line, reason = min(skipped)
            raise ValueError(f"{self._label} has no row that can be read. Line {line}: {reason}.")
        numbers = np.array(table, dtype=np.float64).reshape(len(lines), len(columns))
        return Rows(numbers, "line", lines, skipped)

    def _rank(self, line: int, cells: list[str]) -> tuple[int, bool, int, int]:
        """The first row with the variables and something more; a title may name a variable."""
        filled, matches = sum(map(bool, cells)), Header(cells, self._label).count(self._variables)
        return matches, filled > matches, -line, filled

    def _whole_records(self, skipped: Skipped) -> Iterator[tuple[int, list[str]]]:
        """A row with a cell too few or too many may have its values under the wrong names."""
        header = self.header.cells
        named = max(i for i, cell in enumerate(header) if cell.strip()) + 1
        # All rows may end in a delimiter that the header lacks, or the other way round.
        lengths = Counter(len(cells) for _, cells in self._body())
        width = max(named, *lengths) if len(lengths) == 1 else len(header)
        for usual, count in lengths.most_common(1):
            if 0 < lengths[width] < count:  # Then the few rows that fit may be the broken ones.
                raise ValueError(
                    f"{self._label} has {width} cells in its header, in line {self._header_line}, "
                    f"but {usual} in most rows. Give every row one cell per column."
                )
        for line, cells in self._body():
            if self._is_other_header(cells):
                raise ValueError(
                    f"{self._label} has a second, different header in line {line}. Keep one table."
                )
            beyond = "".join(cells[len(header) :]).strip()
            if len(cells) == width and not beyond:
                yield line, cells
            else:
                cause = ", perhaps from a decimal comma" * (self._delimiter == "," and bool(beyond))
                reason = f"it has {len(cells)} cells, but the header has {len(header)}{cause}"
                skipped.append((line, reason))

    def _is_other_header(self, cells: list[str]) -> bool:
        count = len(self._variables)
        texts = sum(cell[:1] not in "0123456789-+.," for cell in cells)
        if texts < count or cells == self.header.cells:
            return False
        return Header(cells, self._label).count(self._variables) == count

    def _hides_rows(self, cells: list[str]) -> bool:
        """Two stray quotation marks, such as ditto marks, make one cell of all between them."""
        pieces = (re.split(f"[{self._delimiter}\r\n]", cell) for cell in cells)
        numbers = (
            sum(parse(tidy(p.replace(",", ".")), ".") is not None for p in c) for c in pieces
        )
        return max(numbers) > len(self._variables)

    def _body(self) -> Iterator[tuple[int, list[str]]]:
        records = self._records(self._delimiter, strict=True, after=self._header_line - 1)
        return itertools.islice(records, 1, None)

    def _records(
        self, delimiter: str, *, strict: bool, after: int = 0
    ) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not empty, each with the number of its first line."""
        lines = itertools.islice(io.StringIO(self._text, newline=""), after, None)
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


def _read_text(file: BinaryIO, label: str) -> str:
    oversized = os.fstat(file.fileno()).st_size > MAX_CSV_BYTES
    data = b"" if oversized else file.read(MAX_CSV_BYTES + 1)
    lines = max(data.count(b"\n"), data.count(b"\r"))
    if oversized or len(data) > MAX_CSV_BYTES or lines > MAX_CSV_LINES:
        raise ValueError(
            f"{label} is too large: the limit for a CSV file is {MAX_CSV_BYTES >> 20} MiB and "
            f"{MAX_CSV_LINES:,} lines. Keep the rows that matter, or pass arrays."
        )
    if data.startswith(_PACKED):
        raise ValueError(
            f"{label} is a workbook or another binary file. Save it as CSV, or pass a DataFrame."
        )
    encoding = _wide_encoding(data)
    try:
        return data.decode(encoding or "utf-8-sig")
    except UnicodeDecodeError:
        if encoding:
            raise ValueError(f"{label} looks like {encoding.upper()}, but is damaged.") from None
    # Digits are the same in all code pages, and a misread name is reported as missing.
    text = data.decode("utf-8-sig", errors="replace")
    stray, accented = text.count("\ufffd"), len(text) - len(text.encode("ascii", errors="ignore"))
    if data.startswith(codecs.BOM_UTF8) or 2 * stray <= accented:
        return text
    return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKED:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2], data[1:4096:2]
    if max(even.count(0), odd.count(0)) > len(even) / 2:
        return "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    return None
