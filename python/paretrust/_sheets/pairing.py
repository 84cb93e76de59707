"""Reads the arguments `x` and `values` into designs and their results, by name or in order."""

from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._problem.problem import Problem
from paretrust._problem.sizes import possible_shapes
from paretrust._tables.cells import summary_rows
from paretrust._tables.frames import frame_table
from paretrust._tables.labelled import has_labels, in_order, labelled
from paretrust._tables.names import Header, run_column
from paretrust._tables.table import BLANK
from paretrust._types import Array
from paretrust._variables.bounds import Bounds


class Pairs(NamedTuple):
    designs: Array
    results: list[Any]
    by_name: bool
    """Whether the results had labels, and so now hold the expensive values as they are returned."""


def read_designs(problem: Problem, x: Any, values: Any, owner: str = "") -> tuple[Array, bool]:
    """The designs as rows, and whether they came as rows."""
    names = problem.space.bounds.names
    _check_rows(x, values, names, owner)
    if len(names) == 1 and _is_series(x) and not Header(list(map(str, x.keys())), "x").count(names):
        x = x.to_numpy()  # A column, whose labels are those of its rows.
    ordered = problem.space.bounds.in_order(x, f"{owner}x", others=True)
    designs = problem.space.bounds.numbers(ordered, f"{owner}x", by_name=has_labels(x))
    rows = designs.ndim == 2
    if designs.shape == (0,) or (designs.ndim < 2 and len(names) == 1):
        designs = designs.reshape(-1, len(names))
    if designs.ndim not in (1, 2) or designs.shape[-1] != len(names):
        raise ValueError(
            f"{owner}x has the shape {designs.shape}; it must be one design of {len(names)} "
            "variables, or one per row."
        )
    designs = np.atleast_2d(designs)
    return designs, rows or len(designs) != 1


def lacks_value(bounds: Bounds, i: int) -> str:
    return f'"{bounds.names[i]}" has no value, but it exists when {bounds.condition(i)}'


def pair_up(problem: Problem, x: Any, values: Any, owner: str = "") -> Pairs:
    """The designs as rows, and what was told for each. `owner` precedes the names in errors."""
    designs, _ = read_designs(problem, x, values, owner)
    if _is_series(values) and len(designs) > 1:
        values = values.to_numpy()
    rows = values if isinstance(values, list | tuple) else []
    parts = [part for part in map(labelled, [values, *rows]) if part is not None]
    named = parts or None
    if parts:
        labels = list(dict.fromkeys(label for part in parts for label in part.labels))
        outputs = expensive_names(problem, Header(labels, "values"))
        values = _by_name(problem, values, outputs, f"{owner}values")
    if values is None or len(designs) == 1:
        return Pairs(designs, [values] * len(designs), named is not None)
    values = values.to_numpy() if hasattr(values, "to_numpy") else values
    if not (isinstance(values, list | tuple) or np.ndim(values)) or len(values) != len(designs):
        raise ValueError(
            f"{owner}values = {shown(values)} must have {len(designs)} rows, as x has."
        )
    return Pairs(designs, list(values), named is not None)


def expensive_names(problem: Problem, header: Header) -> list[str]:
    """The expensive values' names, for the size that the labels fit best."""
    count = len(header.cells)
    namings = [[s.layout.measured[i] for i in s.expensive] for s in possible_shapes(problem, count)]
    whole = [names for names in namings if header.count(names) == len(names)]
    return max(whole, key=len) if whole else min(namings, key=lambda names: abs(len(names) - count))


def _by_name(problem: Problem, values: Any, names: list[str], argument: str) -> Any:
    """A name that is left out is not measured, unless another label may have been meant for it."""
    if (named := labelled(values)) is None:
        rows = isinstance(values, list | tuple) and has_labels(values)
        return [_by_name(problem, row, names, argument) for row in values] if rows else values
    header = Header(named.labels, argument)
    missing = [name for name, i in zip(names, header.find(names), strict=True) if i is None]
    known = header.find(problem.space.bounds.names + problem.layout.measured)
    explained = len({*known, run_column(named.labels, known)} - {None}) == len(named.labels)
    sized = all(source.size or source.labelled for source in problem.black_boxes)
    if sized and explained and 0 < len(missing) < len(names):
        blank = np.full(np.shape(named.entries[0]), BLANK).tolist()
        values = dict(zip(named.labels, named.entries, strict=True)) | dict.fromkeys(missing, blank)
    return in_order(values, names, argument, others=True)


def _check_rows(x: Any, values: Any, names: tuple[str, ...], owner: str) -> None:
    """Two frames must list their rows in one order, and hold only experiments."""
    if not hasattr(x, "iloc") or x.ndim != 2:
        return
    if hasattr(values, "iloc") and len(values) == len(x) > 1:
        ours, theirs = list(x.index), list(values.index)
        if ours != theirs and set(ours) == set(theirs):
            raise ValueError(
                f"{owner}x and values have the same row labels in different orders, so rows may be "
                "paired by label or by position. Pass values.loc[x.index], or reset both indexes."
            )
    if (columns := labelled(x)) is not None:
        table = frame_table(x, columns, f"{owner}x")
        used = [i for i in table.header.find(names) if i is not None]
        for row, reason in summary_rows(table, used).items() if used else ():
            raise ValueError(f"Row {row} of {owner}x is no experiment: {reason}. Drop it.")


def _is_series(data: Any) -> bool:
    return hasattr(data, "iloc") and data.ndim == 1
