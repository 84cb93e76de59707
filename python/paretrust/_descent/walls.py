"""Walls: temporary bounds on the variables whose move alone makes an evaluation fail.

Without them the trust region shrinks to nothing at the first edge of a region of failures. A point
that is critical only thanks to them is no success, so the criticality step takes them down again.
"""

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.radius import RadiusPolicy
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search

FAILURES = 4
"""Fewer may be chance, and a survey costs n evaluations."""
NEAR = 3e-3
"""A wall gives up this much of the box; each halving would cost another failure."""


def note_failure(
    at: Iterate, archive: Archive, trial: Trial, policy: RadiusPolicy
) -> Search[Iterate]:
    """Count a rejected trial that failed. Once failures have led close to an edge, survey it."""
    if trial.row < 0 or archive.is_good(trial.row):
        return at
    if at.failures + 1 < FAILURES or trial.length > NEAR or not at.wall_surveys:
        return at._replace(failures=at.failures + 1)
    at, region = at._replace(failures=0, wall_surveys=at.wall_surveys - 1), at.region
    sides = np.sign(archive.unit[trial.row] - at.x)
    moves = np.diag(4 * trial.length * sides)
    rows = yield Evaluate(np.clip(at.x + moves, region.lower, region.upper))
    blocked = (rows >= 0) & archive.failed[rows]
    if not blocked.any():
        return at
    lower = np.where(blocked & (sides < 0), at.x, region.lower)
    upper = np.where(blocked & (sides > 0), at.x, region.upper)
    walled = core.Region(lower, upper, region.rows, region.limits)
    return policy.resize(at._replace(region=walled, rejections=0), "walls")
