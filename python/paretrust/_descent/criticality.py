"""The criticality step and Algorithm 1: when ω is small, make sure of it."""

import numpy as np

from paretrust._descent.context import Context
from paretrust._descent.goal import Goal
from paretrust._descent.iterate import Stop
from paretrust._descent.planner import STEERED, Plan, Planner
from paretrust._native import core
from paretrust._record.protocol import Search
from paretrust._record.status import Status

LARGEST_DOUBT = 3e-3
"""The most that the gradients' errors may add to a scaled ω that is reported as success."""
_MOST_NARROWINGS = 4


def check_criticality(
    context: Context, planner: Planner, goal: Goal, direction: core.Direction
) -> Search[Plan]:
    """The plan to go on with; or raises `Stop` if the iterate is critical."""
    options = context.options
    if not context.iterate.feasible:
        return goal, direction
    if goal.kind == "steer" and _has_arrived(context, goal, direction):
        planner.end_steering()
        goal, direction = planner.plan()
    if goal.kind != "descend":
        return goal, direction
    if context.walls.standing and direction.omega <= 100 * options.criticality_tolerance:
        context.walls.remove()
        yield from context.refresh()
        return planner.plan()
    undecided = direction.slope == 0 and direction.omega > options.criticality_tolerance
    if undecided and not direction.certified:
        raise Stop(Status.SUBPROBLEM_FAILED)
    if not options.scale_objectives:
        return (yield from _published_routine(context, planner, goal, direction))
    if direction.omega > options.criticality_tolerance:
        return goal, direction
    status = yield from confirm(context, planner, options.criticality_tolerance)
    goal, direction = planner.plan()
    if status and goal.kind != "polish":
        raise Stop(status)
    return goal, direction


def _has_arrived(context: Context, goal: Goal, direction: core.Direction) -> bool:
    slopes = np.abs(context.jacobian[: context.k]).sum(axis=1) / goal.merit.scales
    small = direction.omega <= STEERED * float(direction.weights[: context.k] @ slopes)
    return small and context.models.spacing <= 10 * STEERED


def _published_routine(
    context: Context, planner: Planner, goal: Goal, direction: core.Direction
) -> Search[Plan]:
    """As in the paper, with the stopping tests of section 7.1 on ω."""
    options, at, models = context.options, context.iterate, context.models
    mu = options.criticality_radius_factor

    def stop_if_critical() -> None:
        small = at.radius <= options.critical_radius and goal.kind == "descend"
        if small and models.fully_linear and direction.omega <= options.criticality_tolerance:
            raise Stop(Status.CRITICAL)

    suspect = not models.fully_linear or at.radius > mu * direction.omega
    if direction.omega < options.criticality_threshold and suspect:
        start, loops = at.radius, 0
        while True:
            at.spacing = min(at.spacing, at.radius)
            yield from context.refresh(fully_linear=True)
            goal, direction = planner.plan()
            stop_if_critical()
            if goal.kind == "polish" or at.radius <= mu * direction.omega:
                break
            loops += 1
            if loops >= options.max_criticality_loops:
                raise Stop(Status.CRITICAL)
            at.radius *= options.criticality_shrink
        at.radius = min(max(at.radius, options.criticality_restart_factor * direction.omega), start)
    stop_if_critical()
    return goal, direction


def confirm(context: Context, planner: Planner, tolerance: float) -> Search[Status | None]:
    """Narrow the models until their ω is above `tolerance`, or below it beyond doubt.

    Returns None in the first case, CRITICAL in the second, and NOISE if the doubt remains at the
    finest spacing that the noise allows.
    """
    at, gauge = context.iterate, context.gauge
    allowed = max(LARGEST_DOUBT, tolerance)
    if not context.models.fully_linear:
        yield from context.refresh(fully_linear=True)
    for _ in range(_MOST_NARROWINGS):
        yield from gauge.measure_curvature(context.site(), context.jacobian)
        goal = planner.descent()
        direction = context.steepest(goal)
        if direction.omega > tolerance:
            return None
        for precisely in (False, True):
            yield from gauge.measure_noise(context.site(), context.jacobian, precisely=precisely)
            if gauge.measured and _doubt(context, goal, direction) <= allowed:
                return Status.CRITICAL
        finest = context.finest_spacing()
        if finest / 2 < context.models.spacing < 2 * finest:
            break
        at.spacing = finest
        yield from context.refresh(fully_linear=True, radius=finest)
    return Status.NOISE if gauge.measured else Status.EVALUATIONS_FAILED


def _doubt(context: Context, goal: Goal, direction: core.Direction) -> float:
    """The error of the gradients that the certificate rests on, as a share of their size."""
    at = context.iterate
    errors = len(at.x) * context.gauge.gradient_error(at.values, context.models.spacing)
    sizes = np.abs(context.jacobian).sum(axis=1) + 2 * context.slope_changes()
    # A flat model of noisy values shows only that they are rounded.
    flat = context.gauge.noisy.astype(float)
    shares = np.divide(errors, sizes, out=flat, where=sizes > 0)
    weights, limits = direction.weights, goal.limits.outputs
    binding = limits[weights[len(weights) - len(limits) :] > 0]
    objectives = weights[: len(goal.merit)] @ shares[goal.merit.outputs]
    return float(objectives + shares[binding].max(initial=0.0))
