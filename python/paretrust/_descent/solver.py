"""The solver behind `minimize`."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from paretrust._descent.errors import NEIGHBOURHOOD
from paretrust._descent.iterate import Finding
from paretrust._descent.loop import descend, first_iterate
from paretrust._descent.method import resolve
from paretrust._descent.report import Trace
from paretrust._descent.start import working_start
from paretrust._descent.surrogates import Breakdown, Surrogates
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search, Termination
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._results.result import Result
from paretrust._settings.options import Options
from paretrust._variables.space import size_of

_STALLED = (Status.NOISE, Status.SMALL_RADIUS)
_CUT_SHORT = (Status.MAX_EVALS, Status.INTERRUPTED, Status.RUNNING, Status.EVALUATIONS_FAILED)
_PUBLISHED_TEST = (
    "This rests on the published test, whose models may be too wide to show the true slope. To "
    "make sure, raise max_criticality_loops and lower critical_radius, or go on with Options()."
)


class PointSolver:
    """Finds a start that works, descends from it, and makes the `Result`."""

    def __init__(self, problem: Problem, archive: Archive, options: Options, seed: int) -> None:
        self._problem, self._archive, self._seed = problem, archive, seed
        self._method = resolve(options)
        self._models: Surrogates | None = None
        self._trace = Trace()
        self._note = ""

    @property
    def nit(self) -> int:
        return self._trace.nit

    def run(self) -> Search[Status]:
        archive = self._archive
        row = yield from working_start(self._problem, archive, self._seed)
        if row is None:
            return Status.EVALUATIONS_FAILED if archive.size else Status.INFEASIBLE
        if self._problem.space.n == 0:
            feasible = (archive.values[row, self._problem.layout.k :] <= 0).all()
            return Status.CRITICAL if feasible else Status.INFEASIBLE
        status = yield from self._descend(row, earlier_rows=0)
        if status in _STALLED and (own := self._own_neighbour(row)) is not None:
            return (yield from self._descend(own, earlier_rows=len(archive.unasked)))
        return status

    def _descend(self, row: int, earlier_rows: int) -> Search[Status]:
        problem, method = self._problem, self._method
        models = self._models = Surrogates(
            problem, self._archive, problem.space.region, method.geometry, method.units
        )
        models.precise |= earlier_rows > 0  # A fit to rounded earlier data would stall again.
        at = first_iterate(row, models, method, earlier_rows)
        try:
            return (yield from descend(at, models, method, self._trace))
        except Breakdown as breakdown:
            self._note = breakdown.note
            return breakdown.status

    def _own_neighbour(self, start: int) -> int | None:
        """A row to go on from, if a stall may come only from the rounding of earlier data.

        It is the nearest that this run evaluated, is feasible, and is no worse than the start.
        """
        archive, at, k = self._archive, self._trace.at, self._archive.layout.k
        assert at is not None
        if not archive.unasked:
            return None
        ceiling = np.r_[archive.values[start, :k], np.zeros(archive.layout.width - k)]
        usable = archive.good & (archive.values <= ceiling).all(axis=1)
        usable[archive.unasked] = False
        rows = core.nearest_within(archive.unit, usable, at.x, NEIGHBOURHOOD * size_of(at.x))
        return int(rows[0]) if len(rows) else None

    def current(self) -> int:
        at = self._trace.at
        assert at is not None
        return at.row if at.last_feasible is None else at.last_feasible

    def headline(self) -> tuple[str, float]:
        return "criticality", self._trace.omega

    def result(self, summary: Termination) -> Result:
        archive, k = self._archive, self._archive.layout.k
        row = self._final_row(summary.status)
        notes = [self._note] if self._note else []
        if self._trace.at and self._trace.at.finding is Finding.CRITICAL_AS_PUBLISHED:
            notes.append(_PUBLISHED_TEST)
        if row is None:
            x, values = (
                self._problem.starts[0].copy(),
                np.full(len(archive.layout.measured), np.nan),
            )
            if archive.finished:
                notes.append("No evaluation worked, so x is only the start.")
        else:
            x, values = archive.x[row].copy(), archive.user_values(row)
        violation = float(archive.layout.for_solvers(values)[k:].max(initial=0.0))
        if violation > 0:
            if summary.status is Status.MAX_EVALS:
                notes.append("No feasible point was found.")
            notes.append(f"x is the least violating point, infeasible by {violation:.3g}.")
        if row is None and summary.status is Status.MAX_EVALS:
            summary = replace(summary, status=Status.EVALUATIONS_FAILED)
        return Result(
            x=x,
            fun=values[:k],
            constraints=values[k:],
            max_violation=violation,
            criticality=self._criticality(row),
            success=summary.status is Status.CRITICAL,
            status=summary.status,
            message=summary.message(*notes),
            nfev=summary.nfev,
            nit=self.nit,
            history=summary.history,
            iterations=self._trace.iterations(archive, self._problem.space),
        )

    def _final_row(self, status: Status) -> int | None:
        """The last feasible iterate; or a point that beats it, if the run was cut short."""
        good = np.flatnonzero(self._archive.good)
        if not len(good):
            return None
        feasible = self._trace.at.last_feasible if self._trace.at else None
        if feasible is not None and status not in _CUT_SHORT:
            return feasible
        if feasible is None:
            start = self._archive.find(self._problem.starts[0])
            feasible = start if start is not None and self._archive.is_good(start) else int(good[0])
        return best_known(self._archive, feasible, good)

    def _criticality(self, row: int | None) -> float:
        space, models = self._problem.space, self._models
        if row is not None and space.n == 0:
            return 0.0
        if row is not None and models is not None and models.local.built:
            x = self._archive.unit[row]
            # A cheap function that ended the run may raise again; the result matters more.
            with contextlib.suppress(Exception):
                jacobian = models.local.stack.jacobian(x)
                steps = space.region.steps_from(x, 1.0)
                return core.criticality(self._archive.values[row], jacobian, models.k, steps)
        return math.nan
