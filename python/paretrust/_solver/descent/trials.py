"""Tries one iteration's trial points."""

from dataclasses import replace

import numpy as np

from paretrust._native import core
from paretrust._solver.descent.acceptance import Judge, Trial
from paretrust._solver.descent.context import Context
from paretrust._solver.descent.goal import Goal, Merit
from paretrust._solver.descent.radius import radius_after
from paretrust._solver.protocol import Evaluate, Search
from paretrust._solver.steps import propose
from paretrust._solver.steps.base import Proposal, Subproblem

LEAST_POLISH = 3e-4
"""Polishing that promises less than this, in the objectives' own scales, is not worth a point."""


def try_steps(
    context: Context, judge: Judge, goal: Goal, direction: core.Direction, phi: Merit
) -> Search[tuple[Trial, float] | None]:
    """The best trial and the radius that it was found in; None if polishing promises nothing.

    New geometry costs n evaluations, and a further trial one. So each trial corrects the models,
    and the next is tried while it promises more than the share 0.5/n of the gain so far.
    """
    at, options, archive = context.iterate, context.options, context.archive
    radius, chosen = at.radius, None
    for _ in range(1 + options.extra_trials):
        region = context.problem.space.region.around(at.x, radius)
        proposal = propose(
            Subproblem(context.models.stack, goal, direction, phi, at.x, region, radius, options)
        )
        promised = judge.gain(goal, proposal.weights, proposal.values)
        if chosen is None and goal.kind == "polish" and promised < LEAST_POLISH:
            return None
        if chosen is not None and chosen[0].accepted:
            values = archive.values[chosen[0].row]
            gain = judge.gain(goal, proposal.weights, values)
            chosen = replace(chosen[0], gain=gain), chosen[1]
            if promised - gain <= 0.5 / len(at.x) * abs(gain) and not _breaks(goal, values):
                break
        row = at.row
        if (proposal.x != at.x).any():
            (row,) = (yield Evaluate(proposal.x[None])).tolist()
        trial = judge.judge(goal, proposal, row)
        if (
            chosen is None
            or not chosen[0].accepted
            or (trial.accepted and trial.gain > chosen[0].gain)
        ):
            chosen = trial, radius
        if row == at.row or not archive.is_good(row):
            break
        context.gauge.note_step(
            archive.unit[row] - at.x, archive.values[row] - at.values, context.jacobian
        )
        if not context.models.learn(row):
            break
        goal = _with_margin(goal, proposal, archive.values[row])
        radius = max(
            radius_after(trial, radius, at.x, options), chosen[0].length * chosen[0].accepted
        )
    return chosen


def _breaks(goal: Goal, values: np.ndarray) -> bool:
    return bool(len(goal.limits)) and bool(
        (values[goal.limits.outputs] > np.maximum(goal.limits.levels, 0)).any()
    )


def _with_margin(goal: Goal, proposal: Proposal, values: np.ndarray) -> Goal:
    """Aim inside each limit by a share of its model's last error, so that the next trial keeps it."""
    limits = goal.limits
    if not len(limits):
        return goal
    errors = np.abs(values - proposal.values)[limits.outputs]
    broken = limits.terms(values) > 0
    return replace(goal, limits=limits.at_levels(limits.levels - 0.05 * errors * broken))
