"""The log of evaluations, which the gate writes, and from which the table of designs derives."""

import math

import numpy as np

from paretrust._problem.layout import Layout
from paretrust._problem.simulation import SimulationSource
from paretrust._problem.stand_in import StandIn
from paretrust._record import gradients
from paretrust._record.checked_gradients import CheckedGradients
from paretrust._record.designs import FAILED, GOOD, PARTIAL, PENDING, VOID, DesignTable
from paretrust._record.details import Details, unflattened
from paretrust._record.evaluation import Evaluation, Run, Timing
from paretrust._record.history import History, StandInRuns
from paretrust._record.output_table import OutputTable
from paretrust._record.replicates import design_key, pooled
from paretrust._record.snapshot import history_of
from paretrust._types import Array, Indices
from paretrust._variables.polytope import Rows
from paretrust._variables.space import Space

NOT_FINITE = "A value was NaN, infinite or None."


class Archive(DesignTable):
    """A *run* is a place in the `log`, and a *row* is a distinct design.

    A row's values and state derive from its evaluations, in `_derive` alone.

    What a solver must allow for: a pending row's design may shift, to the set points that were
    really run; it may end neither good nor failed; and a row's values may change, by a replicate or
    a late value, which `changed` then lists. A solver that keeps anything derived from rows reads
    on in that list. It never sees a correction or a cancellation: these start a new archive and a
    new solver, with all other runs as earlier data.
    """

    name = ""
    """That of its stand-in; empty for the true evaluations."""
    cost = 1.0
    """What one of its runs costs, in true evaluations."""

    def __init__(
        self, space: Space, layout: Layout, linear: tuple[Rows, Rows] | None = None
    ) -> None:
        super().__init__(space, layout, linear)
        self.calls = layout.calls
        """The expensive calls that make one of its evaluations."""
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
        self._numbers = [0]
        """The last run number. It is in a list so that all sources can share it."""
        self.stand_ins: tuple[StandInArchive, ...] = ()

        self.finished: list[int] = []
        """The rows in the order in which they became good or failed."""
        self.changed: list[int] = []
        """A row for each result that arrived: the first, a replicate, or a late value."""
        self.unasked: list[int] = []
        """The finished rows that no solver asked for, such as earlier data."""
        self._pooled: dict[int, tuple[Array, Indices]] = {}
        self._outputs = OutputTable()
        self._origins: dict[int, tuple[Archive, int]] = {}
        self._checks = CheckedGradients(of_outputs=False), CheckedGradients(of_outputs=True)

    @property
    def last_number(self) -> int:
        return self._numbers[0]

    @last_number.setter
    def last_number(self, number: int) -> None:
        self._numbers[0] = number

    @property
    def outputs(self) -> Array:
        """All outputs of the simulations, flat: the means over replicates in good rows, else NaN.

        It has no columns until a row is good.
        """
        table = self._outputs
        if not all(simulation.packing for simulation in self.layout.simulations):
            return table.rows(self.size)
        for row in dict.fromkeys(self.changed[table.seen :]) if self.layout.simulations else ():
            runs = [self.log[run] for run in self._runs[row]] if self.is_good(row) else []
            table.update(row, runs, self.layout, self.calls)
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

    def gradients(self, row: int) -> Array | None:
        """The gradient of each column of `values` in a good row, in the solver's coordinates.

        It is NaN where no finite derivative was given, for cheap functions and formulas, along
        discrete coordinates, and for a value that has contradicted its gradient. None if the row
        has no gradients. It is computed on each call.
        """
        return self._checks[0].at(self, row)

    def output_gradients(self, row: int) -> Array | None:
        """Likewise, the gradient of each column of `outputs`."""
        return self._checks[1].at(self, row)

    def distrusted(self) -> int:
        """How many values and outputs have contradicted their gradients, in the rows so far."""
        return sum(len(check.follow(self)) for check in self._checks)

    def distrust(self, column: int, *, of_outputs: bool) -> None:
        """Give up the gradient of a value or an output, and say so in the result's message."""
        self._checks[of_outputs].distrust(self, column, None)

    def is_awaited(self, row: int) -> bool:
        """Whether a run of it is pending: its first, or a replicate."""
        for run in self._runs[row] if row >= 0 else ():  # noqa: SIM110
            if self.log[run].values is None:
                return True
        return False

    def repeated_set_points(self) -> int:
        """How many runs were planned elsewhere, and made at a design that an earlier run has."""
        log = enumerate(self.log if self._planned else ())
        return sum(e.planned is not None and self._runs[e.row][0] != run for run, e in log)

    def runs_outside(self) -> int:
        """How many finished runs break a bound or a linear constraint."""
        runs = (run for row in self._outside for run in self._runs[row])
        return sum(self.log[run].values is not None for run in runs)

    def run(self, run: int) -> Run:
        entry = self.log[run]
        charged = entry.charged or entry.values is None
        result = self._x[entry.row].copy(), entry.values, entry.message, charged
        place = entry.planned, self.outside(entry.row)
        return Run(entry.number, *result, *place, entry.details, entry.timing, self.name)

    def design(self, run: int) -> Array:
        """A view, which must not be changed."""
        design: Array = self._x[self.log[run].row]
        return design

    def designs(self, runs: list[int]) -> Array:
        return self._x[np.array([self.log[run].row for run in runs], dtype=np.intp)]

    def append(self, x: Array, unit: Array, *, asked: bool = True, key: bytes = b"") -> int:
        """Log a pending evaluation of a design, new or known, and return its run."""
        known, run = self.size, len(self.log)
        row = self._row_for(x, unit, key)
        self._runs[row].append(run)
        self.log.append(Evaluation(row, asked))
        if row < known and self._state.item(row) == VOID:
            self._state[row] = PENDING
        if not asked:
            self._check_admissible(row)
        return run

    def give_number(self, run: int, number: int = 0) -> None:
        """The given number, or the next. A run keeps the one that it has."""
        entry = self.log[run]
        if not entry.number:
            entry.number = number = number or self._numbers[0] + 1
            self.numbered[number] = run
            if number > self._numbers[0]:
                self._numbers[0] = number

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

    def record_good(self, run: int, values: Array, timing: Timing | None) -> None:
        """`record`, for a pending run that is charged, and has given finite values and no more."""
        entry = self.log[run]
        entry.values, entry.charged, entry.timing = values, True, timing
        if len(self._runs[entry.row]) == 1:
            self._settle(entry.row, GOOD, values, entry.asked)
        else:
            self._derive(entry.row, entry.asked)
        self.arrivals.append(run)

    def set_layout(self, layout: Layout) -> None:
        """Follow a newly settled size. No true run is good yet, and others keep their values."""
        old, self.layout = self.layout, layout
        if layout.width != old.width:
            self._values = np.full((len(self._state), layout.width), np.nan)
        if len(layout.measured) == len(old.measured):
            return
        same = [s for s, places in layout.places.items() if len(places) == len(old.places[s])]
        for entry in (self.log[run] for run in self.arrivals):
            values = np.full(len(layout.measured), np.nan)
            if entry.values is not None and not entry.message:
                values[layout.places_of(same)] = entry.values[old.places_of(same)]
            entry.values = values
        for row in list(self._pooled):
            self._derive(row, asked=True)

    def user_values(self, rows: int | Indices) -> Array:
        """The values of finished `rows`, as they were measured; of replicates, their mean."""
        if isinstance(rows, int):
            return self._measured(rows).copy()
        rows = np.asarray(rows)
        if self.layout.is_as_measured:
            return self._values.take(rows, axis=0)
        values = list(map(self._measured, rows.ravel().tolist()))
        return np.array(values).reshape(*rows.shape, len(self.layout.measured))

    def copy_row(self, origin: "Archive", row: int, unit: Array, *, asked: bool) -> None:
        """Add a finished row of an archive with other coordinates, where it lies at `unit`."""
        details = None
        if self.layout.simulations and origin.is_good(row):
            details = unflattened(self.layout, origin.outputs[row].copy())
        run = self.append(origin.x[row], unit, asked=asked)
        self._origins[self.log[run].row] = origin, row
        for own, theirs in zip(self._checks, origin._checks, strict=True):
            own.distrusted = theirs.distrusted
        self.finish(run, origin.user_values(row), details=details)

    def history(self) -> History:
        """A copy of the finished evaluations."""
        entries = [entry for entry in self.log if entry.values is not None]
        rows = [entry.row for entry in entries]
        return history_of(
            entries,
            self._x.take(rows, axis=0),
            self.layout,
            bounds=self._space.bounds,
            linear=self._linear,
            outside=tuple(map(self.outside, rows)) if self._outside else (),
            moved=frozenset([e.number for e in self.log if e.planned is not None]),
            last_run=self.last_number,
            calls=self.layout.described_calls(self.calls),
            stand_ins=tuple(
                StandInRuns(s.name, s.cost, s.cost * sum(e.charged for e in s.log), s.history())
                for s in self.stand_ins
            ),
        )

    def given_gradients(self, row: int, of_outputs: bool) -> Array | None:
        """`gradients` or `output_gradients`, whether or not the values have contradicted them."""
        of_run = gradients.of_outputs if of_outputs else gradients.of_values
        if not self.is_good(row):
            return None
        archive, origin = self, row
        while origin in archive._origins:
            archive, origin = archive._origins[origin]
        runs = (archive.log[run] for run in archive._runs[origin])
        worked = (run.details for run in runs if run.details and not run.message)
        mean = gradients.mean_of([of_run(archive.layout, archive.calls, d) for d in worked])
        return None if mean is None else self._space.known_slopes(mean, self._x[row])

    def _measured(self, row: int) -> Array:
        if row in self._pooled:
            return self._pooled[row][0]
        for run in self._runs[row]:
            if (values := self.log[run].values) is not None:
                return values
        return np.full(len(self.layout.measured), np.nan)

    def _derive(self, row: int, asked: bool) -> None:
        """A run that failed takes nothing from those of its design that worked."""
        runs = self._runs[row]
        only = self.log[runs[0]] if len(runs) == 1 else None
        if only and only.values is not None and math.isfinite(sum(only.values.tolist())):
            self._pooled.pop(row, None)
            self._settle(row, FAILED if only.message else GOOD, only.values, asked)
        else:
            self._settle(row, self._pool(row), self._measured(row), asked)

    def _settle(self, row: int, state: int, measured: Array, asked: bool) -> None:
        self._values[row] = self.layout.for_solvers(measured)
        if state != PARTIAL and state != self._state.item(row):
            self.finished.append(row)
            if not asked:
                self.unasked.append(row)
        self._state[row], self._good[row] = state, state == GOOD
        self.changed.append(row)

    def _pool(self, row: int) -> int:
        """Average the runs of a design that has several, or lacks a value, and give its state."""
        entries = [self.log[run] for run in self._runs[row]]
        worked = [e.values for e in entries if e.values is not None and not e.message]
        if not worked:
            self._pooled.pop(row, None)
            return FAILED
        means, _ = self._pooled[row] = pooled(np.array(worked))
        # Partial runs may complete each other, but cannot show the shapes of the outputs.
        shaped = all(s.packing for s in self.layout.simulations if s in self.calls)
        whole = not np.isnan(self.layout.measured_by(self.calls, means)).any()
        return GOOD if shaped and whole else PARTIAL


def message_for(values: Array, message: str) -> str:
    """Why a run with these values has failed; empty if all are finite."""
    return "" if all(map(math.isfinite, values.tolist())) else message or NOT_FINITE


class StandInArchive(Archive):
    """The runs of a stand-in, with the true archive's space and layout. They are never answers.

    A stand-in replaces one expensive call. In its good rows, its own `columns` and the cheap ones
    are finite, and those of the other expensive calls are NaN.
    """

    def __init__(self, truth: Archive, stand_in: StandIn) -> None:
        super().__init__(truth._space, truth.layout, truth._linear)
        self.name, self.cost, self.calls = stand_in.name, stand_in.cost, (stand_in.call,)
        self.notes = truth.notes
        if self.cost:  # The rows of a table are no runs of this study, and count by themselves.
            self._numbers = truth._numbers

    @property
    def columns(self) -> Indices:
        """The columns of `values` that it stands in for."""
        return self.layout.columns[self.calls[0]]

    @property
    def output_columns(self) -> slice:
        """The columns of `outputs` that it stands in for. The others mean nothing."""
        (call,) = self.calls
        return self.layout.outputs_of(call) if isinstance(call, SimulationSource) else slice(0, 0)
