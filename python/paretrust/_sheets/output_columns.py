"""A simulation's outputs as the columns of a table, with a column for each number."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from paretrust._limits import MAX_SHEET_COLUMNS
from paretrust._problem.outputs import by_name, element_names
from paretrust._problem.problem import Problem
from paretrust._record.evaluation import Run
from paretrust._sheets.known_outputs import known_outputs
from paretrust._sheets.measured import Measured
from paretrust._sheets.outputs import OutputReader
from paretrust._tables.cells import FAILED
from paretrust._tables.labelled import Labelled
from paretrust._tables.names import Header
from paretrust._tables.numbers import parse, tidy
from paretrust._tables.table import BLANK, Columns, NumberTable, Table


def output_columns(problem: Problem, runs: Sequence[Run], told: Sequence[Run]) -> Columns:
    """The outputs that `runs` have or need. Those of `told` show shapes that are still open."""
    columns: list[tuple[str, list[Any]]] = []
    for heading, output in known_outputs(problem, table=True).items():
        if output.shape is None:
            shapes = (
                array.shape for run in told if (array := _array(run, *output[:2])) is not None
            )
            output = output._replace(shape=max(shapes, default=()))
        if output.shape and not (output.needed or output.labels):
            continue
        if len(columns) + (size := int(np.prod(output.shape or ()))) > MAX_SHEET_COLUMNS:
            raise ValueError(
                f"The outputs need more than {MAX_SHEET_COLUMNS:,} columns, too many for a sheet. "
                "Use pending, and tell the arrays."
            )
        table = np.full((len(runs), size), np.nan)
        for row, run in zip(table, runs, strict=True):
            if (array := _array(run, *output[:2])) is not None and array.size == size:
                row[:] = array.ravel()
        for name, values in zip(output.headings(heading), table.T.tolist(), strict=True):
            pairs = zip(values, runs, strict=True)
            columns.append((name, [v if v == v or run.message else BLANK for v, run in pairs]))
    return columns


def _array(run: Run, call: int, name: str) -> Any:
    return by_name(run.details.outputs[call]).get(name) if run.details else None


class ResultColumns:
    """The columns of a table that hold results: the black boxes' values, and the outputs."""

    def __init__(self, problem: Problem, table: Table, taken: Sequence[int | None]) -> None:
        """`taken` are those of the variables and the run numbers."""
        label = table.header.label
        labels = ["" if i in taken else cell for i, cell in enumerate(table.header.cells)]
        reader = OutputReader(problem, labels, label, table=True)
        # A further column is an output if it holds numbers, and otherwise a person's notes.
        further = set(reader.unknown)
        notes = {i for i in reader.targets if labels[i] in further and not _has_numbers(table, i)}
        if notes and not reader.missing():
            labels = ["" if i in notes else cell for i, cell in enumerate(labels)]
            reader = OutputReader(problem, labels, label, table=True)
        reader.check()
        self._reader = reader
        self.columns = [*(i for i in reader.values if i is not None), *reader.targets]
        self.needed = [i for i in self.columns if labels[i] not in further]

    def measured(self, rows: NumberTable) -> list[Measured]:
        """For each of `rows`, whose last columns are these."""
        count = len(self.columns)
        cells = np.where(rows.blank, np.array(BLANK), rows.numbers)[:, -count:].tolist()
        return [self._reader.read(dict(zip(self.columns, row, strict=True))) for row in cells]


def _has_numbers(table: Table, i: int) -> bool:
    if isinstance(column := table.column(i), np.ndarray):
        return True
    texts = [tidy(str(cell)) for cell in column if cell is not None and str(cell).strip()]
    numbers = (t.casefold() == FAILED or parse(t.replace(",", "."), ".") is not None for t in texts)
    return bool(texts) and all(numbers)


def spread_record(record: Mapping[Any, Any]) -> dict[str, Any]:
    """One run's dict, with an entry for each number of its arrays."""
    spread: dict[str, Any] = {}
    for name, entry in record.items():
        cells = np.array(entry, dtype=object)
        spread |= zip(element_names(str(name), cells.shape), cells.flat, strict=True)
    return spread


def spread_columns(table: Any, columns: Labelled) -> Any:
    """`table`, with a column for each number of those columns that hold an array per row."""
    spread: dict[str, Any] = {}
    for name, entry in zip(columns.labels, columns.entries, strict=True):
        rows = list(entry) if isinstance(entry, list | tuple) or np.ndim(entry) else []
        if not (arrays := [row for row in rows if np.ndim(row)]):
            spread[name] = entry
            continue
        shape = np.shape(arrays[0])
        if any(np.shape(array) != shape for array in arrays):
            raise ValueError(f'The arrays under "{name}" must all have one shape.')
        cells = np.array([np.broadcast_to(np.array(row, dtype=object), shape) for row in rows])
        numbers = cells.reshape(len(rows), -1).T.tolist()
        spread |= zip(element_names(name, shape), numbers, strict=True)
    return table if set(spread) == set(columns.labels) else spread


def is_one_run(problem: Problem, labels: Sequence[str], entries: Sequence[Any], run: str) -> bool:
    """Whether a dict holds one run and not columns, as its number or its set points show."""
    found = Header(labels, "the sheet").find([run, *problem.space.bounds.names])
    return not any(np.ndim(entries[i]) for i in found if i is not None)
