"""The end of an iteration: the next iterate, and whether it still makes progress."""

import numpy as np

from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Finding, Iterate, Trial
from paretrust._descent.method import Method, Tolerances
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import STEERED, end_polishing
from paretrust._descent.safeguards.failures import FailureBounds
from paretrust._descent.safeguards.review import count_idle, review_noise
from paretrust._native import core
from paretrust._record.archive import Archive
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
    archive = models.archive
    slow = _small_progress(at, trial, archive, method.tolerances)
    at = method.radius.resize(at, trial)._replace(
        rejections=0 if trial.accepted else at.rejections + (trial.kind == "unacceptable"),
        improve_models=trial.kind == "model-improving",
    )
    if method.models.close:
        yield from review_noise(at, models, trial)
    if trial.accepted:
        at = at.moved_to(trial.row, archive)._replace(last_length=trial.length)
    else:
        at = yield from failures.note_rejection(at, trial)
    return _review_progress(at, models, method, goal, slow)


def _small_progress(
    at: Iterate, trial: Trial, archive: Archive, tolerances: Tolerances
) -> Finding | None:
    """The relative tests of section 7.1, which apply to accepted steps only."""
    tested = tolerances.step > 0 or tolerances.value > 0
    if not tested or not trial.accepted or trial.for_feasibility:
        return None
    if trial.length <= tolerances.step * core.max_norm(at.x):
        return Finding.SMALL_STEP
    before, after = at.values[: archive.layout.k], archive.values[trial.row, : archive.layout.k]
    small = core.distance(before, after) < tolerances.value * core.max_norm(before)
    return Finding.SMALL_CHANGE if small else None


def _review_progress(
    at: Iterate, models: DescentModels, method: Method, goal: Goal, slow: Finding | None
) -> Iterate:
    """Without progress, steering and polishing give way to the descent, which notes a finding."""
    floor = max(method.tolerances.radius, 100 * models.problem.space.resolution * at.size)
    if models.smooths_noise:
        at, gains_have_run_out = count_idle(at, models)
        floor = np.inf if gains_have_run_out else floor
    elif method.models.close and at.rejections and models.noise.noisy.any():
        # Far within the spacing of its differences, a step can only gain by chance.
        floor = max(floor, 0.1 * models.finest_spacing(at))
    if goal.kind == "steer" and at.feasible:
        over = slow or at.radius <= max(floor, STEERED / 10)
        return method.phases.end_steering(at, models) if over else at
    stalled = at.radius <= floor or at.rejections >= PATIENCE.get(goal.kind, np.inf)
    if goal.kind == "polish":
        return end_polishing(at) if slow or stalled else at
    if stalled:
        back = at.back_to_feasible(models.archive)
        return at._replace(finding=Finding.STALLED) if back is at else back
    return at._replace(finding=slow) if slow and at.feasible else at
