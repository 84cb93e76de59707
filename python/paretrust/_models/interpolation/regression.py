"""The default model: Gaussian process regression on the points that are already paid for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.interpolation.base import LocalModel, Site, Targets
from paretrust._models.interpolation.sampling import complete_set
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search
from paretrust._variables.space import size_of

if TYPE_CHECKING:
    from paretrust._settings.descent import DescentParameters
    from paretrust._types import Array, Mask

MOST_FITS = 8
"""Up to so many black-box values each get a fit of their own, which suits them better. The others
share one, so that the cost of an iteration stays bounded."""
WINDOW, NOISY_WINDOW = 72, 100
"""The most points in a fit, unless 4n is more. A fit costs the cube of their number, and more
points saved no evaluations."""
WIDEST_SPACING = 0.1
"""The farthest that a point for a gradient lies from the iterate, however large the noise is.
Beyond this it would give a secant, and not a slope."""


class HistoryRegression(LocalModel):
    """It is fitted to the nearest stored points, and updated or fitted anew after each evaluation.

    It buys n points at the start, and later a single point only where steps keep failing.
    """

    is_regression = True
    surrogate: core.HistoryModel

    def __init__(self, targets: Targets, most: int | None, parameters: DescentParameters) -> None:
        super().__init__(targets)
        n, columns = self.archive.unit.shape[1], targets.columns.tolist()
        own = 0 if targets.are_outputs else MOST_FITS
        groups = [[column] for column in columns[:own]] + [columns[own:]] * (len(columns) > own)
        self.surrogate = core.HistoryModel(n, groups)
        self._most, self._parameters = most, parameters
        self._fitted_for = (-1, -1, -1)
        """The centre's row, the number of results and the rejections, at the last fit."""
        self._noisy, self._revisions = False, 0
        self._size = self._window()
        # An update adds to the points, so it would break a user's limit on them.
        self._may_update = parameters.updates_fits and most is None
        self._step = 0, 0
        """The rows of the last step's centre and end."""
        self._step_was_hidden = False
        """Whether the change that was predicted for that step was smaller than the noise."""

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        """Returns False if too many points fail, or if their values overflow."""
        if self._fitted_for == (site.row, len(self.archive.changed), site.rejections):
            return True
        if self._fitted_for[0] < 0 and not (yield from self._first_points(site)):
            return False
        geometry = site.rejections >= self._parameters.geometry_after or self._step_was_hidden
        if not self._fit(site, anew=geometry):
            return False
        if geometry:
            self._step_was_hidden = False
            widest = WIDEST_SPACING * size_of(site.x)
            start, end = map(self.archive.point_at, self._step)
            point = self.surrogate.geometry_point(site.region, end - start, site.radius, widest)
            yield Evaluate(point[None])
            return self._fit(site)
        return True

    def learn(self, row: int) -> bool:
        centre = self._fitted_for[0]
        self._step = centre, row
        if self._noisy and self._parameters.noisy_geometry:
            unit, fit = self.archive.unit, self.surrogate
            hidden = np.abs(fit.values(unit[centre]) - fit.values(unit[row])) <= fit.noise()
            self._step_was_hidden = bool(hidden.all() if self.targets.are_outputs else hidden.any())
        return False

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:
        self._noisy = bool(deviations.any())
        self._size = self._window()
        self.surrogate.set_noise(deviations, values, known.tolist())

    def smoothing(self) -> tuple[Array, Array] | None:
        return (self.surrogate.offsets(), self.surrogate.noise()) if self._noisy else None

    def _first_points(self, site: Site) -> Search[bool]:
        """n points that are poised with the centre: stored ones, and the rest at the radius."""
        archive, n, stored = self.archive, len(site.x), self.targets.around(site)
        poised = stored.poised(core.AffineBasis(site.x), 2 * site.radius, site.radius / 100)
        rows = yield from complete_set(archive, site, poised, site.radius, n)
        return rows is not None

    def _window(self) -> int:
        """The most points in a new fit."""
        n = self.archive.unit.shape[1]
        # In few variables, half as many points again as a quadratic has coefficients are enough.
        most = min(3 * (n + 1) * (n + 2) // 4 + 4, max(WINDOW, min(4 * n, n + 150)))
        if self._noisy:
            most = min(self._parameters.noisy_window * most, max(NOISY_WINDOW, most))
        return max(self._most - 1, n) if self._most else most

    def _fit(self, site: Site, anew: bool = False) -> bool:
        archive = self.archive
        # A result that finished no row may have changed the values of one that is in the fit.
        before, self._revisions = self._revisions, len(archive.changed) - len(archive.finished)
        update = self._may_update and not anew and self._revisions == before
        try:
            self.surrogate.fit(*self.targets.stored(), site.row, self._size, update)
        except ValueError:
            return False
        self._fitted_for = site.row, len(archive.changed), site.rejections
        return True
