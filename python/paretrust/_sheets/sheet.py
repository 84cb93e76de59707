"""The run sheet: pending runs with blank results, and the same once it is filled in."""

import itertools
import os
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from paretrust._checks import shown, warn
from paretrust._problem.problem import Problem
from paretrust._problem.stand_in import TRUTH
from paretrust._record.evaluation import Run
from paretrust._run.gate import Gate
from paretrust._sheets.earlier.tables import open_table
from paretrust._sheets.known_outputs import known_outputs
from paretrust._sheets.measured import Measured
from paretrust._sheets.output_columns import (
    ResultColumns,
    is_one_run,
    output_columns,
    spread_columns,
    spread_record,
)
from paretrust._sheets.pairing import expensive_names
from paretrust._sheets.sources import rows_by_source
from paretrust._sheets.told import Told, drafts_of, withdrawn_as
from paretrust._tables import writing
from paretrust._tables.cells import filled_remarks, read_numbers
from paretrust._tables.frames import frame_table, records_table
from paretrust._tables.labelled import labelled
from paretrust._tables.names import Header, free_heading, run_heading
from paretrust._tables.numbers import parse, tidy
from paretrust._tables.table import BLANK, Cell, Columns, Skipped, Table
from paretrust._types import Array
from paretrust._variables.rounding import rounding_distances


def _run_heading(problem: Problem) -> str:
    return run_heading(problem.space.bounds.names + problem.layout.measured)


def _source_heading(problem: Problem) -> str:
    outputs = known_outputs(problem, table=True)
    return free_heading(
        "source", " name", [*problem.space.bounds.names, *problem.layout.measured, *outputs]
    )


def sheet_columns(gate: Gate, runs: list[tuple[Gate, int]]) -> Columns:
    """The runs may be of any source. Where there are stand-ins, a column says of which."""
    return _table_of(gate, [own.archive.run(run) for own, run in runs])


def _with_all_calls(truth: Gate, run: Run) -> Run:
    if not run.source or run.details is None or (gate := truth.of_source(run.source)) is None:
        return run
    order = [0 if call in gate.problem.expensive else None for call in truth.problem.expensive]
    return run._replace(details=run.details.reordered(order))


def _table_of(gate: Gate, runs: list[Run]) -> Columns:
    problem, runs = gate.problem, [_with_all_calls(gate, run) for run in runs]
    bounds, places = problem.space.bounds, problem.layout.places_of(problem.black_boxes)
    designs = np.array([run.x for run in runs]).reshape(len(runs), len(bounds.names))

    def cell(run: Run, place: int) -> Any:
        value = np.nan if run.values is None else float(run.values[place])
        return BLANK if np.isnan(value) and not run.message else value

    sources = [run.source or TRUTH for run in runs]
    return [
        (_run_heading(problem), [run.number for run in runs]),
        *([(_source_heading(problem), sources)] if len(gate.paid) > 1 else ()),
        *zip(bounds.names, bounds.columns(designs), strict=True),
        *((problem.layout.measured[i], [cell(run, i) for run in runs]) for i in places.tolist()),
        *(output_columns(problem, runs, gate.runs()) if problem.simulations else ()),
    ]


