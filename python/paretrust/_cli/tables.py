"""The tables of runs that only the command line writes."""

import csv
import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from paretrust._problem.outputs import element_names
from paretrust._problem.stand_in import TRUTH
from paretrust._record.history import History, context
from paretrust._tables.names import as_text, free_heading, run_heading
from paretrust._tables.table import BLANK, Columns
from paretrust._tables.writing import rows_of

Labels = Mapping[str, tuple[str, ...] | None]
"""The label of each entry of each output, where the study file gives any."""


def whole_runs(history: History, labels: Labels) -> Columns:
    """Every evaluation with all that was measured: an array has a column for each entry.

    The columns are named as on a run sheet, so the table can be told, or serve as earlier data.
    """
    columns = list(history._table())
    for name, table in history.outputs.items():
        if table.ndim > 1:
            headings = element_names(name, table.shape[1:], labels.get(name) or ())
            entries = table.reshape(len(history), math.prod(table.shape[1:])).T
            for heading, cells in zip(headings, entries, strict=True):
                blank = np.isnan(cells) & ~history.failed
                columns.append((heading, np.where(blank, np.array(BLANK), cells).tolist()))
    return columns


def by_source(truth: History) -> dict[str, History]:
    return {TRUTH: truth} | {each.name: each.history for each in context(truth).stand_ins}


def paid_runs(truth: History, labels: Labels) -> tuple[list[int], Columns]:
    """The numbers and the table of `whole_runs`, with those of the stand-ins that have a cost."""
    paid = {each.name: each.history for each in context(truth).stand_ins if each.cost}
    histories = {TRUTH: truth} | paid
    parts = [(dict(whole_runs(each, labels)), len(each)) for each in histories.values()]
    columns: list[tuple[str, list[Any]]] = [
        (
            name,
            [
                c
                for part, size in parts
                for (c,) in rows_of([(name, part.get(name, [BLANK] * size))])
            ],
        )
        for name in dict.fromkeys(name for part, _ in parts for name in part)
    ]
    if paid:
        heading = free_heading("source", " name", (name for name, _ in columns))
        columns.insert(0, (heading, [name for name, each in histories.items() for _ in each.runs]))
    return [number for each in histories.values() for number in each.runs.tolist()], columns


def numbered(history: History, columns: Columns) -> Columns:
    """The run numbers come first, as on a run sheet."""
    return [(run_heading(name for name, _ in columns), history.runs.tolist()), *columns]


def csv_text(columns: Columns, rows: Sequence[int]) -> str:
    """Some rows as CSV. No temporary file is used, since the disk may be full."""
    text, every = io.StringIO(), rows_of(columns)
    csv.writer(text, lineterminator="\n").writerows(
        [as_text(str(cell)) if cell is None or isinstance(cell, str) else cell for cell in row]
        for row in [[name for name, _ in columns], *(every[i] for i in rows)]
    )
    return text.getvalue()
