"""Descents from fresh starts, in search of a better local front."""

from dataclasses import replace

import numpy as np

from paretrust._front.bayesian.acquisition import AcquisitionOptimizer
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.move import Suggestion
from paretrust._front.bayesian.sampling import Sampler
from paretrust._models.process.regression import squared_distances
from paretrust._record.archive import Archive
from paretrust._record.ranking import violations
from paretrust._types import Indices

SAMPLES = 3
"""So many space-filling points come before each descent. They may become its start."""

SINGLE_SHARE = 0.6
"""This share of the descents lowers one objective, since its basins are the widest. The others
lower a random weighted sum."""

FIRST_RADIUS = 0.2
"""A descent's first radius is wide enough to cross a basin in a few steps, and narrow enough to
stay out of the basin of the known front."""

APART = 0.12
"""A start has no better design within this root-mean-square distance, so its basin is new."""

LEAST_CLOSING, LEAST_FALL = 0.4, 0.02
"""A descent ends if n + 3 steps close less than the first share of its lag behind the front, or
lower its sum by less than the second share of the range."""

LEAST_EXPECTED = 0.003
"""A descent also ends if its models expect a step to close less than this share of that lag."""

MOST_CANDIDATES = 400
"""A start is chosen among at most so many designs, which bounds the cost of the choice."""


class Restarts:
    """One descent at a time, by expected improvement of a weighted sum in a trust region."""

    def __init__(
        self,
        archive: Archive,
        optimizer: AcquisitionOptimizer,
        sampler: Sampler,
        rng: np.random.Generator,
    ) -> None:
        self._archive, self._optimizer, self._sampler, self._rng = archive, optimizer, sampler, rng
        self._ends: list[int] = []
        self._path: list[int] = []
        """The descent's centre after each step; empty until it has a start."""
        self._restart()

    def __call__(self, incumbents: Incumbents) -> Suggestion:
        summed = replace(incumbents, weights=self._weights)
        if not self._path and self._samples <= 0:
            self._path = self._start(summed)
        if path := self._path:
            maximum = self._optimizer.maximize(self._about(summed, path[-1]), 0, self._radius)
            if maximum and maximum.expected_gain >= LEAST_EXPECTED * self._lag(summed):
                return Suggestion(maximum.x, -1, lambda row, _: self._judge(summed, path, row))
            self._restart()
        self._samples -= 1
        return Suggestion(self._sampler.fill(self._archive.unit))

    def _restart(self) -> None:
        k, rng = self._archive.layout.k, self._rng
        single = rng.random() < SINGLE_SHARE
        self._weights = np.eye(k)[rng.integers(k)] if single else rng.dirichlet(np.ones(k))
        self._ends += self._path[-1:]
        self._path, self._samples, self._radius, self._misses = [], SAMPLES, FIRST_RADIUS, 0

    def _start(self, summed: Incumbents) -> list[int]:
        """The best design that has no better one near it, nor the end of an earlier descent."""
        archive = self._archive
        rows = np.flatnonzero(archive.good)
        rows = rows[self._ranking(summed, rows)]
        rows = rows[:: 1 + len(rows) // MOST_CANDIDATES]
        apart = APART**2 * archive.unit.shape[1]
        points = archive.unit[rows]
        taken = np.tril(squared_distances(points, points) < apart, -1).any(axis=1)
        taken |= (squared_distances(points, archive.unit[self._ends]) < apart / 4).any(axis=1)
        return [int(row) for row in rows[~taken][:1]]

    def _ranking(self, summed: Incumbents, rows: Indices) -> Indices:
        values = self._archive.values[rows]
        return np.lexsort(
            [summed.scaled(values)[:, 0], violations(values[:, len(self._weights) :])]
        )

    def _about(self, summed: Incumbents, centre: int) -> Incumbents:
        values = self._archive.values[[centre]]
        own, feasible = summed.scaled(values), bool((values[0, len(self._weights) :] <= 0).all())
        top = own[0, 0] + 1  # From an infeasible centre, a somewhat worse sum is a gain too.
        scale = replace(summed.scale, measure=np.array([[-1e6], [top], [top], [0.0]]))
        return Incumbents(np.array([centre]), feasible, scale, own, self._weights)

    def _lag(self, summed: Incumbents) -> float:
        own = summed.scaled(self._archive.values[self._path[-1:]])
        return float(own[0, 0] - (summed.front @ self._weights).min())

    def _judge(self, summed: Incumbents, path: list[int], row: int | None) -> None:
        archive = self._archive
        if path is not self._path:  # Its descent has ended meanwhile.
            return
        if (
            row is not None
            and archive.is_good(row)
            and self._ranking(summed, np.array([path[-1], row]))[0] == 1
        ):
            path.append(row)
            self._misses = 0
        else:
            path.append(path[-1])
            self._misses += 1
            self._radius /= 2 if self._misses % 2 == 0 else 1
        if len(path) > (span := archive.unit.shape[1] + 4):
            before, now = summed.scaled(archive.values[[path[-span], path[-1]]])[:, 0]
            if before - now < max(LEAST_CLOSING * self._lag(summed), LEAST_FALL):
                self._restart()
