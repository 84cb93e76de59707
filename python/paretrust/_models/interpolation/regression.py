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
    """It is fitted again to the nearest stored points after each evaluation.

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
        self._noisy = False
        self._step = np.zeros(n)
        """From the centre to the last trial point."""
        self._step_was_hidden = False
        """Whether the change that was predicted for that step was smaller than the noise."""

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        """Returns False if too many points fail, or if their values overflow."""
        if self._fitted_for == (site.row, len(self.archive.changed), site.rejections):
            return True
        if self._fitted_for[0] < 0 and not (yield from self._first_points(site)):
            return False
        if not self._fit(site):
            return False
        if site.rejections >= self._parameters.geometry_after or self._step_was_hidden:
            self._step_was_hidden = False
            widest = WIDEST_SPACING * size_of(site.x)
            point = self.surrogate.geometry_point(site.region, self._step, site.radius, widest)
            yield Evaluate(point[None])
            return self._fit(site)
        return True

    def learn(self, row: int) -> bool:
        unit, centre, fit = self.archive.unit, self._fitted_for[0], self.surrogate
        self._step = unit[row] - unit[centre]
        if self._noisy and self._parameters.noisy_geometry:
            hidden = np.abs(fit.values(unit[centre]) - fit.values(unit[row])) <= fit.noise()
            self._step_was_hidden = bool(hidden.all() if self.targets.are_outputs else hidden.any())
        return False

    def note_noise(self, deviations: Array, values: Array, known: Mask) -> None:
        self._noisy = bool(deviations.any())
        self.surrogate.set_noise(deviations, values, known.tolist())

    def smoothing(self) -> tuple[Array, Array] | None:
        return (self.surrogate.offsets(), self.surrogate.noise()) if self._noisy else None

    def _first_points(self, site: Site) -> Search[bool]:
        """n points that are poised with the centre: stored ones, and the rest at the radius."""
        archive, n = self.archive, len(site.x)
        near = core.nearest_within(archive.unit, archive.good, site.x, 2 * site.radius)
        poised = near[core.AffineBasis(site.x).select(archive.unit[near], site.radius / 100)]
        rows = yield from complete_set(archive, site, poised.tolist(), site.radius, n)
        return rows is not None

    def _fit(self, site: Site) -> bool:
        archive, n = self.archive, len(site.x)
        # In few variables, half as many points again as a quadratic has coefficients are enough.
        most = min(3 * (n + 1) * (n + 2) // 4 + 4, max(WINDOW, min(4 * n, n + 150)))
        if self._noisy:
            most = min(self._parameters.noisy_window * most, max(NOISY_WINDOW, most))
        most = max(self._most - 1, n) if self._most else most
        try:
            self.surrogate.fit(archive.unit, self.targets.table, archive.good, site.row, most)
        except ValueError:
            return False
        self._fitted_for = site.row, len(archive.changed), site.rejections
        return True
