"""The default step: to the minimizer of the largest scaled model change."""

from paretrust._descent.goal import Merit
from paretrust._descent.steps.base import Proposal, Subproblem
from paretrust._descent.steps.line_search import strict_armijo_step
from paretrust._native import core

ACCURACY = 1e-5
"""The subproblem is solved until an iteration adds less than this share of the decrease."""


def minimax_step(subproblem: Subproblem) -> Proposal:
    proposal = minimize_merit(subproblem, subproblem.goal.merit, ACCURACY)
    if subproblem.goal.kind != "descend" or len(subproblem.goal.limits):
        return proposal
    return at_least_armijo(subproblem, proposal)


def minimize_merit(subproblem: Subproblem, merit: Merit, accuracy: float) -> Proposal:
    goal = subproblem.goal
    x, weights = core.minimize_largest(
        subproblem.models,
        merit.in_core(),
        goal.limits.in_core(),
        subproblem.region,
        goal.start,
        accuracy,
    )
    return subproblem.proposal(x, weights)


def at_least_armijo(
    subproblem: Subproblem, proposal: Proposal, by: Merit | None = None
) -> Proposal:
    """The strict Armijo step if `proposal` is worse: the convergence proof needs its decrease."""
    merit = by or subproblem.goal.merit
    fallback = strict_armijo_step(subproblem)
    return proposal if merit(proposal.values) <= merit(fallback.values) else fallback
