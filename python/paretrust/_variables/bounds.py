"""Reads `bounds` and `x0`."""

from collections.abc import Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from paretrust._checks import real_array, shown
from paretrust._limits import MAX_VARIABLES, check_count
from paretrust._tables.labelled import in_order, labelled
from paretrust._tables.names import is_default
from paretrust._types import Array


@dataclass(frozen=True)
class Bounds:
    """The variables' names and limits, in the user's units."""

    names: tuple[str, ...]
    lower: Array
    upper: Array

    def interval(self, i: int) -> str:
        return f"[{self.lower[i]}, {self.upper[i]}]"

    def require_finite(self) -> None:
        for i in np.flatnonzero(~(np.isfinite(self.lower) & np.isfinite(self.upper))).tolist():
            raise ValueError(
                f'bounds[{i}] = {self.interval(i)} ("{self.names[i]}") must be finite: the '
                "search for a front covers the whole box."
            )


def read_design(bounds: object, x0: object, *, several: bool) -> tuple[Bounds, Array]:
    """The checked bounds, and the starts as rows. With `several`, x0 is any number of designs."""
    if x0 is None and several:
        box = read_bounds(bounds, None)
        return box, np.empty((0, len(box.names)))
    starts = _read_starts(x0, bounds, several)
    box = read_bounds(bounds, starts.shape[1])
    inside = np.isfinite(starts) & (starts >= box.lower) & (starts <= box.upper)
    for row, i in np.argwhere(~inside):
        entry = f"x0[{f'{row}, ' if len(starts) > 1 else ''}{i}] = {starts[row, i]}"
        finite = np.isfinite(starts[row, i])
        rule = f"lies outside its bounds {box.interval(i)}" if finite else "must be finite"
        raise ValueError(f'{entry} ("{box.names[i]}") {rule}.')
    return box, starts


def _read_starts(x0: object, bounds: object, several: bool) -> Array:
    if isinstance(bounds, Mapping):
        # A table of starts, such as an earlier front's, has further columns.
        x0 = in_order(x0, list(map(str, bounds)), "x0", others=hasattr(x0, "iloc"))
    elif isinstance(x0, Mapping):
        raise ValueError(f"x0 = {shown(x0)} is a dict, so bounds must have the same names.")
    elif (named := labelled(x0)) is not None and all(map(is_default, named.labels)):
        x0 = in_order(x0, [f"x{i}" for i in range(len(named.labels))], "x0")
    starts = real_array("x0", x0)
    if starts.size == 0 or starts.ndim > (2 if several else 1):
        wanted = "one design, or one per row" if several else "a flat list of numbers"
        raise ValueError(f"x0 has the shape {starts.shape}; it must be {wanted}.")
    starts = np.atleast_2d(starts)
    check_count("variables", starts.shape[1], MAX_VARIABLES)
    return starts


def read_bounds(bounds: Any, n: int | None) -> Bounds:
    pairs = _pairs(bounds, n)
    if n is not None and len(pairs) != n:
        raise ValueError(f"bounds has {len(pairs)} pairs, but x0 has {n} variables.")
    names = tuple(bounds if isinstance(bounds, Mapping) else (f"x{i}" for i in range(len(pairs))))
    if not all(isinstance(name, str) and name for name in names):
        raise TypeError(f"The names in bounds, {shown(names)}, must be non-empty strings.")
    lower, upper = np.array([_read_pair(i, names[i], pair) for i, pair in enumerate(pairs)]).T
    return Bounds(names, lower.copy(), upper.copy())


def _pairs(bounds: Any, n: int | None) -> list[Any]:
    if bounds is None:
        if n is None:
            raise ValueError("bounds = None, but the search for a front needs finite bounds.")
        return [None] * n
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        table = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        bounds = np.repeat(table, n, axis=0) if n and len(table) == 1 else table
    elif isinstance(bounds, zip):
        bounds = list(bounds)
    if isinstance(bounds, str) or not isinstance(bounds, Sized) or len(bounds) == 0:
        raise TypeError(
            f"bounds = {shown(bounds)} must be (lower, upper) pairs, scipy.optimize.Bounds, or a "
            "dict of name to pair."
        )
    check_count("variables", len(bounds), MAX_VARIABLES)
    listed: Any = bounds.values() if isinstance(bounds, Mapping) else bounds
    return list(listed)


def _read_pair(i: int, name: str, pair: Any) -> tuple[float, float]:
    try:
        low, high = (None, None) if pair is None else pair
        ends = [-np.inf if low is None else low, np.inf if high is None else high]
        low, high = real_array("bounds", ends).tolist()
        if low <= high and low < np.inf and high > -np.inf:
            return low, high
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f'bounds[{i}] = {shown(pair)} ("{name}") must be a pair (lower, upper) of numbers or '
        "None, with lower <= upper."
    )
