"""The moves that maximize the expected improvement. They differ in where they look."""

import numpy as np

from paretrust._front.focus import Focus
from paretrust._front.improvement import Improver
from paretrust._front.move import Move, Trial
from paretrust._front.regions import TrustRegions
from paretrust._record.archive import Archive
from paretrust._types import Array

LONELY_SHARE = 0.3
"""So many region steps start where the front is sparse, whatever was promised there."""

FINE_RADII = 0.005, 0.1
"""Wider would repeat the trust-region step, and narrower would polish what no user can see."""

FINE_GROWTH, FINE_SHRINK = 1.2, 0.9
"""These balance where about a third of the fine steps gain."""

SAME_DESIGN = 0.003
"""Under noise a point this near a known design teaches no more than a repeat, which pools."""

FREE_SHARES = 0.1, 0.5
"""The range of the share of the variables that a subspace step moves."""


class RegionStep:
    """In the trust regions of one part of the front; or, with a `radius`, that far about it."""

    def __init__(
        self,
        archive: Archive,
        improver: Improver,
        regions: TrustRegions,
        rng: np.random.Generator,
        radius: float | None = None,
    ) -> None:
        self._archive, self._improver, self._regions, self._rng = archive, improver, regions, rng
        self._radius = radius

    def __call__(self, focus: Focus) -> Trial:
        regions = self._regions
        lonely = self._rng.random() < LONELY_SHARE
        anchor = (
            focus.draw(self._rng) if lonely else regions.choose_anchor(focus.centres, self._rng)
        )
        proposal = self._improver.propose(
            focus, anchor, self._radius or regions.radii[focus.centres]
        )
        centre = proposal.centre if proposal else int(focus.centres[anchor])
        if proposal:
            regions.note_promise(proposal.searched_rows, proposal.expected_gain)

        def judge(row: int | None, gain: float) -> None:
            if row is not None and proposal and focus.feasible:
                self._improver.review(focus, proposal, row, gain)
                gain /= max(proposal.expected_gain, 1e-300)
            regions.judge(centre, row, gain, proposal.model_rows if proposal else focus.centres)

        return Trial(proposal and proposal.x, centre, judge)


class NoisyStep:
    """Over the whole box, since one noisy value cannot judge a step. It may repeat a design."""

    def __init__(
        self,
        archive: Archive,
        improver: Improver,
        radius: float,
        detour: Move,
        rng: np.random.Generator,
    ) -> None:
        self._archive, self._improver, self._radius = archive, improver, radius
        self._detour, self._rng = detour, rng

    def __call__(self, focus: Focus) -> Trial:
        if not (proposal := self._improver.propose(focus, focus.draw(self._rng), self._radius)):
            return Trial(None, -1)
        trial, count = self._snapped(proposal.x)
        # A model that takes a ripple for noise would ask for one design for ever. Each further
        # repeat teaches less, and new designs near the front can tell the two apart.
        if self._rng.random() * (count + 1) > 2 and (other := self._detour(focus).x) is not None:
            return self._snapped(other)[0]
        return trial

    def _snapped(self, x: Array) -> tuple[Trial, int]:
        """`x`, or the known design that it nearly is; and how often that was measured."""
        archive = self._archive
        distances = np.where(archive.good, np.abs(archive.unit - x).max(axis=1), np.inf)
        if distances[row := distances.argmin()] >= SAME_DESIGN:
            return Trial(x, -1), 0
        return Trial(archive.unit[row].copy(), -1, repeat=True), int(archive.counts[row].max())


class FineStep:
    """Close to any design of the front, on models of the nearby points alone, which see ripples."""

    def __init__(self, improver: Improver, rng: np.random.Generator) -> None:
        self._improver, self._rng = improver, rng
        self._radius = FINE_RADII[1]

    def __call__(self, focus: Focus) -> Trial:
        anchor = focus.draw(self._rng)
        proposal = self._improver.propose(
            focus, anchor, self._radius * np.exp(self._rng.uniform(-1, 1))
        )
        return Trial(proposal and proposal.x, int(focus.centres[anchor]), self._judge)

    def _judge(self, row: int | None, gain: float) -> None:
        radius = self._radius * (FINE_GROWTH if gain > 0 else FINE_SHRINK)
        self._radius = min(max(radius, FINE_RADII[0]), FINE_RADII[1])


class SubspaceStep:
    """In a few variables of one design. The others, which may be rough, keep their exact values."""

    def __init__(self, improver: Improver, n: int, radius: float, rng: np.random.Generator) -> None:
        self._improver, self._n, self._radius, self._rng = improver, n, radius, rng

    def __call__(self, focus: Focus) -> Trial:
        anchor = focus.draw(self._rng)
        free = self._rng.permutation(self._n) < self._n * self._rng.uniform(*FREE_SHARES)
        proposal = self._improver.propose(focus, anchor, self._radius, free)
        return Trial(proposal and proposal.x, int(focus.centres[anchor]))
