"""The goal of a step from an infeasible iterate."""

import numpy as np

from paretrust._descent.goal import Goal, at_levels
from paretrust._descent.iterate import Iterate
from paretrust._descent.models import DescentModels
from paretrust._types import Array


def restoration(at: Iterate, models: DescentModels, goal: Goal) -> Goal:
    """Lower the largest violation, and keep the constraints that no evaluation may break."""
    # A run that was not made as planned may break even those, and then they are to be mended too.
    columns = goal.limits.outputs
    kept = np.isin(columns, models.kept.columns) & (at.values[columns] <= 0)
    return Goal("restore", goal.limits.only(~kept), goal.limits.only(kept), at.x)


def after_normal_step(
    at: Iterate, models: DescentModels, goal: Goal, ceiling: Array | None
) -> Goal | None:
    """`goal`, from the end of the shortest step that meets the linearized constraints.

    It is None if that step does not fit into the trust region, by the compatibility test of
    Berkemeier and Peitz (2025). No objective may end above `ceiling`.
    """
    reach = 0.99 * min(at.radius, 100 * at.radius**1.01)
    normal = models.linear.normal_step(goal.limits, at.region, reach)
    if normal is None:
        return None
    start, merit = at.x + normal, goal.merit
    if goal.kind == "descend":
        values = models.local.stack.values(start)
        levels = (values if ceiling is None else np.fmin(values, ceiling))[: models.k]
        merit = at_levels(merit, np.where(np.isfinite(levels), levels, merit.levels))
    return Goal(goal.kind, merit, goal.limits, start)
