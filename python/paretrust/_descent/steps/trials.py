"""Tries one iteration's trial points."""

import numpy as np

from paretrust._descent.goal import Goal, at_levels
from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.method import Method
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import SteepestDescent
from paretrust._descent.steps.acceptance import gain
from paretrust._descent.steps.base import Step, Subproblem
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

LEAST_POLISH = 1e-4
"""Polishing that promises less than this, in the objectives' own scales, is not worth a point."""
WORTH_A_TRIAL = 0.5
"""A new gradient costs n evaluations, and a trial only one. So another trial is made if it promises
to add this share, over n, to what has been gained."""
BACK_OFF = 0.05
"""Of a broken limit's model error: enough for the next trial to hold, and little lost by it."""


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
        goal = _with_margin(goal, step, archive.values[row], method.parameters.back_off)
        radius = max(method.radius.resize(at, trial).radius, best.length if best else 0.0)
    return best or trial


def _with_margin(goal: Goal, step: Step, values: Array, BACK_OFF: float) -> Goal:
    """Aim inside a broken limit by a share of its model's error, so that the next trial holds."""
    limits = goal.limits
    if not len(limits):
        return goal
    errors = np.abs(values - step.values)[limits.outputs]
    broken = limits.terms(values) > 0
    return goal._replace(limits=at_levels(limits, limits.levels - BACK_OFF * errors * broken))
