"""Temporary bounds on the variables whose move alone makes an evaluation fail.

Without them the trust region shrinks to nothing at the first edge of a region of failures. With
them the descent slides along that edge. The criticality step removes them before any success.
"""

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.radius import RadiusPolicy
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search

LEAST_FAILURES = 4
"""An edge is sought only after so many failed trials, since fewer may be chance."""
LONGEST_STEP = 3e-3
"""It is sought only once a step this short has failed. A bound gives up that much of the box."""


class FailureBounds:
    def __init__(self, archive: Archive, policy: RadiusPolicy, searches: int) -> None:
        self._archive, self._policy, self._searches_left = archive, policy, searches
        self._failures = 0

    def note_rejection(self, at: Iterate, trial: Trial) -> Search[Iterate]:
        """The iterate, with a smaller region if failures have led it close to an edge."""
        archive, region = self._archive, at.region
        if trial.row < 0 or archive.is_good(trial.row):
            return at
        self._failures += 1
        if (
            self._failures < LEAST_FAILURES
            or trial.length > LONGEST_STEP
            or not self._searches_left
        ):
            return at
        self._failures, self._searches_left = 0, self._searches_left - 1
        sides = np.sign(archive.unit[trial.row] - at.x)
        moves = np.diag(4 * trial.length * sides)
        rows = yield Evaluate(np.clip(at.x + moves, region.lower, region.upper))
        blocked = (rows >= 0) & archive.failed[rows]
        if not blocked.any():
            return at
        lower = np.where(blocked & (sides < 0), at.x, region.lower)
        upper = np.where(blocked & (sides > 0), at.x, region.upper)
        bounded = core.Region(lower, upper, region.rows, region.limits)
        return self._policy.resize(at._replace(region=bounded, rejections=0), "edge")
