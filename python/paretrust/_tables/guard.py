"""The one rule for a file that is in a writer's way: nothing in it may be lost.

A file that holds no more than the history is replaced. So is the writer's own earlier output, of
which a copy is kept if it holds more. Any other file is refused.
"""

import csv
import io
import itertools
import math
import os
import shutil
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._tables.cells import read_numbers
from paretrust._tables.files import read_table
from paretrust._tables.headings import Wanted
from paretrust._tables.names import as_text, is_run_heading
from paretrust._tables.numbers import parse, tidy
from paretrust._tables.table import BLANK, Columns, LevelReader, Table
from paretrust._tables.workbook import ZIP, first_rows
from paretrust._types import Array

WORKSHEET = "designs"
"""The title of the one worksheet that is written."""
SAVED_DIGITS = 5e-6
"""The relative error of a number that a spreadsheet has saved with six digits."""
SAMPLED_ROWS = 1000
"""So many rows show whether a file is an export. A mistake costs no data, since a copy is kept."""


def make_way(
    path: str | os.PathLike[str], columns: Columns, held: Sequence[Columns], *, told: bool = False
) -> None:
    """Raise `FileExistsError` unless `columns` may be written to `path`.

    `held` are the tables of the history. With `told`, the caller has found that the file is a run
    sheet whose results were all told, which makes it the writer's own.
    """
    if (location := _occupied(path)) is None:
        return
    tables = [columns, *held]
    names = list(dict.fromkeys(name for table in tables for name, _ in table))
    # Columns that the history lacks, such as estimates, are derived from it and may have changed.
    recorded = {name for table in held or tables for name, _ in table}
    levels = {c for t in tables for _, cells in t if isinstance(cells, list) for c in cells}
    try:
        with open(location, "rb") as file:
            table = read_table(file, "it", Wanted(names, (), levels), None)
        if table.worksheets:
            raise _refusal(location, f"has the further worksheets {shown(table.worksheets)}")
        loss = _loss(table, names, recorded, tables)
    except ValueError:
        loss = "something other than a table of this study"
    if not loss:
        return
    if not (told or _is_export(location, recorded)):
        raise _refusal(location, f"holds {loss}")
    copies = (f"{location}.{count}.bak" for count in itertools.count(1))
    copy = shutil.copy2(location, next(name for name in copies if not os.path.lexists(name)))
    warnings.warn(f'"{location}" held {loss}, so it is kept as "{copy}".', stacklevel=4)


def make_way_for_report(path: str | os.PathLike[str]) -> None:
    """A report is only a view of a history, so an earlier one is replaced without a copy."""
    if (location := _occupied(path)) is not None:
        with open(location, "rb") as file:
            start = file.read(4096)
        if not (start.startswith(b"<!doctype html>") and b"<title>paretrust report" in start):
            raise _refusal(location, "holds something other than a report")


def _occupied(path: str | os.PathLike[str]) -> str | None:
    location = os.fsdecode(os.path.expanduser(path))
    return location if os.path.isfile(location) and os.path.getsize(location) else None


def _refusal(location: str, fault: str) -> FileExistsError:
    return FileExistsError(
        f'"{location}" {fault}, which would be lost. Choose another path, or move the file away.'
    )


