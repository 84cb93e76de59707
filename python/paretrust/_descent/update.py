"""The end of an iteration: the next iterate, and whether it still makes progress."""

import math

from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Finding, Iterate, Trial
from paretrust._descent.method import Method, Tolerances
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import STEERED, end_polishing
from paretrust._descent.safeguards.failures import FailureBounds
from paretrust._descent.safeguards.review import count_idle, review_acceptance, review_rejection
from paretrust._record.protocol import Search

PATIENCE = {"polish": 3, "restore": 6}
"""So many rejections in a row end a spell of polishing, or of restoring feasibility. More would
rarely save it, and each costs an evaluation."""


def advance(
    at: Iterate,
    models: DescentModels,
    method: Method,
    goal: Goal,
    trial: Trial,
    failures: FailureBounds,
) -> Search[Iterate]:
    slow, radius = None, method.radius.after(trial, at.size)
    if trial.accepted:
        slow = _small_progress(trial, method.tolerances)
        if method.models.close:
            review_acceptance(at, models, trial)
        at = at.stepped_to(trial.row, models.archive, radius, trial.length)
    else:
        at = at.rejected(radius, trial.kind == "model-improving")
        if method.models.close:
            yield from review_rejection(at, models, trial)
        at = yield from failures.note_rejection(at, trial)
    return _review_progress(at, models, method, goal.kind, slow)


def _small_progress(trial: Trial, tolerances: Tolerances) -> Finding | None:
    """The relative tests of section 7.1, which apply to accepted steps only."""
    if trial.for_feasibility:
        return None
    if trial.relative_length <= tolerances.step:
        return Finding.SMALL_STEP
    return Finding.SMALL_CHANGE if trial.relative_change < tolerances.value else None


def _review_progress(
    at: Iterate, models: DescentModels, method: Method, goal: str, slow: Finding | None
) -> Iterate:
    """Without progress, steering and polishing give way to the descent, which notes a finding."""
    floor = max(method.tolerances.radius, 100 * models.problem.space.resolution * at.size)
    if models.smooths_noise:
        at, gains_have_run_out = count_idle(at, models)
        floor = math.inf if gains_have_run_out else floor
    elif method.models.close and at.rejections and models.noise.found:
        # Far within the spacing of its differences, a step can only gain by chance.
        floor = max(floor, 0.1 * models.finest_spacing(at))
    if goal == "steer" and at.feasible:
        over = slow or at.radius <= max(floor, STEERED / 10)
        return method.phases.end_steering(at, models) if over else at
    stalled = at.radius <= floor or at.rejections >= PATIENCE.get(goal, math.inf)
    if goal == "polish":
        return end_polishing(at) if slow or stalled else at
    if stalled:
        back = at.back_to_feasible(models.archive)
        return at._replace(finding=Finding.STALLED) if back is at else back
    return at._replace(finding=slow) if slow and at.feasible else at
