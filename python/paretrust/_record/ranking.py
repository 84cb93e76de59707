"""The one rule by which designs rank, for both solvers and their results.

A feasible design beats an infeasible one. Feasible designs rank by dominance, and infeasible ones
by `violations`. Rows of `values` are k objectives to minimize, then constraints that must be ≤ 0.
A design outside the bounds or the linear constraints ranks below all that are admissible.
"""

import numpy as np

from paretrust._native import front as native
from paretrust._record.archive import Archive
from paretrust._types import Array, Indices


def violations(constraints: Array) -> Array:
    """Per row, the summed excess, with each constraint in units of its mean size over the rows."""
    sizes = np.abs(constraints).mean(axis=0)
    total: Array = (np.maximum(constraints, 0) / np.where(sizes > 0, sizes, 1.0)).sum(axis=1)
    return total


def best_rows(values: Array, k: int) -> Indices:
    """The feasible rows that no other dominates; if none is feasible, the least violating one."""
    feasible = np.flatnonzero((values[:, k:] <= 0).all(axis=1))
    if len(feasible):
        return feasible[native.nondominated(values[feasible, :k])]
    return violations(values[:, k:]).argmin(axis=0, keepdims=True) if len(values) else feasible


def best_known(archive: Archive, row: int, candidates: Indices) -> int:
    """The best of `candidates` and `row` that is no worse than `row`.

    Among several, it is the one with the least sum of objectives, each scaled by its spread. It is
    admissible if any of them is.
    """
    k = archive.layout.k
    others = candidates[archive.good[candidates] & (candidates != row)]
    if not len(others):
        return row
    rows = np.concatenate([[row], others])
    if not (admissible := archive.admissible[rows]).any():
        return int(min(rows.tolist(), key=archive.outside))
    rows = rows[admissible]
    values = archive.values[rows]
    better = np.asarray((values[:, k:] <= 0).all(axis=1))
    if not better.any():
        rows.sort()
        return int(rows[best_rows(archive.values[rows], k)[0]])
    if better[0] and admissible[0]:
        better &= (values[:, :k] <= values[0, :k]).all(axis=1)
    objectives = values[better, :k]
    excess = objectives - objectives.min(axis=0)
    spread = excess.max(axis=0)
    scores = (excess / np.where(spread > 0, spread, 1.0)).sum(axis=1)
    return int(rows[better][scores.argmin()])


class RunningFront:
    """The rows of `best_rows`, brought up to date as results arrive in any order."""

    is_noisy = False

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._seen = 0
        self._front: Indices = np.empty(0, np.intp)

    @property
    def values(self) -> Array:
        """The values by which the rows rank."""
        return self._archive.values

    @property
    def rows(self) -> Indices:
        """The feasible non-dominated rows."""
        archive = self._archive
        k = archive.layout.k
        new = [row for row in archive.finished[self._seen :] if archive.is_feasible(row)]
        if len(new) == 1:
            self._front = native.add_to_front(self._front, archive.values[:, :k], new[0])
        elif new:
            rows = np.r_[self._front, new]
            self._front = rows[native.nondominated(archive.values[rows, :k])]
        self._seen = len(archive.finished)
        return self._front

    def least_violating(self, rows: Indices) -> Indices:
        """Of `rows`, the one nearest to feasible."""
        if (admissible := self._archive.admissible[rows]).any():
            rows = rows[admissible]
        return rows[[violations(self.values[rows, self._archive.layout.k :]).argmin()]]
