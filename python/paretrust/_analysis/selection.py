"""Which designs of a history are on its front."""

from typing import NamedTuple

import numpy as np

from paretrust._models.process.estimates import estimates
from paretrust._problem.sides import NOT_POSITIVE, Sides
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._record.ranking import best_rows
from paretrust._types import Array, Indices, Mask

MARGIN = 1.0
"""In errors. A design at the margin meets its limit five times in six; more costs much front."""
MARGIN_NOTE = "A noisy constraint counts as met where its estimate is one error inside its limits."

TWINS = 2e-6
"""Designs count as one if no variable differs by more than this share of its range."""


class Selection(NamedTuple):
    """The tables have a row per evaluation: its design's objectives, and then its constraints."""

    rows: Indices
    """One for each design of the front, in order; or the least violating one."""
    violation: float
    means: Array
    estimate: Array
    error: Array
    complete: Indices
    """One row for each design that has all its values."""
    feasible: Indices
    """Those of them that are admissible and meet the constraints."""


def select(history: History) -> Selection:
    """Designs that have all their values, by their estimates if there is noise."""
    means, counts, firsts = queries.pooled_values(history)
    complete, k = firsts[counts[firsts].all(axis=1)], len(history.objective_names)
    noisy = bool(context(history).noise) and len(complete) > 0
    estimate, error = estimates(history) if noisy else (means, np.zeros_like(means))
    sides = Sides(context(history).limits or [NOT_POSITIVE] * len(history.constraint_names))
    margins = MARGIN * np.nan_to_num(error[complete, k:])[:, sides.origins]
    excess = sides.excess(estimate[complete, k:]) + margins
    outside = queries.outside(history)[complete]
    excess = np.column_stack([excess, outside])
    values = np.hstack([estimate[complete, :k] * queries.signs(history), excess])
    # A run outside the bounds or the linear constraints is named only if there is no other.
    eligible = np.flatnonzero((outside == 0) | outside.all())
    best = eligible[best_rows(values[eligible], k)]
    violation = float(values[best, k:].max(initial=0.0)) if len(complete) else np.nan
    rows = complete[best[np.lexsort(values[best, :k].T[::-1])]]
    rows = _without_twins(history, rows)
    feasible = complete[(excess <= 0).all(axis=1)]
    return Selection(rows, violation, means, estimate, error, complete, feasible)


def _without_twins(history: History, rows: Indices) -> Indices:
    """Of designs that differ only by the step of a finite difference, the earliest stands for all.

    Such twins follow each other on the front. A stretch of the front that is merely dense is kept.
    """
    bounds, fun = context(history).bounds, history.fun[rows]
    if bounds is None or len(rows) < 2:
        return rows
    widths = np.nan_to_num(bounds.upper - bounds.lower, posinf=0.0)
    reach, near = np.where(bounds.discrete, 0.0, TWINS * widths), 100 * TWINS * np.ptp(fun, axis=0)
    apart = (np.abs(np.diff(fun, axis=0)) > near).any(axis=1)
    for i in np.flatnonzero(~apart).tolist():
        apart[i] = (np.abs(history.x[rows[i]] - history.x[rows[i + 1]]) > reach).any()
    kept = []
    for group in np.split(rows, np.flatnonzero(apart) + 1):
        twins = len(group) > 1 and (np.ptp(history.x[group], axis=0) <= reach).all()
        kept.append(group.min(keepdims=True) if twins else group)
    return np.concatenate(kept)


def estimated(history: History) -> tuple[Mask, Mask, Array]:
    """The evaluations that stand for a design, the feasible ones, and the objectives to draw."""
    if not context(history).noise:
        return queries.complete(history), queries.feasible(history), history.fun
    chosen, rows = select(history), np.arange(len(history))
    fun = chosen.estimate[:, : len(history.objective_names)]
    return np.isin(rows, chosen.complete), np.isin(rows, chosen.feasible), fun
