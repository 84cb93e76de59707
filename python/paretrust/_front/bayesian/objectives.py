"""How the objectives of a design follow from the models, the formulas and the cheap functions.

The models know only what was measured, and the acquisition knows only scaled objectives. This is
the one place that says which objective comes from where.
"""

import numpy as np

from paretrust._front.bayesian.composed import FormulaPosterior
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.models import Posterior
from paretrust._front.bayesian.normalization import HUGE
from paretrust._front.bayesian.sampling import cheap_part
from paretrust._native import core
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._types import Array, Mask


class ObjectiveMap:
    """With `scalar` there is one objective, a weighted sum, which is modelled as a whole."""

    def __init__(
        self, problem: Problem, archive: Archive, *, scalar: bool, composed: FormulaPosterior | None
    ) -> None:
        self._problem, self._archive, self._composed = problem, archive, composed
        sources = [source for source in problem.cheap if source.constraints or not scalar]
        self._columns = problem.layout.columns_of(sources)
        self._functions = problem.cheap_functions(sources)
        objectives = np.arange(1 if scalar else problem.layout.k)
        self.expensive: Mask = ~np.isin(objectives, self._columns)
        self.modelled = self.expensive & ~np.isin(objectives, composed.columns if composed else [])
        """The objectives that need a Gaussian process of their own."""
        self.exact_part = self._exact_part(None)
        """The cheap objectives and the known constraints, for the core."""

    def exact_part_holding(self, x: Array, free: Mask) -> native.CheapPart:
        """`exact_part` in the subspace through `x` in which only the `free` variables move."""
        whole = self._problem.space.region
        ends = np.where(free, whole.lower, x), np.where(free, whole.upper, x)
        return self._exact_part(core.Region(*ends, whole.rows, whole.limits))

    def predict(
        self, posterior: Posterior, incumbents: Incumbents, points: Array
    ) -> tuple[Array, Array]:
        """The means and the standard deviations of the scaled objectives, with a row per point."""
        values = np.zeros((len(points), self._archive.layout.width))
        if len(self._columns):
            values[:, self._columns] = [self._functions.values(u) for u in points]
        if self._composed:
            values[:, self._composed.columns] = self._composed.predict(points)
        means = incumbents.scaled(values)
        deviations = np.zeros_like(means)
        for j, process in enumerate(posterior.objectives):
            if process is not None:
                means[:, j], deviations[:, j] = process.predict(points)
        return np.where(np.isfinite(means), means, HUGE), deviations

    def _exact_part(self, region: core.Region | None) -> native.CheapPart:
        notes = self._archive.notes
        return cheap_part(self._problem, self._functions, self._columns, notes, region)
