"""Earlier data that is already numbers: a history, or a pair of arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import Shape, possible_shapes, settle
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._sheets.earlier.fitting import (
    LABEL,
    Columns,
    as_failures,
    best_shape,
    missing_variables,
    no_column,
    settled,
)
from paretrust._sheets.measured import Measured
from paretrust._sheets.pairing import pair_up
from paretrust._tables.names import Header, is_default
from paretrust._tables.table import NumberTable
from paretrust._types import Array, Mask
from paretrust._variables.levels import index_of

PROBES = 5
"""So many rows show whether a column is a formula's."""


def designs_of(problem: Problem, history: History, label: str) -> tuple[Array, dict[int, str]]:
    """Its designs and then its pending ones, in this problem's terms; and why some have none."""
    bounds, old = problem.space.bounds, context(history).bounds
    variables, theirs = bounds.names, history.variable_names
    if not 0 <= len(variables) - len(theirs) <= bounds.conditional.sum():
        raise ValueError(
            f"{label} has {len(theirs)} variables, but the problem has {len(variables)}."
        )
    order = variable_order(problem, history, label)
    if (missing := missing_variables(bounds, order)) or len(set(order) - {None}) < len(theirs):
        names = theirs + history.objective_names + history.constraint_names
        missing = missing or [name for name, i in zip(variables, order, strict=True) if i is None]
        raise ValueError(no_column(f"{label} has {shown(list(names))}", missing))
    x = np.vstack([history.x, *(run.x for run in context(history).pending)])
    # What did not exist in their study has no value, though it may exist in this one.
    x = np.c_[np.where(old.active(x), x, np.nan) if old else x, np.full(len(x), np.nan)]
    x = x[:, [-1 if i is None else i for i in order]]
    return x, _relevel(problem, history, x, order)


def variable_order(problem: Problem, history: History, label: str) -> Columns:
    """Where each of the problem's variables is in the history."""
    return _paired(problem.space.bounds.names, history.variable_names, label, in_place=True)


def from_history(problem: Problem, history: History, label: str) -> tuple[NumberTable, list[int]]:
    """Its rows, and the column that each expensive value has among its values, or -1."""
    variables = problem.space.bounds.names
    n, m, k = len(variables), len(history.variable_names), len(history.objective_names)
    designs, faults = designs_of(problem, history, label)

    def find(shape: Shape) -> Columns:
        names, ours = shape.layout.measured, shape.layout.k
        present = history.objective_names + history.constraint_names
        # Objectives that are told may have grown in number, and keep their places.
        grown = ours > k and len(problem.sources) == 1 and all(map(is_default, names[:ours]))
        outputs = Header(present, label).find(names)
        groups = (
            (0, _paired(variables, history.variable_names, label, in_place=True)),
            (m, _paired(names[:ours], history.objective_names, label, in_place=ours == k or grown)),
            (m + k, _paired(names[ours:], history.constraint_names, label, in_place=True)),
        )
        found = [None if i is None else start + i for start, places in groups for i in places]
        # What was an objective may have limits now, and the other way round.
        moved = {
            n + j: m + i
            for j, i in enumerate(outputs)
            if i is not None and not is_default(names[j])
        }
        taken = set(moved.values())
        return [moved.get(j, None if i in taken else i) for j, i in enumerate(found)]

    names = history.variable_names + history.objective_names + history.constraint_names
    shape, columns = None, list[int]()
    if history.failed.all() and not (len(history) and context(history).sizes):  # They show nothing.
        numbers = as_failures(problem, designs)
    else:
        fit = _beside_new_formulas(problem, history, designs[: len(history)])
        if fit is None:
            shapes = possible_shapes(problem, k, context(history).sizes)
            fit = best_shape(problem, shapes, find, f"{label} has {shown(list(names))}", len(names))
        shape, columns = fit[0], [-1 if i is None else i - m for i in fit[1][n:]]
        values = np.full((len(designs), len(names) - m + 1), np.nan)
        values[: len(history), :-1] = queries.values(history)
        numbers = np.hstack([designs, values[:, columns]])
    blank = (
        np.isnan(numbers)
        & np.r_[~history.failed, np.ones(len(designs) - len(history), bool)][:, None]
    )
    kept = [row for row in range(len(designs)) if row not in faults]
    messages = [history.messages[row] if row < len(history) else "" for row in kept]
    rows = NumberTable(numbers[kept], "row", kept, list(faults.items()), messages, blank[kept])
    if shape is not None and np.isfinite(numbers[:, n:]).any():
        settle(problem, shape, LABEL)
    elif shape is not None:
        rows.numbers = as_failures(problem, designs[kept])
        rows.blank = np.isnan(rows.numbers) & blank[kept, -1:]
    return rows, columns


