"""The growing table of points that the gate writes and the solvers read."""

import numpy as np

from paretrust._problem.layout import Layout
from paretrust._record.history import History
from paretrust._types import Array, Mask
from paretrust._variables.space import Space

PENDING, GOOD, FAILED = 0, 1, 2


class Archive:
    """One row per distinct design. Rows never move; the arrays are views that growth outdates."""

    def __init__(self, space: Space, layout: Layout) -> None:
        self._space = space
        self.layout = layout
        self.size = 0
        self.finished: list[int] = []
        """The rows in the order in which their results arrived."""
        self.unasked: list[int] = []
        """The finished rows that no solver asked for, such as earlier data."""
        self.messages: dict[int, str] = {}
        """Why each failed row failed."""
        self._rows: dict[bytes, int] = {}
        self._x = np.empty((0, len(space.bounds.names)))
        self._unit = np.empty((0, space.n))
        self._values = np.empty((0, layout.width))
        self._state = np.empty(0, np.int8)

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
        """Objectives to be minimized, then constraints that must be ≤ 0; finite in good rows."""
        return self._values[: self.size]

    @property
    def good(self) -> Mask:
        return np.equal(self._state[: self.size], GOOD)

    @property
    def failed(self) -> Mask:
        return np.equal(self._state[: self.size], FAILED)

    @property
    def pending(self) -> Mask:
        return np.equal(self._state[: self.size], PENDING)

    def is_good(self, row: int) -> bool:
        return bool(row >= 0 and self._state[row] == GOOD)

    def is_pending(self, row: int) -> bool:
        return bool(row >= 0 and self._state[row] == PENDING)

    def find(self, x: Array) -> int | None:
        return self._rows.get(design_key(x))

    def append(self, x: Array, unit: Array) -> int:
        """Add a new design as a pending row."""
        row = self.size
        if row == len(self._state):
            self._grow()
        self._x[row], self._unit[row] = x, unit
        self._values[row], self._state[row] = np.nan, PENDING
        self._rows[design_key(x)] = row
        self.size += 1
        return row

    def finish(self, row: int, values: Array, message: str = "") -> None:
        """Store a result. It has failed unless all its values are finite."""
        self._values[row] = values
        if np.isfinite(values).all():
            self._state[row] = GOOD
        else:
            self._state[row] = FAILED
            self.messages[row] = message or "A value was NaN, infinite or None."
        self.finished.append(row)

    def set_layout(self, layout: Layout) -> None:
        """Follow a newly settled size. No row has succeeded before that, so no value is lost."""
        if layout.width != self.layout.width:
            self._values = np.full((len(self._state), layout.width), np.nan)
        self.layout = layout

    def user_values(self, rows: object) -> Array:
        """The values of `rows`, with the user's signs."""
        values: Array = self._values[np.asarray(rows)] * self.layout.signs
        return values

    def history(self) -> History:
        """A copy of the finished rows."""
        rows = np.flatnonzero(~self.pending)
        values, layout = self.user_values(rows), self.layout
        return History(
            x=self._x[rows],
            fun=values[:, : layout.k].copy(),
            constraints=values[:, layout.k :].copy(),
            failed=self.failed[rows],
            messages=tuple(self.messages.get(row, "") for row in rows.tolist()),
            variable_names=self._space.bounds.names,
            objective_names=layout.names[: layout.k],
            constraint_names=layout.names[layout.k :],
            maximize=tuple((layout.signs[: layout.k] < 0).tolist()),
            _sizes=layout.sizes,
        )

    def _grow(self) -> None:
        for name in ("_x", "_unit", "_values", "_state"):
            old = getattr(self, name)
            new = np.empty((max(64, 2 * self.size), *old.shape[1:]), old.dtype)
            new[: self.size] = old
            setattr(self, name, new)


def design_key(x: Array) -> bytes:
    """Equal for equal designs. Adding zero makes -0.0 and 0.0 one point."""
    return (x + 0.0).tobytes()
