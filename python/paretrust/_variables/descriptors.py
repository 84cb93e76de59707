"""Turns the descriptors of a `Choice` into coordinates. An error's text is the rule they break."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._types import Array
from paretrust._variables.kinds import Level

MAX_DESCRIBED_LEVELS = 100_000

MOST_COORDINATES = 32
"""More descriptors than this are replaced by at most so many principal components. A model could
not learn more length scales from the few evaluations that it gets."""

EXPLAINED = 0.95
"""The components that are kept explain this share of the variance. The rest are mostly noise, which
dividing each by its range would blow up."""

MOST_ROWS_FOR_COMPONENTS = 4_000
"""The principal directions are found from an even sample of so many levels, to bound their cost."""


def read_descriptors(table: Any, levels: Sequence[Level]) -> Array:
    """A row of coordinates in [0, 1] for each level. Columns that never change are left out."""
    columns: list[Any] = []
    if hasattr(table, "iloc"):
        table, columns = _frame_rows(table.to_frame() if table.ndim == 1 else table, levels)
    elif isinstance(table, Mapping):
        table, columns = _dict_rows(table, levels)
    if isinstance(table, str) or not hasattr(table, "__len__"):
        raise ValueError("must have its descriptors in an array, a DataFrame or a dict")
    if len(table) != len(levels):
        raise ValueError(
            f"has {len(levels):,} levels and {len(table):,} rows of descriptors; each level needs "
            "one row"
        )
    numbers = _numbers(table, levels, columns)
    if not numbers.shape[1]:
        raise ValueError("has descriptors without a column; each level needs a row of numbers")
    coordinates = _scaled(numbers)
    if len(levels) > 1 and not coordinates.shape[1]:
        raise ValueError("has the same descriptors for every level; at least one must vary")
    most = min(MOST_COORDINATES, len(levels) - 1)
    return _scaled(_components(coordinates, most)) if coordinates.shape[1] > most else coordinates


def _frame_rows(frame: Any, levels: Sequence[Level]) -> tuple[Any, list[Any]]:
    """Rows go by a column or an index that names the levels, and otherwise by their order."""
    wanted = set(levels)
    for name in frame.columns:
        if frame[name].dtype.kind not in "biuf" and wanted <= set(frame[name].tolist()):
            frame = frame.set_index(name)
            break
    labels = frame.index.tolist()
    numbered = frame.index.name is None and frame.index.dtype.kind in "iu"
    if numbered and len(labels) == len(levels):
        if wanted == set(labels) and labels != list(levels):
            raise ValueError(
                "has levels that are the index of its descriptors in another order, so the rows "
                "may go by either. Pass descriptors.loc[levels], or descriptors.to_numpy()"
            )
        return frame.to_numpy(), list(frame.columns)
    if numbered and not wanted <= set(labels):
        return frame.to_numpy(), list(frame.columns)
    places = {label: i for i, label in enumerate(labels)}
    if len(places) < len(labels):
        repeated = frame.index[frame.index.duplicated()][0]
        raise ValueError(f"has several rows of descriptors for {shown(repeated)}")
    return frame.to_numpy()[_looked_up(places, levels)], list(frame.columns)


def _dict_rows(table: Mapping[Any, Any], levels: Sequence[Level]) -> tuple[Any, list[Any]]:
    """The keys are the levels; or, if none is, the names of columns."""
    if not any(level in table for level in levels) and table:
        for name, column in table.items():
            if np.shape(column) != (len(levels),):
                raise ValueError(
                    f"has descriptors for {shown(name)}, which is neither one of its levels nor a "
                    "column with a number for each level"
                )
        return list(zip(*table.values(), strict=True)), list(table)
    rows = _looked_up(table, levels)
    if not all(isinstance(row, Mapping) for row in rows):
        return rows, []
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return [[row.get(name) for name in columns] for row in rows], columns


def _looked_up(table: Mapping[Any, Any], levels: Sequence[Level]) -> list[Any]:
    if missing := [level for level in levels if level not in table]:
        raise ValueError(f"has no descriptors for {shown(missing)}; each level needs one row")
    return [table[level] for level in levels]


def _numbers(table: Any, levels: Sequence[Level], columns: list[Any]) -> Array:
    try:
        numbers = np.asarray(table)
        if numbers.dtype.kind in "biufO" and numbers.ndim <= 2:
            numbers = numbers.astype(np.float64).reshape(len(levels), -1)
            if np.isfinite(numbers).all():
                return numbers
    except (TypeError, ValueError):
        pass
    rows = [np.atleast_1d(np.array(row, dtype=object)).tolist() for row in table]
    for level, row in zip(levels, rows, strict=True):
        if len(row) != len(rows[0]):
            raise ValueError(
                f"has {len(row)} descriptors for {shown(level)} and {len(rows[0])} for "
                f"{shown(levels[0])}; each level needs the same ones"
            )
        for j, cell in enumerate(row):
            if not (isinstance(cell, int | float | np.number | np.bool_) and np.isfinite(cell)):
                raise ValueError(
                    f"has {shown(cell)} as descriptor {shown(columns[j] if columns else j)} of "
                    f"{shown(level)}; each descriptor must be a finite number"
                )
    raise ValueError("must have a row of real numbers for each level as its descriptors")


def _scaled(numbers: Array) -> Array:
    low, high = numbers.min(axis=0) / 2, numbers.max(axis=0) / 2  # Halves cannot overflow.
    varies = high > low
    return np.ascontiguousarray((numbers[:, varies] / 2 - low[varies]) / (high - low)[varies])


def _components(coordinates: Array, most: int) -> Array:
    """The leading principal components."""
    sample = coordinates[:: 1 + len(coordinates) // MOST_ROWS_FOR_COMPONENTS]
    _, sizes, directions = np.linalg.svd(sample - sample.mean(axis=0), full_matrices=False)
    needed = 1 + int(np.searchsorted(np.cumsum(sizes**2), EXPLAINED * (sizes**2).sum()))
    components: Array = coordinates @ directions[: min(needed, most)].T
    return components
