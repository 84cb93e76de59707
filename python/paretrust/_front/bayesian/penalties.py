"""Values that no smooth model can follow: penalties, outliers, flags and floors.

A Gaussian process models the smooth part of each objective, on the designs that carry no penalty.
One more, shared by all objectives, models the penalty as a constraint.
"""

import numpy as np

from paretrust._models.process.fitting import Process
from paretrust._native import front as native
from paretrust._types import Array, Mask

SHARED_SCORE, SHARED_SIZE = 2.5, 0.02
"""A design is taken to be penalized if every objective lies so many standard deviations, and so
many ranges, above its prediction. Lower limits would find smaller penalties, and raise more false
alarms on smooth functions."""

OWN_SCORE, OWN_SIZE = 12.0, 5.0
"""The same limits for one objective alone. They are higher, because there the usual cause is a
model that is too sure of itself."""

LARGEST_EXCESS = 300.0
"""A penalty over this many spreads of the clean values is a jump. Only its presence is modelled."""


def unpenalized(processes: list[Process], points: Array, extent: float, objectives: Array) -> Mask:
    """The points that a forward search keeps. The scaled `objectives` must come best first.

    The search trusts the best few points, predicts the others from them, and takes in those that
    are not far too high.
    """
    # Fewer trusted points would not show the scale, and among more some may be penalized.
    trusted = 6 + 2 * points.shape[1] // 3
    clean = np.ones(len(points), bool)
    if len(points) <= trusted or not processes:
        return clean
    rates = np.array([bend / spread for _, spread, bend in (p.warp for p in processes)])
    above = objectives - objectives.min(axis=0)
    warped = np.divide(np.log1p(rates * above), rates, out=above.copy(), where=rates > 0)
    kernels = [process.native.prior(points, extent) for process in processes]
    # With too few points to show their curvature, smooth bowls surprise in every objective too.
    shared = SHARED_SCORE if len(points) >= 2 * points.shape[1] + 6 else np.inf
    rule = trusted, shared, SHARED_SIZE, OWN_SCORE, OWN_SIZE
    kept = native.forward_search(
        kernels, warped - warped[:trusted].mean(axis=0), 1 + rates * above, *rule
    )
    clean[:] = False
    clean[kept] = True
    return clean


def penalty_signs(excess: Array, clean: Mask) -> Array:
    """-1 where there is no penalty, 0 where its size counts, and 1 where only its presence does."""
    return np.where(clean, -1.0, excess > LARGEST_EXCESS)


def softened(excess: Array) -> Array:
    """Linear up to the usual penalty and logarithmic beyond: only the small ones need accuracy."""
    return np.log1p(excess / np.median(excess[excess > 0])) if excess.any() else excess


def flag_signs(points: Array, values: Array) -> Array:
    """-1 and 1 where a constraint's value says only that it is met or broken, and 0 elsewhere.

    That is where unrelated designs share its least or largest value. Designs that share a
    variable, as at a bound, may share an honest extreme, so they are no proof.
    """
    signs = np.zeros(len(values))
    least, largest = values == values.min(), values == values.max()
    if values.min() <= 0 < values.max():
        for sign, tied in ((-1, least), (1, largest)):
            if (least | largest).all() or (tied.sum() > 1 and np.ptp(points[tied], axis=0).all()):
                signs[tied] = sign
    return signs
