"""The solver behind `minimize`: it chooses a search, and makes the `Result`."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from paretrust._descent.method import resolve
from paretrust._descent.search.base import LocalSearch
from paretrust._descent.search.mixed import MixedSearch
from paretrust._descent.search.replicating import ReplicatingSearch
from paretrust._descent.search.rescaling import continuous_search
from paretrust._descent.search.start import working_start
from paretrust._descent.stand_ins.search import assisted
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search, Termination
from paretrust._record.ranking import best_known
from paretrust._record.status import EXPLANATIONS, Status
from paretrust._results.result import Result
from paretrust._settings.options import Options
from paretrust._variables.branched import BranchedSpace
from paretrust._variables.mixed import MixedSpace

_SPENT = (Status.MAX_EVALS, Status.MAX_TIME)
_CUT_SHORT = (*_SPENT, Status.INTERRUPTED, Status.RUNNING, Status.EVALUATIONS_FAILED)
_NO_NEIGHBOUR = (
    "No neighbouring value or other level of a discrete variable is better, with the continuous "
    "variables as they are. A more distant design may be: pareto_front looks everywhere."
)
_NO_EXCHANGE = "Its absent ingredients were held at zero, and no single exchange is better. "
_CRITICAL_IN_PART = "The design is Pareto critical in its continuous variables. "
_HIDDEN_BY_DECLARED_NOISE = (
    "The noise hides any further gain, so criticality could not be shown. fun is the mean of the "
    "runs at x."
)


class PointSolver:
    def __init__(self, problem: Problem, archive: Archive, options: Options, seed: int) -> None:
        self._problem, self._archive, self._seed = problem, archive, seed
        self._method = resolve(options)
        self._search: LocalSearch | None = None

    @property
    def nit(self) -> int:
        return self._search.nit if self._search else 0

    def run(self) -> Search[Status]:
        problem, archive, method = self._problem, self._archive, self._method
        row = yield from working_start(problem, archive, self._seed)
        if row is None:
            return Status.EVALUATIONS_FAILED if archive.size else Status.INFEASIBLE
        kind = MixedSearch if isinstance(problem.space, MixedSpace) else continuous_search
        start_at = partial(assisted(kind) if archive.stand_ins else kind, problem, archive, method)
        if problem.noisy:
            self._search = ReplicatingSearch(problem, archive, method.parameters, start_at, row)
        else:
            self._search = start_at(row)
        return (yield from self._search.run(method.tolerances.iterations))

    def current(self) -> int:
        assert self._search is not None
        return self._search.row

    def headline(self) -> tuple[str, float]:
        return "criticality", self._search.omega if self._search else math.nan

    def result(self, end: Termination) -> Result:
        archive, search, k = self._archive, self._search, self._archive.layout.k
        row, notes = self._final_row(end.status), list(search.notes if search else ())
        if row is None:
            x, values = self._problem.starts[0], np.full(len(archive.layout.measured), np.nan)
            notes += ["No evaluation worked, so x is only the start."] * bool(archive.finished)
            violation = float(values[k:].max(initial=0.0))
            if end.status is Status.MAX_EVALS:
                end = replace(end, status=Status.EVALUATIONS_FAILED)
        else:
            violation = float(archive.values[row, k:].max(initial=0.0))
            if isinstance(search, ReplicatingSearch):
                row, violation = search.surest(end.history)
            x, values = archive.x[row], archive.user_values(row)
        if violation > 0:
            if end.status is Status.CRITICAL:
                end = replace(end, status=Status.INFEASIBLE)
            notes += ["No feasible point was found."] * (end.status in _SPENT)
            notes.append(f"x is the least violating point, infeasible by {violation:.3g}.")
        return Result(
            x=x.copy(),
            fun=values[:k],
            constraints=values[k:],
            max_violation=violation,
            criticality=math.nan if row is None or search is None else search.criticality(row),
            success=end.status is Status.CRITICAL,
            status=end.status,
            message=" ".join([self._explanation(end.status), *notes, *end.notes]),
            nfev=end.nfev,
            nit=self.nit,
            history=end.history,
            iterations=search.iterations() if search else (),
        )

    def _final_row(self, status: Status) -> int | None:
        """The last feasible iterate; or a point that beats it, if the run was cut short."""
        archive = self._archive
        good = np.flatnonzero(archive.good)
        if not len(good):
            return None
        row = self._search.row if self._search else archive.find(self._problem.starts[0])
        if row is None or not archive.is_good(row):
            row = int(good[0])
        elif archive.is_feasible(row) and status not in _CUT_SHORT:
            return row
        return best_known(archive, row, good)

    def _explanation(self, status: Status) -> str:
        space = self._problem.space
        if status is Status.NOISE and self._problem.noisy:
            return _HIDDEN_BY_DECLARED_NOISE
        if status is Status.CRITICAL and isinstance(space, MixedSpace):
            recipe = isinstance(space, BranchedSpace) and bool(space.branches.ingredients.any())
            critical = _CRITICAL_IN_PART * (not space.discrete.all())
            return critical + _NO_EXCHANGE * recipe + _NO_NEIGHBOUR
        return EXPLANATIONS[status]
