"""What a descent reports, in the user's units."""

import numpy as np

from paretrust._descent.acceptance import Trial
from paretrust._descent.context import Context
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


def record(context: Context, trial: Trial) -> Iteration:
    at, archive = context.iterate, context.archive
    return Iteration(
        x=archive.x[at.row].copy(),
        fun=archive.user_values(at.row)[: context.k],
        radius=trial.radius,
        omega=omega(at.values, context.jacobian, context.k, context.steps),
        rho=trial.rho,
        kind=trial.kind,
        region=context.problem.space.limits_around(archive.x[at.row], trial.radius),
    )
