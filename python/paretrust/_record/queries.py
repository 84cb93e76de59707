"""Questions that the package asks of a history. They are no part of its public face."""

from typing import NamedTuple

import numpy as np

from paretrust._problem.sides import Sides
from paretrust._record.details import padded
from paretrust._record.history import History, context
from paretrust._record.replicates import design_key, pooled
from paretrust._types import Array, Indices, Mask
from paretrust._variables.kinds import Level


class Terms(NamedTuple):
    """What a formula with `reduce` has reduced."""

    reduce: str
    values: Array
    """A row per evaluation, which is NaN if its terms are not known."""
    labels: tuple[str, ...]
    """One for each term, or none."""


def terms(history: History) -> dict[str, Terms]:
    """The terms of each objective and constraint that has any, under its name."""
    found = {}
    details = [(row, d.terms) for row, d in enumerate(context(history).details) if d and d.terms]
    for i, (name, reduce, labels) in enumerate(context(history).reductions):
        rows = {row: own for row, each in details if (own := each[i]) is not None}
        rows = {row: own for row, own in rows.items() if np.isfinite(own).all()}
        if rows:
            found[name] = Terms(reduce, padded(rows, len(history)), labels)
    return found


def signs(history: History) -> Array:
    """Multiplying ``fun`` by these makes every objective one to minimize."""
    return np.where(history.maximize, -1.0, 1.0)


def values(history: History) -> Array:
    """The objectives and then the constraints, as they were measured."""
    return np.hstack([history.fun, history.constraints])


def complete(history: History) -> Mask:
    """The evaluations that have worked, and have all their values."""
    whole: Mask = ~history.failed & ~np.isnan(values(history)).any(axis=1)
    return whole


def outside(history: History) -> Array:
    """Per evaluation, the most by which it breaks a bound or a linear constraint."""
    known = context(history).outside
    return np.array(known) if len(known) == len(history) else np.zeros(len(history))


def admissible(history: History) -> Mask:
    """The evaluations within the bounds and the linear constraints."""
    return np.equal(outside(history), 0)


def feasible(history: History) -> Mask:
    """The complete, admissible evaluations that meet every constraint."""
    limits = context(history).limits
    excess = Sides(limits).excess(history.constraints) if limits else history.constraints
    met: Mask = np.all(excess <= 0, axis=1)
    return met & complete(history) & admissible(history)


def pooled_values(history: History) -> tuple[Array, Indices, Indices]:
    """Per evaluation, the means and counts of its design's values, over the runs that worked.

    Last come the first such run of each design.
    """
    groups: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(~history.failed).tolist():
        groups.setdefault(design_key(history.x[row]), []).append(row)
    means = np.where(history.failed[:, None], np.nan, values(history))
    counts = (~np.isnan(means)).astype(np.intp)
    for rows in groups.values():
        if len(rows) > 1:
            means[rows], counts[rows] = pooled(means[rows])
    return means, counts, np.array([rows[0] for rows in groups.values()], dtype=np.intp)


def first_runs(history: History, designs: Array) -> list[int]:
    """The number of the first run that has worked at each of `designs`."""
    worked = np.flatnonzero(~history.failed)[::-1].tolist()
    numbers = history.runs.tolist()
    first = {design_key(history.x[row]): numbers[row] for row in worked}
    return [first[design_key(x)] for x in designs]


def variables(history: History, x: Array) -> dict[str, Level]:
    """Those that exist at the design `x`, by name."""
    bounds = context(history).bounds
    return dict(bounds.named(x) if bounds else zip(history.variable_names, x.tolist(), strict=True))


def objectives(history: History, fun: Array) -> dict[str, float]:
    return dict(zip(history.objective_names, fun.tolist(), strict=True))
