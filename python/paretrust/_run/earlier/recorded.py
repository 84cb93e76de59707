"""Earlier data that is already numbers: a history, or a pair of arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import Shape, possible_shapes
from paretrust._record.history import History
from paretrust._run.earlier.fitting import LABEL, Columns, as_failures, best_shape, settled
from paretrust._run.pairing import pair_up, told_numbers
from paretrust._tables.names import Header, is_default
from paretrust._tables.table import Rows
from paretrust._types import Array
from paretrust._variables.levels import index_of


def from_history(problem: Problem, history: History, label: str) -> Rows:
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

    names = history.variable_names + history.objective_names + history.constraint_names
    table = np.hstack([history.x, history.fun, history.constraints])
    if history.failed.all() and not history._sizes:  # Its columns are only a guess.
        order = _paired(variables, history.variable_names, label, in_place=True)
        if None not in order:
            numbers = as_failures(problem, history.x[:, np.array(order)])
            return _relevelled(problem, history, numbers, [i for i in order if i is not None])
    shapes = possible_shapes(problem, k, history._sizes)
    shape, columns = best_shape(problem, shapes, find, f"{label} has {shown(list(names))}")
    return settled(problem, shape, _relevelled(problem, history, table[:, columns], columns[:n]))


def _relevelled(problem: Problem, history: History, numbers: Array, origins: list[int]) -> Rows:
    """A level keeps its meaning, though its index may have changed."""
    ours, theirs = problem.space.bounds, history._bounds
    faults: dict[int, str] = {}
    for i, origin in enumerate(origins):
        new, old = ours.axes[i], theirs.axes[origin] if theirs else None
        if new == old or not any(axis is not None and axis.indexed for axis in (new, old)):
            continue
        for row, number in enumerate(numbers[:, i].tolist()):
            level = found = old.level(number) if old else number
            if new is not None and new.indexed:
                found = index_of(new, level, or_index=not (old and old.levels))
            if isinstance(found, int | float) and not isinstance(found, bool):
                numbers[row, i] = found
            else:
                faults.setdefault(
                    row, f"{ours.names[i]!r} is {shown(level)}, not {new or 'a number'}"
                )
    kept = [row for row in range(len(history)) if row not in faults]
    messages = [history.messages[row] for row in kept]
    return Rows(numbers[kept], "row", kept, list(faults.items()), messages)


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


def from_arrays(problem: Problem, x: Any, values: Any) -> Rows:
    designs, results, by_name = pair_up(problem, x, values, f"{LABEL}'s ")
    table = _stacked(results)
    if table is None:
        return Rows(as_failures(problem, designs), "row", range(len(designs)))
    width = table.shape[1]
    shapes = list(possible_shapes(problem, width))
    cheap_limits = sum(source.constraints for source in problem.cheap)
    # All objectives come first, as in a History. Without a fit, the cheap ones were left out.
    readings = [(s, s.expensive) for s in shapes if len(s.layout.measured) - cheap_limits == width]
    readings += [(s, s.expensive) for s in shapes if len(s.layout.measured) == width]
    as_returned = [(s, np.arange(width)) for s in shapes if len(s.expensive) == width]
    limited = any(source.limits for source in problem.expensive)  # Their `names` give the order.
    readings = as_returned + readings if by_name or limited else readings + as_returned
    if not readings:
        names = list(shapes[0].layout.measured[: len(shapes[0].layout.measured) - cheap_limits])
        raise ValueError(
            f"{LABEL}'s values has {width} columns, but must have {len(names)}, for "
            f"{shown(names)}. If a function returns several values, give them names."
        )
    shape, columns = readings[0]
    numbers = np.hstack([designs, table[:, columns]])
    return settled(problem, shape, Rows(numbers, "row", range(len(designs))))


def _stacked(results: list[Any]) -> Array | None:
    """One row per design, with NaN for a failure; None if all have failed."""
    rows = [told_numbers(result, f"{LABEL}'s ") for result in results]
    widths = {len(row) for row in rows if row is not None}
    if len(widths) > 1:
        raise ValueError(f"{LABEL}'s values has rows of the lengths {sorted(widths)}; use one.")
    if not widths:
        return None
    failure = np.full(widths.pop(), np.nan)
    return np.array([failure if row is None else row for row in rows])
