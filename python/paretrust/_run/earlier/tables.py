"""Turns each form of `initial_data` into rows of this problem's variables and expensive values."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from paretrust._checks import real_array, shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import Shape, possible_shapes, settle
from paretrust._record.history import History
from paretrust._run.earlier.rows import Rows
from paretrust._run.earlier.spreadsheet import Spreadsheet
from paretrust._run.journal.reader import is_journal, read_journal
from paretrust._run.told import pair_up, told_numbers
from paretrust._tables.names import Header, is_default
from paretrust._types import Array

Columns = list[int | None]
LABEL = "initial_data"


def read_rows(problem: Problem, data: Any) -> Rows:
    """Settles the problem's sizes, if a row shows them."""
    if isinstance(data, str | os.PathLike):
        return _from_file(problem, os.path.expanduser(data))
    if isinstance(data, Mapping) or hasattr(data, "columns"):
        return _from_frame(problem, data)
    if isinstance(history := getattr(data, "history", data), History):
        return _from_history(problem, history, LABEL)
    if isinstance(data, tuple | list) and len(data) == 2:
        return _from_arrays(problem, *data)
    raise TypeError(
        f"{LABEL} = {shown(data)} must be (x, values), a History, a result, a DataFrame, or the "
        "path of a journal or a CSV file."
    )


def _from_file(problem: Problem, path: str) -> Rows:
    label = f'{LABEL} = "{path}"'
    with open(path, "rb") as file:
        if is_journal(file.peek(64)):
            contents = read_journal(file, path)
            return _from_history(problem, contents.history(), label) if contents else _none(problem)
        sheet = Spreadsheet(file, label, problem.space.bounds.names)
    return _from_named(problem, sheet.header, sheet.rows, label)


def _from_frame(problem: Problem, frame: Any) -> Rows:
    keys = list(frame if isinstance(frame, Mapping) else frame.columns)

    def rows(columns: Sequence[int]) -> Rows:
        vectors = [_frame_column(frame, keys[column]) for column in columns]
        if {vector.shape for vector in vectors} != {(vectors[0].size,)}:
            raise ValueError(f"The columns of {LABEL} must be flat and of one length.")
        return Rows(np.column_stack(vectors), "row", range(len(vectors[0])))

    return _from_named(problem, Header([str(key) for key in keys], LABEL), rows, LABEL)


def _frame_column(frame: Any, key: Any) -> Array:
    column = frame[key]
    if hasattr(column, "isna"):
        column = column.to_numpy(dtype=object, na_value=np.nan)
    elif isinstance(column, list | tuple):
        column = [np.nan if cell is None else cell for cell in column]
    return real_array(f"{LABEL}[{key!r}]", column)


def _from_named(
    problem: Problem, header: Header, read: Callable[[Sequence[int]], Rows], label: str
) -> Rows:
    variables = problem.space.bounds.names
    n = len(variables)
    if all(map(is_default, variables)) and header.count([f"x{n}"]) and header.count(["x0"]):
        raise ValueError(f'{label} has the column "x{n}", but the problem has {n} variables.')
    shape, columns = _best_shape(
        problem,
        possible_shapes(problem, header.count([f"f{i}" for i in range(len(header.cells))])),
        lambda shape: header.find(variables + shape.layout.measured),
        f"{label} has the columns {shown(list(header.cells))}",
    )
    return _settled(problem, shape, read(columns))


def _from_history(problem: Problem, history: History, label: str) -> Rows:
    variables = problem.space.bounds.names
    n, k = len(variables), len(history.objective_names)
    if len(history.variable_names) != n:
        raise ValueError(
            f"{label} has {len(history.variable_names)} variables, but the problem has {n}."
        )

    def find(shape: Shape) -> Columns:
        names, ours = shape.layout.measured, shape.layout.k
        present = history.objective_names + history.constraint_names
        outputs = Header(present, label).find(names)
        groups = (
            (0, _paired(variables, history.variable_names, label, in_place=True)),
            (n, _paired(names[:ours], history.objective_names, label, in_place=ours == k)),
            (n + k, _paired(names[ours:], history.constraint_names, label, in_place=True)),
        )
        found = [None if i is None else start + i for start, places in groups for i in places]
        # What was an objective may have limits now, and the other way round.
        moved = {
            n + j: n + i
            for j, i in enumerate(outputs)
            if i is not None and not is_default(names[j])
        }
        taken = set(moved.values())
        return [moved.get(j, None if i in taken else i) for j, i in enumerate(found)]

    names, table = history._table()
    if history.failed.all() and not history._sizes:  # Its columns are only a guess.
        order = _paired(variables, history.variable_names, label, in_place=True)
        if None not in order:
            numbers = _as_failures(problem, history.x[:, np.array(order)])
            return Rows(numbers, "row", range(len(history)), messages=history.messages)
    shapes = possible_shapes(problem, k, history._sizes)
    shape, columns = _best_shape(problem, shapes, find, f"{label} has {shown(list(names))}")
    rows = Rows(table[:, columns], "row", range(len(history)), messages=history.messages)
    return _settled(problem, shape, rows)


