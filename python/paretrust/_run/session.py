"""Runs a solver's generator against the gate: the loop that every driver shares."""

import math
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Generic, TypeVar

import numpy as np

from paretrust._problem.source import USE_A_FORMULA
from paretrust._record.archive import Archive
from paretrust._record.evaluation import Run
from paretrust._record.protocol import AwaitResult, Evaluate, Request, Solver, Termination
from paretrust._record.ranking import best_known
from paretrust._record.status import Status, outside_note
from paretrust._results.result import State
from paretrust._run import scratch
from paretrust._run.answer import admissible_result
from paretrust._run.call import Outcome
from paretrust._run.front_folders import FrontFolders
from paretrust._run.gate import Gate
from paretrust._run.journal.activity import ActivityFile
from paretrust._run.journal.writer import Writer
from paretrust._run.progress import Progress
from paretrust._types import Array, Indices

R = TypeVar("R")

MAX_IDLE_REQUESTS = 20_000
"""A solver that asks this often in a row for nothing new has run out of points."""
MANY_OBJECTIVES = 10
"""More objectives than this are likely to be residuals or cases, and the message says so."""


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
        self._begin(gate)

    def _begin(self, gate: Gate) -> None:
        self._solver = self._make_solver(gate.archive, self.revisions)
        self.gate = gate
        self.steps = 0
        """How often the solver has been resumed."""
        self._idle = 0
        self._search = self._solver.run()
        self._reply: Indices | None = None
        self._awaited: list[int] = []
        self._awaited_arrivals = 0
        self._status: Status | None = None

    def restart(self, runs: Iterable[Run]) -> None:
        """Go on with a fresh solver, to which `runs` are earlier data."""
        old, gate = self.gate, Gate(self.gate.problem, self.gate.budget)
        gate.cancelled, gate.withdrawn = old.cancelled, old.withdrawn
        gate.archive.notes += old.archive.notes
        gate.archive.last_number = old.archive.last_number
        for run in runs:
            gate.adopt(run)
        self._begin(gate)
        if self.journal is not None:
            self.journal.follow(gate)

    @property
    def unfinished(self) -> list[int]:
        """The runs that are out, and partial ones without whose values the solver cannot go on."""
        archive = self.gate.archive
        held = [row for row in self._awaited if self._lacks_values(row) and self._status is None]
        return sorted(self.gate.out.union(*map(archive.runs_of, held)))

    @property
    def done(self) -> bool:
        return not self.gate.out and not self._has_work() and not self.unfinished

    def ask(self, count: int) -> list[int]:
        """Up to `count` runs to evaluate; fewer if the solver has ended or must wait."""
        runs: list[int] = []
        try:
            while len(runs) < count and self._has_work():
                runs.append(self.gate.queue[0])
                self.gate.hand_out(runs[-1])
        except BaseException:
            self.gate.take_back(runs)
            raise
        return runs

    def design(self, run: int) -> Array:
        archive = self.gate.archive
        design: Array = archive.x[archive.log[run].row]
        return design

    def tell(self, run: int, outcome: Outcome) -> None:
        self.gate.finish(run, outcome)
        self._folders += outcome.folders
        self.save()
        if self._folders:
            self._release_folders(run, outcome)
        self.report_evaluation(run)
        self.gate.raise_error()  # Only now, since the run is kept with its outputs.

    def _release_folders(self, run: int, outcome: Outcome) -> None:
        scratch.remove(folder.path for folder in self._folders if not folder.for_front)
        self._folders.clear()
        journal = self.journal.file.path if self.journal else None
        held = [folder.path for folder in outcome.folders if folder.for_front]
        self.front_folders.hold(held, self.gate.archive, run, journal)

    def note_start(self, workers: int) -> None:
        """A driver is about to start a run. By now the solver has seen all earlier results."""
        gate = self.gate
        if self.activity is not None:
            self.activity.note({gate.archive.log[run].number: "truth" for run in gate.out}, workers)
        if self.front_folders and not gate.problem.noisy:
            self.front_folders.drop_beaten(gate.archive, np.ravel(self._solver.current()).tolist())

    def miss_deadline(self, run: int) -> None:
        """A run has waited for a worker until the time was up, and was not made."""
        self.gate.take_back([run])
        self.deadline, self._status = -math.inf, Status.MAX_TIME

    def save(self, asked: Sequence[int] = ()) -> None:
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
        archive = self.gate.archive
        notes = list(dict.fromkeys(archive.notes))
        if archive.failures:
            last = archive.log[archive.failures[-1]].message
            count = f"{len(archive.failures)} of {len(archive.arrivals)}"
            notes.append(f"{count} evaluations failed, the last with: {last[:300]}")
        if partial := int(archive.partial.sum()):
            notes.append(f"{partial} of the designs lack a value, and so cannot be returned.")
        if not self.gate.problem.noisy and (repeats := archive.repeated_set_points()):
            notes.append(
                f"{repeats} runs were rounded onto designs that had been run before. Declare what "
                "can be set, as in Real(low, high, step=...); and noise, if their values differ."
            )
        if outside := sum(archive.outside(archive.log[run].row) > 0 for run in archive.arrivals):
            notes.append(outside_note(outside))
        if archive.layout.k > MANY_OBJECTIVES:
            notes.append(
                f"There are {archive.layout.k} objectives, and among so many hardly any design "
                f"dominates another. {USE_A_FORMULA}"
            )
        over = self.gate.spent and not self.gate.out
        status = status or self._status or (Status.MAX_EVALS if over else Status.RUNNING)
        ending = Termination(status, self.gate.nfev, archive.history(), tuple(notes))
        return admissible_result(self._solver, ending, archive)

    def _has_work(self) -> bool:
        """Run the solver until it queues a run, must wait or ends. Say whether a run may go out."""
        gate = self.gate
        while not gate.queue and self._step() and time.monotonic() < self.deadline:
            pass
        if gate.queue and gate.spent:
            self._status = self._status or Status.MAX_EVALS
            return False
        if time.monotonic() >= self.deadline and (gate.queue or self._status is None):
            self._status = self._status or (Status.MAX_EVALS if gate.spent else Status.MAX_TIME)
            return False
        return bool(gate.queue)

    def _step(self) -> bool:
        """Serve the solver's next request, unless it has ended or must wait."""
        if self._status is not None or self._must_wait():
            return False
        size = len(self.gate.archive.log)
        self.steps += 1
        try:
            try:
                # Values near the largest float overflow in the solver, which copes, and is silent.
                with np.errstate(over="ignore", invalid="ignore"):
                    request = self._search.send(self._reply)  # type: ignore[arg-type]
            except StopIteration as end:
                self._status = end.value
                return True
            self._serve(request)
        except BaseException:
            self._status = Status.INTERRUPTED
            raise
        self._idle = self._idle + 1 if len(self.gate.archive.log) == size else 0
        if self._idle > MAX_IDLE_REQUESTS:
            self._status = Status.EXHAUSTED
        return True

    def _must_wait(self) -> bool:
        archive, awaited = self.gate.archive, self._awaited
        while awaited and not (archive.is_awaited(awaited[-1]) or self._lacks_values(awaited[-1])):
            awaited.pop()
        nothing_new = len(archive.changed) < self._awaited_arrivals
        return bool(self._awaited) or (nothing_new and self.gate.pending > 0)

    def _lacks_values(self, row: int) -> bool:
        """Whether it was asked for and is partial. Earlier data may stay so for ever."""
        archive = self.gate.archive
        return archive.is_partial(row) and any(archive.log[r].asked for r in archive.runs_of(row))

    def _serve(self, request: Request) -> None:
        archive = self.gate.archive
        if isinstance(request, Evaluate):
            reserve = self.gate.repeat if request.repeat else self.gate.reserve
            self._reply = reserve(request.points)
            if request.wait:
                self._awaited = self._reply.tolist()
        elif isinstance(request, AwaitResult):
            self._awaited_arrivals = len(archive.changed) + 1
        elif not self._rerunning:
            self._report_iteration()

    def report_evaluation(self, run: int) -> None:
        archive = self.gate.archive
        self._progress.evaluated(self.gate.nfev, len(archive.failures), archive.log[run].message)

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
