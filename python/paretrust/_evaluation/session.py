"""Runs a solver's generator against the gate: the loop that every driver shares."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from paretrust._evaluation.call import Outcome
from paretrust._evaluation.gate import Gate
from paretrust._evaluation.progress import Progress
from paretrust._results.result import State, Summary
from paretrust._results.status import Status
from paretrust._solver.protocol import AwaitResult, Evaluate, Request, Solver
from paretrust._types import Indices

R = TypeVar("R")

MAX_IDLE_REQUESTS = 20_000
"""A solver that asks this often in a row for nothing new has run out of points."""


class Session(Generic[R]):
    """`ask` hands out pending rows, and `tell` takes their outcomes in any order."""

    def __init__(
        self,
        gate: Gate,
        solver: Solver[R],
        callback: Callable[[State], object] | None,
        progress: Progress,
    ) -> None:
        self.gate = gate
        self.progress = progress
        self._solver = solver
        self._callback = callback
        self._search = solver.run()
        self._reply: Indices | None = None
        self._awaited: set[int] = set()
        self._awaited_arrivals = 0
        self._status: Status | None = None

    @property
    def done(self) -> bool:
        return self._status is not None and not self.gate.pending

    def ask(self, count: int) -> list[int]:
        """Up to `count` rows to evaluate; fewer if the solver has ended or must wait."""
        rows: list[int] = []
        while len(rows) < count and (self.gate.queue or self._advance()):
            rows.append(self.gate.queue.popleft())
        return rows

    def tell(self, row: int, outcome: Outcome) -> None:
        self.gate.finish(row, outcome)
        self._awaited.discard(row)
        messages = self.gate.archive.messages
        self.progress.evaluated(self.gate.nfev, len(messages), messages.get(row, ""))

    def result(self, status: Status | None = None) -> R:
        archive = self.gate.archive
        notes = list(self.gate.problem.notes)
        if archive.messages:
            last = next(reversed(archive.messages.values()))
            count = f"{len(archive.messages)} of {len(archive.finished)}"
            notes.append(f"{count} evaluations failed, the last with: {last[:300]}")
        status = status or self._status or Status.RUNNING
        return self._solver.result(Summary(status, self.gate.nfev, archive.history(), tuple(notes)))

    def _advance(self) -> bool:
        """Run the solver until it queues a row, must wait or ends. Say whether it queued one."""
        idle = 0
        while self._status is None and not self.gate.queue and not self._must_wait():
            size = self.gate.archive.size
            try:
                request = self._search.send(self._reply)  # type: ignore[arg-type]
            except StopIteration as end:
                self._status = end.value
                break
            self._serve(request)
            idle = idle + 1 if self.gate.archive.size == size else 0
            if idle > MAX_IDLE_REQUESTS:
                self._status = Status.EXHAUSTED
        return bool(self.gate.queue)

    def _must_wait(self) -> bool:
        nothing_new = len(self.gate.archive.finished) < self._awaited_arrivals
        return bool(self._awaited) or (nothing_new and self.gate.pending > 0)

    def _serve(self, request: Request) -> None:
        archive = self.gate.archive
        if isinstance(request, Evaluate):
            self._reply = self.gate.reserve(request.points)
            if self._reply is None:
                self._status = Status.MAX_EVALS
            elif request.wait:
                self._awaited = {row for row in self._reply.tolist() if archive.is_pending(row)}
        elif isinstance(request, AwaitResult):
            self._awaited_arrivals = len(archive.finished) + 1
        else:
            self._report_iteration()

    def _report_iteration(self) -> None:
        self.progress.iterated(self._solver.nit, *self._solver.headline())
        if self._callback is None:
            return
        archive, rows = self.gate.archive, self._solver.current()
        x = np.array(archive.x[rows])
        fun = archive.user_values(rows)[..., : archive.layout.k]
        x.flags.writeable = fun.flags.writeable = False
        try:
            self._callback(State(x, fun, self.gate.nfev, self._solver.nit))
        except StopIteration:
            self._status = Status.CALLBACK
