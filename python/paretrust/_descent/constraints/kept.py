"""The cheap constraints with `keep_feasible`, which no evaluation may break."""

import numpy as np

from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._types import Array, Indices


class KeptConstraints:
    def __init__(self, problem: Problem) -> None:
        sources = [source for source in problem.cheap if source.keep_feasible is not False]
        self.columns: Indices = np.empty(0, np.intp)
        if sources:
            self._functions = problem.cheap_functions(sources)
            self._kept = np.concatenate([source.keep_feasible for source in sources])
            self.columns = problem.layout.columns_of(sources)[self._kept]

    def sampling_region(self, region: core.Region, x: Array, values: Array) -> core.Region:
        """`region`, cut by planes that lie halfway between x and the constraints' tangents."""
        if not len(self.columns):
            return region
        gradients = self._functions.jacobian(x)[self._kept]
        lengths = np.linalg.norm(gradients, axis=1)
        usable = np.isfinite(lengths) & (lengths > 0)
        normals = gradients[usable] / lengths[usable, None]
        room = -values[self.columns][usable] / lengths[usable]
        return region.with_rows(normals, normals @ x + room / 2)
