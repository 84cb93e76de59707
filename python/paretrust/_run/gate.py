"""The one gate between the solvers and the user's functions."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from paretrust._checks import check_integer
from paretrust._limits import MAX_HISTORY_BYTES
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._problem.simulation import ShapeChanged
from paretrust._problem.stand_in import TRUTH
from paretrust._record.archive import Archive, StandInArchive
from paretrust._record.details import Details
from paretrust._record.evaluation import Run, Timing
from paretrust._record.protocol import REFUSED
from paretrust._record.replicates import design_key
from paretrust._run.assessment import Parts, assess, cheap_values, plain_row
from paretrust._run.call import Outcome
from paretrust._run.placing import placer
from paretrust._types import Array, Indices

SLACK = 1e-9
"""Twenty runs at a cost of 0.05 add up to a little more than 1, by rounding alone."""


class Gate:
    """Owns unscaling, clipping, the budget, duplicates and failures.

    A run that a solver asks for waits in `queue`, is then `out` for evaluation, and is charged to
    the budget when it finishes. Nothing before the queue depends on the budget.

    Each source has a gate of its own. The one for the true evaluations has the others as its
    `stand_ins`, and its `budget` is for the cost of all.
    """

    def __init__(self, problem: Problem, budget: int, truth: "Gate | None" = None) -> None:
        self.problem = problem
        self._truth = truth
        self.archive: Archive = (
            Archive(problem.space, problem.layout, problem.linear)
            if truth is None or problem.stand_in is None
            else StandInArchive(truth.archive, problem.stand_in)
        )
        self.name = self.archive.name or TRUTH
        self.budget = budget
        self.nfev = 0
        """How many finished runs were charged to the budget."""
        self.queue: deque[int] = deque()
        """Pending runs that have not been handed out."""
        self.out: set[int] = set()
        """Pending runs that have."""
        self.cancelled: set[int] = truth.cancelled if truth else set()
        """The numbers of the runs that were withdrawn, of any source."""
        self.error: BaseException | None = None
        """A formula's, or one in the outputs or gradients. It is raised once the run is saved."""
        self.withdrawn: list[Run] = []
        """Each run as it stood before a correction or a cancellation. It must not come back."""
        self._pending: dict[int, tuple[Parts, str]] = {}
        self._place = placer(problem.space)
        # Scaling there and back may round, but a start must be evaluated exactly as given.
        self._starts: dict[bytes | None, tuple[bytes, Array, Array]] = {}
        if len(starts := problem.starts):
            for x, unit in zip(starts, problem.space.to_unit(starts), strict=True):
                self._starts.setdefault(design_key(unit), (design_key(x), x, unit))
        self.sunk = 0.0
        """What a journal has spent on stand-ins that the problem no longer has."""
        self.stand_ins: tuple[Gate, ...] = tuple(
            Gate(problem.through(each), most_runs(problem), self) for each in problem.stand_ins
        )
        archives = (gate.archive for gate in self.stand_ins)
        self.archive.stand_ins = tuple(a for a in archives if isinstance(a, StandInArchive))
        self._paid = tuple([gate for gate in self.stand_ins if gate.archive.cost])

    @property
    def paid(self) -> tuple["Gate", ...]:
        """The gates that hand out runs: this one, and those of the stand-ins that are no data."""
        return (self, *self._paid)

    @property
    def pending(self) -> int:
        return len(self._pending)

    @property
    def cost(self) -> float:
        """That of the finished runs of all sources, in true evaluations."""
        return self.sunk + sum(gate.nfev * gate.archive.cost for gate in self.paid)

    @property
    def used(self) -> int:
        """The whole evaluations in `cost`."""
        return int(self.cost + SLACK) if self.stand_ins or self.sunk else self.nfev

    @property
    def is_busy(self) -> bool:
        """Whether a run of any source is out."""
        return any(gate.out for gate in self.paid)

    @property
    def spent(self) -> bool:
        """Whether no true evaluation is left. A stand-in could then teach nothing of use."""
        if not (self.stand_ins or self.sunk):
            return self.nfev + len(self.out) >= self.budget
        if any(gate.nfev + len(gate.out) >= gate.budget for gate in self.paid):
            return True
        under_way = sum(len(gate.out) * gate.archive.cost for gate in self.paid)
        return self.cost + under_way + 1 > self.budget + SLACK

    def holding(self, number: int) -> "Gate":
        """The gate of the source that has this run number; this one if none has."""
        check_integer("run", number, 1)
        return next((gate for gate in self.paid if number in gate.archive.numbered), self)

    def of_source(self, source: str) -> "Gate | None":
        """The gate for a `Run.source`; None if the problem no longer has that stand-in."""
        return next((gate for gate in self.paid if gate.archive.name == source), None)

    def design(self, run: int) -> Array:
        return self.archive.design(run)

    def is_pending(self, run: int) -> bool:
        return run in self._pending

    def run_of(self, number: int) -> int:
        """The run that has a run number."""
        if check_integer("run", number, 1) not in self.archive.numbered:
            fault = "was cancelled" if number in self.cancelled else "is no run of this study"
            raise ValueError(f"run = {number} {fault}. See history.runs, and the sheet.")
        return self.archive.numbered[number]

    def runs(self) -> list[Run]:
        """All that were handed out or told, in the order of the log."""
        log = enumerate(self.archive.log)
        return [self.archive.run(i) for i, e in log if e.values is not None or i in self.out]

    def successor(self, runs: Iterable[Run]) -> "Gate":
        """A gate for a fresh solver, to which `runs` of any source are earlier data."""
        gate = Gate(self.problem, self.budget)
        gate.sunk, gate.archive.last_number = self.sunk, self.archive.last_number
        gate.cancelled |= self.cancelled
        gate.archive.notes += self.archive.notes
        for old, new in zip((self, *self.stand_ins), (gate, *gate.stand_ins), strict=True):
            new.withdrawn = old.withdrawn
            for run in () if old.archive.cost else old.runs():
                new.adopt(run)
        for run in runs:
            if (own := gate.of_source(run.source)) is not None:
                own.adopt(run)
        return gate

    def repeat(self, points: Array) -> Indices:
        """`reserve`, with a further run of each known design that may have one."""
        archive, rows = self.archive, []
        for point in points:
            # Scaling there and back may round, so a known point does not take that way.
            same = np.flatnonzero((archive.unit == point).all(axis=1)).tolist()
            same = [row for row in same if self.problem.space.contains(archive.x[row])]
            runs = len(archive.log)
            row = same[0] if same else int(self.reserve(point[None])[0])
            known = row != REFUSED and len(archive.log) == runs
            allowed = known and self.problem.space.contains(archive.x[row])
            if allowed and (self.problem.noisy or archive.is_partial(row)):
                self._admit(archive.x[row].copy(), archive.unit[row])
            rows.append(row)
        return np.array(rows, dtype=np.intp)

    def reserve(self, points: Array) -> Indices:
        """The rows of `points`, with a run queued for each new one."""
        rows = []
        for place, key, x, unit in self._place(points):
            if place in self._starts:
                key, x, unit = self._starts[place]
            if key is None or place is None:
                rows.append(REFUSED)
            else:
                row = self.archive.find_key(key)
                rows.append(self._admit(x, unit, key) if row is None else row)
        return core.indices(rows)

    def hand_out(self, run: int) -> None:
        self.archive.give_number(run)
        self.queue.remove(run)
        self.out.add(run)

    def take_back(self, runs: Iterable[int]) -> None:
        """Queue runs that are out again: their results will never come."""
        returned = sorted(self.out.intersection(runs), reverse=True)
        self.queue.extendleft(returned)
        self.out.difference_update(returned)

    def introduce(self, x: Array, number: int = 0, *, call_cheap: bool = True) -> int:
        """A pending run, in or near the space, that no solver has asked for."""
        parts, message = cheap_values(self.problem, x) if call_cheap else ({}, "")
        run = self.archive.append(x, self.problem.space.place(x), asked=False)
        self.archive.give_number(run, number)
        self._pending[run] = parts, message
        return run

    def adopt(self, known: Run) -> int:
        """Add a run from before this gate. It keeps its number and charge, and may be pending."""
        run = self.introduce(known.x, known.number, call_cheap=known.values is None)
        if known.planned is not None:
            self.archive.note_plan(run, known.planned)
        if known.charged:
            self.out.add(run)
        if known.values is not None:
            self.store(run, known.values, known.message, known.details, known.timing)
        return run

    def move(self, run: int, x: Array) -> None:
        """A pending run was made at `x`, and not quite as it was planned."""
        self._pending[run] = cheap_values(self.problem, x)
        self.archive.move(run, x, self.problem.space.place(x))

    def finish(self, run: int, outcome: Outcome) -> None:
        """Record what the expensive functions returned for a pending run."""
        archive = self.archive
        if (values := plain_row(archive.layout, outcome)) is not None:
            if run not in self.out:
                return self.store(run, values, "", None, outcome.timing)
            archive.record_good(run, values, outcome.timing)
            self.nfev += 1
            self.out.remove(run)
            del self._pending[run]
            return None
        found = self._assessed(self.design(run), *self._pending[run], outcome)
        self.store(run, *found, outcome.timing)

    def assess(self, x: Array, outcome: Outcome) -> tuple[Array, str, Details | None]:
        """The measured row of a run at `x`, why it has failed if it has, and its outputs."""
        return self._assessed(x, *cheap_values(self.problem, x), outcome)

    def store(
        self,
        run: int,
        values: Array,
        message: str,
        details: Details | None = None,
        timing: Timing | None = None,
    ) -> None:
        """Finish a pending run, which is charged if it was out, or complete a partial one."""
        archive = self.archive
        entry = archive.log[run]
        charged = run in self.out if run in self._pending else entry.charged
        entry.timing = timing or entry.timing
        archive.record(run, values, message, charged=charged, details=details)
        if details is not None and (self.problem.simulations or details.jacobians):
            self._cap_budget(details)
        if self._pending.pop(run, None) is None:
            return
        if charged:
            self.nfev += 1
            self.out.remove(run)
        elif entry.asked:  # Its result was told before it was handed out.
            archive.give_number(run)
            self.queue.remove(run)

    def raise_error(self) -> None:
        """Raise what a formula has raised since the last call, if any has."""
        error, self.error = self.error, None
        if error is not None:
            raise error

    def follow_layout(self) -> None:
        truth = self._truth or self
        layout = truth.problem.layout
        for gate in (truth, *truth.stand_ins):
            if not gate.archive.layout.settled:
                gate.archive.set_layout(layout)

    def _assessed(
        self, x: Array, parts: Parts, cheap_message: str, outcome: Outcome
    ) -> tuple[Array, str, Details | None]:
        call, notes = f"Call {self.nfev + 1}", self.archive.notes
        if self.stand_ins:
            call = f"True {call.lower()}"
        elif self._truth is not None:
            paid = f'{call} of the stand-in "{self.name}"'
            call = paid if self.archive.cost else f'The table "{self.name}"'
        found = assess(self.problem, x, parts, cheap_message, outcome, call, notes)
        if not self.archive.layout.settled:
            self.follow_layout()
        if found.error is not None and (not self.problem.skip_errors or self._clashes(found.error)):
            self.error = self.error or found.error
        self.error = self.error or found.jac_error
        return found.values, found.message, found.details

    def _clashes(self, error: Exception) -> bool:
        """Whether its outputs differ in shape from another source's, so that no run could work."""
        is_first = bool(self.stand_ins or self._truth) and not self.archive.good.any()
        return is_first and isinstance(error, ShapeChanged)

    def _cap_budget(self, details: Details) -> None:
        """A number is held in the log, the solvers' table, the journal and the history."""
        if self.budget > (most := MAX_HISTORY_BYTES // (32 * details.size + 1)):
            self.budget = most
            if self._truth is None:
                self.archive.notes.append(f"The history's memory limit caps max_evals at {most:,}.")

    def _admit(self, x: Array, unit: Array, key: bytes = b"") -> int:
        """Queue a run. The cheap functions go first: their errors then cost nothing."""
        parts: Parts = {}
        message = ""
        for source in self.problem.cheap:
            parts[source], reason = source.call(x, self.problem.skip_errors)
            message = message or reason
            if source.forbids(parts[source]):
                return REFUSED
        archive = self.archive
        run = archive.append(x, unit, key=key)
        self._pending[run] = parts, message
        self.queue.append(run)
        return archive.log[run].row


def most_runs(problem: Problem) -> int:
    """A row keeps the design three times: as given, scaled, and as a key."""
    return MAX_HISTORY_BYTES // (24 * len(problem.space.bounds.names) + 200)
