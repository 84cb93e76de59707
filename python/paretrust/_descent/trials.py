"""Tries one iteration's trial points."""

from dataclasses import replace

import numpy as np

from paretrust._descent.acceptance import Judge, Trial
from paretrust._descent.context import Context
from paretrust._descent.extension import extend
from paretrust._descent.goal import Goal
from paretrust._descent.planner import Planner
from paretrust._descent.radius import radius_after
from paretrust._descent.steps import propose
from paretrust._descent.steps.base import Proposal, Subproblem
from paretrust._native import core
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

LEAST_POLISH = 1e-4
"""Polishing that promises less than this, in the objectives' own scales, is not worth a point."""


def try_steps(
    context: Context, planner: Planner, judge: Judge, goal: Goal, direction: core.Direction
) -> Search[Trial | None]:
    """The best accepted trial, or else the last; None if polishing promises nothing.

    New geometry costs n evaluations, and a further trial one. So each trial corrects the models,
    and the next is tried while it promises to add the share 0.5/n to the gain.
    """
    at, options, archive = context.iterate, context.options, context.archive
    radius = at.radius
    best: Trial | None = None
    for attempt in range(1 + options.extra_trials):
        region = goal.confine(context.walls.region.around(at.x, radius))
        stack, parts = context.models.stack, context.models.parts
        proposal = propose(
            Subproblem(stack, goal, direction, planner.phi, at.x, region, radius, options, parts)
        )
        promised = judge.gain(goal, proposal.weights, proposal.values)
        if attempt == 0 and goal.kind == "polish" and not promised >= LEAST_POLISH:
            planner.end_polishing()
            return None
        gain = -np.inf
        if best is not None:
            values = archive.values[best.row]
            gain = judge.gain(goal, proposal.weights, values)
            mendable = goal.kind != "restore" and planner.violation(values) > 0
            if promised - gain <= 0.5 / len(at.x) * abs(gain) and not mendable:
                break

        row = at.row
        if (proposal.x != at.x).any():
            (row,) = (yield Evaluate(proposal.x[None])).tolist()
        trial = judge.judge(goal, proposal, row, radius)
        if trial.accepted and judge.gain(goal, proposal.weights, archive.values[row]) > gain:
            best = trial
        if row == at.row or not archive.is_good(row) or not context.learn(row):
            break
        goal = _with_margin(goal, proposal, archive.values[row])
        radius = max(radius_after(trial, at.x, options), best.length if best else 0.0)
    return (yield from extend(context, goal, best)) if best else trial


def _with_margin(goal: Goal, proposal: Proposal, values: Array) -> Goal:
    """Aim inside a broken limit by a share of its model's error, so that the next trial holds."""
    limits = goal.limits
    if not len(limits):
        return goal
    errors = np.abs(values - proposal.values)[limits.outputs]
    broken = limits.terms(values) > 0
    return replace(goal, limits=limits.at_levels(limits.levels - 0.05 * errors * broken))
