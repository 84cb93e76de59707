"""The log of evaluations, which the gate writes, and the table of designs, which solvers read."""

import math

import numpy as np

from paretrust._problem.layout import Layout
from paretrust._record.evaluation import Evaluation
from paretrust._record.history import History
from paretrust._types import Array, Indices, Mask
from paretrust._variables.space import Space

PENDING, GOOD, FAILED = 0, 1, 2


class Archive:
    """A *run* is a place in the `log`, and a *row* is a distinct design.

    Rows never move; the arrays are views that growth outdates. A row's values and state derive
    from its evaluations, in `_derive` alone.
    """

    def __init__(self, space: Space, layout: Layout) -> None:
        self._space = space
        self.layout = layout
        self.log: list[Evaluation] = []
        """The evaluations, in the order in which they were asked for."""
        self.arrivals: list[int] = []
        """The finished runs, in the order in which their results arrived."""
        self.failures: list[int] = []
        """Those of them that failed."""
        self.notes: list[str] = []
        """Sentences for the result's message. A repeated one is shown once."""

        self.size = 0
        self.finished: list[int] = []
        """The rows in the order in which their results arrived."""
        self.unasked: list[int] = []
        """The finished rows that no solver asked for, such as earlier data."""
        self._rows: dict[bytes, int] = {}
        self._runs: list[int] = []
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

    def evaluation_of(self, row: int) -> Evaluation:
        return self.log[self._runs[row]]

    def find_run(self, x: Array) -> int | None:
        row = self.find(x)
        return None if row is None else self._runs[row]

    def designs(self, runs: list[int]) -> Array:
        return self._x[np.array([self.log[run].row for run in runs], dtype=np.intp)]

    def append(self, x: Array, unit: Array, *, asked: bool = True) -> int:
        """Log a pending evaluation of a new design, and return its run."""
        row, run = self.size, len(self.log)
        if row == len(self._state):
            self._grow()
        self._x[row], self._unit[row] = x, unit
        self._rows[design_key(x)] = row
        self._runs.append(run)
        self.log.append(Evaluation(row, asked))
        self.size += 1
        return run

    def finish(self, run: int, values: Array, message: str = "", *, charged: bool = False) -> None:
        """Log what was measured, and keep that array. It has failed unless all of it is finite."""
        evaluation = self.log[run]
        if not all(map(math.isfinite, values.tolist())):
            evaluation.message = message or "A value was NaN, infinite or None."
            self.failures.append(run)
        evaluation.values, evaluation.charged = values, charged
        self._derive(evaluation.row)
        self.arrivals.append(run)

    def set_layout(self, layout: Layout) -> None:
        """Follow a newly settled size. No run has succeeded before that, so no value is lost."""
        if len(layout.measured) != len(self.layout.measured):
            for run in self.arrivals:
                self.log[run].values = np.full(len(layout.measured), np.nan)
        if layout.width != self.layout.width:
            self._values = np.full((len(self._state), layout.width), np.nan)
        self.layout = layout

    def user_values(self, rows: int | Indices) -> Array:
        """The values of finished `rows`, as they were measured."""
        values = [self.evaluation_of(row).values for row in np.ravel(rows).tolist()]
        return np.array(values).reshape(*np.shape(rows), len(self.layout.measured))

    def history(self) -> History:
        """A copy of the finished evaluations."""
        runs, layout = sorted(self.arrivals), self.layout
        values = np.array([self.log[run].values for run in runs]).reshape(-1, len(layout.measured))
        messages = tuple(self.log[run].message for run in runs)
        return History(
            x=self.designs(runs),
            fun=values[:, : layout.k].copy(),
            constraints=values[:, layout.k :].copy(),
            failed=np.array(list(map(bool, messages)), dtype=bool),
            messages=messages,
            variable_names=self._space.bounds.names,
            objective_names=layout.measured[: layout.k],
            constraint_names=layout.measured[layout.k :],
            maximize=tuple((layout.signs[: layout.k] < 0).tolist()),
            _sizes=layout.sizes,
            _limits=layout.limits,
            _bounds=self._space.bounds,
        )

    def _derive(self, row: int) -> None:
        evaluation = self.evaluation_of(row)
        assert evaluation.values is not None
        self._values[row] = self.layout.for_solvers(evaluation.values)
        self._state[row] = FAILED if evaluation.message else GOOD
        self.finished.append(row)
        if not evaluation.asked:
            self.unasked.append(row)

    def _grow(self) -> None:
        """New rows are pending, and have no values."""
        blanks = {"_x": None, "_unit": None, "_values": np.nan, "_state": PENDING}
        for name, blank in blanks.items():
            old = getattr(self, name)
            new = np.empty((max(64, 2 * self.size), *old.shape[1:]), old.dtype)
            new[: self.size] = old
            if blank is not None:
                new[self.size :] = blank
            setattr(self, name, new)


def design_key(x: Array) -> bytes:
    """Equal for equal designs. Adding zero makes -0.0 and 0.0 one point."""
    return (x + 0.0).tobytes()
