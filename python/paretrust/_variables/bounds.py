"""Reads `bounds` and `x0`."""

import itertools
from collections.abc import Collection, Mapping, Sized
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import real_array, shown
from paretrust._limits import MAX_VARIABLES, check_count
from paretrust._tables.labelled import has_labels, in_order, labelled
from paretrust._tables.names import Header, is_default
from paretrust._tables.table import BLANK, LevelReader
from paretrust._types import Array, Mask
from paretrust._variables.axis import Axis
from paretrust._variables.checking import checked_axis, is_plain
from paretrust._variables.conditions import Condition, read_conditions
from paretrust._variables.kinds import Level, Real, Variable
from paretrust._variables.levels import index_of, unknown_level

ROUNDED_LEVEL = 2e-7
"""A number within this relative distance of an allowed value is taken for that value. Storing it
as a float32, or computing it as a sum, makes errors of that size."""
_PLAIN = (int, float)


class TypedDesign(dict[str, Level]):
    """A design by name whose ints are values of integer variables, and must not become floats."""


class Sparsity(NamedTuple):
    """A checked `AtMost`."""

    most: int
    variables: tuple[int, ...]


@dataclass(frozen=True)
class Bounds:
    """The variables' names, limits and types, in the user's units, and the rules among them."""

    names: tuple[str, ...]
    lower: Array
    upper: Array
    axes: tuple[Axis | None, ...]
    """Each variable's allowed values; None for one that is only a pair of bounds."""
    conditions: tuple[Condition, ...] = ()
    """Those of a parent come before those of its children."""
    at_most: tuple[Sparsity, ...] = ()

    @cached_property
    def typed(self) -> list[tuple[int, Axis]]:
        return [(i, axis) for i, axis in enumerate(self.axes) if axis is not None]

    @cached_property
    def discrete(self) -> Mask:
        return np.array([axis is not None and axis.count > 0 for axis in self.axes])

    @cached_property
    def conditional(self) -> Mask:
        return np.isin(np.arange(len(self.names)), [c.variable for c in self.conditions])

    @cached_property
    def rest(self) -> Array:
        """What `x` holds for a variable that does not exist: its allowed value nearest to zero."""
        rest: Array = np.clip(0.0, self.lower, self.upper)
        for i, axis in self.typed:
            rest[i] = np.clip(axis.nearest(rest[i : i + 1])[0], self.lower[i], self.upper[i])
        return rest

    def active(self, x: Array) -> Mask:
        """Which variables exist, in one design or in rows. A parent of NaN rules nothing out."""
        active = np.ones(x.shape, dtype=bool)
        for variable, parent, values in self.conditions:
            level = x[..., parent]
            met = (level[..., None] == values).any(axis=-1) | np.isnan(level)
            active[..., variable] &= met & active[..., parent]
        return active

    def canonical(self, x: Array) -> Array:
        """`x` with its inactive variables at rest, so that equal designs have equal numbers."""
        return np.where(self.active(x), x, self.rest) if self.conditions else x

    def condition(self, i: int) -> str:
        """When variable `i` exists, in words."""
        parts = []
        for _, parent, values in (c for c in self.conditions if c.variable == i):
            axis = self.axes[parent]
            assert axis is not None
            levels = [axis.level(value) for value in values]
            words = shown(levels[0]) if len(levels) == 1 else f"one of {shown(levels)}"
            parts.append(f'"{self.names[parent]}" is {words}')
        return " and ".join(parts)

    def surplus(self, x: Array) -> Array:
        """Per design, the largest value that would have to be zero for each `AtMost` to hold."""
        surplus = np.zeros(x.shape[:-1])
        for most, variables in self.at_most:
            sizes = np.sort(np.abs(x[..., variables]))[..., : max(len(variables) - most, 0)]
            surplus = np.maximum(surplus, sizes.max(axis=-1, initial=0.0))
        return surplus

    def broken_at_most(self, x: Array) -> str | None:
        """The first `AtMost` that the design `x` breaks, in words."""
        broken = (r for r in self.at_most if np.count_nonzero(x[list(r.variables)]) > r.most)
        return next(map(self.sparsity, broken), None)

    def sparsity(self, rule: Sparsity) -> str:
        return f"AtMost({rule.most}, {shown([self.names[i] for i in rule.variables])})"

    def levels(self, x: Array) -> list[Level]:
        """One design as a person sees it: floats, ints and levels."""
        cells: list[Level] = x.tolist()
        for i, axis in self.typed:
            cells[i] = axis.level(float(x[i]))
        return cells

    def columns(self, x: Array) -> list[Array | list[Level]]:
        """Rows of designs as a person sees them, variable by variable. Inactive ones are blank."""
        columns: list[Array | list[Level]] = list(x.T)
        for i, axis in self.typed:
            if axis.integer or axis.levels:
                columns[i] = [axis.level(value) for value in x[:, i].tolist()]
        active = self.active(x)
        for i in np.flatnonzero(~active.all(axis=0)).tolist():
            cells: Any = columns[i] if isinstance(columns[i], list) else x[:, i].tolist()
            columns[i] = [c if on else BLANK for c, on in zip(cells, active[:, i], strict=True)]  # type: ignore[misc]
        return columns

    def level_readers(self, *, or_index: bool) -> dict[int, LevelReader]:
        """A reader for each variable whose cells in a table are levels, where `x` has indices."""
        return {
            i: LevelReader(partial(index_of, axis, or_index=or_index), str(axis))
            for i, axis in self.typed
            if axis.indexed
        }

    def named(self, x: Array) -> dict[str, Level]:
        """One design by name, without the variables that do not exist in it."""
        kind = TypedDesign if self.typed else dict
        pairs = zip(self.names, self.levels(x), strict=True)
        return kind(itertools.compress(pairs, self.active(x)) if self.conditions else pairs)

    def allows(self, x: Array) -> Mask:
        """Whether each entry of one design, or of rows of designs, is an allowed value."""
        allowed: Mask = np.isfinite(x) & (x >= self.lower) & (x <= self.upper)
        for i, axis in self.typed:
            allowed[..., i] &= axis.nearest(x[..., i]) == x[..., i]
        return allowed

    def tidied(self, x: Array) -> Array:
        """`x`, with the allowed value in place of one that differs from it only by rounding.

        Its inactive variables are at rest.
        """
        x = x.copy()
        for i, axis in self.typed:
            near, gap = axis.nearest(x[..., i]), (axis.high - axis.low) / max(axis.count, 1)
            reach = np.minimum(ROUNDED_LEVEL * np.abs(near), 1e-2 * gap or np.inf) + 1e-12 * gap
            x[..., i] = np.where(np.abs(near - x[..., i]) <= reach, near, x[..., i])
        return self.canonical(x)

    def rule(self, i: int, value: float) -> str:
        """The rule of variable `i` that `value` breaks, in words for an error."""
        if not np.isfinite(value):
            return "must be finite"
        if (axis := self.axes[i]) is not None and axis.count:
            return f"must be {'the index of ' * axis.indexed}{axis}"
        return f"lies outside its bounds {self.interval(i)}"

    def in_order(self, designs: Any, argument: str, *, others: bool = False) -> Any:
        """Labelled designs in the order of `names`. They may lack a conditional variable."""
        if self.conditions and isinstance(designs, list | tuple) and labelled(designs) is None:
            return [self.in_order(row, argument, others=others) for row in designs]
        if self.conditions and (given := labelled(designs)) is not None and given.entries:
            found = zip(self.names, Header(given.labels, argument).find(self.names), strict=True)
            lacking = [
                n for n, place in itertools.compress(found, self.conditional) if place is None
            ]
            blank = np.full(np.shape(given.entries[0]), np.nan)
            if lacking:
                designs = dict(zip(given.labels, given.entries, strict=True))
                designs |= dict.fromkeys(lacking, blank)
        return in_order(designs, self.names, argument, others=others)

    def numbers(self, designs: Any, argument: str, *, by_name: bool) -> Array:
        """Converts designs that may hold levels to `x`. Plain numbers are taken to be `x`."""
        if not self.typed:
            return real_array(argument, designs)
        cells = np.array(designs, dtype=object)
        cells = cells[..., None] if len(self.names) == 1 and cells.shape[-1:] != (1,) else cells
        if cells.shape[-1:] != (len(self.names),):
            return real_array(argument, designs)
        by_name = by_name or any(c is None or isinstance(c, str | bool) for c in cells.flat)
        rows = cells.reshape(-1, len(self.names))
        for i, axis in self.typed:
            for row in rows if axis.indexed and by_name else ():
                index = index_of(axis, row[i], or_index=True)
                if index is None and not (self.conditional[i] and _is_blank(row[i])):
                    name = self.names[i]
                    raise ValueError(f'In {argument}, "{name}" {unknown_level(axis, row[i])}.')
                row[i] = index
        for i in np.flatnonzero(self.conditional).tolist():
            rows[:, i] = [np.nan if _is_blank(cell) else cell for cell in rows[:, i]]
        x = self.tidied(real_array(argument, rows.reshape(cells.shape)))
        for *_, i in np.argwhere(np.isnan(x) & self.conditional).tolist():
            raise ValueError(
                f'In {argument}, "{self.names[i]}" has no value, but it exists where '
                f"{self.condition(i)}."
            )
        return x

    def interval(self, i: int) -> str:
        return f"[{self.lower[i]}, {self.upper[i]}]"

    def require_finite(self) -> None:
        for i in np.flatnonzero(~(np.isfinite(self.lower) & np.isfinite(self.upper))).tolist():
            raise ValueError(
                f'bounds[{i}] = {self.interval(i)} ("{self.names[i]}") must be finite: the '
                "search for a front covers the whole box."
            )


