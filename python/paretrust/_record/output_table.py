"""The simulations' outputs as the solvers read them: one row of numbers per design."""

from collections.abc import Sequence

import numpy as np

from paretrust._problem.layout import Called, Layout
from paretrust._record.details import fill_values, flat_outputs
from paretrust._record.evaluation import Evaluation
from paretrust._record.replicates import pooled
from paretrust._types import Array


class OutputTable:
    """It is brought up to date when it is read, so a solver that never reads it pays nothing."""

    def __init__(self) -> None:
        self.seen = 0
        """How many of the archive's changes it has taken in."""
        self._table = np.empty((0, 0))
        self._size = 0

    def rows(self, size: int) -> Array:
        """The first `size` rows. New ones are NaN."""
        if size > len(self._table):
            grown = np.empty((2 * size, self._table.shape[1]))
            grown[: self._size] = self._table[: self._size]
            self._table = grown
        self._table[self._size : size] = np.nan
        self._size = max(self._size, size)
        return self._table[:size]

    def update(
        self, row: int, runs: list[Evaluation], layout: Layout, calls: Sequence[Called]
    ) -> None:
        """Set a row to the mean of those of its `runs` that have worked, or to NaN."""
        flat = [flat_outputs(layout, calls, r.details) for r in runs if r.details and not r.message]
        if not flat:
            self.rows(row + 1)[row] = np.nan
            return
        if not self._table.shape[1]:
            self._table, self._size = np.empty((0, len(flat[0]))), 0
        mean = pooled(np.array(flat))[0] if len(flat) > 1 else flat[0]
        # An output that no formula reads may be missing in a run that has worked.
        self.rows(row + 1)[row] = np.where(np.isnan(mean), fill_values(layout), mean)
