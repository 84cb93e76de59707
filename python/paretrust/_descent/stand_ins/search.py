"""The search behind `minimize` when there are stand-ins.

It first descends on the stand-ins, from the cheapest on, for as long as the truth confirms their
gains. The true descent goes on from there, and takes their curvature as its models' trend.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from paretrust._descent.method import Method
from paretrust._descent.search.base import LocalSearch, SearchInStages, Standstill, jump
from paretrust._descent.stand_ins.corrected import CorrectedArchive
from paretrust._descent.stand_ins.curvature import Curvature
from paretrust._descent.stand_ins.sources import Level, levels_of
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, IterationDone, Request, Search, relayed
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._types import Array, Indices

COARSE_TOLERANCE = 1e-3
"""A descent on a stand-in ends at this ω. Its own optimum is not worth more digits."""

NEAR_RADIUS = 0.01
"""The first radius after a confirmed descent on a stand-in, which ends near the true optimum."""

FREE_CALLS = 2
"""A model of data is free. It is checked as if this many times n + 1 calls cost one true run."""

KEPT_GAIN = 0.9
"""A design is confirmed if it keeps this share of the true gain of the last confirmed one."""

MOST_DOUBTS = 2
"""A descent on a stand-in ends after so many failed checks in a row; or after one, if it is the
first."""

REUSED_ROWS = 100
"""A descent after a new correction starts with so many of the last one's designs."""

SearchKind = Callable[[Problem, Archive, Method, int], LocalSearch]


def assisted(kind: SearchKind) -> SearchKind:
    """Only its first search uses the stand-ins. Under noise, later ones start past their help."""
    kinds = iter([partial(AssistedSearch, kind=kind)])
    return lambda *arguments: next(kinds, kind)(*arguments)