def _is_blank(cell: object) -> bool:
    """Whether it is one of the ways in which dicts, frames and sheets leave a value out."""
    if isinstance(cell, str):
        return not cell.strip()
    nan = isinstance(cell, float | np.floating) and cell != cell
    return bool(nan or cell is None or cell is BLANK or type(cell).__name__ == "NAType")


def read_design(bounds: object, x0: object, *, several: bool) -> tuple[Bounds, Array]:
    """The checked bounds, and the starts as rows. With `several`, x0 is any number of designs."""
    if x0 is None and several:
        box = read_bounds(bounds, None)
        return box, np.empty((0, len(box.names)))
    bounds = _unpacked(bounds)
    starts = _read_starts(x0, bounds, several)
    box = read_bounds(bounds, starts.shape[1])
    for row, i in zip(*(~box.allows(starts)).nonzero(), strict=True):
        entry = f"x0[{f'{row}, ' if len(starts) > 1 else ''}{i}] = {starts[row, i]}"
        raise ValueError(f'{entry} ("{box.names[i]}") {box.rule(i, starts[row, i])}.')
    return box, starts


def _read_starts(x0: object, bounds: object, several: bool) -> Array:
    by_name = has_labels(x0)
    listed = bounds.values() if isinstance(bounds, Mapping) else bounds
    typed = isinstance(listed, Collection) and any(isinstance(v, Variable) for v in listed)
    box = read_bounds(bounds, None) if typed else None
    # A table of starts, such as an earlier front's, has further columns.
    if isinstance(bounds, Mapping) and box is not None:
        x0 = box.in_order(x0, "x0", others=hasattr(x0, "iloc"))
    elif isinstance(bounds, Mapping):
        x0 = in_order(x0, list(map(str, bounds)), "x0", others=hasattr(x0, "iloc"))
    elif isinstance(x0, Mapping):
        raise ValueError(f"x0 = {shown(x0)} is a dict, so bounds must have the same names.")
    elif (named := labelled(x0)) is not None and all(map(is_default, named.labels)):
        x0 = in_order(x0, [f"x{i}" for i in range(len(named.labels))], "x0")
    starts = real_array("x0", x0) if box is None else box.numbers(x0, "x0", by_name=by_name)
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
    axes = tuple(_read_axis(i, names[i], pair) for i, pair in enumerate(pairs))
    whens = [pair.when if isinstance(pair, Variable) else None for pair in pairs]
    pairs = [pair if axis is None else axis for pair, axis in zip(pairs, axes, strict=True)]
    lower, upper = np.array([_read_pair(i, names[i], pair) for i, pair in enumerate(pairs)]).T
    conditions = read_conditions(names, axes, whens) if whens.count(None) < len(whens) else ()
    return Bounds(names, lower.copy(), upper.copy(), axes, conditions)