def _beside_new_formulas(
    problem: Problem, history: History, designs: Array
) -> tuple[Shape, Columns] | None:
    """Where the expensive values are, if cheap objectives were added among default names.

    These have shifted the names. But they can be called, so the old objectives that no formula
    reproduces are the expensive ones.
    """
    formulas = [source for source in problem.cheap if source.objectives]
    added = 0 < len(context(history).sizes) < len(problem.sources)
    if not (formulas and added and any(map(is_default, history.objective_names))):
        return None
    rows = np.flatnonzero(queries.complete(history) & problem.space.inside(designs))[:PROBES]
    computed = np.zeros(len(history.objective_names), dtype=bool)
    for source in formulas if len(rows) else ():
        found = [source.call(x, skip_errors=True)[0] for x in designs[rows]]
        if all(values is not None for values in found):
            same = np.isclose(history.fun[rows, :, None], np.array(found)[:, None], 1e-9, 0)
            computed |= same.all(axis=0).any(axis=1)
    n, k, left = designs.shape[1], len(computed), np.flatnonzero(~computed).tolist()
    for shape in possible_shapes(problem, len(left)):
        ours, places = shape.layout.k, shape.expensive.tolist()
        limited = sum(place >= ours for place in places)
        if len(places) - limited == len(left) and limited <= len(history.constraint_names):
            columns = [left.pop(0) if place < ours else k + place - ours for place in places]
            return shape, [*range(n), *(len(history.variable_names) + column for column in columns)]
    return None


def _relevel(problem: Problem, history: History, x: Array, order: Columns) -> dict[int, str]:
    """A level keeps its meaning, though its index may have changed. Says where it has none."""
    ours, theirs = problem.space.bounds, context(history).bounds
    faults: dict[int, str] = {}
    for i, origin in enumerate(order):
        new, old = ours.axes[i], theirs.axes[origin] if theirs and origin is not None else None
        if new == old or not any(axis is not None and axis.indexed for axis in (new, old)):
            continue
        for row, number in enumerate(x[:, i].tolist()):
            if np.isnan(number):
                continue
            level = found = old.level(number) if old else number
            if new is not None and new.indexed:
                found = index_of(new, level, or_index=not (old and old.levels))
            if not isinstance(found, int | float) or isinstance(found, bool):
                found, allowed = np.nan, new or "a number"
                faults.setdefault(row, f"{ours.names[i]!r} is {shown(level)}, not {allowed}")
            x[row, i] = found
    return faults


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


def from_arrays(problem: Problem, x: Any, values: Any) -> NumberTable:
    designs, results, by_name = pair_up(problem, x, values, f"{LABEL}'s ")
    table, blank = _stacked(results)
    if table is None:
        return NumberTable(as_failures(problem, designs), "row", range(len(designs)))
    width = table.shape[1]
    shapes = list(possible_shapes(problem, width))
    cheap_limits = sum(source.constraints for source in problem.cheap)
    # All objectives come first, as in a History. Without a fit, the cheap ones were left out.
    readings = [(s, s.expensive) for s in shapes if len(s.layout.measured) - cheap_limits == width]
    readings += [(s, s.expensive) for s in shapes if len(s.layout.measured) == width]
    as_returned = [(s, np.arange(width)) for s in shapes if len(s.expensive) == width]
    limited = any(source.limits for source in problem.black_boxes)  # Their `names` give the order.
    readings = as_returned + readings if by_name or limited else readings + as_returned
    if not readings:
        names = list(shapes[0].layout.measured[: len(shapes[0].layout.measured) - cheap_limits])
        raise ValueError(
            f"{LABEL}'s values has {width} columns, but must have {len(names)}, for "
            f"{shown(names)}. If a function returns several values, give them names."
        )
    shape, columns = readings[0]
    numbers = np.hstack([designs, table[:, columns]])
    blank = np.hstack([np.zeros(designs.shape, dtype=bool), blank[:, columns]])
    return settled(problem, shape, NumberTable(numbers, "row", range(len(designs)), blank=blank))


def _stacked(results: list[Any]) -> tuple[Array | None, Mask]:
    """One row per design, with NaN for a failure, or None if all have failed; and the blanks."""
    rows = [Measured.read(result, f"{LABEL}'s ") for result in results]
    widths = {len(row.values) for row in rows if row.has_numbers}
    if len(widths) > 1:
        raise ValueError(f"{LABEL}'s values has rows of the lengths {sorted(widths)}; use one.")
    worked = np.array([not row.failed for row in rows], dtype=bool)[:, None]
    if not widths:
        return None, worked
    nothing = np.full(widths.pop(), np.nan)
    table = np.array([row.values if row.has_numbers else nothing for row in rows])
    return table, np.isnan(table) & worked