def write_sheet(gate: Gate, columns: Columns, path: str | os.PathLike[str]) -> None:
    """A file that is there may be the only copy of a day's results."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path = {shown(path)} must be the path of a CSV file or a workbook.")
    location = os.path.expanduser(path)
    if os.path.isfile(location) and os.path.getsize(location):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # Rows that are left out are kept in a copy.
                untold = [
                    drafts_of(own, [row for row in rows if not withdrawn_as(own, row)])
                    for own, rows in rows_by_source(gate, read_sheet(gate, path)).items()
                ]
                fault = "has results that were not told" * any(untold)
        except ValueError as error:
            fault = f"is no sheet whose results were all told ({error})"
        if fault:
            raise FileExistsError(f'"{location}" {fault}. Tell them, or choose another path.')
    write = writing.write_excel if location.lower().endswith(".xlsx") else writing.write_csv
    runs = [run for own in gate.paid for run in own.runs() + own.withdrawn]
    write(path, columns, [_table_of(gate, runs)], told=True)


def read_sheet(gate: Gate, sheet: Any) -> list[Told]:
    """Raises for any row that cannot be read: a result must not get lost among the others."""
    problem, bounds = gate.problem, gate.problem.space.bounds
    table, n = _table(problem, sheet), len(bounds.names)
    if not (len(table.places) or table.skipped or table.titles or table.comments):
        return []
    table, sources = _without_sources(gate, table)
    header = table.header
    names, results = (_run_heading(problem), *bounds.names), None
    if problem.simulations:
        found = header.find(names)
        if found[0] is None and _lacks_design(problem, found):
            _check_columns(problem, table, names, found)
        results = ResultColumns(problem, table, found)
        found = found + results.columns
    else:
        found = header.find(names := (*names, *expensive_names(problem, header)))
        _check_columns(problem, table, names, found)
    if hasattr(sheet, "iloc") and found[0] is not None:
        needed = results.needed if results else found[1 + n :]
        _refuse_lost_blanks(table, [i for i in needed if i is not None])
    readers = bounds.level_readers(or_index=not isinstance(sheet, str | os.PathLike | tuple))
    levels = {i + 1: reader for i, reader in readers.items()}
    rows = read_numbers(table, found, levels, optional=0, experiments=_numbered(gate, table, found))
    for place, reason in sorted(rows.unreadable + _pending_remarks(gate, table, found, n)):
        raise ValueError(f"In {header.label}, {table.unit} {place} cannot be read: {reason}.")
    for place, reason in sorted(rows.skipped):
        warn(f"In {header.label}, {table.unit} {place} is left out: {reason}.")
    told = []
    values = rows.numbers[:, 1 + n :], rows.blank[:, 1 + n :]
    read = results.measured(rows) if results else map(Measured.of, *values)
    for place, cells, blank, measured in zip(
        rows.places, rows.numbers, rows.blank, read, strict=True
    ):
        x = bounds.tidied(cells[1 : 1 + n])
        where = f"In {header.label}, {table.unit} {place}"
        if not (blank[0] or float(cells[0]).is_integer()):
            raise ValueError(f"{where} has the run number {cells[0]}; it must be a whole number.")
        lacking = np.isnan(x) & (blank[0] | ~blank[1 : 1 + n]) & (not measured.is_blank)
        for i in np.flatnonzero(lacking).tolist():
            raise ValueError(
                f'{where} lacks a set point for "{bounds.names[i]}". Give a number; beside a run '
                "number, a blank will do."
            )
        told.append(Told(x, measured, None if blank[0] else int(cells[0]), sources.get(place)))
    if found[0] == len(header.cells) - 1 and _is_of_another_study(gate, told):
        return [row._replace(number=None) for row in told]
    return told


def _without_sources(gate: Gate, table: Table) -> tuple[Table, dict[int, str]]:
    """The table with no heading over its sources, and the source of each row that names one."""
    if len(gate.paid) == 1:
        return table, {}
    if (i := table.header.find([_source_heading(gate.problem)])[0]) is None:
        return table, {}
    pairs = zip(table.places, table.column(i), strict=True)
    sources = {place: c.strip() for place, c in pairs if isinstance(c, str) and c.strip()}
    cells = ["" if j == i else cell for j, cell in enumerate(table.header.cells)]
    return replace(table, header=Header(cells, table.header.label)), sources


def _designs_by_number(gate: Gate) -> dict[int, Array]:
    return {n: own.design(run) for own in gate.paid for n, run in own.archive.numbered.items()}


def _is_of_another_study(gate: Gate, told: list[Told]) -> bool:
    """Whether the numbers in an exported table are not those of this study's runs."""
    designs, bounds = _designs_by_number(gate), gate.problem.space.bounds
    if any(np.isnan(row.x).any() for row in told):
        return False
    rows = [(r.number, r.x) for r in told if r.number and r.number not in gate.cancelled]
    if any(number not in designs for number, _ in rows):
        return True
    ours = ((designs[number][None], x) for number, x in rows)
    matches = sum(np.isfinite(rounding_distances(bounds, *pair)[0]) for pair in ours)
    return bool(2 * matches < len(rows))


def _run_number(cell: Cell) -> float | None:
    return parse(tidy(str(cell)).lstrip("#/ ").replace(",", "."), ".")


