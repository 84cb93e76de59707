"""Steps along the steepest descent direction (Definitions 6 to 8)."""

from collections.abc import Callable

import numpy as np

from paretrust._descent.goal import Merit
from paretrust._descent.steps.base import Backtracking, Step, Subproblem
from paretrust._native import core
from paretrust._types import EPSILON, Array


def armijo_step(subproblem: Subproblem, backtracking: Backtracking) -> Step:
    """The modified Pareto–Cauchy step; the strict one under strict acceptance."""
    return _search(core.backtrack, subproblem, subproblem.accepted_merit, backtracking)


def strict_armijo_step(subproblem: Subproblem, backtracking: Backtracking) -> Step:
    return _search(core.backtrack, subproblem, subproblem.goal.merit, backtracking)


def cauchy_step(subproblem: Subproblem, backtracking: Backtracking) -> Step:
    return _search(core.cauchy_point, subproblem, subproblem.accepted_merit, backtracking)


def _search(
    search: Callable[..., Array], subproblem: Subproblem, merit: Merit, backtracking: Backtracking
) -> Step:
    direction, goal = subproblem.direction, subproblem.goal
    slope = direction.slope
    if merit is not goal.merit:  # Each model falls by at least the slope, in the goal's scales.
        slope *= float((goal.merit.scales / merit.scales).min())
    x = search(
        subproblem.models.local.stack,
        merit,
        subproblem.region,
        subproblem.centre,
        direction.step,
        slope,
        backtracking.slope,
        backtracking.shrink,
    )
    step = subproblem.step_to(x)
    if backtracking.verified:
        _check_sufficient_decrease(subproblem, merit, step, slope, backtracking)
    return step


def _check_sufficient_decrease(
    subproblem: Subproblem, merit: Merit, step: Step, omega: float, backtracking: Backtracking
) -> None:
    """Inequality (15), with c = n and the constant κ = min{2ab(1 − a), a} of Lemma 3."""
    a, b = backtracking.slope, backtracking.shrink
    bounds = (
        subproblem.models.local.stack.hessian_bound(subproblem.region)[merit.outputs] / merit.scales
    )
    curved = len(subproblem.centre) * float(bounds.max())
    length = min(omega / curved if curved > 0 else np.inf, subproblem.radius, 1.0)
    promised = min(2 * a * b * (1 - a), a) * omega * length
    start = subproblem.models.local.stack.values(subproblem.centre)
    decrease = merit(start) - merit(step.values)
    rounding = 100 * EPSILON * float(np.abs(start[merit.outputs] / merit.scales).max())
    if decrease < promised - rounding:
        raise AssertionError(f"The step gains {decrease}, but (15) promises {promised}.")
