"""Tries one iteration's trial points."""

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.method import Method
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import SteepestDescent
from paretrust._descent.steps.acceptance import gain
from paretrust._descent.steps.base import Subproblem
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search

LEAST_POLISH = 1e-4
"""Polishing that promises less than this, in the objectives' own scales, is not worth a point."""
WORTH_A_TRIAL = 0.5
"""A new gradient costs n evaluations, and a trial only one. So another trial is made if it promises
to add this share, over n, to what has been gained."""


def try_steps(
    at: Iterate, models: DescentModels, method: Method, steepest: SteepestDescent
) -> Search[Trial | None]:
    """The best accepted trial, or else the last; None if polishing promises nothing.

    Each trial corrects the models that can learn from it, and the next is tried on those.
    """
    archive, (goal, direction), radius = models.archive, steepest, at.radius
    best: Trial | None = None
    for attempt in range(1 + method.extra_trials):
        step = method.step(
            Subproblem(
                models,
                goal,
                direction,
                method.acceptance.merit(at, goal),
                at.x,
                goal.confine(at.region.around(at.x, radius)),
                radius,
            )
        )
        first_polish = attempt == 0 and goal.kind == "polish"
        if first_polish and not gain(at, goal, step.weights, step.values) >= LEAST_POLISH:
            return None
        gained = -np.inf
        if best is not None:
            values = archive.values[best.row]
            promised, gained = (gain(at, goal, step.weights, v) for v in (step.values, values))
            mendable = goal.kind != "restore" and at.phase.violation(values) > 0
            if promised - gained <= WORTH_A_TRIAL / len(at.x) * abs(gained) and not mendable:
                break

        row = at.row
        if core.distance(step.x, at.x):
            (row,) = (yield Evaluate(step.x[None])).tolist()
        trial = method.acceptance.judge(at, models, goal, step, row)
        if trial.accepted and gain(at, goal, step.weights, archive.values[row]) > gained:
            best = trial
        if row == at.row or not archive.is_good(row) or not models.learn(at, row):
            break
        radius = max(method.radius.resize(at, trial).radius, best.length if best else 0.0)
    return best or trial
