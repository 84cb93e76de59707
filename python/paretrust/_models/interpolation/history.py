"""The default RBF: fitted to the points that are paid for, with close points where those win."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from paretrust._models.interpolation.base import LocalModel, Site
from paretrust._models.interpolation.sampling import complete_set
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search
from paretrust._variables.space import size_of

if TYPE_CHECKING:
    from paretrust._models.interpolation.close import CloseRbf
    from paretrust._record.archive import Archive
    from paretrust._types import Array, Indices


MOST_VARIABLES = 50
"""A fit costs the cube of it. Beyond, the evaluations that it saves are few against that time."""
MOST_OUTPUTS = 8
"""Each output has a fit of its own, while close points serve all at one price."""
WINDOW, NOISY_WINDOW = 72, 100
"""A fit costs the cube of its points, and more than these saved no evaluations."""
GEOMETRY_AFTER = 2
"""Rejections in a row. The first mostly shows too long a step, and its point mends the model."""
CLOSE_AFTER = 6
"""Rejections in a row that show exact values to be too rough, or too stiff, for a smooth fit."""
LAST_DIGITS = 1e-6
"""The radius below which one exact gradient ends the descent sooner than further fits would."""
WIDEST_GEOMETRY = 0.1
"""However large the noise, wider points would give a secant and not a slope."""
LEEWAY = 4.0
"""In standard deviations. A smaller miss is noise: blaming the radius would close it for good."""


class HistoryRbf(LocalModel):
    """Refits the nearest stored points after each evaluation, and buys one only after failures.

    It hands over to `close` for an iterate where full linearity is demanded, for the last digits,
    and for ever more iterates each time that its steps keep failing.
    """

    def __init__(self, archive: Archive, columns: Indices, close: CloseRbf) -> None:
        super().__init__(archive, columns)
        n = archive.unit.shape[1]
        self._close = close
        self._fit = core.HistoryModel(n, columns.tolist())
        self._fitted_for = (-1, -1, -1)
        """The centre, the archive's size and the rejections, at the last fit."""
        self._noisy = False
        self._step = np.zeros(n)
        """To the last trial point."""
        self._blurred = False
        """Whether the gain that was promised for it lay within the noise."""
        self._close_row = -1
        self._close_left, self._close_spell = 0, 1

    def build(self, site: Site, fully_linear: bool) -> Search[bool]:
        if not (fully_linear or self._needs_close(site)) and (yield from self._refit(site)):
            self.surrogate, self.spacing = self._fit, math.inf
            self.fully_linear, self.provisional = False, True
            return True
        if self.provisional:
            self._close.start_from(self._fit if site.rejections <= GEOMETRY_AFTER else None)
        if not (yield from self._close.build(site, fully_linear)):
            return False
        self._close_row = site.row
        self.surrogate, self.spacing = self._close.surrogate, self._close.spacing
        self.fully_linear, self.provisional = True, False
        return True

    def learn(self, row: int) -> bool:
        if not self.provisional:
            return self._close.learn(row)
        unit, centre = self.archive.unit, self._fitted_for[0]
        self._step = unit[row] - unit[centre]
        if self._noisy:
            promised = self._fit.values(unit[centre]) - self._fit.values(unit[row])
            self._blurred = bool((np.abs(promised) < self._fit.noise()).any())
        return False

    def note_noise(self, deviations: Array, values: Array) -> None:
        self._noisy = bool(deviations[self.columns].any())
        self._fit.set_noise(deviations[self.columns], values[self.columns])

    def leeway(self) -> Array | float:
        if not (self.provisional and self._noisy):
            return 0.0
        return self._fit.offsets() + LEEWAY * self._fit.noise()

    def _needs_close(self, site: Site) -> bool:
        if site.precise or len(site.x) > MOST_VARIABLES or len(self.columns) > MOST_OUTPUTS:
            return True
        if self._noisy:
            return False
        if site.row == self._close_row:
            return True
        if self._close_left:
            self._close_left -= 1
            return True
        if site.rejections >= CLOSE_AFTER:
            self._close_left, self._close_spell = self._close_spell, 2 * self._close_spell
            return True
        return site.radius < LAST_DIGITS * size_of(site.x) and site.rejections <= GEOMETRY_AFTER

    def _refit(self, site: Site) -> Search[bool]:
        """False if too many points fail, or their values overflow."""
        if self._fitted_for == (site.row, self.archive.size, site.rejections):
            return True
        if self._fitted_for[0] < 0 and not (yield from self._first_points(site)):
            return False
        if not self._fit_at(site):
            return False
        if site.rejections >= GEOMETRY_AFTER or self._blurred:
            self._blurred = False
            widest = WIDEST_GEOMETRY * size_of(site.x)
            point = self._fit.geometry_point(site.region, self._step, site.radius, widest)
            yield Evaluate(point[None])
            return self._fit_at(site)
        return True

    def _first_points(self, site: Site) -> Search[bool]:
        """n points that are poised with the centre: stored ones, and the rest at the radius."""
        archive, n = self.archive, len(site.x)
        near = core.nearest_within(archive.unit, archive.good, site.x, 2 * site.radius)
        poised = near[core.AffineBasis(site.x).select(archive.unit[near], site.radius / 100)]
        rows = yield from complete_set(archive, site, poised.tolist(), site.radius, n)
        return rows is not None

    def _fit_at(self, site: Site) -> bool:
        archive, n = self.archive, len(site.x)
        # Half as many again as a quadratic needs; twice that, to average noise.
        most = min(3 * (n + 1) * (n + 2) // 4 + 4, max(WINDOW, 4 * n))
        if self._noisy:
            most = min(2 * most, max(NOISY_WINDOW, 4 * n))
        usable = archive.good.copy()
        if self._close_spell > 1:  # Earlier data may be what spoiled the fit, by its rounding.
            usable[archive.unasked] = False
        try:
            self._fit.fit(archive.unit, archive.values, usable, site.row, most)
        except ValueError:
            return False
        self._fitted_for = site.row, archive.size, site.rejections
        return True
