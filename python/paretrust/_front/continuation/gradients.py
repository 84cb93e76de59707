"""Where the continuation's gradients come from: the user, or else differences."""

import math

import numpy as np

from paretrust._front.continuation.anchors import Anchors
from paretrust._front.continuation.columns import Columns
from paretrust._front.continuation.differences import SPACINGS, Differences
from paretrust._front.continuation.parameters import ContinuationParameters
from paretrust._models.interpolation.base import Site, Targets
from paretrust._models.verification import verify
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

CHECK_GROWTH = 50
"""The user's gradients are probed at the first anchor, and again after so many times more."""


class Gradients:
    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        parameters: ContinuationParameters,
        rng: np.random.Generator,
    ) -> None:
        self._problem, self._archive, self._parameters = problem, archive, parameters
        self.columns = Columns(problem, archive)
        self.anchors = Anchors(archive, self.columns, parameters)
        self._differences = Differences(problem.space, archive, self.columns, rng)
        self._looked_at: set[int] = set()
        self._distrusted, self._check_at = 0, 1
        self.are_free = problem.has_gradients or not len(self.columns.modelled)
        """Whether a new design is likely to come with all its gradients."""

    @property
    def cost(self) -> int:
        """The evaluations that `buy` is likely to take."""
        return 1 if self.are_free else self._differences.cost

    def take(self, row: int) -> bool:
        """Make a good row an anchor if it came with all its gradients. Says whether it is one."""
        if row not in self._looked_at and row not in self.anchors:
            self._looked_at.add(row)
            if (given := self._given(row)) is not None:
                self.anchors.add(row, given, measured=True)
                self.are_free = True
        return row in self.anchors

    @property
    def need_checking(self) -> bool:
        return self._problem.has_gradients and self.are_free and len(self.anchors) >= self._check_at

    def check(self) -> Search[None]:
        """Probe the latest anchor's gradients. No step would show a slope that is wrongly zero."""
        archive, problem, row = self._archive, self._problem, self.anchors.rows[-1]
        self._check_at *= CHECK_GROWTH
        targets = [Targets(archive, archive.layout.columns_of(problem.black_boxes))]
        if problem.simulations:
            targets.append(Targets(archive, np.flatnonzero(problem.formulas().used), True))
        site = Site(row, archive.unit[row].copy(), 1.0, SPACINGS[0], problem.space.region)
        for own in (own for own in targets if len(own.columns)):
            yield from verify(own, site, np.zeros(len(own.columns)))

    def were_refuted(self) -> bool:
        """Whether the values have newly contradicted the user's gradients. All anchors then go."""
        before, self._distrusted = self._distrusted, self._archive.distrusted()
        if self._distrusted > before:
            self.anchors = Anchors(self._archive, self.columns, self._parameters)
            self.are_free = False
        return self._distrusted > before

    def buy(self, row: int, truncation: float) -> Search[None]:
        """Make a good row an anchor, unless too many points fail."""
        archive, space = self._archive, self._problem.space
        if self.are_free:
            # Earlier data has no gradients, and a root has none on its bound. A close point has.
            x = archive.unit[row]
            inwards = np.where(x == space.interior, space.lower, space.interior) - x
            (close,) = (yield Evaluate(x[None] + SPACINGS[0] * inwards)).tolist()
            if archive.is_good(close) and (given := self._given(close)) is not None:
                archive.set_aside([close])
                self.anchors.add(row, given, measured=True)
                return
            self.are_free = False
        if (found := (yield from self._differences.at(row, truncation))) is not None:
            given = self.columns.given_gradients(row)
            jacobian = np.where(np.isfinite(given), given, found.jacobian)
            self.anchors.add(row, jacobian, measured=found.complete)

    def criticality(self, row: int, scales: Array) -> float:
        """ω at a good row, with the objectives in `scales`; NaN if it was not measured."""
        known = self.anchors.centre(row).jacobian if row in self.anchors.measured else None
        jacobian = self._given(row) if known is None else known
        return math.nan if jacobian is None else self.columns.criticality(row, jacobian, scales)

    def _given(self, row: int) -> Array | None:
        given = self.columns.given_gradients(row)
        return given if np.isfinite(given).all() else None
