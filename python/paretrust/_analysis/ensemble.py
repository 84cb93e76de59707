"""One value's model: Gaussian processes on several scales, averaged by their precision.

A search leaves most of the box unvisited. There a single process is too sure of itself, because
its error bars assume that its own scale is the right one. So the disagreement between the scales is
counted as error too.
"""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.unit_box import UnitBox
from paretrust._models.process.fitting import Data
from paretrust._models.process.regression import Regression, spread_subset
from paretrust._types import Array

MOST_TO_COMPARE, KEPT_OF_LARGE = 150, 2
"""With more designs the scales are compared on so many, and only the best are fitted to all."""
LEAST_WEIGHT = 0.005
"""A member that would weigh less is dropped: it costs as much time as any other."""
WIDENING = 1.5
"""Exact values cluster on the front, so leaving one out understates the error elsewhere."""
TOLERATED_ERROR = 3.0
"""A member's weight halves at a design where its error is so many times its typical one. On a
logarithmic scale, a prediction far from the data can be too large by orders of magnitude; its error
is then as large, and the other members take over."""
_LARGEST_LOG = 100.0


class Transform(NamedTuple):
    """The scales of a member: `box` for the variables, and `sign` and `log` for the value.

    A process can compress only the large values, so a `sign` of -1 lets it compress the small ones.
    """

    box: UnitBox
    sign: float
    log: bool


class Member:
    """A process on one scale, whose errors are no smaller than leaving one out shows."""

    def __init__(self, transform: Transform, data: Data, noise: float) -> None:
        self.transform, self._noisy = transform, noise != 0
        self._points, self._counts = transform.box.points(data.points), data.counts
        self._values = (
            np.log(transform.sign * data.values) if transform.log else transform.sign * data.values
        )
        if transform.log:  # There a known noise is taken as a share of a typical value.
            noise /= float(np.median(np.abs(data.values)))
        categorical = transform.box.unordered(self._points)
        self._process = Regression(
            Data(self._points, self._values, data.counts), noise, categorical
        )
        errors, deviations = self._process.leave_one_out()
        self._factor = max(1.0, float(np.sqrt(np.mean((errors / deviations) ** 2))))

    def predict(self, x: Array) -> tuple[Array, Array]:
        return self._in_own_units(*self._process.predict(self.transform.box.points(x)))

    def leave_one_out(self) -> tuple[Array, Array]:
        """The prediction of each design's measured value from the other designs, and its error.

        A design that the process was not trained on is simply predicted.
        """
        process, rows = self._process, self._process.rows
        origin, spread, bend = process.warp
        mean, deviation = process.predict(self._points)
        noise = self._noisy * process.noise_at(mean)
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
        if self.transform.log:
            mean = np.exp(np.minimum(mean, _LARGEST_LOG))
            deviation = deviation * mean
        return self.transform.sign * mean, self._factor * deviation


class Ensemble:
    """`data` holds designs, and `probes` are designs all over the feasible set."""

    def __init__(self, box: UnitBox, data: Data, noise: float, probes: Array) -> None:
        self._unit = float(np.abs(data.values).max())  # Keeps the squares of huge values finite.
        data, noise = data._replace(values=data.values / self._unit), noise / self._unit
        self._widening = 1.0 if noise else WIDENING
        rows = spread_subset(box.points(data.points), MOST_TO_COMPARE)
        subset = Data(*(part[rows] for part in data))
        members = [Member(t, subset, noise) for t in _transforms(box, data.values)]
        if len(rows) < len(data.values):
            best = np.argsort(_typical_errors(members, probes))[:KEPT_OF_LARGE]
            members = [Member(members[i].transform, data, noise) for i in best]
        typical = _typical_errors(members, probes)
        weights = (typical.min() / typical) ** 2
        kept = np.flatnonzero(weights >= LEAST_WEIGHT * weights.sum())
        self._members = [members[i] for i in kept]
        self._weights, self._typical = weights[kept, None], typical[kept, None]
        if np.isnan(noise):
            errors = data.values - self.leave_one_out()[0] / self._unit
            noise = float(np.sqrt(np.mean(data.counts * errors**2)))
        self._noise = noise

    @property
    def noise(self) -> float:
        """The standard deviation of one measurement: as given, or as leaving one out shows it."""
        return self._unit * self._noise

    def predict(self, x: Array) -> tuple[Array, Array]:
        return self._mixed([member.predict(x) for member in self._members])

    def leave_one_out(self) -> tuple[Array, Array]:
        return self._mixed([member.leave_one_out() for member in self._members])

    def _mixed(self, answers: list[tuple[Array, Array]]) -> tuple[Array, Array]:
        """The mean and the standard deviation of the mixture."""
        means, deviations = np.array(answers).transpose(1, 0, 2)
        weights = self._weights / (1 + (deviations / (TOLERATED_ERROR * self._typical)) ** 2)
        weights /= weights.sum(axis=0)
        mean = (weights * means).sum(axis=0)
        variance = (weights * (deviations**2 + (means - mean) ** 2)).sum(axis=0)
        return self._unit * mean, self._unit * self._widening * np.sqrt(variance)


def _transforms(box: UnitBox, values: Array) -> list[Transform]:
    logged = box.with_logarithms()
    boxes = [box] if np.array_equal(box.log, logged.log) else [box, logged]
    outputs = [(1.0, False), (-1.0, False)]
    sign = float(np.sign(values[0]))
    if (sign * values > 0).all():
        outputs.append((sign, True))
    return [Transform(inputs, *output) for inputs in boxes for output in outputs]


def _typical_errors(members: list[Member], probes: Array) -> Array:
    typical: Array = np.array([np.median(member.predict(probes)[1]) for member in members]) + 1e-30
    return typical
