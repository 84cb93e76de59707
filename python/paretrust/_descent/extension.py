"""Lengthens steps that creep along one line."""

from dataclasses import replace

import numpy as np

from paretrust._descent.acceptance import Trial
from paretrust._descent.context import Context
from paretrust._descent.goal import Goal
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array
from paretrust._variables.space import size_of


def extend(context: Context, goal: Goal, trial: Trial) -> Search[Trial]:
    """Double a creeping step for as long as every objective keeps falling.

    Towards a flat minimum, such as that of x⁴, a quadratic model is right about each short step and
    still covers only a fixed share of the way.
    """
    at, options, archive = context.iterate, context.options, context.archive
    plain = options.step == "auto" and goal.kind == "descend" and not len(goal.limits)
    if not plain or trial.kind != "successful" or trial.length > 0.99 * trial.radius:
        return trial
    step, region = archive.unit[trial.row] - at.x, context.walls.region
    if at.last_step is None or not _creeps(step, at.last_step):
        return trial
    for _ in range(options.extra_trials):
        step = 2 * step
        x = np.clip(at.x + step, region.lower, region.upper)
        length = float(np.abs(x - at.x).max())
        if length > options.max_radius * size_of(at.x) or not region.contains(x):
            break
        (row,) = (yield Evaluate(x[None])).tolist()
        if not archive.is_good(row) or (archive.values[row] >= archive.values[trial.row]).any():
            break
        trial = replace(trial, row=row, length=length, radius=max(trial.radius, length))
    return trial


def _creeps(step: Array, before: Array) -> bool:
    """Steps that converge as Newton's do shrink far faster than this."""
    length, earlier = np.linalg.norm(step), np.linalg.norm(before)
    return bool(step @ before >= 0.99 * length * earlier and length >= 0.4 * earlier)
