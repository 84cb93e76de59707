"""The merit that steers towards a reference point."""

import numpy as np

from paretrust._solver.descent.context import Context
from paretrust._solver.descent.goal import Merit
from paretrust._solver.descent.planner import Planner
from paretrust._solver.protocol import Evaluate, Search
from paretrust._types import Array

NEARLY_CRITICAL = 0.05


def steering_merit(context: Context, planner: Planner, reference: Array) -> Search[Merit]:
    """max((f − reference) / r), whose minimum is where the front meets a line through the reference.

    As in (A7), r = |f(x0) − reference|, so that the line runs from the start's values. A start on
    the front would then be its own answer for every reference that dominates it; there r is how
    much each objective varies instead.
    """
    k, at = context.k, context.iterate
    gaps = at.values[:k] - reference
    slopes = np.abs(context.jacobian[:k]).sum(axis=1)
    slopes = np.where(slopes > 0, slopes, 1.0)
    scales = np.maximum(np.abs(gaps), 1e-3 * slopes)
    if (gaps >= 0).all():
        goal = planner.descent()
        own = Merit(goal.merit.outputs, goal.merit.levels, slopes)
        cancelled = context.steepest(type(goal)("descend", own, goal.limits, at.x)).omega
        variation = yield from _variation(context)
        flat = (slopes < NEARLY_CRITICAL * variation).any()
        if cancelled < NEARLY_CRITICAL / 2 or flat:
            scales = np.maximum(variation, 1e-3 * slopes)
    return Merit(np.arange(k), reference, scales)


def _variation(context: Context) -> Search[Array]:
    """Each objective's largest change over one long step down each objective's gradient."""
    k, at, archive = context.k, context.iterate, context.archive
    region = context.problem.space.region
    gradients = context.jacobian[:k]
    sizes = np.abs(gradients).max(axis=1, keepdims=True)
    ends = np.clip(
        at.x - 0.5 * gradients / np.where(sizes > 0, sizes, 1.0), region.lower, region.upper
    )
    rows = [row for row in (yield Evaluate(ends)).tolist() if archive.is_good(row)]
    variation: Array = np.abs(archive.values[rows, :k] - at.values[:k]).max(axis=0, initial=0.0)
    return variation
