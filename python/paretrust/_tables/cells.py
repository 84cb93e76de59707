"""The one reader of a table's cells: each row gives its numbers, or is skipped with a reason."""

from collections.abc import Mapping, Sequence

import numpy as np

from paretrust._checks import shown
from paretrust._tables.names import split_unit
from paretrust._tables.numbers import decimal_mark, parse, tidy
from paretrust._tables.remarks import COMMENT, computed_summary, named_summaries
from paretrust._tables.table import Cell, Column, LevelReader, Percentage, Rows, Table
from paretrust._types import Array

LABEL_COLUMNS = 16
"""So many of the unused columns are searched for the label of a summary row."""


class Unreadable(ValueError):
    """No row of a table has all its numbers."""


def read_numbers(table: Table, columns: Sequence[int], levels: Mapping[int, LevelReader]) -> Rows:
    """The numbers in `columns`, for the experiments that have them all.

    `levels` reads some of them, by their place in `columns`.
    """
    header, places = table.header, table.places
    faults = summary_rows(table, columns)
    cells = [
        table.column(i) if j in levels else _without_unit(table.column(i), header.cells[i])
        for j, i in enumerate(columns)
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
    parsed = [
        _indices(cells[j], header.cells[i], levels[j], faults)
        if j in levels
        else _parsed(cells[j], header.cells[i], mark, faults)
        for j, i in enumerate(columns)
    ]
    numbers = np.column_stack(parsed)
    kept = [row for row in range(len(places)) if row not in faults]
    first = next((c for _, c in _label_columns(table, columns) if len(c) == len(places)), ())
    labels = [first[row] for row in kept[-2:]] if len(first) else []
    if reason := computed_summary(numbers[kept], labels, [places[row] for row in kept]):
        faults[kept.pop()] = reason
    skipped = table.skipped + [(places[row], reason) for row, reason in faults.items()]
    if not kept and (broken := [fault for fault in skipped if fault[1] != COMMENT]):
        place, reason = min(broken)
        raise Unreadable(
            f"{header.label} has no row that can be read. {table.unit.title()} {place}: {reason}."
        )
    return Rows(numbers[kept], table.unit, [places[row] for row in kept], skipped)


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


def _without_unit(column: Column, heading: str) -> Column:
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


def _indices(column: Column, heading: str, reader: LevelReader, faults: dict[int, str]) -> Array:
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column.tolist() if isinstance(column, np.ndarray) else column):
        if cell is None or cell == "":
            faults.setdefault(row, f"{shown(heading)} is blank")
        elif (index := reader.number(cell)) is None:
            faults.setdefault(row, f"{shown(heading)} is {shown(cell)}, not {reader.allowed}")
        else:
            values[row] = index
    return values


def _parsed(column: Column, heading: str, mark: str, faults: dict[int, str]) -> Array:
    """NaN where a cell is no number, and the reason in `faults` unless its row has one."""
    if isinstance(column, np.ndarray):
        return column
    signed = [isinstance(c, Percentage) or (isinstance(c, str) and c[-1:] == "%") for c in column]
    in_percent, any_signed = "%" in heading, any(signed)
    values = np.full(len(column), np.nan)
    for row, cell in enumerate(column):
        value = parse(cell.removesuffix("%"), mark) if isinstance(cell, str) else cell
        if value is None:
            fault = f"is {shown(cell)}, not a number" if cell else "is blank"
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
