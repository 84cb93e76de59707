"""The moves that maximize the expected hypervolume improvement. They differ in where they look."""

import numpy as np

from paretrust._front.bayesian.acquisition import AcquisitionOptimizer
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.move import Suggestion
from paretrust._front.bayesian.regions import TrustRegions
from paretrust._record.archive import Archive

SAME_DESIGN = 0.003
"""Under noise, a point this near a known design teaches no more than a replicate. It is run as
one, since replicates also measure the noise."""

FINE_RADII = 0.005, 0.1
"""A wider fine step would repeat the main step, and a narrower one would gain nothing visible."""

FINE_GROWTH, FINE_SHRINK = 1.2, 0.9
"""With these factors, the fine radius settles where about a third of its steps gain."""

FREE_SHARES = 0.1, 0.5
"""A subspace step moves a share of the variables that is drawn from this range."""


class RegionStep:
    """Searches the trust regions of one part of the front, or a fixed `radius` about it."""

    def __init__(
        self,
        optimizer: AcquisitionOptimizer,
        regions: TrustRegions,
        rng: np.random.Generator,
        radius: float | None,
    ) -> None:
        self._optimizer, self._regions, self._rng, self._radius = optimizer, regions, rng, radius

    def __call__(self, incumbents: Incumbents) -> Suggestion:
        regions, anchor = self._regions, self._regions.choose_anchor(incumbents, self._rng)
        radii = self._radius or regions.radii[incumbents.rows]
        maximum = self._optimizer.maximize(incumbents, anchor, radii)
        centre = maximum.centre if maximum else int(incumbents.rows[anchor])
        if maximum:
            regions.note_expected_gain(maximum.searched, maximum.expected_gain)

        def judge(row: int | None, gain: float) -> None:
            if row is not None and maximum and incumbents.feasible:
                self._optimizer.review(incumbents, maximum, row, gain)
                gain /= max(maximum.expected_gain, 1e-300)
            regions.judge(centre, row, gain)

        told = maximum.information if maximum else None
        return Suggestion(maximum and maximum.x, centre, judge, information=told)


class NoisyStep:
    """Searches the whole box, since one noisy value cannot judge a step. It may repeat a design."""

    def __init__(
        self,
        archive: Archive,
        optimizer: AcquisitionOptimizer,
        radius: float,
        rng: np.random.Generator,
    ) -> None:
        self._archive, self._optimizer, self._radius, self._rng = archive, optimizer, radius, rng

    def __call__(self, incumbents: Incumbents) -> Suggestion:
        archive, anchor = self._archive, incumbents.draw(self._rng)
        if not (maximum := self._optimizer.maximize(incumbents, anchor, self._radius)):
            return Suggestion(None)
        distances = np.abs(archive.unit - maximum.x).max(axis=1)
        distances[~(archive.good & archive.admissible)] = np.inf
        if distances[row := distances.argmin()] >= SAME_DESIGN:
            return Suggestion(maximum.x, information=maximum.information)
        return Suggestion(archive.unit[row].copy(), repeat=True)


class FineStep:
    """Searches close to one design, on models of the nearby points alone, which see ripples."""

    def __init__(self, optimizer: AcquisitionOptimizer, rng: np.random.Generator) -> None:
        self._optimizer, self._rng, self._radius = optimizer, rng, FINE_RADII[1]

    def __call__(self, incumbents: Incumbents) -> Suggestion:
        anchor = incumbents.draw(self._rng)
        radius = self._radius * np.exp(self._rng.uniform(-1, 1))
        maximum = self._optimizer.maximize(incumbents, anchor, radius)
        return Suggestion(maximum and maximum.x, int(incumbents.rows[anchor]), self._judge)

    def _judge(self, row: int | None, gain: float) -> None:
        radius = self._radius * (FINE_GROWTH if gain > 0 else FINE_SHRINK)
        self._radius = min(max(radius, FINE_RADII[0]), FINE_RADII[1])


class SubspaceStep:
    """Moves a few variables of one design. The others, which may be rough, keep their values."""

    def __init__(
        self, optimizer: AcquisitionOptimizer, n: int, radius: float, rng: np.random.Generator
    ) -> None:
        self._optimizer, self._n, self._radius, self._rng = optimizer, n, radius, rng

    def __call__(self, incumbents: Incumbents) -> Suggestion:
        anchor = incumbents.draw(self._rng)
        free = self._rng.permutation(self._n) < self._n * self._rng.uniform(*FREE_SHARES)
        maximum = self._optimizer.maximize(incumbents, anchor, self._radius, free)
        return Suggestion(maximum and maximum.x, int(incumbents.rows[anchor]))