def _loss(table: Table, names: list[str], recorded: set[str], tables: list[Columns]) -> str:
    """What the file has and `tables` lack; empty if there is nothing."""
    found = dict(zip(names, table.header.find(names), strict=True))
    compared = {name: i for name, i in found.items() if i is not None and name in recorded}
    codes: dict[object, float] = {}
    reader = LevelReader(lambda cell: codes.get(_level_key(cell)), "a level")
    labelled = {name for held in tables for name, cells in held if _has_levels(cells)}
    levels = {j: reader for j, name in enumerate(compared) if name in labelled}

    def numbers(held: Columns) -> Array:
        given, rows = dict(held), np.full((len(held[0][1]), len(compared)), np.nan)
        for j, name in enumerate(compared):
            if name in labelled and name in given:
                rows[:, j] = [codes.setdefault(_level_key(c), len(codes)) for c in given[name]]
            elif name in given:
                rows[:, j] = [
                    np.nan if c is BLANK else c if c == c else np.inf for c in given[name]
                ]
        return np.where(np.isinf(rows), np.inf, rows)  # All failures are alike.

    known = np.vstack([numbers(held) for held in tables])
    rows = read_numbers(table, list(compared.values()), levels, optional=0)
    cells = np.where(np.isfinite(rows.numbers), rows.numbers, np.where(rows.blank, np.nan, np.inf))
    exact = {row.tobytes() for row in known}
    for place, row in zip(rows.places, cells, strict=True):
        if row.tobytes() not in exact and not _is_among(row, known):
            return f"values that were not told, first in {table.unit} {place}"
    for place in sorted(place for place, _ in [*rows.skipped, *table.titles, *table.comments]):
        return f"a remark in {table.unit} {place}"
    width = max(len(table.header.cells), table.width)
    for i in sorted(set(range(width)).difference(found.values())):
        heading = table.header.cells[i] if i < len(table.header.cells) else ""
        filled = any(cell is not None and str(cell).strip() for cell in table.column(i))
        if filled and not is_run_heading(heading):
            return f"the column {shown(heading or i + 1)}"
    return table.attachments


def _is_among(row: Array, known: Array) -> bool:
    """Whether one of the `known` rows has all the values of `row`, in which NaN is a blank."""
    places = np.arange(len(known))
    for j in np.flatnonzero(~np.isnan(row)).tolist():
        places = places[np.isclose(known[places, j], row[j], rtol=SAVED_DIGITS, atol=0)]
    return bool(len(places))


def _has_levels(cells: Array | Sequence[Any]) -> bool:
    return isinstance(cells, list) and any(c is None or isinstance(c, str | bool) for c in cells)


def _level_key(cell: object) -> object:
    """The same for a level and for the cell that it was written as."""
    text = tidy(str(cell)).replace("'", "")
    number = parse(text, ".") if text else None
    return number if number is not None and math.isfinite(number) else text.casefold()


def _is_export(location: str, names: set[str]) -> bool:
    """Whether the file has the very form of an export, of any study, and so is nobody's work.

    An export has its run numbers last. Anywhere else they are the sign of a filled run sheet.
    """
    with open(location, "rb") as file:
        if file.peek(4).startswith(ZIP):
            rows = first_rows(file, WORKSHEET, SAMPLED_ROWS)
        else:
            start = b"".join(itertools.islice(file, SAMPLED_ROWS))
            rows = _as_written(start.decode("utf-8-sig", errors="replace"))
    if not rows or len(rows[0]) < 2 or any(len(row) > len(rows[0]) for row in rows):
        return False
    if is_run_heading(heading := str(rows[0][-1])) and heading not in names:
        rows = [row[: len(rows[0]) - 1] for row in rows]
    header, *body = rows
    others = set(map(str, header)).difference(map(as_text, names))
    if not all(header) or any(map(is_run_heading, others)):
        return False
    # The last of the others is always a measured one, and holds floats as Python prints them.
    last = [str(row[-1]) for row in body if len(row) == len(header) and row[-1] not in ("", None)]
    return all(repr(parse(cell, ".")) == cell for cell in last)


def _as_written(text: str) -> Sequence[Sequence[str]]:
    """The rows of CSV text, if writing them gives the same text; else none."""
    for delimiter in "\t,":
        try:
            rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
            csv.writer(again := io.StringIO(newline=""), delimiter=delimiter).writerows(rows)
        except csv.Error:
            continue
        if again.getvalue() == text and len(set(map(len, rows))) == 1 and len(rows[0]) > 1:
            return rows
    return []
