"""Steps along the steepest descent direction (Definitions 6 to 8)."""

from collections.abc import Callable

import numpy as np

from paretrust._descent.goal import Merit
from paretrust._descent.steps.base import Proposal, Subproblem
from paretrust._native import core
from paretrust._types import EPSILON, Array


def armijo_step(subproblem: Subproblem) -> Proposal:
    """The modified Pareto–Cauchy step; the strict one under strict acceptance."""
    return _search(core.backtrack, subproblem, _accepted_merit(subproblem))


def strict_armijo_step(subproblem: Subproblem) -> Proposal:
    return _search(core.backtrack, subproblem, subproblem.goal.merit)


def cauchy_step(subproblem: Subproblem) -> Proposal:
    return _search(core.cauchy_point, subproblem, _accepted_merit(subproblem))


def _accepted_merit(subproblem: Subproblem) -> Merit:
    return subproblem.goal.merit if subproblem.options.acceptance == "strict" else subproblem.phi


def _search(search: Callable[..., Array], subproblem: Subproblem, merit: Merit) -> Proposal:
    direction, options = subproblem.direction, subproblem.options
    # The direction lowers each model by at least its slope in the goal's scales.
    slope = direction.slope * float((subproblem.goal.merit.scales / merit.scales).min())
    x = search(
        subproblem.models,
        merit.in_core(),
        subproblem.region,
        subproblem.centre,
        direction.step,
        slope,
        options.armijo_slope,
        options.armijo_shrink,
    )
    proposal = subproblem.proposal(x)
    if options.debug:
        _check_sufficient_decrease(subproblem, merit, proposal, slope)
    return proposal


def _check_sufficient_decrease(
    subproblem: Subproblem, merit: Merit, proposal: Proposal, omega: float
) -> None:
    """Inequality (15), with c = n and the constant κ = min{2ab(1 − a), a} of Lemma 3."""
    a, b = subproblem.options.armijo_slope, subproblem.options.armijo_shrink
    bounds = subproblem.models.hessian_bound(subproblem.region)[merit.outputs] / merit.scales
    curved = len(subproblem.centre) * float(bounds.max())
    length = min(omega / curved if curved > 0 else np.inf, subproblem.radius, 1.0)
    promised = min(2 * a * b * (1 - a), a) * omega * length
    start = subproblem.models.values(subproblem.centre)
    decrease = merit(start) - merit(proposal.values)
    rounding = 100 * EPSILON * float(np.abs(start[merit.outputs] / merit.scales).max())
    if decrease < promised - rounding:
        raise AssertionError(f"The step gains {decrease}, but (15) promises {promised}.")
