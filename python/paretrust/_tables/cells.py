"""The one reader of a table's cells: each row gives its numbers, or is skipped with a reason."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from paretrust._checks import shown
from paretrust._tables.names import split_unit
from paretrust._tables.numbers import decimal_mark, parse, tidy
from paretrust._tables.remarks import computed_summary, named_summaries
from paretrust._tables.table import (
    Cell,
    Column,
    LevelReader,
    NumberTable,
    Percentage,
    Table,
    Unclear,
)
from paretrust._types import Array, Mask

FAILED = "failed"
"""What a person writes for NaN."""
LABEL_COLUMNS = 16
"""So many of the unused columns are searched for the label of a summary row."""


class Unreadable(ValueError):
    """No row of a table has all its numbers."""


def read_numbers(
    table: Table,
    columns: Sequence[int | None],
    levels: Mapping[int, LevelReader],
    *,
    optional: int,
    experiments: Collection[int] = (),
    conditional: Collection[int] = (),
) -> NumberTable:
    """The numbers in `columns`, for the experiments whose cells can be read.

    `levels` reads some of them, by their place in `columns`. From the place `optional` on, a cell
    may be blank, and a column None; so too at the places `conditional`. The rows `experiments` are
    no summaries, whatever their labels.
    """
    places, used = table.places, [i for i in columns if i is not None]
    headings = ["" if i is None else table.header.cells[i] for i in columns]
    header, summaries = table.header, summary_rows(table, used)
    faults = {row: reason for row, reason in summaries.items() if row not in experiments}
    remarks = set(faults)
    cells = [[None] * len(places) if i is None else table.column(i) for i in columns]
    for column, heading in zip(cells, headings, strict=True):
        for row, cell in enumerate(column) if isinstance(column, list) else ():
            if isinstance(cell, Unclear):
                faults.setdefault(row, f"{shown(heading)} {cell}")
    cells = [
        _level_cells(column, levels[j]) if j in levels else without_unit(column, headings[j])
        for j, column in enumerate(cells)
    ]
    if any(len(column) != len(places) for column in cells):
        raise ValueError(f"The columns of {header.label} must be flat and of one length.")
    written = [c for j, c in enumerate(cells) if isinstance(c, list) and j not in levels]
    texts = (
        (places[row], cell.removesuffix("%"))
        for row, record in enumerate(zip(*written, strict=True))
        for cell in record
        if isinstance(cell, str) and row not in faults
    )
    mark = decimal_mark(texts, table.usual_mark, header.label, table.unit)
    blank = np.column_stack([_blanks(column) for column in cells])
    parsed = []
    for j, (column, heading) in enumerate(zip(cells, headings, strict=True)):
        needed = j < optional and j not in conditional
        for row in np.flatnonzero(blank[:, j]).tolist() if needed else ():
            faults.setdefault(row, f"{shown(heading)} is blank")
        if j in levels:
            parsed.append(_indices(column, heading, levels[j], faults))
        else:
            parsed.append(_parsed(column, heading, mark, faults))
    for row in np.flatnonzero(blank[:, optional:].all(axis=1)).tolist() if optional else ():
        if optional < len(columns):
            faults.setdefault(row, f"{shown(max(headings[optional:], key=bool))} is blank")
    numbers = np.column_stack(parsed)
    unreadable = table.skipped + [(places[r], why) for r, why in faults.items() if r not in remarks]
    kept = [row for row in range(len(places)) if row not in faults]
    first = next((c for _, c in _label_columns(table, used) if len(c) == len(places)), ())
    labels = [first[row] for row in kept[-2:]] if len(first) else []
    reason = computed_summary(numbers[kept], labels, [places[row] for row in kept])
    if reason and kept[-1] not in experiments:
        faults[kept.pop()] = reason
    skipped = table.skipped + [(places[row], reason) for row, reason in faults.items()]
    if not kept and skipped:
        place, reason = min(skipped)
        raise Unreadable(
            f"{header.label} has no row that can be read. {table.unit.title()} {place}: {reason}."
        )
    skipped += [(place, why) for place, _, why in filled_remarks(table, used)]
    found = [places[row] for row in kept]
    return NumberTable(numbers[kept], table.unit, found, skipped, (), blank[kept], unreadable)


def filled_remarks(table: Table, used: Sequence[int]) -> list[tuple[int, Sequence[Cell], str]]:
    """The comments and the rows above the header that may be experiments: they have numbers."""

    def is_value(cell: Cell) -> bool:
        text = tidy(str(cell)).lstrip("#/ ").replace(",", ".")
        return text.casefold() == FAILED or parse(text, ".") is not None

    return [
        (place, cells, why)
        for why, records in (
            ("it stands above the header", table.titles),
            ("it is a comment", table.comments),
        )
        for place, cells in records
        if sum(is_value(cells[i]) for i in used if i < len(cells)) >= min(2, len(used))
    ]


def summary_rows(table: Table, used: Sequence[int]) -> dict[int, str]:
    """The rows that a label in another column marks as summaries, with the reason."""
    found: dict[int, str] = {}
    for i, column in _label_columns(table, used):
        if not isinstance(column, np.ndarray):
            found = named_summaries(column, leading=i < min(used)) | found
    return found


def _label_columns(table: Table, used: Sequence[int]) -> list[tuple[int, Column]]:
    unused = sorted(set(range(len(table.header.cells))).difference(used))[:LABEL_COLUMNS]
    index = [(-1, table.row_labels)] if any(isinstance(c, str) for c in table.row_labels) else []
    return [*index, *((i, table.column(i)) for i in unused)]


def without_unit(column: Column, heading: str) -> Column:
    """Tidy cells. One may repeat the unit of its heading, as "5 kg" under "Mass (kg)" does."""
    if isinstance(column, np.ndarray):
        return column
    unit = split_unit(heading)[1]
    # A percent sign stays for `_parsed`. A unit such as "-" or "1e3" may be part of a number.
    if unit == "%" or unit[:1] in "0123456789+-–−.," or parse(f"1{unit}", ".") is not None:
        unit = ""

    def bare(cell: Cell) -> Cell:
        if not isinstance(cell, str):
            return cell
        text = tidy(cell)
        if unit and text != unit:
            text = (text.removeprefix(unit) if unit in "$€£" else text).removesuffix(unit).strip()
        return text[:-1].rstrip() + "%" if text.endswith("%") else text

    return list(map(bare, column))


def _is_empty(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _blanks(column: Column) -> Mask:
    if isinstance(column, np.ndarray):
        return np.zeros(len(column), dtype=bool)
    return np.array(list(map(_is_empty, column)), dtype=bool)


def _level_cells(column: Column, reader: LevelReader) -> list[Cell]:
    """NaN is how pandas leaves a cell of text blank, unless it stands for the level None."""
    cells = column.tolist() if isinstance(column, np.ndarray) else column
    keeps_nan = reader.number(np.nan) is not None
    return [cell if cell == cell or keeps_nan else None for cell in cells]


def _indices(column: Column, heading: str, reader: LevelReader, faults: dict[int, str]) -> Array:
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column):
        if _is_empty(cell):
            continue
        if (index := reader.number(cell)) is None:
            faults.setdefault(row, f"{shown(heading)} is {shown(cell)}, not {reader.allowed}")
        else:
            values[row] = index
    return values


def _parsed(column: Column, heading: str, mark: str, faults: dict[int, str]) -> Array:
    """NaN where a cell is no number. One that says something else gives its row a fault."""
    if isinstance(column, np.ndarray):
        return column
    signed = [isinstance(c, Percentage) or (isinstance(c, str) and c[-1:] == "%") for c in column]
    in_percent, any_signed = "%" in heading, any(signed)
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column):
        if _is_empty(cell) or (isinstance(cell, str) and cell.casefold() == FAILED):
            continue
        value = parse(cell.removesuffix("%"), mark) if isinstance(cell, str) else cell
        if value is None:
            fault = f"is {shown(cell)}, not a number"
        elif signed[row] and not in_percent:
            fault = (
                f"is {value:g}%, which may mean {value:g} or {value / 100:g}: put (%) in the "
                "header, or write plain numbers"
            )
        elif any_signed and in_percent and not signed[row] and 0 < abs(value) <= 1:
            fault = f"is {value:g} among percentages, which may mean {value:g}% or {100 * value:g}%"
        else:
            values[row] = value
            continue
        faults.setdefault(row, f"{shown(heading)} {fault}")
    return values
