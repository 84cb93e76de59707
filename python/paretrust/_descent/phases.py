"""Each iteration's goal: restore feasibility, steer to the reference point, descend, or polish."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from paretrust._descent.constraints.restoration import after_normal_step, restoration
from paretrust._descent.goal import Goal, Merit, at_levels, in_scales
from paretrust._descent.iterate import Iterate, Phase
from paretrust._descent.models import DescentModels
from paretrust._descent.radius import RadiusPolicy
from paretrust._descent.safeguards.probes import ProbeLine
from paretrust._descent.steps.acceptance import AcceptanceRule
from paretrust._native import core
from paretrust._types import Mask

STEERED = 1e-4
"""Steering ends at about this ω or radius. Coming closer would cost evaluations for a gain that no
user would notice."""
MARGIN = 1e-10
"""Steps aim this far inside a constraint, so that rounding leaves them feasible."""
NEGLIGIBLE = 1e-3
"""A multiplier or slope below this share of the others is taken for the models' error."""
ASIDE = 0.01
"""At its own minimum an objective has no slope, so its slope this far away shows which variables it
depends on."""


class SteepestDescent(NamedTuple):
    """A goal, with its steepest descent direction: the solution of (Pm)."""

    goal: Goal
    direction: core.Direction


def common_descent(at: Iterate, models: DescentModels) -> Goal:
    """Lower every objective from the iterate."""
    limits = at.phase.constraints
    if len(at.values) > models.k:
        noise = models.noise.at(at.values)[models.k :]
        limits = at_levels(limits, -MARGIN * limits.scales - 2 * noise)
    return models.common_descent(at, limits)


def scale_constraints(at: Iterate, models: DescentModels, slack: float) -> Iterate:
    """Measure each constraint by its gradient, if its unit is off by more than the factor `slack`.

    The violation θ is then about the distance to the feasible set. The units change seldom, so that
    the violations of successive iterates can be compared.
    """
    if len(at.values) == models.k:
        return at
    constraints = at.phase.constraints
    sizes, units = np.abs(models.jacobian[models.k :]).sum(axis=1), constraints.scales
    outdated = (sizes > 0) & ((sizes > slack * units) | (units > slack * sizes))
    constraints = in_scales(constraints, np.where(outdated, sizes, units))
    return at._replace(phase=at.phase._replace(constraints=constraints))


def end_polishing(at: Iterate) -> Iterate:
    phase = at.phase._replace(polishes_left=0, polishing=False)
    return at._replace(phase=phase, improve_models=False)


@dataclass(frozen=True)
class Phases:
    """The rules by which one goal follows another."""

    acceptance: AcceptanceRule
    radius: RadiusPolicy
    polishes: int
    """How often a descent may turn to polishing."""
    polish_below: float
    """The ω at which it does."""
    normal_step: bool

    def begin(self, at: Iterate, models: DescentModels) -> Iterate:
        """Set the merits from the first models."""
        k, values = models.k, at.values
        sizes = np.where(values[k:] != 0, np.abs(values[k:]), 1.0)
        constraints = Merit(range(k, len(values)), np.zeros(len(sizes)), sizes)
        at = at._replace(phase=Phase(constraints, _phi(at, models), None, self.polishes))
        return scale_constraints(at, models, 1.0)

    def steepest_descent(self, at: Iterate, models: DescentModels) -> SteepestDescent:
        goal = common_descent(at, models)
        if at.phase.steering is not None:
            goal = Goal("steer", at.phase.steering, goal.limits, goal.start)
        if not at.feasible:
            goal = self._from_infeasible(at, models, goal)
        descent = SteepestDescent(goal, models.steepest(goal))
        may_polish = at.phase.polishes_left > 0 and not models.local.is_regression
        if may_polish and at.feasible and goal.kind == "descend":
            return self._polish(at, models, descent) or descent
        return descent

    def enter(self, at: Iterate, goal: Goal) -> Iterate:
        """Note the start or the end of a spell of polishing."""
        phase, polishing = at.phase, goal.kind == "polish"
        if polishing == phase.polishing:
            return at
        if polishing:
            at = self.radius.resize(at, "new start")
            return at._replace(phase=phase._replace(polishing=True), rejections=0)
        left = phase.polishes_left - 1
        return at._replace(phase=phase._replace(polishing=False, polishes_left=left))

    def end_steering(self, at: Iterate, models: DescentModels) -> Iterate:
        phase = at.phase._replace(steering=None, phi=_phi(at, models))
        return self.radius.resize(at._replace(phase=phase), "steered")

    def _from_infeasible(self, at: Iterate, models: DescentModels, goal: Goal) -> Goal:
        ceiling = self.acceptance.ceiling(at, models.archive)
        compatible = after_normal_step(at, models, goal, ceiling) if self.normal_step else None
        return compatible or restoration(at, models, goal)

    def _polish(
        self, at: Iterate, models: DescentModels, descent: SteepestDescent
    ) -> SteepestDescent | None:
        """Hold the objectives that make the point critical, until the others have a way down."""
        goal, direction = descent
        while direction.omega <= self.polish_below * at.phase.slack:
            held = direction.weights[: len(goal.merit)] > NEGLIGIBLE / len(goal.merit)
            if held.all() or not held.any():
                return None
            limits = goal.limits + goal.merit.only(held)
            goal = Goal("polish", goal.merit.only(~held), limits, goal.start)
            # A held objective may be at its own minimum, where rounding alone would raise it.
            frozen = _influential(at, models, limits).tolist()
            aside = Goal("polish", goal.merit, limits, goal.start, frozen)
            direction = models.steepest(aside)
            if direction.omega > self.polish_below * at.phase.slack:
                return SteepestDescent(aside, direction)
            direction = models.steepest(goal)
        return SteepestDescent(goal, direction)


def _phi(at: Iterate, models: DescentModels) -> Merit:
    origin = at.values[: models.k] if models.slope_units else np.zeros(models.k)
    return Merit(range(models.k), origin, models.scales(at))


def _influential(at: Iterate, models: DescentModels, limits: Merit) -> Mask:
    """The variables that the held objectives depend on, by their slopes a little aside."""
    aside = at.x + ProbeLine(models.archive, models.site(at), ASIDE).step
    held = [column for column in limits.outputs if column < models.k]
    slopes = np.abs(np.stack([models.local.stack.jacobian(aside), models.jacobian])[:, held])
    slopes = slopes.max(axis=0)
    influential: Mask = (slopes > NEGLIGIBLE * slopes.max(axis=1, keepdims=True)).any(axis=0)
    return influential
