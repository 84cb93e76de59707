"""Turns each form of `initial_data` into rows of this problem's variables and expensive values."""

import io
import os
from dataclasses import replace
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.outputs import by_name
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import possible_shapes
from paretrust._problem.stand_in import TRUTH
from paretrust._record.history import History, context
from paretrust._run.journal.lines import FORMAT
from paretrust._run.journal.reader import is_journal, read_journal
from paretrust._sheets.earlier.fitting import LABEL, best_shape, no_rows, settled
from paretrust._sheets.earlier.recorded import from_arrays, from_history, variable_order
from paretrust._sheets.earlier.simulated import (
    Results,
    outputs_from_arrays,
    outputs_from_history,
    outputs_from_table,
)
from paretrust._sheets.measured import Measured
from paretrust._sheets.output_columns import spread_columns
from paretrust._sheets.pairing import read_designs
from paretrust._sheets.told_gradients import split_told, stored_jacobians, with_jacobian
from paretrust._tables.cells import Unreadable, read_numbers
from paretrust._tables.files import read_table
from paretrust._tables.frames import frame_table
from paretrust._tables.headings import Wanted
from paretrust._tables.labelled import labelled
from paretrust._tables.names import folded, free_heading, is_default, run_column
from paretrust._tables.remarks import numbered_in_turn
from paretrust._tables.table import NumberTable, Table


def read_rows(problem: Problem, data: Any) -> tuple[Results, History | None]:
    """The rows, and the history that they came from if any. They may settle the problem's sizes.

    A history's rows are placed by their index in it. Its pending runs follow, and are all blank.
    """
    if isinstance(data, str | os.PathLike):
        return _from_file(problem, os.path.expanduser(data), None)
    if not isinstance(data, tuple) and (columns := labelled(data)) is not None:
        data = spread_columns(data, columns) if problem.simulations else data
        table = frame_table(data, labelled(data) or columns, LABEL)
        try:
            return _from_table(problem, table, in_memory=True), None
        except Unreadable as error:
            raise TypeError(str(error)) from None
    if isinstance(history := getattr(data, "history", data), History):
        return _from_history(problem, history, LABEL), history
    if isinstance(data, tuple | list) and len(data) == 2:
        if isinstance(data[0], str | os.PathLike) and isinstance(data[1], str):
            return _from_file(problem, os.path.expanduser(data[0]), data[1])
        return _from_pair(problem, *data), None
    raise TypeError(
        f"{LABEL} = {shown(data)} must be (x, values), a History, a result, a DataFrame with named "
        "columns, or the path of a journal, a CSV file or a workbook."
    )


def open_table(problem: Problem, file: io.BufferedReader, label: str, sheet: str | None) -> Table:
    """The table in a CSV file or a workbook."""
    bounds = problem.space.bounds
    levels = {level for _, axis in bounds.typed for level in axis.levels}
    return read_table(file, label, Wanted(bounds.names, problem.layout.measured, levels), sheet)


def _from_pair(problem: Problem, x: Any, values: Any) -> Results:
    jacobians: list[Any] = []
    if problem.has_gradients:
        count = len(read_designs(problem, x, None, f"{LABEL}'s ")[0])
        values, jacobians = split_told(problem, values, count)
    if problem.simulations:
        rows, measured = outputs_from_arrays(problem, x, values)
    else:
        rows, measured = _results(problem, from_arrays(problem, x, values))
    for i, jacobian in enumerate(jacobians):
        measured[i] = with_jacobian(problem, measured[i], jacobian)
    return rows, measured


def _from_file(problem: Problem, path: str, sheet: str | None) -> tuple[Results, History | None]:
    label = f'{LABEL} = "{path}"'
    with open(path, "rb") as file:
        start = file.peek(64)
        if sheet is None and is_journal(start):
            if (contents := read_journal(file, path)) is None:
                return (no_rows(problem), []), None
            return _from_history(problem, history := contents.history(), label), history
        if sheet is None and f'"{FORMAT}"'.encode() in start.replace(b"\0", b""):
            raise ValueError(
                f"{label} is a journal that another program has rewritten, so its checksums no "
                "longer hold. Use the original file."
            )
        return _from_table(problem, open_table(problem, file, label, sheet)), None


