"""The radii of the trust regions around the designs of the front."""

import numpy as np

from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._types import Array, Indices
from paretrust._variables.space import Space


class TrustRegions:
    """There is one radius per row of the archive, and only those of the front's rows are in use."""

    def __init__(self, archive: Archive, space: Space, options: Options) -> None:
        self._archive, self._options = archive, options
        self._ordered = ~space.categorical
        self._least = max(options.min_radius, 100 * space.resolution)
        # A region has to reach its neighbours on the front, so it starts wider than a descent's.
        self._first = min(2 * options.initial_radius, options.max_radius)
        self._radii: Array = np.empty(0)

    @property
    def radii(self) -> Array:
        """Rows that have been added since the last call get the first radius."""
        if (size := self._archive.size) > len(self._radii):
            self._radii = np.concatenate([self._radii, np.full(size, self._first)])
        return self._radii

    def adopt(self, centre: int, rows: int | Indices) -> None:
        """Give new designs the radius of the centre that they came from."""
        self.radii[rows] = self.radii[centre]

    def judge(self, centre: int, trial: int | None, ratio: float) -> None:
        """Update a radius by the ratio of the true gain of row `trial` to the expected gain."""
        options, unit, radius = self._options, self._archive.unit, self.radii[centre]
        step = 0.0
        if trial is not None:
            step = np.abs(unit[trial] - unit[centre])[self._ordered].max(initial=0.0)
        if trial is not None and ratio >= options.successful_ratio:
            self.radii[centre] = min(max(radius, options.growth * step), options.max_radius)
            self.adopt(centre, trial)
        elif step <= 1.01 * radius:  # A step beyond the region says nothing about it.
            mild = ratio > options.acceptable_ratio
            radius *= options.mild_shrink if mild else options.strong_shrink
            # The search never ends for a small radius, so such a region starts afresh.
            self.radii[centre] = radius if radius > self._least else self._first
