"""The log of evaluations, which the gate writes, and the table of designs, which solvers read."""

import math

import numpy as np

from paretrust._problem.admissible import distance_outside
from paretrust._problem.layout import Layout
from paretrust._record.details import Details, unflattened
from paretrust._record.evaluation import Evaluation, Run
from paretrust._record.history import History
from paretrust._record.output_table import OutputTable
from paretrust._record.replicates import design_key, pooled
from paretrust._record.snapshot import history_of
from paretrust._types import Array, Indices, Mask
from paretrust._variables.polytope import Rows
from paretrust._variables.space import Space

PENDING, GOOD, FAILED, PARTIAL, VOID = range(5)
"""A void row was planned, but its run was made at the design of another row."""

NOT_FINITE = "A value was NaN, infinite or None."


class Archive:
    """A *run* is a place in the `log`, and a *row* is a distinct design.

    Rows never move; the arrays are views that growth outdates. A row's values and state derive
    from its evaluations, in `_derive` alone.

    What a solver must allow for: a pending row's design may shift, to the set points that were
    really run; it may end neither good nor failed; and a row's values may change, by a replicate or
    a late value, which `changed` then lists. A solver that keeps anything derived from rows reads
    on in that list. It never sees a correction or a cancellation: these start a new archive and a
    new solver, with all other runs as earlier data.
    """

    def __init__(
        self, space: Space, layout: Layout, linear: tuple[Rows, Rows] | None = None
    ) -> None:
        self._space, self._linear = space, linear
        self.layout = layout
        self.log: list[Evaluation] = []
        """The evaluations, in the order in which they were asked for."""
        self.arrivals: list[int] = []
        """The finished runs, in the order in which their results arrived."""
        self.failures: list[int] = []
        """Those of them that failed."""
        self.notes: list[str] = []
        """Sentences for the result's message. A repeated one is shown once."""
        self.numbered: dict[int, int] = {}
        """The run that has each run number."""
        self.last_number = 0

        self.size = 0
        self.finished: list[int] = []
        """The rows in the order in which they became good or failed."""
        self.changed: list[int] = []
        """A row for each result that arrived: the first, a replicate, or a late value."""
        self.unasked: list[int] = []
        """The finished rows that no solver asked for, such as earlier data."""
        self._rows: dict[bytes, int] = {}
        self._planned: dict[bytes, int] = {}
        self._outside: dict[int, float] = {}
        self._runs: list[list[int]] = []
        self._pooled: dict[int, tuple[Array, Indices]] = {}
        self._outputs = OutputTable()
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
        """Objectives to be minimized, then constraints that must be ≤ 0; finite in good rows.

        They are the means over replicates, and NaN where nothing was measured.
        """
        return self._values[: self.size]

    @property
    def outputs(self) -> Array:
        """All outputs of the simulations, flat: the means over replicates in good rows, else NaN.

        It has no columns until a row is good.
        """
        table = self._outputs
        for row in dict.fromkeys(self.changed[table.seen :]) if self.layout.simulations else ():
            runs = [self.log[run] for run in self._runs[row]] if self.is_good(row) else []
            table.update(row, runs, self.layout)
        table.seen = len(self.changed)
        return table.rows(self.size)

    @property
    def counts(self) -> Indices:
        """How many measurements stand behind each of `values`. It is computed on each call."""
        counts = np.zeros(self.values.shape, np.intp)
        counts[self.good] = 1
        for row, (_, measured) in self._pooled.items():
            counts[row] = measured[self.layout.origins]
        return counts

    @property
    def good(self) -> Mask:
        return np.equal(self._state[: self.size], GOOD)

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
        admissible[list(self._outside)] = False
        return admissible

    def outside(self, row: int) -> float:
        """The most by which it breaks a bound or a linear constraint; 0 if it is admissible."""
        return self._outside.get(row, 0.0)

    def is_partial(self, row: int) -> bool:
        return bool(row >= 0 and self._state[row] == PARTIAL)

    def is_awaited(self, row: int) -> bool:
        """Whether a run of it is pending: its first, or a replicate."""
        for run in self._runs[row] if row >= 0 else ():  # noqa: SIM110
            if self.log[run].values is None:
                return True
        return False

    def is_good(self, row: int) -> bool:
        return bool(row >= 0 and self._state[row] == GOOD)

    def is_feasible(self, row: int) -> bool:
        """Whether it may be an answer: it is good and admissible, and meets every constraint."""
        usable = self.is_good(row) and row not in self._outside
        return usable and bool((self.values[row, self.layout.k :] <= 0).all())

    def is_pending(self, row: int) -> bool:
        return bool(row >= 0 and self._state[row] == PENDING)

    def find(self, x: Array, *, or_planned: bool = False) -> int | None:
        """With `or_planned`, also the row of a run that was planned at `x` and made elsewhere."""
        row = self._rows.get(key := design_key(x))
        return self._planned.get(key) if row is None and or_planned else row

    def runs_of(self, row: int) -> list[int]:
        return self._runs[row]

    def repeated_set_points(self) -> int:
        """How many runs were planned elsewhere, and made at a design that an earlier run has."""
        log = enumerate(self.log)
        return sum(e.planned is not None and self._runs[e.row][0] != run for run, e in log)

    def run(self, run: int) -> Run:
        entry = self.log[run]
        charged = entry.charged or entry.values is None
        result = self._x[entry.row].copy(), entry.values, entry.message, charged
        return Run(entry.number, *result, entry.planned, self.outside(entry.row), entry.details)

    def designs(self, runs: list[int]) -> Array:
        return self._x[np.array([self.log[run].row for run in runs], dtype=np.intp)]

    def append(self, x: Array, unit: Array, *, asked: bool = True) -> int:
        """Log a pending evaluation of a design, new or known, and return its run."""
        row, run = self._row_for(x, unit), len(self.log)
        self._runs[row].append(run)
        self.log.append(Evaluation(row, asked))
        if self._state[row] == VOID:
            self._state[row] = PENDING
        if not asked:
            self._check_admissible(row)
        return run

    def give_number(self, run: int, number: int = 0) -> None:
        """The given number, or the next. A run keeps the one that it has."""
        entry = self.log[run]
        if not entry.number:
            entry.number = number or self.last_number + 1
            self.numbered[entry.number] = run
            self.last_number = max(self.last_number, entry.number)

    def move(self, run: int, x: Array, unit: Array) -> None:
        """A pending run was made at another design. Its row goes with it, if it can."""
        entry = self.log[run]
        row, planned = entry.row, self._x[entry.row].copy()
        if self._runs[row] == [run] and self.find(x) is None:
            self._rows[design_key(x)] = self._rows.pop(design_key(planned))
            self._x[row], self._unit[row] = x, unit
        else:
            entry.row = self._row_for(x, unit)
            self._runs[row].remove(run)
            self._runs[entry.row].append(run)
            self._state[row] = self._state[row] if self._runs[row] else VOID
        self._check_admissible(entry.row)
        self.note_plan(run, planned)

    def note_plan(self, run: int, planned: Array) -> None:
        self.log[run].planned = planned
        self._planned[design_key(planned)] = self.log[run].row

    def finish(
        self,
        run: int,
        values: Array,
        message: str = "",
        *,
        charged: bool = False,
        details: Details | None = None,
    ) -> None:
        """Log what was measured, and keep that array. It has failed unless all of it is finite."""
        self.record(run, values, message_for(values, message), charged=charged, details=details)

    def record(
        self,
        run: int,
        values: Array,
        message: str,
        *,
        charged: bool,
        details: Details | None = None,
    ) -> None:
        """`finish`, where only a `message` makes a failure. A partial run may take it again."""
        evaluation = self.log[run]
        first = evaluation.values is None
        evaluation.values, evaluation.message, evaluation.charged = values, message, charged
        evaluation.details = details or evaluation.details
        self._derive(evaluation.row, evaluation.asked)
        if message:
            self.failures.append(run)
        if first:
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
        """The values of finished `rows`, as they were measured; of replicates, their mean."""
        values = list(map(self._measured, np.ravel(rows).tolist()))
        return np.array(values).reshape(*np.shape(rows), len(self.layout.measured))

    def details(self, row: int) -> Details | None:
        """The `outputs` of a good row, in the form in which another archive takes them."""
        if not (self.layout.simulations and self.is_good(row)):
            return None
        return unflattened(self.layout, self.outputs[row].copy())

    def history(self) -> History:
        """A copy of the finished evaluations."""
        runs = sorted(self.arrivals)
        return history_of(
            [self.log[run] for run in runs],
            self.designs(runs),
            self.layout,
            bounds=self._space.bounds,
            linear=self._linear,
            outside=tuple(self.outside(self.log[run].row) for run in runs),
            moved=frozenset(e.number for e in self.log if e.planned is not None),
            last_run=self.last_number,
        )

    def _row_for(self, x: Array, unit: Array) -> int:
        row = self._rows.setdefault(design_key(x), self.size)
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

    def _measured(self, row: int) -> Array:
        if row in self._pooled:
            return self._pooled[row][0]
        for run in self._runs[row]:
            if (values := self.log[run].values) is not None:
                return values
        return np.full(len(self.layout.measured), np.nan)

    def _derive(self, row: int, asked: bool) -> None:
        """A run that failed takes nothing from those of its design that worked."""
        entries = [self.log[run] for run in self._runs[row]]
        worked = [e.values for e in entries if e.values is not None and not e.message]
        state = GOOD if worked else FAILED
        self._pooled.pop(row, None)
        if worked and (len(entries) > 1 or math.isnan(sum(worked[0].tolist()))):
            _, counts = self._pooled[row] = pooled(np.array(worked))
            state = GOOD if counts.all() else PARTIAL
        self._values[row] = self.layout.for_solvers(self._measured(row))
        if state != PARTIAL and state != self._state[row]:
            self.finished.append(row)
            if not asked:
                self.unasked.append(row)
        self._state[row] = state
        self.changed.append(row)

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


def message_for(values: Array, message: str) -> str:
    """Why a run with these values has failed; empty if all are finite."""
    return "" if all(map(math.isfinite, values.tolist())) else message or NOT_FINITE
