"""Recovers the measured data behind a sum of squares, so that a fit can be drawn against them.

A formula is code, and a journal does not hold it. But where a residual is w·(output − data), it is
an affine function of that output over all evaluations, whose zero is the measured value. A residual
for which the evaluations do not confirm this is shown as it is.
"""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.terms import FormulaTerms
from paretrust._record.history import History
from paretrust._types import Array, Indices, Mask

MOST_EVALUATIONS = 12
"""The relation between residuals and outputs is checked on so many evaluations."""
MOST_SERIES = 10
"""An output of two dimensions is drawn as several curves if its shorter side is within this."""
_ROUNDING = 1e-12
_AFFINE = 1e-6
"""A residual may depart from a straight line by this share of its range, beyond rounding."""


class Fit(NamedTuple):
    """An output that a sum of squares compares with measured data."""

    output: str
    data: Array
    """In the output's shape, with NaN where nothing is compared."""
    terms: Indices
    """The residuals that it accounts for."""


class Curves(NamedTuple):
    """A fit at one design, with a row per curve."""

    abscissa: Array
    abscissa_name: str
    simulated: Array
    measured: Array


def fits_of(history: History, formula: FormulaTerms) -> tuple[list[Fit], Indices]:
    """The fits in a sum of squares, and the residuals that belong to none of them."""
    known = np.flatnonzero(np.isfinite(formula.table).all(axis=1) & ~history.failed)
    left = np.ones(formula.table.shape[1], dtype=bool)
    if formula.reduce != "squares" or len(known) < 2:
        return [], np.flatnonzero(left)
    rows = known[np.unique(np.linspace(0, len(known) - 1, MOST_EVALUATIONS).astype(int))]
    residuals = formula.table[rows]
    outputs = {name: table[rows].reshape(len(rows), -1) for name, table in history.outputs.items()}
    outputs = {name: y for name, y in outputs.items() if y.shape[1] > 1 and np.isfinite(y).all()}
    fits: dict[str, Fit] = {}

    def take(candidates: dict[str, tuple[Indices, Indices]]) -> bool:
        """Of outputs that are multiples of each other, the one whose weights are ±1 was meant."""
        found = {
            name: line
            for name, (terms, entries) in candidates.items()
            if (line := _zeros(residuals[:, terms], outputs[name][:, entries])) is not None
        }
        if not found:
            return False
        name = max(found, key=lambda name: (len(candidates[name][0]), found[name][1]))
        (terms, entries), data = candidates[name], np.full(outputs.pop(name).shape[1], np.nan)
        data[entries], left[terms] = found[name][0], False
        fits[name] = Fit(name, data.reshape(history.outputs[name].shape[1:]), terms)
        return True

    while left.any():
        free = np.flatnonzero(left)
        sizes = {name: y.shape[1] for name, y in outputs.items() if y.shape[1] <= len(free)}
        whole = {name: (free[:size], np.arange(size)) for name, size in sizes.items()}
        if not take(whole) and not take(
            {n: _pairs(residuals, free, y) for n, y in outputs.items()}
        ):
            break
    if fits:  # A residual that never changes says nothing about the fit.
        left &= _varies(residuals) | (residuals[0] != 0)
    return list(fits.values()), np.flatnonzero(left)


def curves_of(history: History, fit: Fit, rows: Indices) -> Curves:
    """`rows` are the evaluations of one design."""
    simulated = _series(history.outputs[fit.output][rows].mean(axis=0))
    name, abscissa = abscissa_of(history, simulated.shape[1])
    return Curves(abscissa, name, simulated, _series(fit.data))


def abscissa_of(history: History, length: int) -> tuple[str, Array]:
    """An output that rises and is the same in every evaluation, such as time; or else the index."""
    for name, table in history.outputs.items():
        if table.shape[1:] == (length,) and length > 2:
            known = table[np.isfinite(table[:, 0])]
            if len(known) > 1 and (np.diff(known[0]) > 0).all() and (known == known[0]).all():
                return name, known[0]
    return "index", np.arange(length, dtype=np.float64)


def _series(values: Array) -> Array:
    if values.ndim == 2 and min(values.shape) <= MOST_SERIES:
        return values if values.shape[0] <= values.shape[1] else values.T
    return values.reshape(1, -1)


def _varies(table: Array) -> Mask:
    varies: Mask = np.ptp(table, axis=0) > 1e3 * _ROUNDING * np.abs(table).max(axis=0)
    return varies


def _zeros(residuals: Array, outputs: Array) -> tuple[Array, bool] | None:
    """Per column, the output at which the residual is 0, and whether all weights are ±1.

    It is None unless every residual is an affine function of its output.
    """
    varies = _varies(outputs)
    if varies.sum() < min(2, outputs.shape[1]) or not varies.any():
        return None
    dr, dy = residuals - residuals.mean(axis=0), outputs - outputs.mean(axis=0)
    unit = dy / np.where(varies, np.ptp(dy, axis=0), np.inf)
    weights = (unit * dr).sum(axis=0)[varies] / (unit * dy).sum(axis=0)[varies]
    even = bool(np.ptp(weights) <= 1e-3 * np.abs(weights).max())
    # Any two points lie on a line, so two designs can confirm only a weight that all terms share.
    if not weights.all() or not (even or len(np.unique(outputs, axis=0)) > 2):
        return None
    slopes = np.full(len(varies), np.median(weights))
    slopes[varies] = weights
    rounding = _ROUNDING * (np.abs(residuals) + np.abs(slopes * outputs)).max(axis=0)
    if (np.abs(dr - slopes * dy) > _AFFINE * np.ptp(dr, axis=0) + rounding)[:, varies].any():
        return None
    if (_varies(residuals) & ~varies & (np.ptp(dr, axis=0) > 1e4 * rounding)).any():
        return None
    zeros = outputs.mean(axis=0) - residuals.mean(axis=0) / slopes
    if (np.abs(zeros) <= _AFFINE * np.abs(outputs).max(axis=0)).all():
        return None  # The simulation returns the residuals themselves, and there are no data.
    # The weight of an output that never changed is known only if all the others share theirs.
    zeros[~(varies | even | (residuals == 0).all(axis=0))] = np.nan
    return zeros, even and bool(np.isclose(abs(weights[0]), 1))


def _pairs(residuals: Array, terms: Indices, outputs: Array) -> tuple[Indices, Indices]:
    """Those of `terms` that move in step with exactly one entry of the output, and these entries.

    It finds a fit to a part of a curve, or one that follows other terms.
    """
    from scipy.spatial import KDTree

    def directions(table: Array) -> Array:
        change = (table - table[0]) / np.ptp(table, axis=0)
        signed: Array = (change * np.where(change.T @ np.sqrt(np.arange(len(table))) < 0, -1, 1)).T
        return signed

    terms, entries = terms[_varies(residuals[:, terms])], np.flatnonzero(_varies(outputs))
    if len(terms) < 2 or len(entries) < 2:
        return terms[:0], entries[:0]
    distances, nearest = KDTree(directions(outputs[:, entries])).query(
        directions(residuals[:, terms]), k=2, distance_upper_bound=_AFFINE
    )
    # Neighbours on a smooth curve move almost alike, but only the right one agrees up to rounding.
    clear = 100 * (distances[:, 0] + _ROUNDING) < distances[:, 1]
    clear = clear if clear.sum() > 1 else np.zeros_like(clear)
    return terms[clear], entries[nearest[clear, 0]]
