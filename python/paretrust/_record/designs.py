"""The table of distinct designs, which solvers read."""

from typing import Any

import numpy as np

from paretrust._problem.admissible import distance_outside
from paretrust._problem.layout import Layout
from paretrust._record.replicates import design_key
from paretrust._types import Array, Mask
from paretrust._variables.polytope import Rows
from paretrust._variables.space import Space

PENDING, GOOD, FAILED, PARTIAL, VOID, ASIDE = range(6)
"""A void row was planned, but its run was made at the design of another row. One that is set
aside has worked, but the solver wants no further use of it."""


class DesignTable:
    """A *row* per distinct design. Rows never move; the arrays are views that growth outdates."""

    def __init__(self, space: Space, layout: Layout, linear: tuple[Rows, Rows] | None) -> None:
        self._space, self._linear = space, linear
        self.layout = layout
        self.size = 0
        self._rows: dict[bytes, int] = {}
        self._planned: dict[bytes, int] = {}
        self._outside: dict[int, float] = {}
        self._runs: list[list[int]] = []
        self._x = np.empty((0, len(space.bounds.names)))
        self._unit = np.empty((0, space.n))
        self._values = np.empty((0, layout.width))
        self._state = np.empty(0, np.int8)
        self._good = np.empty(0, bool)

    @property
    def x(self) -> Array:
        """The designs, in the user's units."""
        return self._x[: self.size]

    @property
    def unit(self) -> Array:
        """The designs, in the solver's coordinates."""
        return self._unit[: self.size]

    @property
    def values(self) -> Array:
        """Objectives to be minimized, then constraints that must be ≤ 0; finite in good rows.

        They are the means over replicates, and NaN where nothing was measured.
        """
        return self._values[: self.size]

    @property
    def good(self) -> Mask:
        return self._good[: self.size].copy()

    @property
    def failed(self) -> Mask:
        return np.equal(self._state[: self.size], FAILED)

    @property
    def pending(self) -> Mask:
        return np.equal(self._state[: self.size], PENDING)

    @property
    def partial(self) -> Mask:
        """The rows that have some of their values."""
        return np.equal(self._state[: self.size], PARTIAL)

    @property
    def admissible(self) -> Mask:
        """The rows within the bounds and the linear constraints. Only these may be answers.

        The others were run a little outside. They inform the models, at the nearest point inside.
        """
        admissible = np.ones(self.size, dtype=bool)
        if self._outside:
            admissible[list(self._outside)] = False
        return admissible

    @property
    def buffers(self) -> tuple[Array, Array, Mask]:
        """`unit`, `values` and `good` without views or copies. Rows beyond `size` are not good."""
        return self._unit, self._values, self._good

    def point_at(self, row: int) -> Array:
        """`unit[row]`, without the view of all rows."""
        point: Array = self._unit[row]
        return point

    def values_at(self, row: int) -> Array:
        """`values[row]`, likewise."""
        values: Array = self._values[row]
        return values

    def outside(self, row: int) -> float:
        """The most by which it breaks a bound or a linear constraint; 0 if it is admissible."""
        return self._outside.get(row, 0.0)

    def is_partial(self, row: int) -> bool:
        return bool(row >= 0 and self._state.item(row) == PARTIAL)

    def is_good(self, row: int) -> bool:
        return row >= 0 and self._good.item(row)

    def is_feasible(self, row: int) -> bool:
        """Whether it may be an answer: it is good and admissible, and meets every constraint."""
        usable = self.is_good(row) and row not in self._outside
        return usable and max(self._values[row].tolist()[self.layout.k :], default=0.0) <= 0

    def is_pending(self, row: int) -> bool:
        return bool(row >= 0 and self._state.item(row) == PENDING)

    def find(self, x: Array, *, or_planned: bool = False) -> int | None:
        """With `or_planned`, also the row of a run that was planned at `x` and made elsewhere."""
        key = design_key(x)
        return self.find_key(key) if or_planned else self._rows.get(key)

    def find_key(self, key: bytes) -> int | None:
        """`find` with `or_planned`, for a caller that needs the `design_key` again."""
        row = self._rows.get(key)
        return self._planned.get(key) if row is None else row

    def set_aside(self, rows: list[int]) -> None:
        """Make good rows, such as those of finite differences, neither good nor failed.

        The history keeps them.
        """
        chosen = np.array(rows, np.intp)
        chosen = chosen[chosen >= 0]
        chosen = chosen[self._good[chosen]]
        self._state[chosen], self._good[chosen] = ASIDE, False

    def runs_of(self, row: int) -> list[int]:
        return self._runs[row]

    def _row_for(self, x: Array, unit: Array, key: bytes = b"") -> int:
        row = self._rows.setdefault(key or design_key(x), self.size)
        if row == self.size:
            if row == len(self._state):
                self._grow()
            self._x[row], self._unit[row] = x, unit
            self._runs.append([])
            self.size += 1
        return row

    def _check_admissible(self, row: int) -> None:
        self._outside.pop(row, None)
        if distance := distance_outside(self._space, self._linear, self._x[row]):
            self._outside[row] = distance

    def _grow(self) -> None:
        """New rows are pending, and have no values."""
        room = max(64, 2 * self.size)
        self._x, self._unit = _grown(self._x, room), _grown(self._unit, room)
        self._values, self._good = _grown(self._values, room, np.nan), _grown(self._good, room, 0)
        self._state = _grown(self._state, room, PENDING)


def _grown(old: Any, rows: int, blank: float | None = None) -> Any:
    """Without a `blank` the new rows stay untouched, and take no memory until they are used."""
    new = np.empty((rows, *old.shape[1:]), old.dtype)
    if blank is not None:
        new.fill(blank)
    if len(old):
        new[: len(old)] = old
    return new
