"""The corrector of the published method: a whole descent from each predicted design."""

import math
from functools import partial

import numpy as np

from paretrust._descent.loop import Descent
from paretrust._descent.method import resolve
from paretrust._front.continuation.corrector import Action
from paretrust._front.continuation.outline import Gap, Outline
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._record.status import Status
from paretrust._settings.options import Options
from paretrust._types import Array, Mask

OTHER_DESIGNS = 0.03
"""Points that descents have left on their way are corrected when no gap is wider than this."""

FAR = 1e3
"""An end is steered to by a reference point so many ranges beyond it, which it will not reach."""


class DescentCorrector:
    """The descents share one archive, so each model takes up the points of its neighbours."""

    def __init__(
        self, problem: Problem, archive: Archive, options: Options, outline: Outline
    ) -> None:
        self._problem, self._archive, self._outline = problem, archive, outline
        self._method = resolve(options)
        self._tried: set[object] = set()
        self._omegas: dict[int, float] = {}
        self._critical: set[int] = set()

    def most_urgent(self, busy: set[object]) -> Action | None:
        outline = self._outline
        for row, objective in outline.ends() if len(outline.front) and outline.k > 1 else ():
            if (key := objective.tobytes()) not in self._tried:
                return Action(math.inf, key, partial(self.seek, row, objective))
        for row in outline.rows.tolist():
            if row not in self._tried and (len(outline.front) or not self._tried):
                return Action(OTHER_DESIGNS, row, partial(self._descend, row, None))
        return None

    def fill(self, gap: Gap) -> Search[None]:
        (row,) = (yield Evaluate(gap.middle.x[None])).tolist()
        if self._archive.is_good(row) and row not in self._tried:
            yield from self._descend(row, None)

    def seek(self, row: int, objectives: Mask) -> Search[None]:
        self._tried.add(objectives.tobytes())
        values = self._archive.values[row, : self._outline.k]
        size = np.maximum(self._outline.ranges, np.where(values != 0, np.abs(values), 1.0))
        yield from self._descend(row, np.where(objectives, values - FAR * size, np.inf))

    def criticality(self, row: int) -> float:
        return self._omegas.get(row, math.nan)

    def has_converged(self) -> bool:
        return self._critical.issuperset(self._outline.rows.tolist())

    def _descend(self, row: int, reference: Array | None) -> Search[None]:
        if reference is None:
            self._tried.add(row)
        descent = Descent(self._problem.steered_to(reference), self._archive, self._method, row)
        status = yield from descent.run(self._method.tolerances.iterations)
        self._tried.add(descent.row)
        if descent.models.local.fully_linear:
            self._omegas[descent.row] = descent.criticality(descent.row)
        if status is Status.CRITICAL:
            self._critical.add(descent.row)
