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

    A row that a solver asks for waits in `queue`, is then `out` for evaluation, and is charged to
    the budget when it finishes. Nothing before the queue depends on the budget.
    """

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.archive = Archive(problem.space, problem.layout)
        self.budget = budget
        self.charged: set[int] = set()
        """The finished rows that were charged to the budget."""
        self.queue: deque[int] = deque()
        """Pending rows that have not been handed out."""
        self.out: set[int] = set()
        """Pending rows that have."""
        self._pending: dict[int, tuple[Parts, str]] = {}
        self._unasked: set[int] = set()
        # Scaling there and back may round, but a start must be evaluated exactly as given.
        self._starts = {design_key(problem.space.to_unit(x)): x for x in problem.starts[::-1]}

    @property
    def nfev(self) -> int:
        return len(self.charged)

    @property
    def pending(self) -> int:
        return len(self._pending)

    @property
    def spent(self) -> bool:
        return len(self.charged) + len(self.out) >= self.budget

    def reserve(self, points: Array) -> Indices:
        """The rows of `points`, with new ones queued."""
        space = self.problem.space
        finite = np.asarray(np.isfinite(points).all(axis=1))
        designs = space.to_user(np.where(finite[:, None], points, space.interior))
        finite &= np.isfinite(designs).all(axis=1)
        if len(points) <= len(self._starts) or self.archive.size == len(self.archive.unasked):
            for i, point in enumerate(points):
                designs[i] = self._starts.get(design_key(point), designs[i])
        rows = np.full(len(points), REFUSED, dtype=np.intp)
        units = space.to_unit(designs)
        for i in np.flatnonzero(finite).tolist():
            row = self.archive.find(designs[i])
            rows[i] = self._admit(designs[i], units[i]) if row is None else row
        return rows

    def hand_out(self, row: int) -> None:
        self.queue.remove(row)
        self.out.add(row)

    def take_back(self, rows: Iterable[int]) -> None:
        """Queue rows that are out again: their results will never come."""
        returned = sorted(self.out.intersection(rows), reverse=True)
        self.queue.extendleft(returned)
        self.out.difference_update(returned)

    def introduce(self, x: Array, *, call_cheap: bool = True) -> int:
        """A pending row for a new design inside the space that no solver has asked for."""
        parts, message = self._call_cheap(x, enforce=False) if call_cheap else ({}, "")
        row = self.archive.append(x, self.problem.space.to_unit(x))
        self._pending[row] = parts or {}, message
        self._unasked.add(row)
        return row

    def finish(self, row: int, outcome: Outcome) -> None:
        """Record what the expensive functions returned for a pending row."""
        parts, cheap_message = self._pending[row]
        call = f"Call {len(self.charged) + 1}"
        for source, returned in zip(self.problem.expensive, outcome.returned, strict=True):
            parts[source] = source.read(returned, call)
        if not self.archive.layout.settled:
            self.follow_layout()
        self.store(row, self.archive.layout.assemble(parts), outcome.message or cheap_message)

    def store(self, row: int, values: Array, message: str) -> None:
        """Finish a pending row with values in the solver's signs. It is charged if it was out."""
        self.archive.finish(row, values, message)
        del self._pending[row]
        if row in self.out:
            self.charged.add(row)
            self.out.remove(row)
        elif row not in self._unasked:  # Its result was told before it was handed out.
            self.queue.remove(row)
        if row in self._unasked:
            self._unasked.remove(row)
            self.archive.unasked.append(row)

    def follow_layout(self) -> None:
        self.problem.update_layout()
        self.archive.set_layout(self.problem.layout)

    def _admit(self, x: Array, unit: Array) -> int:
        """Queue a new design. The cheap functions go first: their errors then cost nothing."""
        parts, message = self._call_cheap(x, enforce=True)
        if parts is None:
            return REFUSED
        row = self.archive.append(x, unit)
        self._pending[row] = parts, message
        self.queue.append(row)
        return row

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
