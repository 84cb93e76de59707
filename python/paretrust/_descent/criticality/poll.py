"""A check on a small ω that owes itself to curvature: does one variable alone still gain?

Curvature is measured along one line, and so is that of the stiffest variable. Where scales differ
by orders, it would excuse the slope of all the others.
"""

import numpy as np

from paretrust._descent.iterate import Iterate
from paretrust._descent.models import DescentModels
from paretrust._descent.safeguards.gradients import promising_moves
from paretrust._native import core
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

BORNE_OUT = 0.5
"""A move refutes the success if it gains this share of what its slope promised. Errors in the
values would give far less."""

WIDEST = 10.0
"""Finite differences that are more than this many moves wide are taken again, since their bias
could hide a slope."""


def gains_along_an_axis(at: Iterate, models: DescentModels, tolerance: float) -> Search[bool]:
    """Whether one variable's move by `tolerance` lowers every objective; in up to n points."""
    k, archive, values = models.k, models.archive, at.values[: models.k]
    if (2 * models.slope_changes(at)[:k] < models.scales(at)).all() or models.noise.found:
        return False
    # Along a flat floor something is always left, so it must count beside what has been gained.
    gained = np.abs(at.phase.phi.levels - values)
    least = np.maximum(tolerance**3 * gained, core.EXACT_SHARE * np.abs(values))
    moves = promising_moves if models.local.is_exact else _moves_by_differences
    points, changes = yield from moves(at, models, min(tolerance, 0.1) * at.size, least)
    if not len(points):
        return False
    found = yield from _values_at(archive, points)
    gains = (values - found[:, :k] > BORNE_OUT * np.abs(changes)).all(axis=1)
    return bool((gains & (found[:, k:] <= 0).all(axis=1)).any())


def _moves_by_differences(
    at: Iterate, models: DescentModels, length: float, least: Array
) -> Search[tuple[Array, Array]]:
    """The moves by `length` that should lower every objective by `least`, and their changes."""
    # The points of the differences are paid for. Their plain quotients serve, since the models'
    # correction for curvature is what may be wrong.
    region, k = models.site(at).region, models.k
    spacing = min(models.local.spacing or length, WIDEST * length)
    steps = region.spanning_steps(at.x, spacing)
    near = yield from _values_at(models.archive, at.x + steps)
    changes = length / spacing * (near[:, :k] - at.values[:k])
    sides = np.select([(changes < -least).all(axis=1), (changes > least).all(axis=1)], [1, -1])
    points = at.x + length / spacing * sides[:, None] * steps
    axes = [j for j in np.flatnonzero(sides).tolist() if region.contains(points[j])]
    return points[axes], changes[axes]


def _values_at(archive: Archive, points: Array) -> Search[Array]:
    """NaN where a point fails."""
    rows = yield Evaluate(points)
    return np.where(((rows >= 0) & archive.good[rows])[:, None], archive.values[rows], np.nan)
