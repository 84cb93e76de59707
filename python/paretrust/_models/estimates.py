"""What the true values probably are, where the measured ones are noisy."""

import numpy as np

from paretrust._record.history import History
from paretrust._types import Array


def estimates(history: History) -> tuple[Array, Array]:
    """The mean and the standard deviation of each true value, at each evaluation's design.

    Both have a row per evaluation and a column per measured value: the objectives, then the
    constraints, in the user's units and signs. Replicates have equal rows. An exact column has its
    own values and zeros, and NaN stands where nothing can be said.
    """
    means, counts, _ = history._pooled()
    deviations = np.array(history._noise or np.zeros(means.shape[1]))
    # Replicates show the noise that was not stated: each design's mean takes one degree of freedom.
    scatter = (history._values() - means)[~history.failed]
    freedom = np.where(np.isnan(scatter), 0, 1 - 1 / np.maximum(counts[~history.failed], 1)).sum(0)
    with np.errstate(divide="ignore", invalid="ignore"):
        learned = np.sqrt(np.nansum(scatter**2, axis=0) / freedom)
        errors = np.where(np.isnan(deviations), learned, deviations) / np.sqrt(counts)
    return means, np.where(counts > 0, errors, np.nan)
