"""What the true values probably are, where the measured ones are noisy."""

import numpy as np

from paretrust._models.process.regression import Data, Regression
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array, Indices, Mask
from paretrust._variables.mixed import make_space

LEAST_REPLICATES = 8
"""From so many, their scatter shows the noise better than the likelihood of their means does."""


def estimates(history: History) -> tuple[Array, Array]:
    """The mean and the standard deviation of each true value, at each evaluation's design.

    Both have a row per evaluation and a column per measured value: the objectives, then the
    constraints, in the user's units and signs. Replicates have equal rows. An exact column has its
    own values and zeros, and NaN stands where nothing was measured.
    """
    means, counts, designs = queries.pooled_values(history)
    errors = np.where(counts > 0, 0.0, np.nan)
    for column in np.flatnonzero(context(history).noise).tolist():
        measured, noise = counts[:, column] > 0, context(history).noise[column]
        rows = designs[measured[designs]]
        if not len(rows):
            continue
        points, categorical = unit_points(history)
        if np.isnan(noise):
            noise = _replicates_noise(history, means[:, column], counts[:, column], column)
        if len(rows) < 3 or not points.shape[1]:  # Too few for a model.
            errors[measured, column] = noise / np.sqrt(counts[measured, column])
            continue
        data = Data(points[rows], means[rows, column], counts[rows, column].astype(np.float64))
        unknown = (
            np.isnan(context(history).noise[column]) and (data.counts - 1).sum() < LEAST_REPLICATES
        )
        model = Regression(data, np.nan if unknown else noise, categorical)
        means[measured, column], errors[measured, column] = model.predict(points[measured])
    return means, errors


def unit_points(history: History) -> tuple[Array, Mask]:
    """The designs in the unit box, and which coordinates are categorical."""
    bounds = context(history).bounds
    assert bounds is not None
    space = make_space(bounds, history.x, None)
    # A set point may have been run just outside the bounds, where a log scale has no place.
    points = space.to_unit(np.clip(history.x, space.bounds.lower, space.bounds.upper))
    unbounded = ~np.isfinite(space.upper - space.lower)
    low, width = points.min(axis=0), np.ptp(points, axis=0)
    spread = (points - low) / np.where(width > 0, width, 1.0)
    return np.where(unbounded, spread, points), space.categorical


def _replicates_noise(history: History, means: Array, counts: Indices, column: int) -> float:
    """Each design's mean takes one degree of freedom. NaN without replicates."""
    scatter = queries.values(history)[:, column] - means
    used = ~history.failed & ~np.isnan(scatter)
    freedom = (1 - 1 / counts[used]).sum()
    return float(np.sqrt((scatter[used] ** 2).sum() / freedom)) if freedom else np.nan
