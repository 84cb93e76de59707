"""The solver behind `minimize` when some variables are discrete."""

import math
from dataclasses import replace

import numpy as np

from paretrust._descent.held import HeldDescent
from paretrust._descent.neighbours import Neighbours
from paretrust._descent.solver import PointSolver
from paretrust._descent.start import working_start
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import IterationDone, Search, Termination
from paretrust._record.ranking import best_known
from paretrust._record.status import EXPLANATIONS, Status
from paretrust._results.result import Iteration, Result
from paretrust._settings.options import Options
from paretrust._variables.mixed import MixedSpace

_FINAL = (Status.MAX_ITERATIONS, Status.UNBOUNDED)
_NO_NEIGHBOUR = (
    "No neighbouring value or other level of a discrete variable is better, with the continuous "
    "variables as they are. A more distant design may be: pareto_front looks everywhere."
)
_CRITICAL_IN_PART = "The design is Pareto critical in its continuous variables."


class MixedSolver:
    """Takes better neighbours while there are any, and descends in the continuous variables.

    The two alternate until a descent ends at a design that no neighbour beats.
    """

    def __init__(self, problem: Problem, archive: Archive, options: Options, seed: int) -> None:
        assert isinstance(problem.space, MixedSpace)
        self._problem, self._space, self._archive = problem, problem.space, archive
        self._options, self._seed = options, seed
        self._row: int | None = None
        self._descent: HeldDescent | None = None
        """The one that is going on, or that has ended at `_row`."""
        self._iterations: list[Iteration] = []
        """Those before it."""

    @property
    def nit(self) -> int:
        return len(self._iterations) + (self._descent.solver.nit if self._descent else 0)

    def run(self) -> Search[Status]:
        archive = self._archive
        row = self._row = yield from working_start(self._problem, archive, self._seed)
        if row is None:
            return Status.EVALUATIONS_FAILED if archive.size else Status.INFEASIBLE
        neighbours, status = Neighbours(self._problem, self._space, archive), None
        while status not in _FINAL:
            if self.nit >= (self._options.max_iterations or math.inf):
                return Status.MAX_ITERATIONS
            better: int | None = best_known(archive, row, np.array(archive.unasked, dtype=np.intp))
            if better == row or status is not None:
                better = yield from neighbours.better_one(row)
            if better is not None:
                self._move(row, better)
                row, status = better, None
                yield IterationDone()
            elif status is not None:
                break
            else:
                descent = self._descent = self._held(row)
                status = yield from descent.run()
                row = self._row = descent.row_of(self._ended(descent, status).x)
        assert status is not None
        return status

    def current(self) -> int:
        assert self._row is not None
        return self._descent.current() if self._descent else self._row

    def headline(self) -> tuple[str, float]:
        return self._descent.solver.headline() if self._descent else ("criticality", math.nan)

    def result(self, summary: Termination) -> Result:
        if self._row is None:
            plain = PointSolver(self._problem, self._archive, self._options, self._seed)
            return plain.result(summary)
        result = (self._descent or self._held(self._row)).solver.result(summary)
        message = result.message
        if result.success:
            own = [_CRITICAL_IN_PART] * (not self._space.discrete.all()) + [_NO_NEIGHBOUR]
            message = message.replace(EXPLANATIONS[Status.CRITICAL], " ".join(own))
        iterations = (*self._iterations, *result.iterations)
        return replace(result, message=message, nit=len(iterations), iterations=iterations)

    def _held(self, row: int) -> HeldDescent:
        options, space = self._options, self._space.holding(self._archive.x[row])
        assert space is not None
        if options.max_iterations is not None:
            options = replace(options, max_iterations=max(1, options.max_iterations - self.nit))
        return HeldDescent(self._problem, self._archive, options, self._seed, space=space, row=row)

    def _ended(self, descent: HeldDescent, status: Status) -> Result:
        return descent.solver.result(Termination(status, 0, self._archive.history(), ()))

    def _move(self, row: int, better: int) -> None:
        """Record the move as an iteration, in which no model had a part."""
        if self._descent is not None:
            self._iterations += self._ended(self._descent, Status.RUNNING).iterations
        archive = self._archive
        ends = archive.x[[row, better]]
        iteration = Iteration(
            x=ends[0].copy(),
            fun=archive.user_values(row)[: archive.layout.k],
            radius=float(np.abs(archive.unit[better] - archive.unit[row]).max()),
            omega=math.nan,
            rho=math.nan,
            kind="successful",
            region=np.sort(ends, axis=0).T,
        )
        self._iterations.append(iteration)
        self._row, self._descent = better, None