def _unpacked(bounds: Any) -> Any:
    """A zip can be read only once, and the rows of an array are slow to read one by one."""
    if type(bounds) is np.ndarray and bounds.dtype == float and bounds.ndim == 2:
        return bounds.tolist()
    return list(bounds) if isinstance(bounds, zip) else bounds


def _pairs(bounds: Any, n: int | None) -> list[Any]:
    if bounds is None:
        if n is None:
            raise ValueError("bounds = None, but the search for a front needs finite bounds.")
        return [None] * n
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        table = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
        bounds = np.repeat(table, n, axis=0) if n and len(table) == 1 else table
    bounds = _unpacked(bounds)
    if isinstance(bounds, str) or not isinstance(bounds, Sized) or len(bounds) == 0:
        raise TypeError(
            f"bounds = {shown(bounds)} must be (lower, upper) pairs, scipy.optimize.Bounds, or a "
            "dict of name to pair."
        )
    check_count("variables", len(bounds), MAX_VARIABLES)
    listed: Any = bounds.values() if isinstance(bounds, Mapping) else bounds
    return list(listed)


def _read_axis(i: int, name: str, variable: object) -> Axis | None:
    if not isinstance(variable, Variable) or is_plain(variable):
        return None
    try:
        return checked_axis(variable)
    except ValueError as rule:
        raise ValueError(f'bounds[{i}] = {shown(variable)} ("{name}") {rule}.') from None


def _read_pair(i: int, name: str, pair: Any) -> tuple[float, float]:
    try:
        ends = (pair.low, pair.high) if isinstance(pair, Real | Axis) else pair
        low, high = (None, None) if pair is None else ends
        filled = [-np.inf if low is None else low, np.inf if high is None else high]
        plain = type(filled[0]) in _PLAIN and type(filled[1]) in _PLAIN
        low, high = map(float, filled) if plain else real_array("bounds", filled).tolist()
        if low <= high and low < np.inf and high > -np.inf:
            return low, high
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError(
        f'bounds[{i}] = {shown(pair)} ("{name}") must be a pair (lower, upper) of numbers or '
        "None, with lower <= upper."
    )
