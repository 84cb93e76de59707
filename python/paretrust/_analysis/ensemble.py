"""One value's model: Gaussian processes on several scales, averaged by their precision.

A search leaves most of the box unvisited. There a single process is too sure of itself, because
its errors take its own scale for granted. The disagreement between scales shows that doubt.
"""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.unit_box import UnitBox
from paretrust._models.process.regression import Data, Regression, spread_subset
from paretrust._types import Array

MOST_TO_COMPARE, KEPT_OF_LARGE = 150, 2
"""With more designs the scales are compared on so many, and only the best are fitted to all."""
LEAST_WEIGHT = 0.005
"""A member that would weigh less is dropped: it costs as much time as any other."""
WIDENING = 1.5
"""Exact values cluster on the front, so leaving one out understates the error elsewhere."""
_LARGEST_LOG = 300.0


class Scale(NamedTuple):
    """A process warps only the large values, so a `sign` of -1 lets it warp the small ones."""

    box: UnitBox
    sign: float
    log: bool


class Member:
    """A process on one scale, whose errors are no smaller than leaving one out shows."""

    def __init__(self, scale: Scale, data: Data, noise: float) -> None:
        self.scale, self._noisy = scale, noise != 0
        self._points, self._counts = scale.box.points(data.points), data.counts
        self._values = np.log(scale.sign * data.values) if scale.log else scale.sign * data.values
        categorical = scale.box.categorical[scale.box.free]
        self._process = Regression(
            Data(self._points, self._values, data.counts), noise, categorical
        )
        errors, deviations = self._process.leave_one_out()
        self._factor = max(1.0, float(np.sqrt(np.mean((errors / deviations) ** 2))))

    def predict(self, x: Array) -> tuple[Array, Array]:
        return self._in_own_units(*self._process.predict(self.scale.box.points(x)))

    def leave_one_out(self) -> tuple[Array, Array]:
        """Of each design's measured value. One that it was not trained on is simply predicted."""
        process, rows = self._process, self._process.rows
        origin, spread, bend = process.warp
        mean, deviation = process.predict(self._points)
        noise = self._noisy * process.noise * np.maximum(1 + bend * (mean - origin) / spread, 1e-3)
        deviation = np.hypot(deviation, noise / np.sqrt(self._counts))
        if len(rows) == len(mean) or not self._noisy:  # Otherwise the rows stand for pools.
            errors, deviations = process.leave_one_out()
            # The warp's inverse at the warped value less its error, and its slope there.
            slope = spread + bend * (self._values[rows] - origin)
            change = np.expm1(np.minimum(-bend * errors, 50)) / bend if bend else -errors
            mean[rows] = self._values[rows] + slope * change
            deviation[rows] = deviations * slope * np.maximum(1 + bend * change, 1e-3)
        # So far it is the deviation of a design's mean. One replicate scatters around that.
        return self._in_own_units(mean, np.hypot(deviation, noise * np.sqrt(1 - 1 / self._counts)))

    def _in_own_units(self, mean: Array, deviation: Array) -> tuple[Array, Array]:
        if self.scale.log:
            mean = np.exp(np.minimum(mean, _LARGEST_LOG))
            deviation = deviation * mean
        return self.scale.sign * mean, self._factor * deviation


class Ensemble:
    """`data` holds designs, and `probes` are designs all over the box."""

    def __init__(self, box: UnitBox, data: Data, noise: float, probes: Array) -> None:
        self._unit = float(np.abs(data.values).max())  # Keeps the squares of huge values finite.
        data, noise = data._replace(values=data.values / self._unit), noise / self._unit
        self._widening = 1.0 if noise else WIDENING
        rows = spread_subset(box.points(data.points), MOST_TO_COMPARE)
        subset = Data(*(part[rows] for part in data))
        members = [Member(scale, subset, noise) for scale in _scales(box, data.values, noise)]
        if len(rows) < len(data.values):
            best = np.argsort(-_weights(members, probes))[:KEPT_OF_LARGE]
            members = [Member(members[i].scale, data, noise) for i in best]
        weights = _weights(members, probes)
        kept = np.flatnonzero(weights >= LEAST_WEIGHT)
        self._members = [members[i] for i in kept]
        self._weights = weights[kept] / weights[kept].sum()

    def predict(self, x: Array) -> tuple[Array, Array]:
        return self._mixed([member.predict(x) for member in self._members])

    def leave_one_out(self) -> tuple[Array, Array]:
        return self._mixed([member.leave_one_out() for member in self._members])

    def _mixed(self, answers: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        """The mean and the standard deviation of the mixture."""
        means, deviations = np.array(answers).transpose(1, 0, 2)
        mean = self._weights @ means
        variance = self._weights @ (deviations**2 + (means - mean) ** 2)
        return self._unit * mean, self._unit * self._widening * np.sqrt(variance)


def _scales(box: UnitBox, values: Array, noise: float) -> list[Scale]:
    logged = box.with_logarithms()
    boxes = [box] if np.array_equal(box.log, logged.log) else [box, logged]
    outputs = [(1.0, False), (-1.0, False)]
    sign = float(np.sign(values[0]))
    if (sign * values > 0).all() and not noise > 0:  # A stated noise is not even on a log scale.
        outputs.append((sign, True))
    return [Scale(inputs, *output) for inputs in boxes for output in outputs]


def _weights(members: list[Member], probes: Array) -> Array:
    typical = np.array([np.median(member.predict(probes)[1]) for member in members]) + 1e-100
    weights: Array = (typical.min() / typical) ** 2
    shares: Array = weights / weights.sum()
    return shares
