"""The front of noisy values, which goes by their estimates and not by their luckiest draws."""

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront, best_rows
from paretrust._types import Array, Indices

NEGLIGIBLE_NOISE = 0.002
"""Noise below this share of the front's range does not change which steps gain. The search then
treats the values as exact, and so keeps its trust regions and all its moves."""


class EstimatedFront(RunningFront):
    def __init__(self, archive: Archive) -> None:
        super().__init__(archive)
        self.is_noisy = True
        self._estimates: Array = np.empty((0, 0))

    @property
    def values(self) -> Array:
        """The estimates, and the measured values of rows that have none yet."""
        values = self._archive.values.copy()
        if self.is_noisy and len(known := self._estimates):
            np.copyto(values[: len(known)], known, where=np.isfinite(known))
        return values

    @property
    def rows(self) -> Indices:
        usable = self._archive.good
        if self.is_noisy and len(known := self._estimates):
            usable = np.asarray(np.isfinite(known).all(axis=1))
        rows = np.flatnonzero(usable)
        return rows[self.best_among(rows, self.values[rows])]

    def best_among(self, rows: Indices, values: Array) -> Indices:
        """The positions of those `rows` that are admissible, feasible and not dominated."""
        k, admissible = self._archive.layout.k, np.flatnonzero(self._archive.admissible[rows])
        best = admissible[best_rows(values[admissible], k)]
        return best[(values[best, k:] <= 0).all(axis=1)]

    def update(self, rows: Indices, estimates: Array, noise: float) -> None:
        """Take a fit's estimates, and the largest noise that it saw, as a share of the range."""
        table: Array = np.full(self._archive.values.shape, np.nan)
        if len(self._estimates):
            table[: len(self._estimates)] = self._estimates
        table[rows] = estimates
        self._estimates, self.is_noisy = table, noise > NEGLIGIBLE_NOISE
