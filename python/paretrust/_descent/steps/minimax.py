"""The default step: to the minimizer of the largest scaled model change."""

from paretrust._descent.goal import Merit
from paretrust._descent.steps.base import Backtracking, Step, Subproblem
from paretrust._descent.steps.line_search import strict_armijo_step

ACCURACY = 1e-5
"""The subproblem is solved until an iteration adds less than this share of the decrease."""


def minimax_step(subproblem: Subproblem, backtracking: Backtracking) -> Step:
    models = subproblem.models
    accuracy = models.parameters.formula_accuracy if models.problem.simulations else ACCURACY
    step = minimize_merit(subproblem, subproblem.goal.merit, accuracy)
    if not subproblem.goal.is_plain:
        return step
    return at_least_armijo(subproblem, step, subproblem.goal.merit, backtracking)


def minimize_merit(subproblem: Subproblem, merit: Merit, accuracy: float) -> Step:
    goal = subproblem.goal
    x, weights = subproblem.models.minimize(
        merit, goal.limits, subproblem.region, goal.start, accuracy
    )
    return subproblem.step_to(x, weights)


def at_least_armijo(
    subproblem: Subproblem, step: Step, merit: Merit, backtracking: Backtracking
) -> Step:
    """The strict Armijo step if `step` is worse: the convergence proof needs its decrease."""
    fallback = strict_armijo_step(subproblem, backtracking)
    return step if merit(step.values) <= merit(fallback.values) else fallback
