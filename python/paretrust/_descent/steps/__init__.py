"""Descent steps. A new step is a function of a `Subproblem`, named in `STEPS`."""

from collections.abc import Callable

from paretrust._descent.steps.base import Proposal, Subproblem
from paretrust._descent.steps.line_search import armijo_step, cauchy_step
from paretrust._descent.steps.minimax import minimax_step
from paretrust._descent.steps.pascoletti_serafini import pascoletti_serafini_step

STEPS: dict[str, Callable[[Subproblem], Proposal]] = {
    "auto": minimax_step,
    "armijo": armijo_step,
    "cauchy": cauchy_step,
    "pascoletti_serafini": pascoletti_serafini_step,
}


def propose(subproblem: Subproblem) -> Proposal:
    """The chosen step. Only the minimax step can follow a curved constraint or a reference."""
    plain = subproblem.goal.kind == "descend" and not len(subproblem.goal.limits)
    return (STEPS[subproblem.options.step] if plain else minimax_step)(subproblem)
