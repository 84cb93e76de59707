"""Chooses which level of a variable with descriptors a descent tries next."""

import numpy as np

from paretrust._models.process.fitting import Data, Process
from paretrust._models.process.regression import spread_subset
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._types import Array
from paretrust._variables.branched import BranchedSpace

MOST_RATED = 2_048
"""Of a longer list, an even sample of so many levels is rated, besides the most alike."""

MOST_POINTS, LEARNING_STEPS = 100, 8
"""The size of the models, and the steps by which they learn before each choice."""

OPTIMISM = 1.0
"""A level is rated as if each value were so many standard deviations better than predicted."""


class LevelModel:
    """Gaussian processes of all values, with the descriptors among their coordinates."""

    def __init__(self, problem: Problem, space: BranchedSpace, archive: Archive) -> None:
        self._problem, self._space, self._archive = problem, space, archive
        self._processes: dict[int, Process] = {}
        self._offered: set[bytes] = set()

    def most_promising(self, row: int, i: int) -> Array | None:
        """The untried design that differs from `row` in variable `i`, and may best beat it."""
        space, archive, x = self._space, self._archive, self._archive.x[row]
        axis = space.bounds.axes[i]
        assert axis is not None
        stride = 1 + (axis.count - 1) // MOST_RATED
        sample = axis.at(np.arange(archive.size % stride, axis.count, stride, dtype=float))
        values = np.r_[space.neighbourhood.alike(i, x[i]), sample]
        designs = np.tile(x, (len(values), 1))
        designs[:, i] = values
        designs = space.branches.allowed(designs)
        designs = designs[~np.isnan(designs[:, 0])]
        for design in designs[np.argsort(self._shortfalls(row, designs), kind="stable")]:
            if archive.find(design) is None and design.tobytes() not in self._offered:
                self._offered.add(design.tobytes())  # A forbidden one never gets a row.
                return np.array(design)
        return None

    def _shortfalls(self, row: int, designs: Array) -> Array:
        """By how much each design may miss its goal in its worst value, in that value's spread."""
        archive, points, k = self._archive, self._space.to_unit(designs), self._archive.layout.k
        rows = np.flatnonzero(archive.good)
        if len(rows) < 3:  # Distant levels teach the most.
            return np.asarray(-np.abs(points[:, None] - archive.unit).sum(axis=2).min(axis=1))
        rows = np.union1d(rows[spread_subset(archive.unit[rows], MOST_POINTS)], [row])
        low, width = archive.unit[rows].min(axis=0), np.ptp(archive.unit[rows], axis=0)
        bounded = np.isfinite(self._space.upper - self._space.lower)
        low, width = np.where(bounded, 0.0, low), np.where(bounded | (width == 0), 1.0, width)
        goals = archive.values[row].copy()
        goals[:k] += np.inf if (goals[k:] > 0).any() else 0.0
        goals[k:] = 0.0
        worst, noise = np.full(len(designs), -np.inf), self._problem.noise()
        for j in np.flatnonzero(np.isfinite(goals)).tolist():
            if j not in self._processes:
                self._processes[j] = Process(self._space.categorical, noisy=noise[j] != 0)
            spread = np.ptp(archive.values[rows, j]) or 1.0
            values = (archive.values[rows, j] - goals[j]) / spread
            data = Data((archive.unit[rows] - low) / width, values, np.ones(len(rows)))
            self._processes[j].fit(data, noise[j] / spread, LEARNING_STEPS)
            mean, deviation = self._processes[j].predict((points - low) / width)
            shortfall = mean - OPTIMISM * deviation
            # Room to spare in a constraint is no merit, unless meeting it is the goal.
            spare = (shortfall < 0) & (j >= k) & np.isfinite(goals[0])
            worst = np.maximum(worst, np.where(spare, -np.inf, shortfall))
        return worst
