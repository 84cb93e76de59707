"""Tries one iteration's trial points."""

import numpy as np

from paretrust._descent.acceptance import gain
from paretrust._descent.extension import extend
from paretrust._descent.goal import Goal, at_levels
from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.method import Method
from paretrust._descent.phases import Descent
from paretrust._descent.steps.base import Step, Subproblem
from paretrust._descent.surrogates import Surrogates
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

LEAST_POLISH = 1e-4
"""Polishing that promises less than this, in the objectives' own scales, is not worth a point."""
WORTH_A_TRIAL = 0.5
"""New geometry costs n points and a trial one, so a trial must promise this/n of the gain more."""
BACK_OFF = 0.05
"""Of a broken limit's model error: enough for the next trial to hold, and little lost by it."""


def try_steps(
    at: Iterate, models: Surrogates, method: Method, descent: Descent
) -> Search[Trial | None]:
    """The best accepted trial, or else the last; None if polishing promises nothing.

    Each trial corrects the models that can learn from it, and the next is tried on those.
    """
    archive, (goal, direction), radius = models.archive, descent, at.radius
    best: Trial | None = None
    for attempt in range(1 + method.extra_trials):
        step = method.step(
            Subproblem(
                models.local.stack,
                models.local.parts,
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
        goal = _with_margin(goal, step, archive.values[row])
        radius = max(method.radius.resize(at, trial).radius, best.length if best else 0.0)
    return (yield from extend(at, archive, method, goal, best)) if best else trial


def _with_margin(goal: Goal, step: Step, values: Array) -> Goal:
    """Aim inside a broken limit by a share of its model's error, so that the next trial holds."""
    limits = goal.limits
    if not len(limits):
        return goal
    errors = np.abs(values - step.values)[limits.outputs]
    broken = limits.terms(values) > 0
    return goal._replace(limits=at_levels(limits, limits.levels - BACK_OFF * errors * broken))