class AssistedSearch(SearchInStages):
    """`kind` makes the searches that it runs on the stand-ins and on the truth."""

    def __init__(
        self, problem: Problem, archive: Archive, method: Method, row: int, kind: SearchKind
    ) -> None:
        row = best_known(archive, row, np.array(archive.unasked, np.intp))
        super().__init__(Standstill(row))
        self._problem, self._archive, self._method, self._kind = problem, archive, method, kind
        self._start = self._safe = self._confirmed = row
        """`_confirmed` is the last design at which the truth has agreed with a stand-in. It may
        break a constraint. `_safe` is the last such design that is fit to be an answer."""
        self._ceiling = np.full(archive.layout.k, np.inf)
        """No answer may be worse than a feasible start, unless a reference point steers it."""
        if archive.is_feasible(row) and problem.reference() is None:
            self._ceiling = archive.values[row, : archive.layout.k].copy()
        self._curvature: Curvature | None = None

    @property
    def row(self) -> int:
        return self.stage.row if self._is_fit(self.stage.row) else self._safe

    def run(self, until: float = math.inf) -> Search[Status]:
        if self._curvature is None:
            yield from self._prepare(until)
        status = yield from relayed(self.stage.run(until - len(self.earlier)), self._serve)
        if status is not Status.MAX_ITERATIONS and not self._is_fit(self.stage.row):
            self.begin(self._kind(self._problem, self._archive, self._method, self._safe))
            status = yield from self.stage.run(until - len(self.earlier))
        return status

    def _prepare(self, until: float) -> Search[None]:
        problem, archive, method = self._problem, self._archive, self._method
        levels = levels_of(problem, archive) if problem.space.n else []
        helpful = []
        for level in levels:
            if self._may_descend(level) and (yield from self._descend_on(level, until)):
                helpful.append(level)
        best = (helpful or levels)[-1] if levels else None
        curvature = self._curvature = Curvature(problem, archive, best, method.parameters)
        if helpful:
            yield from curvature.measure_if_cheap(self._confirmed, self._start)
        method = replace(method, models=replace(method.models, trend=curvature.trend))
        if helpful and not problem.noisy:
            method = _with_radius(method, NEAR_RADIUS)
        self.begin(self._kind(problem, archive, method, self._confirmed))

    def _serve(self, request: Request) -> Search[Indices]:
        reply = yield request
        if isinstance(request, IterationDone) and self._curvature is not None:
            yield from self._curvature.renew_if_due(self.stage.row)
        return reply

    def _may_descend(self, level: Level) -> bool:
        """With true gradients, the stand-in's differences must cost less than a true run."""
        problem = self._problem
        if problem.has_gradients and level.cost * problem.space.n > 1:
            return False
        return level.is_whole and self._method.parameters.descends_on_stand_ins

    def _descend_on(self, level: Level, until: float) -> Search[bool]:
        """Returns whether the truth has confirmed any gain.

        A constant correction does not move the optimum of a black box's objectives. It does move
        that of constraints and formulas, and is then made again where the descent has ended.
        """
        problem, first = self._problem, self._confirmed
        limited = (problem.layout.columns_of(problem.expensive) >= problem.layout.k).any()
        rounds = self._method.parameters.corrections if limited or problem.simulations else 1
        known = self._archive.unit[:0]
        for _ in range(rounds):
            anchor = self._confirmed
            coarse = CorrectedArchive(problem, self._archive, level, anchor, problem.space)
            if self.nit >= until or not (yield from coarse.begin()):
                break
            yield from coarse.evaluate(known)
            yield from self._follow(coarse, level, until, near=anchor != self._start)
            if self._confirmed == anchor:
                break
            known = coarse.unit[coarse.good][-REUSED_ROWS:]
        return self._confirmed != first

    def _follow(
        self, coarse: CorrectedArchive, level: Level, until: float, *, near: bool
    ) -> Search[None]:
        """Descend on `coarse`, and ask the truth each time that the cost of that has doubled."""
        method, n = self._method, self._problem.space.n
        method = _with_tolerance(method, COARSE_TOLERANCE)
        method = _with_radius(method, 5 * NEAR_RADIUS) if near else method
        search = self._kind(self._problem, coarse, method, 0)
        period = 1 / level.cost if level.cost else FREE_CALLS * (n + 1)
        steps, begun, due, checked = search.run(), coarse.size, max(period, n + 4), 0
        anchor, doubts, goes_on = self._confirmed, 0, True
        while goes_on and self.nit < until and doubts < MOST_DOUBTS:
            goes_on = yield from coarse.iterate(steps)
            work = max(coarse.size - begun, search.nit)  # An iteration may find only known designs.
            if goes_on and work < due:
                continue
            due, doubts = 2 * work, doubts + 1 + (self._confirmed == anchor)
            if search.row != checked:
                checked = search.row
                (row,) = (yield Evaluate(coarse.unit[checked][None])).tolist()
                if self._confirms(row, anchor, coarse.values[checked] - coarse.values[0]):
                    doubts = 0
                    yield from self._move_to(row)

    def _confirms(self, row: int, anchor: int, predicted: Array) -> bool:
        """Whether the true values have changed from row `anchor` about as `predicted`.

        A row may be a little worse than the last confirmed one. The stand-in's own optimum is the
        better start even so, since its curvature is then the most like the truth's.
        """
        archive, k = self._archive, self._archive.layout.k
        if not archive.is_good(row) or (archive.values[row, :k] > self._ceiling).any():
            return False
        actual, earlier = archive.values[[row, self._confirmed]] - archive.values[anchor]
        sizes = np.abs(actual) + np.abs(predicted)
        counted = (sizes > 0) & ((np.arange(len(sizes)) < k) | (archive.values[anchor] > 0))
        direction = predicted[counted] / sizes[counted] / sizes[counted]
        return bool(actual[counted] @ direction > max(KEPT_GAIN * earlier[counted] @ direction, 0))

    def _move_to(self, row: int) -> Search[None]:
        archive, before, self._confirmed = self._archive, self._confirmed, row
        if archive.is_feasible(row) or not archive.is_feasible(self._safe):
            self._safe = row
        self.begin(Standstill(row), jump(archive, before, row))
        yield IterationDone()

    def _is_fit(self, row: int) -> bool:
        """Whether it would do as an answer, when `_safe` is the alternative."""
        archive = self._archive
        if archive.is_feasible(self._confirmed) or not archive.is_feasible(self._safe):
            return True
        objectives = archive.values[row, : len(self._ceiling)]
        return archive.is_feasible(row) and bool((objectives <= self._ceiling).all())


def _with_radius(method: Method, radius: float) -> Method:
    radius = min(method.radius.initial, max(radius, 100 * method.tolerances.radius))
    return replace(
        method,
        radius=replace(method.radius, initial=radius),
        models=replace(method.models, first_radius=radius),
    )


def _with_tolerance(method: Method, tolerance: float) -> Method:
    tolerance = max(method.tolerances.criticality, tolerance)
    return replace(
        method,
        tolerances=replace(method.tolerances, criticality=tolerance),
        phases=replace(method.phases, polish_below=tolerance),
    )
