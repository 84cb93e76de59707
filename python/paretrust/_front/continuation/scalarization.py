"""The Pascoletti–Serafini problem on the models, which reaches concave parts of a front too."""

import numpy as np

from paretrust._front.continuation.columns import Columns
from paretrust._front.continuation.outline import TILT, Outline
from paretrust._native import continuation as native
from paretrust._native import core
from paretrust._types import Array, Mask

ACCURACY = 1e-3
"""It is solved until an iteration adds less than this share of the decrease."""


class Scalarization:
    """Lower the largest of some objectives' changes from `values`, each in units of its scale.

    The other objectives stay below the reference point, and the constraints are met.
    """

    def __init__(
        self, columns: Columns, values: Array, objectives: Mask, scales: Array, outline: Outline
    ) -> None:
        k, owners, reference = columns.k, columns.owners, outline.reference
        # Until the front has an extent, the scales are too rough to weigh one gain against another.
        tilt = TILT if outline.ranges.all() and not objectives.all() else 0.0
        self._columns, self._start, self._scales = columns, values[:k], scales
        self._weights, self._shares = np.zeros((2, len(owners)))
        goals, limited = columns.of(objectives), columns.of(~objectives & np.isfinite(reference))
        self._weights[:k], self._shares[goals] = 1 / scales, tilt * scales[owners[goals]]
        levels = self._tilted(values[owners])[goals]
        self._goal = core.Merit(goals.tolist(), levels, scales[owners[goals]])
        self._limited = np.r_[columns.constraints, limited]
        self._limits = np.r_[0.0 * columns.constraints, reference[owners[limited]]]

    def merit(self, values: Array) -> float:
        return self._goal(self._tilted(values))

    def gain(self, values: Array) -> float:
        """The merit's decrease; or a tenth of a clear fall that only the tilt rewards."""
        falls = (self._start - values[: len(self._start)]) / self._scales
        decrease = -self.merit(values)
        by_tilt = 0.1 * falls.max() * (falls.max() > TILT)
        return float(max(decrease, by_tilt)) if decrease > 0 else 0.0

    def solve(self, models: core.Surrogate, region: core.Region, x: Array, margins: Array) -> Array:
        """The constraints are met by `margins`, of which each column has one."""
        levels = self._limits - margins[self._limited]
        # The core measures a limit by its gradient, or by a millionth of this scale if larger.
        slack = np.abs(levels - models.values(x)[self._limited]) if len(levels) else levels
        limits = core.Merit(self._limited.tolist(), levels, 1e4 * slack + 1e-100)
        tilted = native.TiltedModel(models, self._weights, self._shares)
        return core.minimize_largest(tilted, self._goal, limits, region, x, ACCURACY)[0]

    def _tilted(self, values: Array) -> Array:
        return np.array(values + self._shares * (self._weights @ values))
