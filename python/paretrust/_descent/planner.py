"""Chooses each iteration's goal."""

from dataclasses import replace

import numpy as np

from paretrust._descent.context import Context
from paretrust._descent.goal import Goal, Merit
from paretrust._descent.probes import Prober
from paretrust._native import core
from paretrust._types import Array, Mask

Plan = tuple[Goal, core.Direction]

STEERED = 1e-4
"""Steering ends when its ω, or the radius, is about this small."""
MARGIN = 1e-10
"""Steps aim this far inside a constraint, so that rounding leaves them feasible."""


class Planner:
    """Restores feasibility, then steers to the reference point, then descends, then polishes.

    It is made once the first models stand, since they give the constraints their units.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        k, values = context.k, context.iterate.values
        sizes = np.abs(context.jacobian[k:]).sum(axis=1)
        sizes = np.where(sizes > 0, sizes, np.where(values[k:] != 0, np.abs(values[k:]), 1.0))
        self.constraints = Merit(np.arange(k, len(values)), np.zeros(len(sizes)), sizes)
        """θ where it is positive: about the distance to the feasible set."""
        scaled = context.options.scale_objectives
        self.phi = Merit(np.arange(k), values[:k] if scaled else np.zeros(k), context.scales())
        """Φ of (3). With scaled objectives it is the largest change since the start."""
        self.steering: Merit | None = None
        self._polishes_left = 3 if context.options.improve_weakly_critical else 0
        self._polishing = False

    def ceiling(self) -> Array | float:
        """Under strict acceptance, no iterate may be worse in any objective than a feasible one."""
        context, row = self._context, self._context.iterate.last_feasible
        if row is None or self.steering is not None or context.options.acceptance != "strict":
            return np.inf
        ceiling: Array = context.archive.values[row, : context.k]
        return ceiling

    def pursue(self, goal: Goal) -> None:
        """Polishing starts with a wide region, since the descent before it may have closed in."""
        at = self._context.iterate
        if goal.kind == "polish" and not self._polishing:
            at.radius, at.rejections = max(at.radius, self._context.options.initial_radius), 0
        elif goal.kind != "polish" and self._polishing:
            self._polishes_left -= 1
        self._polishing = goal.kind == "polish"

    def end_polishing(self) -> None:
        self._polishes_left, self._polishing = 0, False

    def end_steering(self) -> None:
        self.steering = None
        if self._context.options.scale_objectives:
            self.phi = self.descent().merit
        at = self._context.iterate
        at.radius = max(at.radius, min(10 * STEERED, self._context.options.max_radius))

    def violation(self, values: Array) -> float:
        return max(self.constraints(values), 0.0) if len(self.constraints) else 0.0

    def descent(self) -> Goal:
        """Lower every objective from the iterate."""
        context = self._context
        at, k = context.iterate, context.k
        merit = Merit(self.phi.outputs, at.values[:k], context.scales())
        return Goal("descend", merit, self._limits(), at.x)

    def plan(self) -> Plan:
        context = self._context
        goal = self.descent()
        if self.steering is not None:
            goal = Goal("steer", self.steering, goal.limits, goal.start)
        if not context.iterate.feasible:
            goal = self._from_infeasible(goal)
            return goal, context.steepest(goal)
        direction = context.steepest(goal)
        if goal.kind == "descend" and self._polishes_left > 0:
            return self._polish(goal, direction) or (goal, direction)
        return goal, direction

    def _limits(self) -> Merit:
        if not len(self.constraints):
            return self.constraints
        context = self._context
        noise = context.gauge.noise(context.iterate.values)[context.k :]
        return self.constraints.at_levels(-MARGIN * self.constraints.scales - 2 * noise)

    def _from_infeasible(self, goal: Goal) -> Goal:
        """Descend from the end of the normal step; or restore, if that step is not compatible."""
        context, limits = self._context, goal.limits
        at = context.iterate
        reach = 0.99 * min(at.radius, 100 * at.radius**1.01)
        normal = core.normal_step(
            context.walls.region.steps_from(at.x, reach),
            at.values[limits.outputs] - limits.levels,
            reach * context.jacobian[limits.outputs],
        )
        if normal is None:
            kept = np.isin(limits.outputs, context.unbreakable)
            return Goal("restore", limits[~kept], limits[kept], at.x)
        start, merit = at.x + reach * normal, goal.merit
        if goal.kind == "descend":
            levels = np.fmin(context.models.stack.values(start)[: context.k], self.ceiling())
            merit = merit.at_levels(np.where(np.isfinite(levels), levels, merit.levels))
        return Goal(goal.kind, merit, limits, start)

    def _polish(self, goal: Goal, direction: core.Direction) -> Plan | None:
        """Hold the objectives that make the point critical, until the others have a way down."""
        tolerance = self._context.options.criticality_tolerance
        while direction.omega <= tolerance:
            held = direction.weights[: len(goal.merit)] > 1e-3 / len(goal.merit)
            if held.all() or not held.any():
                return None
            goal = Goal("polish", goal.merit[~held], goal.limits + goal.merit[held], goal.start)
            # A held objective may be at its own minimum, where rounding alone would raise it.
            aside = replace(goal, frozen=self._influential(goal.limits))
            direction = self._context.steepest(aside)
            if direction.omega > tolerance:
                return aside, direction
            direction = self._context.steepest(goal)
        return goal, direction

    def _influential(self, limits: Merit) -> Mask:
        """The variables that the held objectives depend on, by their slopes a little aside."""
        context = self._context
        aside = context.iterate.x + Prober(context.archive, context.site(), 0.01).step
        held = limits.outputs[limits.outputs < context.k]
        slopes = np.abs(np.stack([context.models.stack.jacobian(aside), context.jacobian])[:, held])
        slopes = slopes.max(axis=0)
        influential: Mask = (slopes > 1e-3 * slopes.max(axis=1, keepdims=True)).any(axis=0)
        return influential
