"""The one layer through which Python fits and reads the core's Gaussian processes."""

from typing import NamedTuple

import numpy as np

from paretrust._native import front as native
from paretrust._types import Array, Mask

_NO_COUNTS = np.empty(0)


class Data(NamedTuple):
    """Each value is the mean of `counts` measurements at a point of the unit box."""

    points: Array
    values: Array
    counts: Array


class Process:
    """A Gaussian process of one value. Its hyperparameters carry over from one fit to the next.

    `noisy` sets what the prior expects of the noise. With `may_warp`, the process models the
    value on a logarithmic scale if the likelihood prefers that.
    """

    def __init__(self, categorical: Mask, *, noisy: bool = False, may_warp: bool = True) -> None:
        self.native = native.GaussianProcess(categorical.tolist(), may_warp, noisy)
        self._stated = False

    def fit(self, data: Data, noise: float, steps: int, extent: float = 1.0) -> None:
        """Take `steps` steps of learning, and condition on the data.

        `noise` is 0 for exact values, a standard deviation, or NaN if that is to be learned.
        `extent` is about the diameter of the points, and the unit of the length scales.
        """
        counts, stated = data.counts if noise else _NO_COUNTS, noise if noise > 0 else 0.0
        variances, self._stated = np.zeros(len(data.values)), noise > 0
        self.native.fit(data.points, extent, data.values, variances, counts, stated, steps)

    def fit_censored(
        self, points: Array, values: Array, signs: Array, steps: int, extent: float
    ) -> None:
        """Fit a Tobit model: where `signs` is not 0, only that sign of the value is known."""
        order = np.argsort(np.where(signs == 0, -2, -signs), kind="stable")
        points, kernel = points[order], self.native.prior(points[order], extent)
        values, variances = native.censored_observations(kernel, values[order], signs[order]).T
        told = np.isfinite(variances)
        self.native.fit(points[told], extent, values[told], variances[told], _NO_COUNTS, 0.0, steps)

    def predict(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of the true value, in its own units.

        Under a warp, the mean is really the median, and the deviation is that of a linearization.
        """
        origin, spread, bend = self.warp
        mean, _, deviation = self.native.predict(points).T
        return mean, deviation * np.maximum(spread + bend * (mean - origin), 1e-3 * spread)

    def set_followers(self, values: Array, votes: Array) -> None:
        """Centred columns of further values at the next fit's points, which share its kernel.

        Each counts `votes` times as much as the first value in the likelihood.
        """
        self.native.set_followers(values, votes)

    def means(self, points: Array) -> Array:
        """Per point, the mean of the value and then those of its followers."""
        return np.hstack([self.native.predict(points)[:, :1], self.native.follower_means(points)])

    def whitened(self) -> Array:
        """The warped value and its followers as columns, with independent rows."""
        return self.native.whitened()

    def believe(self, points: Array, count: float = 1.0) -> None:
        """Until the next fit, act as if `count` measurements at each point had met the prediction.

        This is the kriging believer: the mean stays as it is, and the deviation falls nearby.
        """
        self.native.believe(points, count)

    def leave_one_out(self) -> tuple[Array, Array]:
        """Per point, the measured value less its prediction from the others, and its deviation.

        Both are on the warped scale, which is log(1 + bend·u)/bend with
        u = (value − origin)/spread.
        """
        errors, deviations = self.native.leave_one_out().T
        return errors, deviations

    @property
    def warp(self) -> tuple[float, float, float]:
        """The origin, the spread and the bend."""
        return self.native.warp()

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement near the least value, in the value's units."""
        return float(self.native.noise() ** 0.5 * self.warp[1])

    def noise_at(self, values: Array) -> Array:
        """A stated noise has one size. A learned one has one size on the warped scale."""
        origin, spread, bend = self.warp
        growth = 0.0 if self._stated else bend
        noise: Array = self.noise * np.maximum(1 + growth * (values - origin) / spread, 1e-3)
        return noise