def _from_table(problem: Problem, table: Table, *, in_memory: bool = False) -> Results:
    table = _own_rows(problem, table)
    if problem.simulations:
        return outputs_from_table(problem, table, in_memory=in_memory)
    variables, header = problem.space.bounds.names, table.header
    n = len(variables)
    if all(map(is_default, variables)) and header.count([f"x{n}"]) and header.count(["x0"]):
        raise ValueError(
            f'{header.label} has the column "x{n}", but the problem has {n} variables.'
        )
    run = run_column(header.cells, header.find(variables + problem.layout.measured))
    shape, columns = best_shape(
        problem,
        possible_shapes(problem, header.count([f"f{i}" for i in range(len(header.cells))])),
        lambda shape: header.find(variables + shape.layout.measured),
        f"{header.label} has the columns {shown(list(header.cells))}",
        # A default name gives only a position, which an added function may have shifted.
        None
        if any(map(is_default, problem.layout.measured))
        else len(header.cells) - (run is not None),
    )
    # A frame may be made of x. In a file, a number for a level is somebody's own code.
    levels = problem.space.bounds.level_readers(or_index=in_memory)
    numbered = () if run is None else numbered_in_turn(table.column(run))
    conditional = np.flatnonzero(problem.space.bounds.conditional).tolist()
    rows = read_numbers(
        table, columns, levels, optional=n, experiments=numbered, conditional=conditional
    )
    return _results(problem, settled(problem, shape, rows))


def _own_rows(problem: Problem, table: Table) -> Table:
    """A run sheet has the runs of stand-ins too, which must not pass for true ones."""
    header, ours = table.header, problem.space.bounds.names + problem.layout.measured
    (place,) = header.find([free_heading("source", " name", ours)])
    cells = [] if place is None else table.column(place)
    names = [folded(cell) if isinstance(cell, str) and cell.strip() else "" for cell in cells]
    if not {TRUTH, *(folded(each.name) for each in problem.stand_ins)}.intersection(names):
        return table
    own = folded(problem.stand_in.name) if problem.stand_in else TRUTH
    own = own if own in names else TRUTH  # Another study's truth may be a stand-in here.
    others = {
        row: f"it is a run of {shown(cells[row])}, and not of {shown(own)}"
        for row, name in enumerate(names)
        if name not in (own, "")
    }
    skipped = [(table.places[row], reason) for row, reason in others.items()]
    return replace(table.without(others), skipped=table.skipped + skipped)


def _from_history(problem: Problem, history: History, label: str) -> Results:
    if problem.simulations:
        return outputs_from_history(problem, history, label)
    table, columns = from_history(problem, history, label)
    (rows, measured), order = _results(problem, table), variable_order(problem, history, label)
    details, others = context(history).details, [None] * (len(problem.expensive) - 1)
    for i, place in enumerate(rows.places if details and problem.expensive else ()):
        if place < len(details) and (entry := details[place]) is not None:
            further = {n: a for outputs in entry.outputs for n, a in by_name(outputs).items()}
            same = len(entry.outputs) == len(problem.expensive)
            measured[i] = measured[i]._replace(
                further=entry.outputs if same else (further, *others),
                jacobians=stored_jacobians(problem, history, place, columns, {}, order),
            )
    return rows, measured


def _results(problem: Problem, rows: NumberTable) -> Results:
    n = len(problem.space.bounds.names)
    values = rows.numbers[:, n:]
    blank = rows.blank[:, n:] if rows.blank.size else np.zeros(values.shape, dtype=bool)
    return rows, list(map(Measured.of, values, blank))
