"""The stopping rules of section 7.1, other than those on ω and the budget."""

import numpy as np

from paretrust._descent import criticality
from paretrust._descent.acceptance import Trial
from paretrust._descent.context import Context
from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Stop
from paretrust._descent.planner import STEERED, Planner
from paretrust._record.protocol import Search
from paretrust._record.status import Status
from paretrust._variables.space import size_of

LARGEST_SIZE = 1e12
"""In multiples of the start. Not far beyond, a step of length 1 is lost in rounding."""
STALLED_TOLERANCE = 100.0
"""Rounding can end all progress just short of the tolerance; then this multiple of it serves."""


def small_progress(context: Context, trial: Trial) -> Status | None:
    """The relative tests, which apply to accepted steps only."""
    at, options = context.iterate, context.options
    tested = options.step_tolerance > 0 or options.value_tolerance > 0
    if not tested or not trial.accepted or trial.for_feasibility:
        return None
    if trial.length <= options.step_tolerance * np.abs(at.x).max():
        return Status.SMALL_STEP
    before, after = at.values[: context.k], context.archive.values[trial.row, : context.k]
    small = np.abs(before - after).max() < options.value_tolerance * np.abs(before).max()
    return Status.SMALL_CHANGE if small else None


def check_stopping(
    context: Context, planner: Planner, goal: Goal, ending: Status | None, nit: int
) -> Search[None]:
    """Raise `Stop` if the run is over. Steering and polishing end only in the descent."""
    at, options = context.iterate, context.options
    size = size_of(at.x)
    if size > LARGEST_SIZE:
        raise Stop(Status.UNBOUNDED)
    if nit == options.max_iterations:
        raise Stop(Status.MAX_ITERATIONS)
    floor = max(options.min_radius, 100 * context.problem.space.resolution * size)
    if options.close_geometry and at.rejections:
        floor = max(floor, 0.1 * context.finest_spacing())
    if goal.kind == "steer" and at.feasible:
        if ending or at.radius <= max(floor, STEERED / 10):
            planner.end_steering()
    elif goal.kind == "polish":
        if ending or at.radius <= floor or at.rejections >= 3:
            planner.end_polishing()
    elif at.radius <= floor or (goal.kind == "restore" and at.rejections > 5):
        if not context.return_to_feasible():
            raise Stop((yield from _why_stalled(context, planner)))
    elif ending and at.feasible:
        raise Stop(ending)


def _why_stalled(context: Context, planner: Planner) -> Search[Status]:
    """No step gains anything, however short."""
    options = context.options
    if not context.iterate.feasible:
        return Status.INFEASIBLE
    if not options.scale_objectives:
        return Status.SMALL_RADIUS
    context.walls.remove()
    yield from context.refresh(fully_linear=True)
    tolerance = STALLED_TOLERANCE * options.criticality_tolerance
    if status := (yield from criticality.confirm(context, planner, tolerance)):
        return status
    return Status.NOISE if context.gauge.noisy.any() else Status.SMALL_RADIUS
