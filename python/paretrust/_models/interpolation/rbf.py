"""Radial basis function models (section 4.3)."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.interpolation.base import LocalModel, Site, Targets
from paretrust._models.interpolation.sampling import complete_set
from paretrust._native import core
from paretrust._settings.models import RBF

if TYPE_CHECKING:
    from paretrust._record.protocol import Search
    from paretrust._types import Indices

LEAST_PIVOT = 1e-7
"""τ² that an extra point must add to the Cholesky factor, as in ORBIT."""
UPDATED_FROM = 20
"""In fewer variables, building a model anew takes no longer than updating it."""
MOST_UPDATES = 0.25
"""The most points that updates add to a model, as a share of n. Making room for one adds all the
newer points again, so beyond this a new model is cheaper."""
SPARE_ROOM = 0.06
"""When far points must make room, this share of n goes with them, so that it happens seldom.
Dropping more would save time, and lose curvature."""
RADIUS_RANGE = 1 / 8, 2.1
"""A model is updated only while the radius is within these multiples of the one that it was built
for. Beyond them, its points no longer suit the trust region."""


class InterpolatingRbf(LocalModel):
    """The paper's construction: stored points first, and new ones at the trust region's edge."""

    surrogate: core.RbfModel

    def __init__(self, targets: Targets, spec: RBF, most: int, near: float, far: float) -> None:
        super().__init__(targets)
        self._spec, self._most = spec, most
        self._near_factor, self._far_reach = near, far
        self._covered = 0
        self._near_rows: list[int] = []
        """The poised points within θ₁Δ of the last site; `_basis` holds their span."""
        self._basis: core.AffineBasis
        self._chosen_for = (-1, 0.0, 0)
        """That site's row and radius, and how many points had been evaluated."""
        self._built_radius, self._built_after = math.nan, 0
        self._extras: list[int] = []
        """The rows beyond the first n + 1 that the model was built with, nearest first."""
        self._newer: list[int] = []
        """Those that updates have added after them."""
        self._updated_after = 0

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        self._choose_near(site, anew=True)
        return (yield from self._complete(site, fully_linear))

    def improve(self, site: Site) -> Search[bool]:
        n = len(site.x)
        self._choose_near(site, anew=n < UPDATED_FROM)
        size = min(len(self._near_rows) + 1, n)
        yield from complete_set(self.archive, site, self._near_rows, site.radius, size, self._basis)
        self._choose_near(site, anew=n < UPDATED_FROM)
        # In a thin region a new point's pivot stays small, so single steps would never finish.
        return (yield from self._complete(site, len(self._near_rows) <= self._covered))

    def _choose_near(self, site: Site, anew: bool) -> None:
        """Choose poised points within θ₁Δ; unless `anew`, only add to those of the same site."""
        archive, (row, radius, known) = self.archive, self._chosen_for
        reach = self._near_factor * site.radius
        if anew or (row, radius) != (site.row, site.radius):
            self._basis, self._near_rows = core.AffineBasis(site.x), []
            rows = core.nearest_within(archive.unit, archive.good, site.x, reach)
        else:
            rows = np.array(archive.finished[known:], np.intp)
            rows.sort()
            rows = rows[core.nearest_within(archive.unit[rows], archive.good[rows], site.x, reach)]
        self._near_rows = self._near_rows + self._poised(site, self._basis, rows)
        self._chosen_for = site.row, site.radius, len(archive.finished)

    def _poised(self, site: Site, basis: core.AffineBasis, rows: Indices) -> list[int]:
        poised = basis.select(self.archive.unit.take(rows, 0), site.radius / 2)
        chosen: list[int] = rows.take(poised).tolist()
        return chosen

    def _complete(self, site: Site, fully_linear: bool) -> Search[bool]:
        archive, n, near = self.archive, len(site.x), self._near_rows
        self._covered = len(near)
        if len(near) < n and not fully_linear and self._update(site):
            self.fully_linear, self.spacing = False, math.inf
            return True
        # Only the nearest are tried, so that a long history costs no more than a short one.
        stored = core.nearest_within(archive.unit, archive.good, site.x, self._far_reach)
        stored, basis = stored[: 10 * self._most], self._basis.copy()
        far = self._poised(site, basis, stored) if basis.missing and not fully_linear else []
        rows = yield from complete_set(archive, site, near + far, site.radius, n, basis)
        if not self._start(site, rows):
            return False
        self.fully_linear, self.spacing = not far, math.inf if far else site.radius
        used = np.zeros(archive.size, bool)
        used.put(self._rows, True)
        self._extras = self._add(stored[~used[stored]])
        self._built_radius, self._newer = site.radius, []
        self._built_after = self._updated_after = len(archive.finished)
        self.surrogate.fit(self.targets.at(self._rows + self._extras))
        return True

    def _start(self, site: Site, rows: list[int] | None) -> bool:
        """Start a model on the site and these n points; False if they are missing or degenerate."""
        if rows is None:
            return False
        shape = 20 / site.radius if self._spec.shape == "adaptive" else self._spec.shape
        points = self.archive.unit.take(rows, 0)
        try:
            self.surrogate = core.RbfModel(self._spec.kernel, shape, site.x, site.radius, points)
        except ValueError:
            return False
        self._rows = [site.row, *rows]
        return True

    def _update(self, site: Site) -> bool:
        """Put the newer points in the place of the farthest, in O(n²) each, if that will do.

        The model's first n + 1 points then stand in for the far ones, so it is not fully linear.
        """
        archive, n = self.archive, len(site.x)
        low, high = (share * self._built_radius for share in RADIUS_RANGE)
        if n < UPDATED_FROM or not low <= site.radius <= high or self._spec.shape == "adaptive":
            return False
        waiting = len(archive.finished) - self._built_after
        room = self._most - n - 1 - waiting
        if waiting > MOST_UPDATES * n or room < 0:
            return False
        if len(self._extras) > room:
            del self._extras[max(room - int(SPARE_ROOM * n), 0) :]
            self.surrogate.drop_extra_points(len(self._extras))
            self._newer, self._updated_after = [], self._built_after
        fresh = filter(archive.is_good, archive.finished[self._updated_after :])
        # The iterate goes first, since the model must meet its values.
        order = sorted(fresh, key=lambda row: (row != site.row, -row))
        self._newer += self._add(np.array(order, np.intp))
        self._updated_after = len(archive.finished)
        rows = self._rows + self._extras + self._newer
        if site.row not in rows:
            return False
        self.surrogate.fit(self.targets.at(rows))
        return True

    def _add(self, rows: Indices) -> list[int]:
        added = self.surrogate.add_points(
            self.archive.unit.take(rows, 0), self._most, LEAST_PIVOT, True
        )
        chosen: list[int] = rows.take(added).tolist()
        return chosen
