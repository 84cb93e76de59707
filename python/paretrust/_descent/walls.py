"""Steers the descent along the edge of a region where evaluations fail."""

import numpy as np

from paretrust._descent.iterate import Iterate
from paretrust._models.local.base import Site
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search

_FAILURES = 4
_NEAR = 3e-3
_MOST_SURVEYS = 3


class Walls:
    """Temporary bounds on the variables whose move alone makes an evaluation fail.

    Without them the trust region shrinks to nothing at the first edge that the descent meets.
    A point that is critical only thanks to them is no success, so there they come down again.
    """

    def __init__(self, archive: Archive, feasible: core.Region, enabled: bool) -> None:
        self._archive = archive
        self._feasible = self.region = feasible
        self._failures = 0
        self._surveys = _MOST_SURVEYS if enabled else 0

    @property
    def standing(self) -> bool:
        return self.region is not self._feasible

    def remove(self) -> None:
        self.region = self._feasible

    def note(self, row: int, length: float, site: Site, iterate: Iterate) -> Search[None]:
        """Count a rejected trial. Once failures have led close to an edge, survey it."""
        if row < 0 or self._archive.is_good(row):
            return
        self._failures += 1
        if self._failures < _FAILURES or length > _NEAR or not self._surveys:
            return
        self._failures, self._surveys = 0, self._surveys - 1
        sides = np.sign(self._archive.unit[row] - site.x)
        moves = np.diag(4 * length * sides)
        rows = yield Evaluate(np.clip(site.x + moves, self.region.lower, self.region.upper))
        blocked = (rows >= 0) & self._archive.failed[rows]
        if not blocked.any():
            return
        lower = np.where(blocked & (sides < 0), site.x, self.region.lower)
        upper = np.where(blocked & (sides > 0), site.x, self.region.upper)
        self.region = core.Region(lower, upper, self.region.rows, self.region.limits)
        iterate.radius, iterate.rejections = max(iterate.radius, 10 * _NEAR), 0
