"""Finds a table's column within a program's output, where other text may stand all around it."""

import io
import re
from collections.abc import Iterable

from paretrust._checks import shown
from paretrust._tables.csv_file import BLANKS, DELIMITERS, split_line
from paretrust._tables.names import Header
from paretrust._tables.numbers import is_number, parse_alone
from paretrust._tables.remarks import named_summaries

_UNITS = re.compile(r"[\s#%,;|]*(?:(?:\([^()]*\)|\[[^][]*\])[\s,;|]*)+")
_NUMERIC = re.compile(r"\s*[-+.]*[\d*]")
"""The start of a number, also of one that overflowed its field or ran into the next."""
_MARKS = ("#", "%", "!", "//")


def cells_under(text: str, start: int, name: str, *, pages: bool = False) -> list[str] | None:
    """The column `name` of the table whose header is the line at `start`; None if there is none.

    With `pages`, it begins under an earlier copy of the header if its first column counts on from
    there. A `ValueError` completes a sentence that starts with the program's name.
    """
    line, _, rest = text[start:].partition("\n")
    found = _page(line, rest, name)
    earlier = f"\n{text[:start]}".split(f"\n{line}\n")[1:] if pages else []
    parts = [] if found is None else [found]
    while parts and earlier and (page := _page(line, earlier.pop(), name)):
        if not _counts_on(page[-1][0], parts[-1][0][0]):
            break
        parts.append(page)
    return [cell for page in reversed(parts) for _, cell in page] or None


def _page(line: str, rest: str, name: str) -> list[tuple[str, str]] | None:
    """For each row under the header `line`, its first cell and its cell under `name`."""
    below = (row for row in io.StringIO(rest) if split_line(row, BLANKS))
    first = next((r for r in below if not (_UNITS.fullmatch(r) or _is_comment(r))), "")
    # A delimiter that does not occur gives one cell, so the one that gives most cells is meant.
    readings = []
    for delimiter in DELIMITERS:
        header, row = split_line(line, delimiter, header=True), split_line(first, delimiter)
        if len(header) == len(row) and any(map(is_number, row)) and "=" not in row:
            readings.append((header, row, delimiter))
    for header, row, delimiter in sorted(readings, key=lambda reading: -len(reading[0])):
        try:
            (column,) = Header([cell.strip() for cell in header], "").find([name])
        except ValueError:
            raise ValueError(f"wrote several columns like {name!r}: {shown(header)}") from None
        if column is not None:
            return [(cells[0], cells[column]) for cells in _rows(row, below, delimiter)]
    return None


def cells_at(text: str, position: int) -> list[str]:
    """The column at `position`, from 1, of the first table of numbers in `text`."""
    lines = iter(io.StringIO(text))
    for line in lines:
        # A comma may be a decimal mark, so it parts cells only where nothing else does.
        for delimiter in (";", BLANKS, ","):
            row = split_line(line, delimiter)
            if len(row) >= position and all(map(is_number, row)) and _is_apart(row, delimiter):
                return [cells[position - 1] for cells in _rows(row, lines, delimiter)]
    raise ValueError(f"wrote no table of numbers that has a column {position}")


def _is_apart(row: list[str], delimiter: str) -> bool:
    return len(row) > 1 or delimiter == "," or not row[0].count(",")


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_MARKS)


def _rows(first: list[str], lines: Iterable[str], delimiter: str) -> list[list[str]]:
    """The rows from `first` on, past any messages between them, up to the next table."""
    width, counted = len(first), is_number(first[0])
    rows, between = [first], list[list[str]]()
    for line in lines:
        if not line.strip() or not (cells := split_line(line, delimiter)):
            continue
        # A row may hold "*****" or "diverged", and must then fail, not yield to the one before.
        numeric = [_NUMERIC.match(cell) is not None for cell in cells[:2]]
        has_number = any(map(is_number, cells)) and not _is_comment(line) and "=" not in cells
        if has_number and len(cells) == width and (numeric[0] or not counted):
            if between and not _goes_on(rows, cells, between):
                break
            rows.append(cells)
            between = []
        elif has_number and counted and all(numeric) and not _is_headed(cells, between):
            if not between or _counts_on(rows[-1][0], cells[0]):
                raise ValueError(f"wrote {shown(line.strip())} in a table of {width} columns")
        else:
            between.append(split_line(line, delimiter, header=True))
    summaries = named_summaries([cells[0] for cells in rows], leading=True)
    return [cells for i, cells in enumerate(rows) if i not in summaries]


def _counts_on(earlier: str, later: str) -> bool:
    """Whether a first column, such as a time or an iteration, goes on rising."""
    before, after = parse_alone(earlier), parse_alone(later)
    return before is not None and after is not None and after > before


def _is_headed(row: list[str], between: list[list[str]]) -> bool:
    """Whether a line of the text `between` may be the header of a new table that has `row`."""
    return any(len(cells) == len(row) and not any(map(is_number, cells)) for cells in between)


def _goes_on(rows: list[list[str]], row: list[str], between: list[list[str]]) -> bool:
    """Whether a row that follows other text is of the same table. The evidence must agree."""
    counts_on = _counts_on(rows[-1][0], row[0])
    if _is_headed(row, between) == counts_on:
        raise ValueError(
            f"wrote {shown(' '.join(row))} after {shown(' '.join(between[-1]))}, which may be a "
            "row of the table above, or of another. Have it write the table to a file of its own"
        )
    return counts_on
