"""What the true values probably are, where the measured ones are noisy."""

from dataclasses import replace

import numpy as np

from paretrust._models.noise import noise_in_history
from paretrust._models.process.fitting import Data
from paretrust._models.process.regression import Regression
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array, Mask
from paretrust._variables.branched import make_space


def estimates(history: History) -> tuple[Array, Array]:
    """The mean and the standard deviation of each true value, at each evaluation's design.

    Both have a row per evaluation and a column per measured value: the objectives, then the
    constraints, in the user's units and signs. Replicates have equal rows. An exact column has its
    own values and zeros, and NaN stands where nothing was measured.
    """
    means, counts, designs = queries.pooled_values(history)
    errors = np.where(counts > 0, 0.0, np.nan)
    noises = noise_in_history(history)
    for column in np.flatnonzero(noises).tolist():
        measured, noise = counts[:, column] > 0, noises[column]
        rows = designs[measured[designs]]
        if not len(rows):
            continue
        points, categorical = unit_points(history)
        if len(rows) < 3 or not points.shape[1]:
            # No model can learn the noise from so few designs, so any replicate is worth using.
            noise = noise_in_history(history, least=1)[column]
            errors[measured, column] = noise / np.sqrt(counts[measured, column])
            continue
        data = Data(points[rows], means[rows, column], counts[rows, column].astype(np.float64))
        model = Regression(data, noise, categorical)
        means[measured, column], errors[measured, column] = model.predict(points[measured])
    return means, errors


def unit_points(history: History) -> tuple[Array, Mask]:
    """The designs in the unit box, and which coordinates are categorical."""
    bounds = context(history).bounds
    assert bounds is not None
    space = make_space(replace(bounds, at_most=()), history.x, None)
    # A set point may have been run just outside the bounds, where a log scale has no place.
    points = space.to_unit(np.clip(history.x, space.bounds.lower, space.bounds.upper))
    unbounded = ~np.isfinite(space.upper - space.lower)
    low, width = points.min(axis=0), np.ptp(points, axis=0)
    spread = (points - low) / np.where(width > 0, width, 1.0)
    return np.where(unbounded, spread, points), space.categorical
