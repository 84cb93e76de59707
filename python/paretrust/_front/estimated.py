"""The front of noisy values, which goes by their estimates and not by their luckiest draws."""

import numpy as np

from paretrust._record.archive import Archive
from paretrust._record.ranking import RunningFront, best_rows
from paretrust._types import Array, Indices

NEGLIGIBLE_NOISE = 0.002
"""Below this share of the front's range, values count as exact, and every move can be judged."""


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
        usable, k = self._archive.good, self._archive.layout.k
        if self.is_noisy and len(known := self._estimates):
            usable = np.asarray(np.isfinite(known).all(axis=1))
        rows = np.flatnonzero(usable)
        values = self.values[rows]
        best = best_rows(values, k)
        return rows[best[(values[best, k:] <= 0).all(axis=1)]]

    def update(self, rows: Indices, estimates: Array, noise: float) -> None:
        """Take a fit's estimates, and the largest noise that it saw, as a share of the range."""
        table: Array = np.full(self._archive.values.shape, np.nan)
        if len(self._estimates):
            table[: len(self._estimates)] = self._estimates
        table[rows] = estimates
        self._estimates, self.is_noisy = table, noise > NEGLIGIBLE_NOISE
