"""The one gate between the solvers and the user's functions."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from paretrust._problem.problem import Problem
from paretrust._problem.source import Source
from paretrust._record.archive import Archive, design_key
from paretrust._record.protocol import REFUSED
from paretrust._run.call import Outcome
from paretrust._types import Array, Indices

Parts = dict[Source, Array | None]


class Gate:
    """Owns unscaling, clipping, the budget, duplicates and failures.

    A run that a solver asks for waits in `queue`, is then `out` for evaluation, and is charged to
    the budget when it finishes. Nothing before the queue depends on the budget.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.archive = Archive(problem.space, problem.layout)
        self.budget = budget
        self.nfev = 0
        """How many finished runs were charged to the budget."""
        self.queue: deque[int] = deque()
        """Pending runs that have not been handed out."""
        self.out: set[int] = set()
        """Pending runs that have."""
        self._pending: dict[int, tuple[Parts, str]] = {}
        # Scaling there and back may round, but a start must be evaluated exactly as given.
        self._starts = {design_key(problem.space.to_unit(x)): x for x in problem.starts[::-1]}

    @property
    def pending(self) -> int:
        return len(self._pending)

    @property
    def spent(self) -> bool:
        return self.nfev + len(self.out) >= self.budget

    def is_pending(self, run: int) -> bool:
        return run in self._pending

    def reserve(self, points: Array) -> Indices:
        """The rows of `points`, with a run queued for each new one."""
        space, archive = self.problem.space, self.archive
        finite = _finite_rows(points)
        usable = points if all(finite) else np.where(np.c_[finite], points, space.interior)
        designs = space.to_user(usable)
        finite = [a and b for a, b in zip(finite, _finite_rows(designs), strict=True)]
        if len(points) <= len(self._starts) or archive.size == len(archive.unasked):
            for i, point in enumerate(points):
                if (start := self._starts.get(design_key(point))) is not None:
                    designs[i] = start
        rows = []
        for allowed, x, unit in zip(finite, designs, space.to_unit(designs), strict=True):
            row = archive.find(x) if allowed else REFUSED
            rows.append(self._admit(x, unit) if row is None else row)
        return np.array(rows, dtype=np.intp)

    def hand_out(self, run: int) -> None:
        self.queue.remove(run)
        self.out.add(run)

    def take_back(self, runs: Iterable[int]) -> None:
        """Queue runs that are out again: their results will never come."""
        returned = sorted(self.out.intersection(runs), reverse=True)
        self.queue.extendleft(returned)
        self.out.difference_update(returned)

    def introduce(self, x: Array, *, call_cheap: bool = True) -> int:
        """A pending run of a new design inside the space that no solver has asked for."""
        parts, message = self._call_cheap(x, enforce=False) if call_cheap else ({}, "")
        run = self.archive.append(x, self.problem.space.to_unit(x), asked=False)
        self._pending[run] = parts or {}, message
        return run

    def finish(self, run: int, outcome: Outcome) -> None:
        """Record what the expensive functions returned for a pending run."""
        parts, cheap_message = self._pending[run]
        call = f"Call {self.nfev + 1}"
        for source, returned in zip(self.problem.expensive, outcome.returned, strict=True):
            parts[source] = source.read(returned, call)
        if not self.archive.layout.settled:
            self.follow_layout()
        self.store(run, self.archive.layout.assemble(parts), outcome.message or cheap_message)

    def store(self, run: int, values: Array, message: str) -> None:
        """Finish a pending run with its measured values. It is charged if it was out."""
        charged = run in self.out
        self.archive.finish(run, values, message, charged=charged)
        del self._pending[run]
        if charged:
            self.nfev += 1
            self.out.remove(run)
        elif self.archive.log[run].asked:  # Its result was told before it was handed out.
            self.queue.remove(run)

    def follow_layout(self) -> None:
        self.archive.set_layout(self.problem.layout)

    def _admit(self, x: Array, unit: Array) -> int:
        """Queue a new design. The cheap functions go first: their errors then cost nothing."""
        parts, message = self._call_cheap(x, enforce=True)
        if parts is None:
            return REFUSED
        run = self.archive.append(x, unit)
        self._pending[run] = parts, message
        self.queue.append(run)
        return self.archive.log[run].row

    def _call_cheap(self, x: Array, *, enforce: bool) -> tuple[Parts | None, str]:
        """The cheap values at `x`; with `enforce`, None if one forbids an expensive call."""
        parts: Parts = {}
        message = ""
        for source in self.problem.cheap:
            parts[source], reason = source.call(x, self.problem.skip_errors)
            message = message or reason
            if enforce and source.forbids(parts[source]):
                return None, message
        return parts, message


def _finite_rows(table: Array) -> list[bool]:
    rows: list[bool] = np.logical_and.reduce(np.isfinite(table), axis=1).tolist()
    return rows
