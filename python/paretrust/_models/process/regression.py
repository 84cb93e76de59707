"""A Gaussian process of one value over a whole history, at a cost that stays bounded."""

import numpy as np

from paretrust._models.process.fitting import Data, Process
from paretrust._types import Array, Indices, Mask

MOST_POINTS = 500
"""A fit costs the cube of this. Beyond it, exact values are thinned and noisy ones pooled."""

SCHEDULE = (150, 60), (MOST_POINTS, 6)
"""The points and the steps of each stage of learning. Most steps go to a subset of the points,
where they are far cheaper."""


class Regression(Process):
    """`noise` is 0 for exact values, a standard deviation, or NaN if that is to be learned."""

    def __init__(self, data: Data, noise: float, categorical: Mask) -> None:
        super().__init__(categorical, noisy=noise != 0)
        for most, steps in SCHEDULE:
            self.rows = spread_subset(data.points, most)
            """The points that it trains on. With noise, each stands for those nearest to it."""
            subset = Data(*(part[self.rows] for part in data))
            self.fit(pooled(data, self.rows, categorical) if noise else subset, noise, steps)


def spread_subset(points: Array, most: int) -> Indices:
    """Half are an even sample, which follows the density, and half fill the largest holes."""
    if len(points) <= most:
        return np.arange(len(points))
    chosen = np.linspace(0, len(points) - 1, most // 2).astype(np.intp).tolist()
    nearest = squared_distances(points, points[chosen]).min(axis=1)
    nearest[chosen] = -1
    while len(chosen) < most:
        chosen.append(int(nearest.argmax()))
        nearest = np.minimum(nearest, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        nearest[chosen[-1]] = -1
    return np.sort(chosen)


def pooled(data: Data, chosen: Indices, categorical: Mask) -> Data:
    """The points `chosen`, each averaged with the others that lie nearest to it.

    A mean of values belongs to the mean of their points, up to the curvature between them. So a
    point joins none that is farther from it than the chosen ones usually are from each other.
    """
    if len(chosen) == len(data.points):
        return Data(*(part[chosen] for part in data))
    apart = np.where(categorical, 1e4, 1.0) * data.points  # Categories never mix.
    squares = squared_distances(apart, apart[chosen])
    owners = squares.argmin(axis=1)
    owners[chosen] = np.arange(len(chosen))
    spacing = np.median(np.partition(squares[chosen], 1, axis=1)[:, 1])
    weights = data.counts * (squares.min(axis=1) <= min(spacing, data.points.shape[1]))
    weights[chosen] = data.counts[chosen]
    counts = np.bincount(owners, weights).astype(np.float64)
    sums = np.zeros((len(chosen), apart.shape[1] + 1))
    np.add.at(sums, owners, weights[:, None] * np.column_stack([data.points, data.values]))
    means = sums / counts[:, None]
    return Data(np.where(categorical, data.points[chosen], means[:, :-1]), means[:, -1], counts)


def squared_distances(first: Array, second: Array) -> Array:
    squares: Array = (
        (first**2).sum(axis=1)[:, None] + (second**2).sum(axis=1) - 2 * first @ second.T
    )
    return squares.clip(min=0)  # Cancellation can leave a hair less.
