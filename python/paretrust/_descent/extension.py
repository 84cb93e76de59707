"""Lengthens steps that creep along one line."""

import math

import numpy as np

from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.method import Method
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

SAME_LINE = 0.99
"""The cosine of two steps. Below it the path bends, and a doubled step would be a wasted point."""
CREEPING = 0.4
"""Of the step before. Steps that converge as Newton's do shrink far faster than this."""


def extend(
    at: Iterate, archive: Archive, method: Method, goal: Goal, trial: Trial
) -> Search[Trial]:
    """Double a creeping step for as long as every objective keeps falling.

    Towards a flat minimum, such as that of x⁴, a quadratic model is right about each short step and
    still covers only a fixed share of the way.
    """
    inside = trial.length <= 0.99 * trial.radius
    if not (method.doublings and goal.is_plain and trial.kind == "successful" and inside):
        return trial
    step, region = archive.unit[trial.row] - at.x, at.region
    if at.last_step is None or not _creeps(step, at.last_step):
        return trial
    for _ in range(method.doublings):
        step = 2 * step
        x = np.clip(at.x + step, region.lower, region.upper)
        length = float(np.abs(x - at.x).max())
        if length > method.radius.largest * at.size or not region.contains(x):
            break
        (row,) = (yield Evaluate(x[None])).tolist()
        if not archive.is_good(row) or (archive.values[row] >= archive.values[trial.row]).any():
            break
        trial = trial._replace(row=row, length=length, radius=max(trial.radius, length))
    return trial


def _creeps(step: Array, before: Array) -> bool:
    length, earlier = math.sqrt(step @ step), math.sqrt(before @ before)
    return bool(step @ before >= SAME_LINE * length * earlier and length >= CREEPING * earlier)
