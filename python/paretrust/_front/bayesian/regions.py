"""The trust regions around the designs of the front: their radii, and which to search next."""

import numpy as np

from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._record.archive import Archive
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned
from paretrust._types import Array, Indices
from paretrust._variables.space import Space


class TrustRegions:
    """There is one radius per row of the archive, and only those of the front's rows are in use."""

    def __init__(self, archive: Archive, space: Space, options: Options) -> None:
        self._archive, self._options = archive, options
        self._parameters = tuned(FrontParameters(), options)
        self._patience = min(1 + space.n // 5, self._parameters.patience)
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

    def choose_anchor(self, incumbents: Incumbents, rng: np.random.Generator) -> int:
        """A position among the incumbents, mostly drawn by the gain last expected there."""
        if rng.random() < self._parameters.sparse_share:
            return incumbents.draw(rng)
        expected = self._covering_table()[1, incumbents.rows]
        weights = np.cumsum(expected + 0.01 * expected.mean())
        return int(np.searchsorted(weights[:-1], rng.random() * weights[-1], side="right"))

    def note_expected_gain(self, rows: Indices, gain: float) -> None:
        self._covering_table()[1, rows] = min(max(gain, 1e-200), 1.0)

    def adopt(self, centre: int, rows: int | Indices) -> None:
        """Give new designs the region of the centre that they came from."""
        for entries in self._covering_table():
            entries[rows] = entries[centre]

    def judge(self, centre: int, trial: int | None, ratio: float) -> None:
        """Update a radius by the ratio of the true gain of row `trial` to the expected gain."""
        options, unit, radius = self._options, self._archive.unit, self.radii[centre]
        step = 0.0
        if trial is not None:
            step = np.abs(unit[trial] - unit[centre])[self._ordered].max(initial=0.0)
        if trial is not None and ratio >= options.successful_ratio:
            self._set_radius(centre, min(max(radius, options.growth * step), options.max_radius))
            self.adopt(centre, trial)
        elif step <= 1.01 * radius:  # A step beyond the region says nothing about it.
            self._misses[centre] = self._misses.get(centre, 0) + 1
            if self._misses[centre] >= self._patience:
                mild = ratio > options.acceptable_ratio
                factor = options.mild_shrink if mild else options.strong_shrink
                self._set_radius(centre, factor * radius)

    def _set_radius(self, centre: int, radius: float) -> None:
        # The search never ends for a small radius, so such a region starts afresh.
        self.radii[centre] = radius if radius > self._least else self._first
        self._misses.pop(centre, None)

    def _covering_table(self) -> Array:
        """The radii and the expected gains. Any move may have added rows since the last call."""
        if (size := self._archive.size) > self._table.shape[1]:
            self._table = np.hstack([self._table, np.tile([[self._first], [1.0]], size)])
        return self._table
