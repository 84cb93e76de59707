"""How much of a function's variance involves each variable."""

from collections.abc import Callable

import numpy as np

from paretrust._analysis.unit_box import UnitBox
from paretrust._types import Array

_SOBOL_PREDICTIONS, _SOBOL_SAMPLES = 2**13, (64, 2048)
"""The samples of an index are cut towards the fewest, to keep within the predictions."""


def total_indices(function: Callable[[Array], Array], box: UnitBox) -> Array:
    """Jansen's estimator: half the mean square change when one variable is drawn again."""
    n = len(box.low)
    samples = int(np.clip(2 ** (_SOBOL_PREDICTIONS // n).bit_length(), *_SOBOL_SAMPLES))
    shares = sobol_shares(samples, 2 * n)
    first, second = box.designs(shares[:, :n]), box.designs(shares[:, n:])
    base = function(first)
    both = np.vstack([base, function(second)])
    size = np.where((size := np.ptp(both, axis=0)) > 0, size, np.inf)
    changes = np.zeros((base.shape[1], n))
    for i in box.free:
        redrawn = np.where(np.arange(n) == i, second, first)
        changes[:, i] = (((function(redrawn) - base) / size) ** 2).mean(axis=0) / 2
    indices: Array = changes / np.maximum((both / size).var(axis=0), 1e-300)[:, None]
    return np.minimum(indices, 1.0)


def sobol_shares(count: int, dimension: int) -> Array:
    from scipy.stats import qmc

    shares: Array = qmc.Sobol(dimension, seed=0).random(count)
    return shares
