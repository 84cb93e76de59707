"""Fits a table's columns to a problem whose functions may not have shown their sizes yet.

The rows that come out hold the variables, and then the expensive values as they are returned.
"""

from collections.abc import Callable, Iterable

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import Shape, settle
from paretrust._tables.table import NumberTable
from paretrust._types import Array
from paretrust._variables.bounds import Bounds

Columns = list[int | None]
LABEL = "initial_data"


def best_shape(
    problem: Problem,
    shapes: Iterable[Shape],
    find: Callable[[Shape], Columns],
    holding: str,
    complete: int | None,
) -> tuple[Shape, Columns]:
    """The shape that explains most columns, and where its variables and expensive values are.

    Some values may have no column, and so be not measured, if `complete` columns are explained.
    An unexplained one may be theirs under another name.
    """
    variables = problem.space.bounds.names
    n = len(variables)
    fits = []
    for shape in shapes:
        found, names = find(shape), variables + shape.layout.measured
        needed = [*range(n), *(n + shape.expensive).tolist()]
        missing = missing_variables(problem.space.bounds, found[:n])
        missing += [names[i] for i in needed[n:] if found[i] is None]
        columns = [found[i] for i in needed]
        fits.append(((len(missing), found.count(None) - len(found)), shape, columns, missing))
    (_, unexplained), shape, columns, missing = min(fits, key=lambda fit: fit[0])
    has_designs = not missing_variables(problem.space.bounds, columns[:n])
    partial = -unexplained == complete and has_designs and set(columns[n:]) != {None}
    if missing and not partial:
        raise ValueError(no_column(holding, missing))
    return shape, columns


def missing_variables(bounds: Bounds, columns: Columns) -> list[str]:
    """One with a condition needs no column: the rows in which it does not exist are whole."""
    triples = zip(bounds.names, columns, bounds.conditional, strict=True)
    return [name for name, column, conditional in triples if column is None and not conditional]


def no_column(holding: str, missing: list[str]) -> str:
    return (
        f"{holding}, but none for {shown(missing)}. Columns are matched by name: rename them, or "
        "give the problem their names, in a dict of bounds and in Expensive(names=...). For a "
        "value that was not measured, add a blank column."
    )


def settled(problem: Problem, shape: Shape, rows: NumberTable) -> NumberTable:
    n = len(problem.space.bounds.names)
    if np.isfinite(rows.numbers[:, n:]).any():
        settle(problem, shape, LABEL)
    else:
        rows.numbers, rows.blank = as_failures(problem, rows.numbers[:, :n]), rows.blank[:0]
    return rows


def as_failures(problem: Problem, designs: Array) -> Array:
    width = sum(source.width for source in problem.black_boxes)
    return np.hstack([designs, np.full((len(designs), width), np.nan)])


def no_rows(problem: Problem) -> NumberTable:
    return NumberTable(
        as_failures(problem, np.empty((0, len(problem.space.bounds.names)))), "row", ()
    )
