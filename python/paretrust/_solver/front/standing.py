"""Which rows of the archive are the best so far."""

import numpy as np

from paretrust._evaluation.archive import Archive
from paretrust._native import front as native
from paretrust._types import Indices


class Standing:
    """The feasible non-dominated rows, brought up to date as results arrive in any order."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._seen = 0
        self._front: Indices = np.empty(0, np.intp)

    @property
    def front(self) -> Indices:
        archive = self._archive
        for row in archive.finished[self._seen :]:
            if self.is_feasible(row):
                objectives = archive.values[:, : archive.layout.k]
                self._front = native.add_to_front(self._front, objectives, row)
        self._seen = len(archive.finished)
        return self._front

    def is_feasible(self, row: int) -> bool:
        archive = self._archive
        return archive.is_good(row) and bool((archive.values[row, archive.layout.k :] <= 0).all())

    def least_violating(self, good: Indices) -> Indices:
        """Of the rows `good`, the nearest to feasible, whatever the constraints' units."""
        limits = self._archive.values[good, self._archive.layout.k :]
        sizes = np.abs(limits).mean(axis=0)
        violations = np.maximum(limits, 0) / np.where(sizes > 0, sizes, 1.0)
        return good[[violations.sum(axis=1).argmin()]]
