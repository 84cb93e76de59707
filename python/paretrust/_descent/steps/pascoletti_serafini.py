"""The Pascoletti–Serafini step of Appendix B."""

import numpy as np

from paretrust._descent.goal import NOTHING, Merit, in_scales
from paretrust._descent.steps.base import Backtracking, Step, Subproblem
from paretrust._descent.steps.line_search import strict_armijo_step
from paretrust._descent.steps.minimax import at_least_armijo, minimize_merit
from paretrust._native import core

ACCURACY = 1e-6
"""The subproblems are solved more finely than the minimax step's, since an error in the ideal
point turns the step."""


def pascoletti_serafini_step(subproblem: Subproblem, backtracking: Backtracking) -> Step:
    """Go as far as possible towards the models' ideal point in the trust region: (A7) and (A8)."""
    changes = subproblem.goal.merit
    towards_ideal = changes.levels - [_lowest(subproblem, i) for i in range(len(changes))]
    if not (towards_ideal > 0).all():
        return strict_armijo_step(subproblem, backtracking)
    tau = in_scales(changes, towards_ideal)
    return at_least_armijo(subproblem, minimize_merit(subproblem, tau, ACCURACY), tau, backtracking)


def _lowest(subproblem: Subproblem, term: int) -> float:
    """One entry of the ideal point, from its own model alone, so that no other one is called."""
    models, changes = subproblem.models, subproblem.goal.merit
    column, own = changes.outputs[term], changes.only(np.arange(len(changes)) == term)
    if column in models.local.piece_owners:
        x, _ = models.minimize(own, NOTHING, subproblem.region, subproblem.centre, ACCURACY)
        return float(models.local.stack.values(x)[column])
    model, output = next((m, at.index(column)) for m, at in models.local.parts if column in at)
    merit = Merit([output], own.levels, own.scales)
    x, _ = core.minimize_largest(
        model, merit, NOTHING, subproblem.region, subproblem.centre, ACCURACY
    )
    return float(model.values(x)[output])
