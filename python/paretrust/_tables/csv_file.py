"""Reads a CSV file, however it was saved."""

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
from paretrust._tables.numbers import parse, tidy
from paretrust._tables.remarks import split_comments
from paretrust._tables.table import Record, Skipped, Table
from paretrust._tables.text import decode

MAX_CSV_BYTES = 128 * 2**20

_PACKED = (b"\x1f\x8b", b"\x93NUMPY", b"PAR1\x15")


def read_csv(file: io.BufferedIOBase, label: str, wanted: Wanted) -> Table:
    return _CsvFile(_read_text(file, label), label, wanted).table()


class _CsvFile:
    """The header is the row that has most of the `wanted` names, under whichever delimiter."""

    def __init__(self, text: str, label: str, wanted: Wanted) -> None:
        self._text, self._label, self._wanted = text, label, wanted
        found = [
            (wanted.rank(line, cells), line, mark, cells)
            for mark in ",;\t|"
            for line, cells in itertools.islice(self._records(mark, strict=False), MAX_TITLE_ROWS)
            if len(cells) <= MAX_COLUMNS
        ]
        if not found or not max(found)[0][0]:
            first = f" It begins with {shown(text.strip()[:70])}." if found else ""
            raise ValueError(
                f"{label} has no header that names the variables {shown(list(wanted.variables))}, "
                f"with commas, semicolons or tabs between the columns.{first}"
            )
        _, self._header_line, self._delimiter, self._header = max(found, key=lambda row: row[0])

    def table(self) -> Table:
        records = self._records(self._delimiter, strict=True, after=self._header_line - 1)
        body, skipped = split_comments(
            list(itertools.islice(records, 1, None)), self._wanted.levels
        )
        self._wanted.refuse_other_header(body, self._header, self._label, "line")
        return Table.of_records(
            Header(self._header, self._label),
            list(self._whole(body, skipped)),
            unit="line",
            skipped=skipped,
            usual_mark="," if self._delimiter == ";" else ".",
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
