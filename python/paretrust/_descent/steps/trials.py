"""Tries one iteration's trial points."""

import math
from functools import partial

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.method import Method
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import SteepestDescent
from paretrust._descent.steps.spare import SparePoints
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
    archive, radius = models.archive, at.radius
    best: Trial | None = None
    for attempt in range(1 + method.extra_trials):
        step = propose(at, models, method, steepest, radius)
        if attempt == 0 and at.phase.polishing and not step.promised >= LEAST_POLISH:
            return None
        gained = -math.inf
        if best is not None:
            values = archive.values[best.row]
            gained = step.gain(values)
            mendable = steepest.goal.kind != "restore" and at.phase.violation(values) > 0
            if step.promised - gained <= WORTH_A_TRIAL / len(at.x) * abs(gained) and not mendable:
                break

        row, others = at.row, []
        if step.length:
            points = None
            if method.models.close:
                spare = SparePoints(
                    at, models, step, partial(propose, at, models, method, steepest)
                )
                points = spare.points()
            row, *others = (yield Evaluate(step.x[None], spare=points)).tolist()
        trial = method.acceptance.judge(at, models, step, row)
        models.spare_points = len(others)
        if others:
            trial = spare.best(trial, others, method.acceptance)
            row = trial.row
        if trial.gain > gained and trial.accepted:
            best = trial
        if row == at.row or not archive.is_good(row) or not models.learn(row):
            break
        radius = max(method.radius.after(trial, at.size), best.length if best else 0.0)
    return best or trial


def propose(
    at: Iterate, models: DescentModels, method: Method, steepest: SteepestDescent, radius: float
) -> core.Step:
    """The step that the models propose within `radius`."""
    return method.step.step(
        models.local.stack,
        models.linear,
        *steepest,
        at.phase.phi,
        at.phase.constraints,
        at.region,
        radius,
        models.accuracy,
        models.kinks,
    )
