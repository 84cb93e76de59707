"""The Pascoletti–Serafini step of Appendix B."""

from dataclasses import replace

import numpy as np

from paretrust._solver.steps.base import Proposal, Subproblem
from paretrust._solver.steps.line_search import strict_armijo_step
from paretrust._solver.steps.minimax import at_least_armijo, minimize_merit

ACCURACY = 1e-6


def pascoletti_serafini_step(subproblem: Subproblem) -> Proposal:
    """Go as far as possible towards the models' ideal point in the trust region: (A7) and (A8)."""
    changes = subproblem.goal.merit
    lowest = [
        minimize_merit(subproblem, changes[[i]], ACCURACY).values[output]
        for i, output in enumerate(changes.outputs)
    ]
    towards_ideal = changes.levels - np.array(lowest)
    if not (towards_ideal > 0).all():
        return strict_armijo_step(subproblem)
    tau = replace(changes, scales=towards_ideal)
    return at_least_armijo(subproblem, minimize_merit(subproblem, tau, ACCURACY), by=tau)