def _numbered(gate: Gate, table: Table, found: list[int | None]) -> set[int]:
    """The rows with the number of a run, which no note such as "Average of 3" makes summaries.

    A row of means or extremes may have one of its own, by a formula that was dragged across. It
    then repeats the number of another row, and has other set points than that run.
    """
    if found[0] is None:
        return set()
    designs, bounds = _designs_by_number(gate), gate.problem.space.bounds
    numbers = [_run_number(cell) for cell in table.column(found[0])]
    counts = Counter(numbers)
    real = [(j, i) for j, i in enumerate(found[1 : 1 + len(bounds.names)]) if i is not None]
    columns = {j: table.column(i) for j, i in real if not bounds.discrete[j]}

    def is_at_its_design(row: int, number: int) -> bool:
        planned = designs[number][None]
        written = planned[0].copy()
        for j, column in columns.items():
            written[j] = planned[0, j] if (value := _run_number(column[row])) is None else value
        return bool(np.isfinite(rounding_distances(bounds, planned, written)[0]))

    return {
        row
        for row, number in enumerate(numbers)
        if number is not None
        and number in designs
        and (counts[number] == 1 or is_at_its_design(row, int(number)))
    }


def _pending_remarks(gate: Gate, table: Table, found: list[int | None], n: int) -> Skipped:
    """The results of pending runs that stand in a comment, or were sorted above the header."""
    if found[0] is None:
        return []
    pending = {own.archive.log[run].number for own in gate.paid for run in own.out}
    results = [i for i in found[1 + n :] if i is not None]
    return [
        (place, f"it has results of a pending run, but {why}")
        for place, cells, why in filled_remarks(table, [found[0], *results])
        if found[0] < len(cells) and _run_number(cells[found[0]]) in pending
    ]


def _table(problem: Problem, sheet: Any) -> Table:
    path, page = sheet if isinstance(sheet, tuple) and len(sheet) == 2 else (sheet, None)
    if isinstance(path, str | os.PathLike):
        with open(os.path.expanduser(path), "rb") as file:
            return open_table(problem, file, f'the sheet "{os.fspath(path)}"', page)
    sheet = _spread(problem, sheet) if problem.simulations else sheet
    columns = labelled(sheet)
    if columns is not None and any(np.ndim(entry) for entry in columns.entries):
        return frame_table(sheet, columns, "the sheet")
    records = sheet if columns is None else [dict(zip(*columns[:2], strict=True))]
    if isinstance(records, list | tuple) and all(isinstance(row, Mapping) for row in records):
        return records_table(records, "the sheet")
    raise TypeError(
        f"x = {shown(sheet)} comes without values, so it must be a run sheet: a DataFrame, a "
        "dict, a list of dicts, or the path of a CSV file or a workbook."
    )


def _spread(problem: Problem, sheet: Any) -> Any:
    """The same runs, with an entry for each number of their arrays."""
    if (named := labelled(sheet)) is None:
        rows = isinstance(sheet, list | tuple) and all(isinstance(row, Mapping) for row in sheet)
        return list(map(spread_record, sheet)) if rows else sheet
    if is_one_run(problem, named.labels, named.entries, _run_heading(problem)):
        return [spread_record(dict(zip(named.labels, named.entries, strict=True)))]
    return spread_columns(sheet, named)


def _check_columns(
    problem: Problem, table: Table, names: tuple[str, ...], found: list[int | None]
) -> None:
    """A missing column is not measured, unless another label may have been meant for it."""
    n, header = len(problem.space.bounds.names), table.header
    bounds = problem.space.bounds
    optional = set(itertools.compress(bounds.names, bounds.conditional))
    pairs = zip(names[1:], found[1:], strict=True)
    missing = [name for name, i in pairs if i is None and name not in optional]
    known = {*found, *header.find(problem.layout.measured)}
    others = [cell for i, cell in enumerate(header.cells) if i not in known and cell.strip()]
    if found[0] is not None and set(found[1 : 1 + n]) == {None} and None not in found[1 + n :]:
        return
    no_design = found[0] is None and _lacks_design(problem, found)
    if missing and (others or no_design or set(found[1 + n :]) == {None}):
        raise ValueError(
            f"In {header.label}, the columns {shown(list(header.cells))} have none for "
            f"{shown(missing)}. Columns are matched by name."
        )


def _lacks_design(problem: Problem, found: list[int | None]) -> bool:
    """Whether a variable that always exists has no column. They follow that of the run numbers."""
    pairs = zip(found[1:], problem.space.bounds.conditional, strict=False)
    return any(i is None and not conditional for i, conditional in pairs)


def _refuse_lost_blanks(table: Table, results: list[int]) -> None:
    for i in results:
        if isinstance(column := table.column(i), np.ndarray) and np.isnan(column).any():
            raise ValueError(
                f"The sheet has NaN under {shown(table.header.cells[i])}, which may be a failure "
                "or a blank cell as pandas reads it. Pass the file's path, or the frame's "
                'convert_dtypes(), and write "failed" for a failure.'
            )
