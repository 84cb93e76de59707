"""The search behind `minimize` when some variables are discrete."""

import math

import numpy as np

from paretrust._descent.method import Method
from paretrust._descent.search.base import SearchInStages, Standstill, jump
from paretrust._descent.search.neighbours import Neighbours
from paretrust._descent.search.rescaling import continuous_search
from paretrust._descent.search.view import View
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import IterationDone, Search
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._variables.mixed import MixedSpace


class MixedSearch(SearchInStages):
    """Takes better neighbours while there are any, and descends in the continuous variables.

    The two alternate until a descent ends at a design that no neighbour beats.
    """

    def __init__(self, problem: Problem, archive: Archive, method: Method, row: int) -> None:
        assert isinstance(problem.space, MixedSpace)
        super().__init__(Standstill(row))
        self._problem, self._space, self._archive = problem, problem.space, archive
        self._method = method
        self._neighbours = Neighbours(problem, problem.space, archive, method.parameters)

    def run(self, until: float = math.inf) -> Search[Status]:
        archive, status = self._archive, None
        while self.nit < until:
            row = self.row
            better: int | None = best_known(archive, row, np.array(archive.unasked, dtype=np.intp))
            if better == row or status is not None:
                better = yield from self._neighbours.better_one(row)
            if better is not None:
                self.begin(Standstill(better), jump(archive, row, better))
                status = None
                yield IterationDone()
            elif status is not None:
                return status
            else:
                # The row may have been run a little outside the space, so its point is taken.
                held = self._space.holding(self._space.to_user(archive.unit[row]))
                assert held is not None
                self.begin(View(self._problem, archive, self._method, row, held, continuous_search))
                status = yield from self.stage.run(until - len(self.earlier))
                if status is Status.UNBOUNDED:
                    return status
        return Status.MAX_ITERATIONS
