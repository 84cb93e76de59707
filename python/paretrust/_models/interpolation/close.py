"""An RBF on close points, over a quasi-Newton trend."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.interpolation.base import Site
from paretrust._models.interpolation.rbf import LEAST_PIVOT, LocalRbf
from paretrust._models.interpolation.sampling import complete_set
from paretrust._native import core
from paretrust._settings.models import RBF

if TYPE_CHECKING:
    from paretrust._record.archive import Archive
    from paretrust._record.protocol import Search
    from paretrust._types import Indices


class CloseRbf(LocalRbf):
    """n geometry points far closer than the step, a quadratic trend, and the latest trial points.

    The close points give a nearly exact gradient, so the model is fully linear for every radius
    from their spacing up (Lemma 1). Successive gradients give the trend its curvature.
    """

    fully_linear = True

    def __init__(
        self, archive: Archive, columns: Indices, spec: RBF, most: int, first_radius: float
    ) -> None:
        super().__init__(archive, columns, spec, most)
        self._first_radius = first_radius
        self._trend = core.SecantTrend()
        self._rows = [-1]
        self._trials: list[int] = []

    def start_from(self, model: core.Surrogate | None) -> None:
        """Take the Hessians of `model` for the trend, in place of all earlier gradients."""
        self._trend, self._rows = core.SecantTrend(model) if model else core.SecantTrend(), [-1]

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        if site.row == self._rows[0] and site.spacing == self.spacing:
            return True
        rows = yield from complete_set(self.archive, site, [], site.spacing, len(site.x))
        if not self._start(site, rows):
            return False
        self.spacing, self._trials = site.spacing, []
        self._values = self.values_at(self._rows)
        # A step of this length moves each variable by about the radius.
        reach = max(site.radius, self._first_radius) * math.sqrt(len(site.x))
        self._trend.observe(self.surrogate, self._values, reach)
        self.surrogate.fit(self._values, self._trend)
        return True

    def learn(self, row: int) -> bool:
        unit = self.archive.unit
        centre = unit[self._rows[0]]
        step = unit[row] - centre
        # So near the geometry points, the slopes' own error would pass for curvature.
        if row in self._trials or np.abs(step).max() < 3 * self.spacing:
            return False
        if self._trend.bend(step, self.values_at([row])[0] - self._values[0]):
            self._trials.insert(0, row)
        # Trials along the latest step give its shape. Far ones may have wild values, and those
        # to the side would open false wells between them.
        distances = np.linalg.norm(unit[self._trials] - centre, axis=1)
        length = np.linalg.norm(step)
        cosines = (unit[self._trials] - centre) @ step / (distances * length)
        near = np.array(self._trials, np.intp)[(distances <= 3 * length) & (cosines >= 0.9)]
        self.surrogate.drop_extra_points()
        added = self.surrogate.add_points(unit[near], self._most, LEAST_PIVOT, False)
        values = np.concatenate([self._values, self.values_at(near[added].tolist())])
        self.surrogate.fit(values, self._trend)
        return True
