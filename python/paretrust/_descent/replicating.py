"""The solver behind `minimize` when noise is declared."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from paretrust._analysis.selection import MARGIN_NOTE, Selection, select
from paretrust._problem.problem import Problem
from paretrust._record import queries
from paretrust._record.archive import Archive
from paretrust._record.history import History, context
from paretrust._record.protocol import (
    Evaluate,
    IterationDone,
    Request,
    Search,
    Solver,
    Termination,
    relayed,
)
from paretrust._record.status import EXPLANATIONS, Status
from paretrust._results.result import Iteration, Result
from paretrust._settings.options import Options
from paretrust._types import Indices

REPLICATES = 4
"""Of a design that a descent ends at. They halve its error; halving it again would take twelve."""
PATIENCE = 3
"""An iterate that outlasts this many steps may be a lucky draw, and is run again."""
FRUITLESS_DESCENTS = 2
"""The run ends after this many in a row that gained less than the errors."""

_STALLED = (Status.NOISE, Status.SMALL_RADIUS, Status.CRITICAL)
_HIDDEN = (
    "The noise hides any further gain, so criticality could not be shown. fun is the mean of the "
    "runs at x."
)

Factory = Callable[[Problem, Archive, Options, int], Solver[Result]]


class ReplicatingSolver:
    """Descends, repeats the design that seems best, and descends again from there.

    A descent keeps its luckiest draw, which no honest step can beat. Replicates undo that luck.
    """

    def __init__(
        self, make: Factory, problem: Problem, archive: Archive, options: Options, seed: int
    ) -> None:
        self._make, self._problem, self._archive = make, problem, archive
        self._options, self._seed = options, seed
        self._solver = make(problem, archive, options, seed)
        self._iterations: list[Iteration] = []
        """Those of the descents before this one."""
        self._row: int | None = None
        self._stay = 0
        """For how many iterations `_row` has been the iterate."""

    @property
    def nit(self) -> int:
        return len(self._iterations) + self._solver.nit

    def run(self) -> Search[Status]:
        archive, fruitless, previous = self._archive, 0, None
        while True:
            status = yield from relayed(self._solver.run(), self._serve)
            if status not in _STALLED:
                return status
            ended = self._solver.result(Termination(status, 0, archive.history(), ()))
            self._row = archive.find(ended.x)
            row = yield from self._confirm()
            if not self._varies(row):
                return status
            fruitless = 0 if previous is None or self._gains(row, previous) else fruitless + 1
            left = (self._options.max_iterations or math.inf) - self.nit
            if fruitless == FRUITLESS_DESCENTS or left < 1 or not self._problem.space.n:
                return Status.NOISE
            previous, self._seed = row, self._seed + 1
            self._iterations += ended.iterations
            options = self._options
            options = replace(options, max_iterations=int(left)) if left < math.inf else options
            start = self._problem.within(self._problem.space, archive.x[row])
            self._solver = self._make(start, archive, options, self._seed)

    def current(self) -> int | Indices:
        return self._solver.current()

    def headline(self) -> tuple[str, float]:
        return self._solver.headline()

    def result(self, summary: Termination) -> Result:
        result, history = self._solver.result(summary), summary.history
        iterations = (*self._iterations, *result.iterations)
        result = replace(result, nit=len(iterations), iterations=iterations)
        row = self._archive.find(result.x) if self._row is None else self._row
        if row is None or not self._archive.is_good(row):
            return result
        chosen, k = select(history), len(history.objective_names)
        best = self._best(history, chosen, row)
        violation = 0.0 if len(chosen.feasible) else chosen.violation
        notes = [MARGIN_NOTE] * any(context(history).noise[k:])
        notes += [f"x is the least violating point, infeasible by {violation:.3g}."] * (
            violation > 0
        )
        message = summary.message(*notes).replace(EXPLANATIONS[Status.NOISE], _HIDDEN)
        return replace(
            result,
            x=history.x[best].copy(),
            fun=chosen.means[best, :k],
            constraints=chosen.means[best, k:],
            max_violation=violation,
            criticality=result.criticality
            if np.array_equal(history.x[best], result.x)
            else math.nan,
            message=result.message if result.success else message,
        )

    def _serve(self, request: Request) -> Search[Indices]:
        reply = yield request
        if isinstance(request, IterationDone):
            row = int(self._solver.current())
            self._row, self._stay = row, self._stay + 1 if row == self._row else 0
            if self._stay and self._stay % PATIENCE == 0 and self._varies(row):
                yield from self._repeat(row, min(REPLICATES, self._stay // PATIENCE + 1))
        return reply

    def _confirm(self) -> Search[int]:
        """Repeat the design that seems best until it still seems so."""
        assert self._row is not None
        while True:
            history = self._archive.history()
            row = self._archive.find(history.x[self._best(history, select(history), self._row)])
            assert row is not None
            self._row, runs = row, len(self._archive.log)
            yield from self._repeat(row, 2)
            if self._varies(row):
                yield from self._repeat(row, REPLICATES)
            if len(self._archive.log) == runs:
                return row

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
