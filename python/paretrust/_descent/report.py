"""What a descent reports, in the user's units."""

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.surrogates import Surrogates
from paretrust._native import core
from paretrust._results.result import Iteration
from paretrust._types import Array


def omega(values: Array, jacobian: Array, k: int, steps: core.Region) -> float:
    """ω with the objectives in their own units, under the linearized constraints."""
    if not np.isfinite(jacobian).all():
        return float("nan")
    if len(values) > k:
        steps = steps.with_rows(jacobian[k:], np.maximum(-values[k:], 0.0))
    program = core.DirectionProgram()
    program.load(jacobian[:k], np.zeros(k), steps)
    return program.solve().omega


class Trace:
    """What a descent shows to the outside while it runs. No decision depends on it but N_it."""

    def __init__(self) -> None:
        self.at: Iterate | None = None
        self.iterations: list[Iteration] = []

    @property
    def nit(self) -> int:
        return len(self.iterations)

    def visit(self, at: Iterate) -> Iterate:
        self.at = at
        return at

    def record(self, at: Iterate, models: Surrogates, trial: Trial) -> None:
        archive = models.archive
        iteration = Iteration(
            x=archive.x[at.row].copy(),
            fun=archive.user_values(at.row)[: models.k],
            radius=trial.radius,
            omega=omega(at.values, models.jacobian, models.k, models.steps),
            rho=trial.rho,
            kind=trial.kind,
            region=models.problem.space.limits_around(archive.x[at.row], trial.radius),
        )
        self.iterations.append(iteration)
