"""Descent steps. A new step is a function of a `Subproblem`, named in `STEPS`."""

from collections.abc import Callable
from dataclasses import dataclass

from paretrust._descent.steps.base import Backtracking, Step, Subproblem
from paretrust._descent.steps.line_search import armijo_step, cauchy_step
from paretrust._descent.steps.minimax import minimax_step
from paretrust._descent.steps.pascoletti_serafini import pascoletti_serafini_step

STEPS: dict[str, Callable[[Subproblem, Backtracking], Step]] = {
    "auto": minimax_step,
    "armijo": armijo_step,
    "cauchy": cauchy_step,
    "pascoletti_serafini": pascoletti_serafini_step,
}


@dataclass(frozen=True)
class StepRule:
    plain: Callable[[Subproblem, Backtracking], Step]
    """For a plain descent. Only the minimax step can follow a curved constraint or a reference."""
    backtracking: Backtracking

    def __call__(self, subproblem: Subproblem) -> Step:
        step = self.plain if subproblem.goal.is_plain else minimax_step
        return step(subproblem, self.backtracking)
