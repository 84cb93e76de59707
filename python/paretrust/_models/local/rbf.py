"""Radial basis function models (section 4.3)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.local.base import LocalModel, Site
from paretrust._models.local.sampling import complete_set
from paretrust._native import core
from paretrust._settings.models import RBF

if TYPE_CHECKING:
    from paretrust._record.archive import Archive
    from paretrust._record.protocol import Search
    from paretrust._types import Indices

LEAST_PIVOT = 1e-7
"""τ² that an extra point must add to the Cholesky factor, as in ORBIT."""


class _LocalRbf(LocalModel):
    surrogate: core.RbfModel

    def __init__(self, archive: Archive, columns: Indices, spec: RBF, most: int) -> None:
        super().__init__(archive, columns)
        self._spec, self._most = spec, most

    def _start(self, site: Site, rows: list[int] | None) -> bool:
        """Start a model on the site and these n points; False if they are missing or degenerate."""
        if rows is None:
            return False
        shape = 20 / site.radius if self._spec.shape == "adaptive" else self._spec.shape
        points = self.archive.unit[rows]
        try:
            self.surrogate = core.RbfModel(self._spec.kernel, shape, site.x, site.radius, points)
        except ValueError:
            return False
        self._rows = [site.row, *rows]
        return True


class WideRbf(_LocalRbf):
    """The paper's construction: stored points first, and new ones at the trust region's edge."""

    def __init__(
        self, archive: Archive, columns: Indices, spec: RBF, most: int, near: float, far: float
    ) -> None:
        super().__init__(archive, columns, spec, most)
        self._near_factor, self._far_reach = near, far
        self._covered = 0

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        basis = core.AffineBasis(site.x)
        return (yield from self._complete(site, basis, self._near(site, basis), fully_linear))

    def improve(self, site: Site) -> Search[bool]:
        rows = self._near(site, core.AffineBasis(site.x))
        size = min(len(rows) + 1, len(site.x))
        yield from complete_set(self.archive, site, rows, site.radius, size)
        basis = core.AffineBasis(site.x)
        rows = self._near(site, basis)
        # In a thin region a new point's pivot stays small, so single steps would never finish.
        return (yield from self._complete(site, basis, rows, len(rows) <= self._covered))

    def _near(self, site: Site, basis: core.AffineBasis) -> list[int]:
        near = self._within(site, self._near_factor * site.radius)
        return self._poised(site, basis, near)

    def _within(self, site: Site, distance: float) -> Indices:
        return core.nearest_within(self.archive.unit, self.archive.good, site.x, distance)

    def _poised(self, site: Site, basis: core.AffineBasis, rows: Indices) -> list[int]:
        chosen: list[int] = rows[basis.select(self.archive.unit[rows], site.radius / 2)].tolist()
        return chosen

    def _complete(
        self, site: Site, basis: core.AffineBasis, near: list[int], fully_linear: bool
    ) -> Search[bool]:
        n, most = len(site.x), self._most
        # Only the nearest are tried, so that a long history costs no more than a short one.
        stored = self._within(site, self._far_reach)[: 10 * most]
        far = self._poised(site, basis, stored) if basis.missing and not fully_linear else []
        rows = yield from complete_set(self.archive, site, near + far, site.radius, n)
        if not self._start(site, rows):
            return False
        self._covered, self.fully_linear = len(near), not far
        self.spacing = math.inf if far else site.radius
        stored = stored[~np.isin(stored, self._rows)]
        added = self.surrogate.add_points(self.archive.unit[stored], most, LEAST_PIVOT, True)
        self.surrogate.fit(self.values_at(self._rows + stored[added].tolist()))
        return True


class CloseRbf(_LocalRbf):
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
