"""The trust regions of the front's points: their radii, and which to search next."""

import numpy as np

from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._types import Array, Indices
from paretrust._variables.space import Space

LEAST_PIVOT = 0.1
"""Models are fully linear if n points near the centre have pivots of this share of the radius."""

PATIENCE = 4
"""The poor steps in a row after which a region shrinks, even if its points are not well poised.
Until then the trial points of its neighbours may supply the missing directions."""


class TrustRegions:
    """One radius per row of the archive; only those of the front's rows are in use."""

    def __init__(self, archive: Archive, space: Space, options: Options) -> None:
        self._archive = archive
        self._options = options
        self._ordered = ~space.categorical
        self._least = max(options.min_radius, 100 * space.resolution)
        # A region has to reach its neighbours on the front, so it starts wider than a descent's.
        self._first = min(2 * options.initial_radius, options.max_radius)
        self._table: Array = np.empty((2, 0))
        self._misses: dict[int, int] = {}

    @property
    def radii(self) -> Array:
        radii: Array = self._covering_table()[0]
        return radii

    def choose_anchor(self, centres: Indices, rng: np.random.Generator) -> int:
        """A position in `centres`, drawn by the gain last promised there."""
        promise = self._covering_table()[1, centres]
        weights = np.cumsum(promise + 0.01 * promise.mean())
        return int(np.searchsorted(weights[:-1], rng.random() * weights[-1], side="right"))

    def adopt(self, centre: int, rows: int | Indices) -> None:
        """Give new points the region of the centre that they came from."""
        for entries in self._covering_table():
            entries[rows] = entries[centre]

    def note_promise(self, rows: Indices, gain: float) -> None:
        self._covering_table()[1, rows] = min(max(gain, 1e-200), 1.0)

    def judge(self, centre: int, trial: int | None, ratio: float, model_rows: Indices) -> None:
        """Update a radius by ρ."""
        options, unit, radius = self._options, self._archive.unit, self.radii[centre]
        step = (
            0.0
            if trial is None
            else np.abs(unit[trial] - unit[centre])[self._ordered].max(initial=0.0)
        )
        if trial is not None and ratio >= options.successful_ratio:
            self._set_radius(centre, min(max(radius, options.growth * step), options.max_radius))
            self.adopt(centre, trial)
        elif step <= 1.01 * radius:  # A step beyond the region says nothing about it.
            self._misses[centre] = self._misses.get(centre, 0) + 1
            if self._misses[centre] >= PATIENCE or self._is_poised(centre, model_rows):
                mild = ratio > options.acceptable_ratio
                self._set_radius(
                    centre, radius * (options.mild_shrink if mild else options.strong_shrink)
                )

    def _is_poised(self, centre: int, rows: Indices) -> bool:
        x, radius = self._archive.unit[centre], self.radii[centre]
        points = self._archive.unit[rows]
        near = np.abs(points - x).max(axis=1) <= self._options.near_radius_factor * radius
        basis = core.AffineBasis(x)
        basis.select(points[near], LEAST_PIVOT * radius)
        return not basis.missing

    def _set_radius(self, centre: int, radius: float) -> None:
        self.radii[centre] = radius if radius > self._least else self._first  # It starts afresh.
        self._misses.pop(centre, None)

    def _covering_table(self) -> Array:
        """The radii and the promised gains. Any move may have added rows since the last call."""
        if (size := self._archive.size) > self._table.shape[1]:
            self._table = np.hstack([self._table, np.tile([[self._first], [1.0]], size)])
        return self._table
