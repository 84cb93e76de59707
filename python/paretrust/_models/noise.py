"""The one account of noise, for both solvers and for the model of a history.

A value's noise is one standard deviation, and the best evidence at hand gives it:

1. the size that the user has declared;
2. otherwise the scatter of replicates, once there are enough of them;
3. otherwise it is unknown, which is NaN here. A Gaussian process then learns it by its likelihood,
   and a descent measures it with probes.
"""

import numpy as np

from paretrust._record import queries
from paretrust._record.archive import Archive
from paretrust._record.history import History, context
from paretrust._types import Array

LEAST_REPLICATES = 8
"""With so many degrees of freedom, the scatter of replicates gives the noise to about a quarter."""


def noise_in_archive(archive: Archive, least: int = LEAST_REPLICATES) -> Array:
    """The noise of each of the solvers' columns: 0 if it is exact, and NaN if it is unknown."""
    layout = archive.layout
    if not layout.noise:
        return np.zeros(layout.width)
    declared = np.array(layout.noise)
    if not np.isnan(declared).any():
        return np.asarray(declared[layout.origins], float)
    worked = [e for e in archive.log if e.values is not None and not e.message]
    values = np.array([e.values for e in worked]).reshape(-1, len(layout.measured))
    rows = np.array([e.row for e in worked], np.intp)
    means = archive.user_values(rows)
    counts = np.ones(values.shape)
    counts[:, layout.origins] = archive.counts[rows]
    noise: Array = _noise(declared, values - means, counts, least)[layout.origins]
    return noise


def noise_in_history(history: History, least: int = LEAST_REPLICATES) -> Array:
    """The same for each objective and constraint of a history."""
    values = queries.values(history)
    if not (declared := context(history).noise):
        return np.zeros(values.shape[1])
    means, counts, _ = queries.pooled_values(history)
    scatter = np.where(history.failed[:, None], np.nan, values - means)
    return _noise(np.array(declared), scatter, counts.astype(np.float64), least)


def _noise(declared: Array, scatter: Array, counts: Array, least: int) -> Array:
    """`scatter` is each run less its design's mean. Each mean takes one degree of freedom."""
    measured = ~np.isnan(scatter)
    freedom = np.where(measured, 1 - 1 / np.maximum(counts, 1), 0.0).sum(axis=0)
    pooled = np.sqrt(np.nansum(scatter**2, axis=0) / np.maximum(freedom, 1))
    return np.where(np.isnan(declared) & (freedom > least - 0.5), pooled, declared)
