"""Picks the best among evaluated points."""

import numpy as np

from paretrust._evaluation.archive import Archive
from paretrust._types import Indices


def best_known(archive: Archive, row: int, candidates: Indices) -> int:
    """The feasible candidate that dominates `row` by most, or `row` if none does.

    If `row` is infeasible, any feasible candidate is better, and else the least violating one.
    """
    k = archive.layout.k
    rows = np.r_[row, candidates[archive.good[candidates]]]
    values = archive.values[rows]
    violations = values[:, k:].max(axis=1, initial=0.0)
    if violations.min() > 0:
        return int(rows[violations.argmin()])
    better = violations == 0
    if better[0]:
        better &= (values[:, :k] <= values[0, :k]).all(axis=1)
    objectives = values[better, :k]
    spread = np.ptp(objectives, axis=0)
    scores = ((objectives - objectives.min(axis=0)) / np.where(spread > 0, spread, 1.0)).sum(axis=1)
    return int(rows[better][scores.argmin()])
