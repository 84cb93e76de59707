"""The search behind `minimize` when noise is declared."""

import math
from collections.abc import Callable

import numpy as np

from paretrust._analysis.selection import MARGIN_NOTE, Selection, select
from paretrust._descent.search.base import LocalSearch, SearchInStages
from paretrust._problem.problem import Problem
from paretrust._record import queries
from paretrust._record.archive import Archive
from paretrust._record.history import History
from paretrust._record.protocol import Evaluate, IterationDone, Request, Search, relayed
from paretrust._record.status import Status
from paretrust._settings.descent import DescentParameters
from paretrust._types import Indices

REPLICATES = 4
"""The design at which a descent ends is run so often. That halves the error of its mean, and
halving it again would take twelve more runs."""

_STALLED = (Status.NOISE, Status.SMALL_RADIUS, Status.CRITICAL)


class ReplicatingSearch(SearchInStages):
    """Descends, repeats the design that seems best, and descends again from there.

    A descent keeps its luckiest draw, which no honest step can beat. Replicates undo that luck.
    """

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        parameters: DescentParameters,
        start_at: Callable[[int], LocalSearch],
        row: int,
    ) -> None:
        self._problem, self._archive, self._parameters = problem, archive, parameters
        super().__init__(start_at(row))
        self._start_at, self._row = start_at, row
        self._stay = 0
        """For how many iterations `row` has been the iterate."""
        self._is_exact = False
        """Whether the values have proved to be exact after all."""

    def run(self, until: float = math.inf) -> Search[Status]:
        fruitless, previous = 0, None
        while True:
            status = yield from relayed(self.stage.run(until - len(self.earlier)), self._serve)
            if status not in _STALLED:
                return status
            self._row = self.stage.row
            yield from self._repeat(self._row, 2)
            if not self._varies(self._row):
                self._is_exact = True
                return status
            row = yield from self._confirm()
            fruitless = 0 if previous is None or self._gains(row, previous) else fruitless + 1
            if fruitless == self._parameters.fruitless_descents or not self._problem.space.n:
                return Status.NOISE
            previous = row
            self.begin(self._start_at(row))

    def surest(self, history: History) -> tuple[int, float]:
        """The row to return, and by how much its estimates break the constraints."""
        if self._is_exact:
            k = self._archive.layout.k
            return self._row, float(self._archive.values[self._row, k:].max(initial=0.0))
        chosen = select(history)
        row = self._archive.find(history.x[self._best(history, chosen, self._row)])
        assert row is not None
        return row, 0.0 if len(chosen.feasible) else chosen.violation

    @property
    def notes(self) -> list[str]:
        return self.stage.notes + [MARGIN_NOTE] * any(
            self._problem.noise()[self._archive.layout.k :]
        )

    @property
    def row(self) -> int:
        return self._row

    def criticality(self, row: int) -> float:
        return self.stage.criticality(row) if row == self.stage.row else math.nan

    def _serve(self, request: Request) -> Search[Indices]:
        reply = yield request
        if isinstance(request, IterationDone):
            row, patience = self.stage.row, self._parameters.replicate_after
            self._row, self._stay = row, self._stay + 1 if row == self._row else 0
            if self._stay and self._stay % patience == 0 and self._varies(row):
                yield from self._repeat(row, min(REPLICATES, self._stay // patience + 1))
        return reply

    def _confirm(self) -> Search[int]:
        """Repeat the design that seems best until it still seems so."""
        while True:
            self._row, runs = self.surest(self._archive.history())[0], len(self._archive.log)
            yield from self._repeat(self._row, REPLICATES)
            if len(self._archive.log) == runs:
                return self._row

    def _repeat(self, row: int, total: int) -> Search[None]:
        missing = total - len(self._archive.runs_of(row))
        if missing > 0 and self._problem.space.contains(self._archive.x[row]):
            yield Evaluate(np.tile(self._archive.unit[row], (missing, 1)), repeat=True)

    def _varies(self, row: int) -> bool:
        """False once its replicates have proved equal: then the values are exact after all."""
        entries = [self._archive.log[run] for run in self._archive.runs_of(row)]
        values = [e.values for e in entries if e.values is not None and not e.message]
        return len(values) < 2 or not all(np.array_equal(values[0], v) for v in values)

    def _best(self, history: History, chosen: Selection, row: int) -> int:
        """The evaluation whose design is surest to be no worse than `row`, by one error."""
        if not len(chosen.feasible):
            return int(chosen.rows[0])
        k, rows = len(history.objective_names), chosen.feasible
        cautious = chosen.estimate[:, :k] * queries.signs(history) + np.nan_to_num(
            chosen.error[:, :k]
        )
        own = self._evaluation(history, row)
        values, spread = cautious[rows], np.ptp(cautious[rows], axis=0)
        shortfalls = (values - cautious[own]) / np.where(spread > 0, spread, 1.0)
        order = np.lexsort([shortfalls.sum(axis=1), np.maximum(shortfalls, 0).sum(axis=1)])
        return int(rows[order[0]])

    def _gains(self, row: int, previous: int) -> bool:
        history = self._archive.history()
        chosen, k = select(history), len(history.objective_names)
        new, old = self._evaluation(history, row), self._evaluation(history, previous)
        if new in chosen.feasible and old not in chosen.feasible:
            return True
        gain = (chosen.estimate[old, :k] - chosen.estimate[new, :k]) * queries.signs(history)
        return bool((gain > np.hypot(chosen.error[old, :k], chosen.error[new, :k])).any())

    def _evaluation(self, history: History, row: int) -> int:
        return int(((history.x == self._archive.x[row]).all(axis=1) & ~history.failed).argmax())
