"""The merit that steers towards a reference point."""

import numpy as np

from paretrust._descent.goal import Goal, Merit, in_scales
from paretrust._descent.iterate import Iterate
from paretrust._descent.models import DescentModels
from paretrust._descent.phases import common_descent
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

ON_THE_FRONT = 0.05
"""A start with a smaller relative ω counts as critical: the first gradients are that rough."""
STEEP, GENTLE = 5e-4, 2.0
"""The units of an objective with a limit, and of one without, as shares of their ranges. If they
were further apart, a limit would be met more closely, but in more steps."""


def steering_merit(at: Iterate, models: DescentModels, reference: Array) -> Search[Merit]:
    """max((f − reference) / r): least where the front meets a line through the reference.

    As in (A7), r = |f(x0) − reference|, so that the line runs from the start's values. A start on
    the front would then be its own answer for every reference that it beats or is beaten by; there
    r is how much each objective varies instead.
    """
    k = models.k
    gaps = at.values[:k] - reference
    slopes = np.abs(models.jacobian[:k]).sum(axis=1)
    if np.isinf(reference).any():
        variation = yield from _variation(at, models)  # At its minimum, an objective has no slope.
        return _within_limits(at.values[:k], np.maximum(slopes, variation), reference)
    scales = np.abs(gaps)
    if k > 1 and ((gaps >= 0).all() or (gaps <= 0).all()):
        variation = yield from _variation(at, models)
        flat = (slopes <= ON_THE_FRONT * variation).any()
        if flat or _relative_omega(at, models, slopes) < ON_THE_FRONT / 2:
            scales = variation
    # An objective that equals its reference is thus held there, and does not block the others.
    scales = np.maximum(scales, 1e-3 * slopes)
    return Merit(range(k), reference, np.where(scales > 0, scales, 1.0))


def _within_limits(values: Array, ranges: Array, reference: Array) -> Merit:
    """For a partial reference: the ε-constraint problem, as a merit.

    An objective with a limit rises steeply to 1 there, so it is met first and then held. The others
    count their change from the start, in units so large that they seldom reach 1.
    """
    limited = np.isfinite(reference)
    ranges = np.where(ranges > 0, ranges, np.maximum(np.abs(values), 1.0))
    scales = np.where(limited, STEEP, GENTLE) * ranges
    return Merit(range(len(values)), np.where(limited, reference - scales, values), scales)


def _relative_omega(at: Iterate, models: DescentModels, slopes: Array) -> float:
    goal = common_descent(at, models)
    return models.steepest(Goal(goal.kind, in_scales(goal.merit, slopes), goal.limits, at.x)).omega


def _variation(at: Iterate, models: DescentModels) -> Search[Array]:
    """Each objective's largest change over one long step down each objective's gradient."""
    k, archive, region = models.k, models.archive, models.region
    gradients = models.jacobian[:k]
    sizes = np.abs(gradients).max(axis=1, keepdims=True)
    ends = np.clip(
        at.x - 0.5 * gradients / np.where(sizes > 0, sizes, 1.0), region.lower, region.upper
    )
    rows = [row for row in (yield Evaluate(ends)).tolist() if archive.is_good(row)]
    variation: Array = np.abs(archive.values[rows, :k] - at.values[:k]).max(axis=0, initial=0.0)
    return variation
