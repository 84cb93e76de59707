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
        stored = self.targets.around(site)
        self._choose_near(site, stored)
        return self._complete(site, stored, fully_linear)

    def improve(self, site: Site) -> Search[bool]:
        self._add_near(site)
        size = min(len(self._near_rows) + 1, len(site.x))
        yield from complete_set(self.archive, site, self._near_rows, site.radius, size, self._basis)
        stored = self._add_near(site)
        # In a thin region a new point's pivot stays small, so single steps would never finish.
        return (yield from self._complete(site, stored, len(self._near_rows) <= self._covered))

    def _choose_near(self, site: Site, stored: core.StoredPoints) -> None:
        """Choose poised points within θ₁Δ."""
        self._basis, reach = core.AffineBasis(site.x), self._near_factor * site.radius
        self._near_rows = stored.poised(self._basis, reach, site.radius / 2)
        self._chosen_for = site.row, site.radius, len(self.archive.finished)

    def _add_near(self, site: Site) -> core.StoredPoints:
        """The same, but in many variables only the newer points join those of the same site."""
        archive, (row, radius, known) = self.archive, self._chosen_for
        stored = self.targets.around(site)
        if len(site.x) < UPDATED_FROM or (row, radius) != (site.row, site.radius):
            self._choose_near(site, stored)
            return stored
        rows = np.array(sorted(archive.finished[known:]), np.intp)
        reach = self._near_factor * radius
        rows = rows[core.nearest_within(archive.unit[rows], archive.good[rows], site.x, reach)]
        poised = self._basis.select(archive.unit[rows], radius / 2)
        self._near_rows = self._near_rows + rows[poised].tolist()
        self._chosen_for = row, radius, len(archive.finished)
        return stored

    def _complete(self, site: Site, stored: core.StoredPoints, fully_linear: bool) -> Search[bool]:
        """Make the near points up to n, with far ones if that is allowed, and else new ones."""
        archive, n, rows, radius = self.archive, len(site.x), self._near_rows, site.radius
        self._covered, basis, far = len(rows), self._basis, []
        # Only the nearest are tried, so that a long history costs no more than a short one.
        tried = 10 * self._most
        if len(rows) < n and not fully_linear:
            if n >= UPDATED_FROM and self._update(site):
                self.fully_linear, self.spacing = False, math.inf
                return True
            basis = basis.copy()
            far = stored.poised(basis, self._far_reach, radius / 2, tried)
            rows = rows + far
        if len(rows) < n:
            if (whole := (yield from complete_set(archive, site, rows, radius, n, basis))) is None:
                return False
            rows, stored = whole, self.targets.around(site)
        shape = 20 / radius if self._spec.shape == "adaptive" else self._spec.shape
        try:
            self.surrogate, self._extras = stored.interpolant(
                self._spec.kernel,
                shape,
                radius,
                rows,
                self._far_reach,
                tried,
                self._most,
                LEAST_PIVOT,
            )
        except ValueError:
            return False
        self.fully_linear, self.spacing = not far, math.inf if far else radius
        self._rows, self._built_radius, self._newer = [site.row, *rows], radius, []
        self._built_after = self._updated_after = len(archive.finished)
        return True

    def _update(self, site: Site) -> bool:
        """Put the newer points in the place of the farthest, in O(n²) each, if that will do.

        The model's first n + 1 points then stand in for the far ones, so it is not fully linear.
        """
        archive, n = self.archive, len(site.x)
        low, high = (share * self._built_radius for share in RADIUS_RANGE)
        if not low <= site.radius <= high or self._spec.shape == "adaptive":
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
        added = self.surrogate.add_points(archive.unit[order], self._most, LEAST_PIVOT, True)
        self._newer += [order[i] for i in added]
        self._updated_after = len(archive.finished)
        rows = self._rows + self._extras + self._newer
        if site.row not in rows:
            return False
        self.surrogate.fit(self.targets.at(rows))
        return True
