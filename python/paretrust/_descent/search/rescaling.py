"""A descent that starts again in new coordinates when a variable outgrows its scale.

An unbounded variable is scaled by its start. A tiny start may be the variable's true size, or may
only mean "about zero". Only the run can tell.
"""

import math

import numpy as np

from paretrust._descent.loop import Descent
from paretrust._descent.method import Method
from paretrust._descent.search.base import LocalSearch, SearchInStages
from paretrust._descent.search.view import View
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._record.status import Status
from paretrust._types import Array
from paretrust._variables.space import Space

OUTGROWN = 100.0
"""A variable whose scale is below 1 gets a new one when it reaches this multiple of that scale."""


def continuous_search(problem: Problem, archive: Archive, method: Method, row: int) -> LocalSearch:
    space = problem.space
    small = np.isinf(space.upper - space.lower)
    if small.any():
        small &= space.stretch(archive.x[row]) > OUTGROWN
    return (RescalingSearch if small.any() else Descent)(problem, archive, method, row)


class RescalingSearch(SearchInStages):
    def __init__(self, problem: Problem, archive: Archive, method: Method, row: int) -> None:
        super().__init__(Descent(problem, archive, method, row))
        self._problem, self._archive, self._method = problem, archive, method
        self._sizes: Array = np.abs(problem.starts[0])
        """The variables' scales, where these are below 1."""
        stretch = problem.space.stretch(archive.x[row])
        self._sizes[problem.space.variables[stretch > 1]] = 1 / stretch[stretch > 1]

    def run(self, until: float = math.inf) -> Search[Status]:
        problem, status = self._problem, Status.MAX_ITERATIONS
        unbounded = np.isinf(problem.space.bounds.upper - problem.space.bounds.lower)
        while status is Status.MAX_ITERATIONS and self.nit < until:
            status = yield from self.stage.run(self.stage.nit + 1)
            reached = np.minimum(np.abs(self._archive.x[self.row]), 1.0)
            if (unbounded & (self._sizes > 0) & (reached > OUTGROWN * self._sizes)).any():
                self._sizes = np.where(self._sizes > 0, np.maximum(self._sizes, reached), 0.0)
                space = Space(problem.space.bounds, self._sizes[None], problem.linear)
                self.begin(View(problem, self._archive, self._method, self.row, space, Descent))
                status = Status.MAX_ITERATIONS
        return status
