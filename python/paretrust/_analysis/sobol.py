"""How much of a function's variance involves each variable."""

from collections.abc import Callable

import numpy as np

from paretrust._analysis.feasible_set import FeasibleSet
from paretrust._types import Array

_SOBOL_PREDICTIONS, _SOBOL_SAMPLES = 2**13, (64, 2048)
"""All indices together take about so many predictions, but each has between so many samples."""


def total_indices(function: Callable[[Array], Array], allowed: FeasibleSet) -> Array:
    """Jansen's estimator: half the mean square change when one variable is drawn again.

    Under linear constraints the variable moves only as far as they allow, and those that share an
    equality with it adjust, so that the function is never asked about a design that cannot exist.
    """
    n = len(allowed.box.low)
    samples = int(np.clip(2 ** (_SOBOL_PREDICTIONS // n).bit_length(), *_SOBOL_SAMPLES))
    shares = sobol_shares(samples, 2 * n)
    first, second = np.split(allowed.sample(np.vstack([shares[:, :n], shares[:, n:]])), 2)
    base = function(first)
    both = np.vstack([base, function(second)])
    size = np.where((size := np.ptp(both, axis=0)) > 0, size, np.inf)
    changes = np.zeros((base.shape[1], n))
    for i in allowed.box.free:
        redrawn = allowed.moved(first, i, second[:, i])
        changes[:, i] = (((function(redrawn) - base) / size) ** 2).mean(axis=0) / 2
    indices: Array = changes / np.maximum((both / size).var(axis=0), 1e-300)[:, None]
    return np.minimum(indices, 1.0)


def sobol_shares(count: int, dimension: int) -> Array:
    from scipy.stats import qmc

    shares: Array = qmc.Sobol(dimension, seed=0).random(count)
    return shares
