"""The end of an iteration: the next iterate, its spacing, and whether it still makes progress."""

import numpy as np

from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Finding, Iterate, Trial
from paretrust._descent.method import Method, Tolerances
from paretrust._descent.phases import STEERED, end_polishing
from paretrust._descent.surrogates import Surrogates
from paretrust._descent.walls import note_failure
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search
from paretrust._variables.space import size_of

CLOSENESS = 1e-4
"""Geometry points lie at this share of the last step: a slope's bias against its rounding."""
WIDEST_REUSE = 0.1
"""Of the radius. Keeping wider points saves n evaluations, but their bias may spoil the step."""
NOISY_STEP = 0.02
"""Where the noise needs a spacing above this share of the step, it is worth measuring again."""
PATIENCE = {"infeasible": 2, "polish": 3, "restore": 6}
"""The rejections in a row that end a detour. More would rarely save it, and each costs a point."""


def advance(
    at: Iterate, models: Surrogates, method: Method, goal: Goal, trial: Trial
) -> Search[Iterate]:
    slow = _small_progress(at, trial, models.archive, method.tolerances)
    at = method.radius.resize(at, trial)._replace(
        rejections=0 if trial.accepted else at.rejections + (trial.kind == "unacceptable"),
        improve_models=trial.kind == "model-improving",
    )
    if method.tracks_noise:
        yield from _review_noise(at, models, trial)
    if trial.accepted:
        at = _accept(at, models, trial)
    else:
        at = yield from note_failure(_reject(at, models), models.archive, trial, method.radius)
    return _review_progress(at, models, method, goal, slow)


def _accept(at: Iterate, models: Surrogates, trial: Trial) -> Iterate:
    return at.moved_to(trial.row, models.archive)._replace(
        # The filter keeps the descent from coming back to this violation.
        filter=(*at.filter, at.row) if trial.for_feasibility else at.filter,
        last_step=models.archive.unit[trial.row] - at.x,
        spacing=max(CLOSENESS * trial.length, models.finest_spacing(at)),
    )


def _reject(at: Iterate, models: Surrogates) -> Iterate:
    """The geometry points serve again, unless they are now too wide, or too close for the noise."""
    finest = models.finest_spacing(at)
    if at.spacing > max(WIDEST_REUSE * at.radius, 3 * finest) or at.spacing < finest / 3:
        at = at._replace(spacing=max(CLOSENESS * at.radius, finest))
    return at.back_to_feasible(models.archive) if at.rejections >= PATIENCE["infeasible"] else at


def _review_noise(at: Iterate, models: Surrogates, trial: Trial) -> Search[None]:
    """Measure the noise again, once per iterate, if it may have spoiled this step or the next."""
    if models.errors.noise_row == at.row:
        return
    suspect = not trial.accepted or models.finest_spacing(at) > NOISY_STEP * trial.length
    if suspect and models.archive.is_good(trial.row):
        yield from models.measure_noise(at, precisely=True)


def _small_progress(
    at: Iterate, trial: Trial, archive: Archive, tolerances: Tolerances
) -> Finding | None:
    """The relative tests of section 7.1, which apply to accepted steps only."""
    tested = tolerances.step > 0 or tolerances.value > 0
    if not tested or not trial.accepted or trial.for_feasibility:
        return None
    if trial.length <= tolerances.step * np.abs(at.x).max():
        return Finding.SMALL_STEP
    before, after = at.values[: archive.layout.k], archive.values[trial.row, : archive.layout.k]
    small = np.abs(before - after).max() < tolerances.value * np.abs(before).max()
    return Finding.SMALL_CHANGE if small else None


def _review_progress(
    at: Iterate, models: Surrogates, method: Method, goal: Goal, slow: Finding | None
) -> Iterate:
    """Without progress, steering and polishing give way to the descent, which notes a finding."""
    floor = max(method.tolerances.radius, 100 * models.problem.space.resolution * size_of(at.x))
    if method.tracks_noise and at.rejections:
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
