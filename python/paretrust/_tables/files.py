"""Opens a file as a table, whether it is text or a workbook."""

import io
import os
import warnings
from collections.abc import Sequence

import numpy as np

from paretrust._checks import shown
from paretrust._tables.cells import read_numbers, summary_rows
from paretrust._tables.csv_file import read_csv
from paretrust._tables.headings import Wanted
from paretrust._tables.table import Table
from paretrust._tables.workbook import OLD_EXCEL, ZIP, read_workbook
from paretrust._types import Array


def read_table(file: io.BufferedReader, label: str, wanted: Wanted, sheet: str | None) -> Table:
    if file.peek(64).startswith((ZIP, OLD_EXCEL)):
        return read_workbook(file, label, wanted, sheet)
    if sheet is not None:
        raise ValueError(f"{label} is no workbook, so it has no sheet {shown(sheet)}.")
    return read_csv(file, label, wanted)


def read_columns(path: str | os.PathLike[str], names: Sequence[str]) -> dict[str, Array]:
    """Whole columns of measured data. A row that cannot be read raises, since none may be lost."""
    label = f'"{os.fspath(path)}"'
    with open(os.path.expanduser(path), "rb") as file:
        table = read_table(file, label, Wanted(names, ()), None)
    found = table.header.find(names)
    if missing := [name for name, i in zip(names, found, strict=True) if i is None]:
        raise ValueError(f"{label} has {shown(table.header.cells)}, but no {shown(missing)}.")
    # In so few columns, a last value may be the sum of the others by chance. Only a label counts.
    summaries = summary_rows(table, [i for i in found if i is not None])
    points = set(range(len(table.places))).difference(summaries)
    rows = read_numbers(table, found, {}, optional=len(names), experiments=points)
    failed = np.flatnonzero(~np.isfinite(rows.numbers).all(axis=1)).tolist()
    faults = rows.unreadable + [(rows.places[i], "a value is not finite") for i in failed]
    for place, reason in sorted(faults):
        raise ValueError(f"In {label}, {table.unit} {place} cannot be read: {reason}.")
    for place, reason in sorted(rows.skipped):
        warnings.warn(f"In {label}, {table.unit} {place} is left out: {reason}.", stacklevel=2)
    return dict(zip(names, rows.numbers.T.copy(), strict=True))