def _paired(
    wanted: Sequence[str], present: Sequence[str], label: str, *, in_place: bool
) -> Columns:
    """Match by name; with `in_place`, a default name also matches whatever has its position."""
    found = Header(present, label).find(wanted)
    taken = set(found)
    for i, name in enumerate(wanted):
        if not in_place:
            found[i] = None if is_default(name) else found[i]
        elif found[i] is None and i < len(present) and i not in taken:
            found[i] = i if is_default(name) or is_default(present[i]) else None
    return found


def _from_arrays(problem: Problem, x: Any, values: Any) -> Rows:
    designs, results = pair_up(problem, x, values, f"{LABEL}'s ")
    rows = [told_numbers(result, f"{LABEL}'s ") for result in results]
    widths = {len(row) for row in rows if row is not None}
    if not widths:
        return Rows(_as_failures(problem, designs), "row", range(len(designs)))
    if len(widths) > 1:
        raise ValueError(f"{LABEL}'s values has rows of the lengths {sorted(widths)}; use one.")
    width = widths.pop()
    table = np.array([np.full(width, np.nan) if row is None else row for row in rows])
    shapes = list(possible_shapes(problem, width))
    cheap_limits = sum(source.constraints for source in problem.cheap)
    # All objectives come first, as in a History. Without a fit, the cheap ones were left out.
    readings = [(s, s.expensive) for s in shapes if len(s.layout.measured) - cheap_limits == width]
    readings += [(s, s.expensive) for s in shapes if len(s.layout.measured) == width]
    as_returned = [(s, np.arange(width)) for s in shapes if len(s.expensive) == width]
    limited = any(source.limits for source in problem.expensive)  # Their `names` give the order.
    readings = as_returned + readings if limited else readings + as_returned
    if not readings:
        names = list(shapes[0].layout.measured[: len(shapes[0].layout.measured) - cheap_limits])
        raise ValueError(
            f"{LABEL}'s values has {width} columns, but must have {len(names)}, for "
            f"{shown(names)}. If a function returns several values, give them names."
        )
    shape, columns = readings[0]
    numbers = np.hstack([designs, table[:, columns]])
    return _settled(problem, shape, Rows(numbers, "row", range(len(designs))))


def _best_shape(
    problem: Problem, shapes: Iterable[Shape], find: Callable[[Shape], Columns], holding: str
) -> tuple[Shape, list[int]]:
    """The shape that explains most columns, and where its variables and expensive values are."""
    variables = problem.space.bounds.names
    n = len(variables)
    fits = []
    for shape in shapes:
        found, names = find(shape), variables + shape.layout.measured
        needed = [*range(n), *(n + shape.expensive).tolist()]
        missing = [names[i] for i in needed if found[i] is None]
        columns = [column for i in needed if (column := found[i]) is not None]
        fits.append(((len(missing), found.count(None) - len(found)), shape, columns, missing))
    _, shape, columns, missing = min(fits, key=lambda fit: fit[0])
    if missing:
        raise ValueError(
            f"{holding}, but none for {shown(missing)}. Columns are matched by name: rename them, "
            "or give the problem their names, in a dict of bounds and in Expensive(names=...)."
        )
    return shape, columns


def _settled(problem: Problem, shape: Shape, rows: Rows) -> Rows:
    n = len(problem.space.bounds.names)
    if np.isfinite(rows.numbers[:, n:]).any():
        settle(problem, shape, LABEL)
    else:
        rows.numbers = _as_failures(problem, rows.numbers[:, :n])
    return rows


def _as_failures(problem: Problem, designs: Array) -> Array:
    width = sum(source.width for source in problem.expensive)
    return np.hstack([designs, np.full((len(designs), width), np.nan)])


def _none(problem: Problem) -> Rows:
    return Rows(_as_failures(problem, np.empty((0, len(problem.space.bounds.names)))), "row", ())
