"""What a descent reports, in the user's units."""

import numpy as np

from paretrust._evaluation.archive import Archive
from paretrust._native import core
from paretrust._results.result import Iteration
from paretrust._solver.descent.acceptance import Trial
from paretrust._solver.descent.context import Context
from paretrust._types import Array, Indices


def omega(values: Array, jacobian: Array, k: int, steps: core.Region) -> float:
    """ω with the objectives in their own units, under the linearized constraints."""
    if not np.isfinite(jacobian).all():
        return float("nan")
    if len(values) > k:
        steps = steps.with_rows(jacobian[k:], np.maximum(-values[k:], 0.0))
    program = core.DirectionProgram()
    program.load(jacobian[:k], np.zeros(k), steps)
    return program.solve().omega


def record(context: Context, trial: Trial, radius: float) -> Iteration:
    at, archive = context.iterate, context.archive
    return Iteration(
        x=archive.x[at.row].copy(),
        fun=archive.user_values(at.row)[: context.k],
        radius=radius,
        omega=omega(at.values, context.jacobian, context.k, context.steps),
        rho=trial.rho,
        kind=trial.kind,
        region=context.problem.space.limits_around(archive.x[at.row], radius),
    )


def best_known(archive: Archive, row: int, candidates: Indices) -> int:
    """The feasible candidate that dominates `row` by most, or `row` if none does.

    If `row` is infeasible, any feasible candidate is better, and else the least violating one.
    """
    k = archive.layout.k
    rows = np.r_[row, candidates[archive.good[candidates]]]
    values = archive.values[rows]
    violations = values[:, k:].max(axis=1, initial=0.0)
    if violations.min() > 0:
        return int(rows[violations.argmin()])
    better = violations == 0
    if better[0]:
        better &= (values[:, :k] <= values[0, :k]).all(axis=1)
    objectives = values[better, :k]
    spread = np.ptp(objectives, axis=0)
    scores = ((objectives - objectives.min(axis=0)) / np.where(spread > 0, spread, 1.0)).sum(axis=1)
    return int(rows[better][scores.argmin()])
