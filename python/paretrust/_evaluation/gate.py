"""The one gate between the solvers and the user's functions."""

from collections import deque

import numpy as np

from paretrust._evaluation.archive import Archive, design_key
from paretrust._evaluation.call import Outcome
from paretrust._problem.problem import Problem
from paretrust._problem.source import Source
from paretrust._solver.protocol import REFUSED
from paretrust._types import Array, Indices

Parts = dict[Source, Array | None]


class Gate:
    """Owns unscaling, clipping, the budget, duplicates and failures."""

    def __init__(self, problem: Problem, budget: int) -> None:
        self.problem = problem
        self.archive = Archive(problem.space, problem.layout)
        self.budget = budget
        self.nfev = 0
        """Finished evaluations that were charged to the budget."""
        self.queue: deque[int] = deque()
        """Pending rows that have not been handed out."""
        self._pending: dict[int, tuple[Parts, str]] = {}
        # Scaling there and back may round, but a start must be evaluated exactly as given.
        self._starts = {design_key(problem.space.to_unit(x)): x for x in problem.starts[::-1]}

    @property
    def pending(self) -> int:
        return len(self._pending)

    def reserve(self, points: Array) -> Indices | None:
        """The rows of `points`, with new ones queued; None if the budget ends on the way."""
        space = self.problem.space
        finite = np.isfinite(points).all(axis=1)
        designs = space.to_user(np.where(finite[:, None], points, space.interior))
        finite &= np.isfinite(designs).all(axis=1)
        if len(points) <= len(self._starts) or not self.archive.size:
            for i, point in enumerate(points):
                designs[i] = self._starts.get(design_key(point), designs[i])
        rows = np.full(len(points), REFUSED, dtype=np.intp)
        units = space.to_unit(designs)
        for i in np.flatnonzero(finite).tolist():
            row = self.archive.find(designs[i])
            if row is None:
                if self.nfev + len(self._pending) >= self.budget:
                    return None
                row = self._admit(designs[i], units[i])
            rows[i] = row
        return rows

    def finish(self, row: int, outcome: Outcome) -> None:
        """Record what the expensive functions returned for a pending row."""
        parts, cheap_message = self._pending[row]
        call = f"Call {self.nfev + 1}"
        for source, returned in zip(self.problem.expensive, outcome.returned, strict=True):
            parts[source] = source.read(returned, call)
        if not self.archive.layout.settled:
            self.follow_layout()
        values = self.archive.layout.assemble(parts)
        self.archive.finish(row, values, outcome.message or cheap_message)
        del self._pending[row]
        self.nfev += 1

    def follow_layout(self) -> None:
        self.problem.update_layout()
        self.archive.set_layout(self.problem.layout)

    def _admit(self, x: Array, unit: Array) -> int:
        """Queue a new design. The cheap functions go first: their errors then cost nothing."""
        parts: Parts = {}
        message = ""
        for source in self.problem.cheap:
            parts[source], reason = source.call(x, self.problem.skip_errors)
            message = message or reason
            if source.forbids(parts[source]):
                return REFUSED
        row = self.archive.append(x, unit)
        self._pending[row] = parts, message
        self.queue.append(row)
        return row
