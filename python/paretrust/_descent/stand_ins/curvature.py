"""When a descent buys the curvature of a stand-in.

All second differences take n(n + 3)/2 runs. At a twentieth of the cost, that is less than one true
gradient in up to 37 variables, whereas the truth shows its curvature only after many gradients.
"""

import numpy as np

from paretrust._descent.stand_ins.corrected import CorrectedArchive
from paretrust._descent.stand_ins.sources import Level
from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.stencil import sample_stencil
from paretrust._models.interpolation.trended import Stencil, Trend
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._settings.descent import DescentParameters
from paretrust._variables.mixed import MixedSpace
from paretrust._variables.space import size_of

SPACING = 1e-3
"""Of the differences. At ten times this, the third derivatives swamp the least eigenvalues of an
ill-conditioned Hessian. Closer points would magnify any roughness of the coarse model."""

AFFORDABLE = 2
"""After a stand-in has helped, its curvature is bought at once if that costs at most so many true
gradients."""

THRIFT = 5
"""Otherwise, and for each renewal, the truth must first have cost this many times as much."""


class Curvature:
    """Keeps `trend` up to date. Noise would swamp second differences, so with it there is none."""

    def __init__(
        self, problem: Problem, archive: Archive, level: Level | None, parameters: DescentParameters
    ) -> None:
        self._problem, self._archive, self._parameters = problem, archive, parameters
        n = int((~problem.space.discrete).sum())
        wanted = parameters.stand_in_trend and not (problem.noisy or problem.has_gradients)
        self._level = level if wanted and 0 < n <= parameters.regression_variables else None
        self.trend = Trend(parameters.trend_contest) if self._level else None
        self._gradient = n + 1
        self._cost = max(n * (n + 3) / 2 * level.cost, 1.0) if level else np.inf
        self._row, self._since = -1, archive.size

    def measure_if_cheap(self, row: int, start: int) -> Search[None]:
        """Measure it at `row`. The changes since row `start` give the stand-in's scale."""
        if self._cost <= AFFORDABLE * self._gradient:
            yield from self._measure(row, start)

    def renew_if_due(self, row: int) -> Search[None]:
        """Measure it again if the iterate has left its neighbourhood, unless it has not helped."""
        archive = self._archive
        if archive.size - self._since < max(THRIFT * self._cost, self._gradient):
            return
        if self._row >= 0:
            distance = np.abs(archive.unit[row] - archive.unit[self._row]).max()
            if distance < self._parameters.trend_reach * size_of(archive.unit[row]):
                return
        yield from self._measure(row, self._row)

    def _measure(self, row: int, other: int) -> Search[None]:
        problem, archive, trend = self._problem, self._archive, self.trend
        if self._level is None or trend is None or trend.is_refuted:
            return
        self._row, self._since = row, archive.size
        space = whole = problem.space
        if isinstance(whole, MixedSpace):
            space = whole.holding(whole.to_user(archive.unit[row])) or whole
        coarse = CorrectedArchive(problem, archive, self._level, row, space)
        if space.discrete.any() or not space.n or not (yield from coarse.begin()):
            return
        x, spacing = coarse.unit[0].copy(), SPACING * size_of(coarse.unit[0])
        edges = space.region.spanning_steps(x, spacing)
        site = Site(0, x, spacing, spacing, space.region)
        rows = yield from coarse.serving(sample_stencil(coarse, site, edges, 2))
        if rows is None:
            return
        check = None
        if other >= 0 and space.inside(archive.x[[other]])[0]:
            (own,) = yield from coarse.evaluate(space.place(archive.x[other])[None])
            check = (int(own), archive, other) if coarse.is_good(own) else None
        trend.renew(Stencil(coarse, space, edges, rows, check))
