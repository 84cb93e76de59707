"""Runs a solver's generator against the gate: the loop that every driver shares."""

import math
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Generic, TypeAlias, TypeVar

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.evaluation import Run
from paretrust._record.protocol import (
    AwaitResult,
    Evaluate,
    IterationDone,
    Request,
    Solver,
    Termination,
)
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._results.result import State
from paretrust._run import scratch
from paretrust._run.answer import admissible_result
from paretrust._run.call import Outcome
from paretrust._run.front_folders import FrontFolders
from paretrust._run.gate import Gate
from paretrust._run.journal.activity import ActivityFile
from paretrust._run.journal.writer import Writer
from paretrust._run.notes import closing_notes
from paretrust._run.progress import Progress
from paretrust._types import Array, Indices

R = TypeVar("R")
Ticket: TypeAlias = tuple[Gate, int]
"""A run, with the gate of its source."""

MAX_IDLE_REQUESTS = 20_000
"""A solver that asks this often in a row for nothing new has run out of points."""


class Session(Generic[R]):
    """`ask` hands out pending runs, and `tell` takes their outcomes in any order."""

    def __init__(
        self,
        gate: Gate,
        make_solver: Callable[[Archive, int], Solver[R]],
        callback: Callable[[State], object] | None,
    ) -> None:
        self.journal: Writer | None = None
        self.revisions = 0
        """How many corrections and cancellations there were. Each gives the solver a new seed."""
        self.deadline = math.inf
        """The reading of `time.monotonic` after which no run is handed out."""
        self.activity: ActivityFile | None = None
        self.front_folders = FrontFolders()
        self._progress = Progress(False, gate.budget)
        self._folders: list[scratch.Folder] = []
        """Those of programs whose results the journal does not hold yet."""
        self._rerunning = False
        self._make_solver = make_solver
        self._callback = callback
        # Values near the largest float overflow in the solver, which copes, and is silent.
        self._quietly = np.errstate(over="ignore", invalid="ignore")(Session._resume)
        self._begin(gate)

    def _begin(self, gate: Gate) -> None:
        self._solver = self._make_solver(gate.archive, self.revisions)
        self.gate = gate
        self.steps = 0
        """How often the solver has been resumed."""
        self._idle = 0
        self._search = self._solver.run()
        self._reply: Indices | None = None
        self._asked = gate
        """The gate of the last request for points, whose rows are `_awaited`."""
        self._awaited: list[int] = []
        self._awaited_arrivals = 0
        self._spare: Iterator[Array] | None = None
        self._results_before = 0
        """How many results the archive had when those spare points were offered."""
        self._status: Status | None = None

    def restart(self, runs: Iterable[Run]) -> None:
        """Go on with a fresh solver, to which `runs` are earlier data."""
        self._begin(gate := self.gate.successor(runs))
        if self.journal is not None:
            self.journal.follow(gate)

    @property
    def unfinished(self) -> list[Ticket]:
        """The runs that are out, and partial ones without whose values the solver cannot go on."""
        held = [row for row in self._awaited if self._lacks_values(row) and self._status is None]
        runs = {gate: set(gate.out) for gate in self.gate.paid}
        runs[self._asked].update(*map(self._asked.archive.runs_of, held))
        tickets = [(gate, run) for gate, own in runs.items() for run in sorted(own)]
        if len(runs) > 1:
            tickets.sort(key=lambda ticket: ticket[0].archive.log[ticket[1]].number)
        return tickets

    @property
    def done(self) -> bool:
        return not self.gate.is_busy and self._next_gate() is None and not self.unfinished

    @property
    def has_spare(self) -> bool:
        """Whether the solver offers points for idle workers. The next result ends that offer."""
        return self._spare is not None and len(self._asked.archive.changed) == self._results_before

    def ask(self, count: int) -> list[Ticket]:
        """Up to `count` runs to evaluate; fewer if the solver has ended or must wait."""
        tickets: list[Ticket] = []
        try:
            while len(tickets) < count and (gate := self._next_gate()) is not None:
                tickets.append((gate, run := gate.queue[0]))
                gate.hand_out(run)
        except BaseException:
            for gate, run in reversed(tickets):
                gate.take_back([run])
            raise
        return tickets

    def evaluate_in_turn(self, evaluate: Callable[[Gate, Array, int], Outcome]) -> None:
        """Make one run after another, to the end. `evaluate` gets its gate, design and number."""
        while (gate := self._next_gate()) is not None:
            gate.hand_out(run := gate.queue[0])
            if self.activity is not None or self.front_folders:
                self.note_start(1)
            archive = gate.archive
            self.tell(gate, run, evaluate(gate, archive.design(run), archive.log[run].number))

    def tell(self, gate: Gate, run: int, outcome: Outcome) -> None:
        gate.finish(run, outcome)
        self._folders += outcome.folders
        if self.journal is not None:
            self.journal.write(self.steps)
        if self._folders:
            self._release_folders(gate, run, outcome)
        self.report_evaluation(gate, run)
        if gate.error is not None:
            gate.raise_error()  # Only now, since the run is kept with its outputs.

    def _release_folders(self, gate: Gate, run: int, outcome: Outcome) -> None:
        is_true = gate is self.gate  # A stand-in's run is on no front.
        scratch.remove(f.path for f in self._folders if not (f.for_front and is_true))
        self._folders.clear()
        journal = self.journal.file.path if self.journal else None
        if held := [folder.path for folder in outcome.folders if folder.for_front and is_true]:
            self.front_folders.hold(held, gate.archive, run, journal)

    def note_start(self, workers: int) -> None:
        """A driver is about to start a run. By now the solver has seen all earlier results."""
        gate = self.gate
        if self.activity is not None:
            out = {g.archive.log[run].number: g.name for g in gate.paid for run in g.out}
            self.activity.note(out, workers)
        if self.front_folders and not gate.problem.noisy:
            self.front_folders.drop_beaten(gate.archive, np.ravel(self._solver.current()).tolist())

    def miss_deadline(self, gate: Gate, run: int) -> None:
        """A run has waited for a worker until the time was up, and was not made."""
        gate.take_back([run])
        self.deadline, self._status = -math.inf, Status.MAX_TIME

    def save(self, asked: Sequence[Ticket] = ()) -> None:
        """Journal the new results, and that the runs `asked` are pending."""
        if self.journal is not None:
            self.journal.write(self.steps, asked)

    def unsaved(self) -> str:
        """The results that could not be journaled, in words; empty if there are none."""
        bounds, names = self.gate.problem.space.bounds, self.gate.archive.layout.measured
        lines = [
            f"Run {run.number} is not in the journal: "
            f"{dict(bounds.named(run.x)) | dict(zip(names, run.values.tolist(), strict=True))}"
            for run in (self.journal.unsaved() if self.journal else ())
            if run.values is not None
        ]
        folders = [f"Its folder is kept: {folder.path}" for folder in self._folders if lines]
        return "\n".join(lines + folders)

    def rerun_to(self, step: int) -> bool:
        """Resume the solver, unobserved, until it is at `step`. Say whether it gets there."""
        self._rerunning = True
        while self.steps < step and self._step():
            pass
        self._rerunning = False
        return self.steps == step

    def show_progress(self, progress: Progress) -> None:
        self._progress = progress

    def close_journal(self) -> None:
        if self.activity is not None:  # It goes first, since the next call may then make its own.
            self.activity.remove()
            self.activity = None
        if self.journal is not None:
            self.journal.close(self.steps)

    def close(self, message: str) -> None:
        self.close_journal()
        self._progress.close(message)

    def result(self, status: Status | None = None) -> R:
        gate = self.gate
        over = gate.spent and not gate.is_busy
        status = status or self._status or (Status.MAX_EVALS if over else Status.RUNNING)
        ending = Termination(status, gate.nfev, gate.archive.history(), closing_notes(gate))
        return admissible_result(self._solver, ending, gate.archive)

    def _next_gate(self) -> Gate | None:
        """Run the solver until it queues a run, must wait or ends. Give the gate with that run."""
        queued, timed = self.gate if self.gate.queue else None, self.deadline < math.inf
        for gate in self.gate.stand_ins:
            queued = queued or (gate if gate.queue else None)
        while queued is None and self._step():
            queued = self._asked if self._asked.queue else None
            if timed and time.monotonic() >= self.deadline:
                break
        if queued is not None and self.gate.spent:
            self._status = self._status or Status.MAX_EVALS
            return None
        late = timed and time.monotonic() >= self.deadline
        if late and (queued is not None or self._status is None):
            self._status = self._status or (
                Status.MAX_EVALS if self.gate.spent else Status.MAX_TIME
            )
            return None
        return queued

    def _step(self) -> bool:
        """Serve the solver's next request, unless it has ended or must wait."""
        if self._status is not None:
            return False
        if self._must_wait():
            return self.has_spare and self._draw_spare()
        self._spare = None
        self._idle += 1
        self.steps += 1
        try:
            try:
                request = self._quietly(self)
            except StopIteration as end:
                self._status = end.value
                return True
            self._serve(request)
        except BaseException:
            self._status = Status.INTERRUPTED
            raise
        if self._idle > MAX_IDLE_REQUESTS:
            self._status = Status.EXHAUSTED
        return True

    def _resume(self) -> Request:
        """The solver's next request. It goes on past the end of an iteration that nobody sees."""
        request = self._search.send(self._reply)  # type: ignore[arg-type]
        if type(request) is IterationDone and not (
            self._rerunning or self._callback is not None or self._progress.is_shown
        ):
            self._idle += 1
            self.steps += 1
            return self._search.send(self._reply)  # type: ignore[arg-type]
        return request

    def _draw_spare(self) -> bool:
        """It counts as a step, so that a journal replays it whatever the number of workers."""
        assert self._spare is not None
        assert self._reply is not None
        if self.gate.spent and not self._rerunning:
            return False
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                point = next(self._spare, None)
            if point is None:
                return False
            rows = self._asked.reserve(point[None])
        except BaseException:
            self._status = Status.INTERRUPTED
            raise
        self.steps += 1
        self._reply = np.append(self._reply, rows)
        self._awaited += rows.tolist()
        return True

    def _must_wait(self) -> bool:
        archive, awaited = self._asked.archive, self._awaited
        while awaited:
            row = awaited[-1]
            if archive.is_awaited(row) or (not archive.is_good(row) and self._lacks_values(row)):
                return True
            awaited.pop()
        nothing_new = self._awaited_arrivals and self._arrivals() < self._awaited_arrivals
        return bool(nothing_new) and any(gate.pending for gate in self.gate.paid)

    def _arrivals(self) -> int:
        return sum(len(gate.archive.changed) for gate in self.gate.paid)

    def _lacks_values(self, row: int) -> bool:
        """Whether it was asked for and is partial. Earlier data may stay so for ever."""
        archive = self._asked.archive
        return archive.is_partial(row) and any(archive.log[r].asked for r in archive.runs_of(row))

    def _serve(self, request: Request) -> None:
        if isinstance(request, Evaluate):
            points, wait, repeat, source, spare = request
            gate = self.gate if source is None else self.gate.stand_ins[source]
            archive = gate.archive
            assert archive.cost, "A table cannot be asked for more."
            self._asked, size = gate, len(archive.log)
            reply = self._reply = gate.repeat(points) if repeat else gate.reserve(points)
            if len(archive.log) > size:
                self._idle = 0
            if wait:
                self._awaited = reply.tolist()
                self._spare, self._results_before = spare, len(archive.changed)
        elif isinstance(request, AwaitResult):
            self._awaited_arrivals = self._arrivals() + 1
        elif not self._rerunning:
            self._report_iteration()

    def report_evaluation(self, gate: Gate, run: int) -> None:
        if self._progress.is_shown:
            truth, message = self.gate, gate.archive.log[run].message
            self._progress.evaluated(truth.used, len(truth.archive.failures), message)

    def _report_iteration(self) -> None:
        self._progress.iterated(self._solver.nit, *self._solver.headline())
        if self._callback is None:
            return
        archive, rows = self.gate.archive, self._solver.current()
        if isinstance(rows, np.ndarray):
            rows = rows[archive.admissible[rows]]
        elif archive.outside(rows):
            rows = best_known(archive, rows, np.flatnonzero(archive.good))
            if archive.outside(rows):
                return
        x = np.array(archive.x[rows])
        fun = archive.user_values(rows)[..., : archive.layout.k]
        x.flags.writeable = fun.flags.writeable = False
        try:
            self._callback(State(x, fun, self.gate.nfev, self._solver.nit))
        except StopIteration:
            self._status = Status.CALLBACK
