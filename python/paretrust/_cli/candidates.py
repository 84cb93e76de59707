"""Reads the levels of a choice from a table, with their descriptors and further columns."""

import os
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._cli.section import RELATIVE, Section, keyword, suggestion
from paretrust._tables.cells import read_numbers, summary_rows, without_unit
from paretrust._tables.files import read_table
from paretrust._tables.headings import Wanted
from paretrust._tables.numbers import is_number
from paretrust._tables.table import Cell, LevelReader, Table
from paretrust._types import Array
from paretrust._variables.kinds import Level

KEYS = ("file", "sheet", "column", "descriptors", "properties")


class Candidates(NamedTuple):
    levels: list[Level]
    descriptors: Array | None
    columns: dict[str, list[Level]]
    """The descriptors and the properties, by name."""


@dataclass(frozen=True)
class Properties:
    """What the tables say of each level, under names such as ``solvent.price``."""

    tables: dict[str, tuple[str, dict[Level, Level]]] = field(default_factory=dict)
    """For each name, the variable and the entry for each of its levels."""

    def add(self, variable: str, found: Candidates) -> None:
        for column, cells in found.columns.items():
            entries = dict(zip(found.levels, cells, strict=True))
            self.tables[f"{variable}.{column}"] = variable, entries

    def __call__(self, design: Mapping[str, Level]) -> dict[str, Level]:
        return {name: table[design[owner]] for name, (owner, table) in self.tables.items()}


def read_candidates(spec: Section, variable: str) -> Candidates:
    """A row that cannot be read is refused, since a candidate that is lost might be the best."""
    spec.get("file", str)
    if not (path := spec.path("file")).is_file():
        spec.refuse("file", f'names "{path}", which is no file. {RELATIVE}')
    name, properties = spec.get("column", str, variable), spec.texts("properties", [])
    every = keyword(spec.get("descriptors", (list, str), [])) == "all"
    if isinstance(text := spec.entries.get("descriptors"), str) and not every:
        spec.refuse("descriptors", f'= {shown(text)} must be "all", or a list of columns.')
    descriptors = [] if every else spec.texts("descriptors", [])
    with spec.blaming():
        table = _opened(path, [name, *descriptors, *properties], spec.get("sheet", str, None))
    (first,), others = _columns(spec, "column", table, [name]), table.header.cells
    kept = _columns(spec, "properties", table, properties)
    if "descriptors" not in spec.entries:
        spec.refuse(
            "descriptors",
            'is missing. List the columns that say which levels are alike, or write "all" or []. '
            f"The table has {shown(list(others))}.",
        )
    described = _columns(spec, "descriptors", table, descriptors)
    if every:
        described = [i for i, c in enumerate(others) if c.strip() and i not in (first, *kept)]
        descriptors = [others[i].strip() for i in described]
    with spec.blaming():
        levels, *cells = _read(table, first, described, kept)
    numbers = np.array(cells[: len(described)], dtype=np.float64).T if described else None
    return Candidates(levels, numbers, dict(zip([*descriptors, *properties], cells, strict=True)))


def _opened(path: Path, names: Sequence[str], sheet: str | None) -> Table:
    with path.open("rb") as file:
        wanted = Wanted(list(dict.fromkeys(names)), (), noun="columns")
        return read_table(file, f'"{os.fspath(path)}"', wanted, sheet)


def _columns(spec: Section, key: str, table: Table, names: list[str]) -> list[int]:
    for name in (name for name, count in Counter(names).items() if count > 1):
        spec.refuse(key, f"names {shown(name)} twice.")
    with spec.blaming(key):
        found = table.header.find(names)
    for name in (name for name, i in zip(names, found, strict=True) if i is None):
        hint = suggestion(name, table.header.cells)
        spec.refuse(key, f"needs a column {shown(name)}, which {table.header.label} lacks. {hint}")
    return [i for i in found if i is not None]


def _read(table: Table, first: int, described: list[int], kept: list[int]) -> list[list[Level]]:
    """The levels, and then each other column. Levels without descriptors may be a catalogue."""
    label, columns = table.header.label, [first, *described, *kept]
    summaries = summary_rows(table, columns[1:] or columns)
    remarks = [(table.places[row], reason) for row, reason in summaries.items()]
    table = table.without(summaries)
    rows = range(len(table.places))  # A last candidate may be the mean of the others by chance.
    texts = [j for j, i in enumerate(columns) if i not in described and not _is_numeric(table, i)]
    texts = sorted({0, *texts}) if described else texts
    codes: dict[str, int] = {}
    reader = LevelReader(lambda cell: codes.setdefault(_text(cell), len(codes)), "text")
    read = read_numbers(
        table, columns, dict.fromkeys(texts, reader), optional=len(columns), experiments=rows
    )
    for row, j in np.argwhere(~np.isfinite(read.numbers))[:1].tolist():
        heading = shown(table.header.cells[columns[j]])
        read.unreadable.append((read.places[row], f"{heading} is not a finite number"))
    for place, reason in sorted(read.unreadable):
        raise ValueError(f"In {label}, {table.unit} {place} cannot be read: {reason}.")
    for place, reason in sorted(read.skipped + remarks):
        warnings.warn(f"In {label}, {table.unit} {place} is left out: {reason}.", stacklevel=1)
    words = list(codes)
    cells: list[list[Level]] = [
        [words[int(code)] for code in column] if j in texts else _plain(column)
        for j, column in enumerate(read.numbers.T.tolist())
    ]
    seen: dict[Level, int] = {}
    for level, place in zip(cells[0], read.places, strict=True):
        if (earlier := seen.setdefault(level, place)) != place:
            raise ValueError(
                f"In {label}, {table.unit}s {earlier} and {place} are both {shown(level)}. Give "
                "each level one row."
            )
    if not seen:
        raise ValueError(f"{label} has no rows below its header.")
    return cells


def _is_numeric(table: Table, i: int) -> bool:
    """Whether most cells are numbers. A code such as 007 is text, since it would lose its zeros."""
    column = without_unit(table.column(i), table.header.cells[i])
    cells = [str(cell) for cell in column if cell is not None and str(cell).strip()]
    padded = any(cell[:1] == "0" and cell[1:2].isdigit() for cell in cells)
    return not padded and 2 * sum(map(is_number, cells)) > len(cells)


def _text(cell: Cell) -> str:
    """A workbook holds the code 1001 as a float."""
    whole = isinstance(cell, float) and cell.is_integer()
    return str(cell).removesuffix(".0" * whole).replace("\0", "").strip()


def _plain(numbers: list[float]) -> list[Level]:
    """A column of whole numbers reaches a template without a decimal point."""
    whole = all(number.is_integer() and abs(number) < 2**53 for number in numbers)
    return [int(number) if whole else number for number in numbers]
