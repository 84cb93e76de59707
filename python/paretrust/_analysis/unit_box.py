"""The variables of a history as coordinates for its model."""

from dataclasses import dataclass

import numpy as np

from paretrust._record.history import History, context
from paretrust._types import Array, Indices, Mask
from paretrust._variables.bounds import Bounds


@dataclass(frozen=True)
class UnitBox:
    """Maps designs to the unit box. A variable without a bound ends where its data end."""

    bounds: Bounds
    low: Array
    high: Array
    free: Indices
    log: Mask
    """Per variable, also for a fixed one, whether its scale is logarithmic."""
    categorical: Mask

    @classmethod
    def of(cls, history: History) -> "UnitBox":
        n, x = len(history.variable_names), history.x
        unknown = np.full(n, np.inf)
        bounds = context(history).bounds or Bounds(
            history.variable_names, -unknown, unknown, (None,) * n
        )
        low = np.where(np.isfinite(bounds.lower), bounds.lower, x.min(axis=0))
        high = np.where(np.isfinite(bounds.upper), bounds.upper, x.max(axis=0))
        log = np.array([axis is not None and axis.log for axis in bounds.axes])
        categorical = np.array([axis is not None and not axis.ordered for axis in bounds.axes])
        return cls(bounds, low, high, np.flatnonzero(low < high), log, categorical)

    def with_logarithms(self) -> "UnitBox":
        """Every positive variable on a log scale, where a power law is a plane."""
        log = (self.low > 0) & ~self.categorical
        return UnitBox(self.bounds, self.low, self.high, self.free, log, self.categorical)

    def points(self, x: Array) -> Array:
        """A run that was made a little outside the bounds is placed on them."""
        straight = np.vstack([self.low, self.high, np.clip(x, self.low, self.high)])
        straight[:, self.log] = np.log(straight[:, self.log])
        low, high, rest = straight[0, self.free], straight[1, self.free], straight[2:, self.free]
        return np.ascontiguousarray((rest - low) / (high - low))

    def values(self, i: int, shares: Array) -> Array:
        """Even shares of [0, 1) as allowed values of variable `i`, evenly spread on its scale."""
        axis, low, high = self.bounds.axes[i], self.low[i], self.high[i]
        plain: Array = low + shares * (high - low)
        return plain if axis is None else np.clip(axis.from_shares(shares), low, high)

    def designs(self, shares: Array) -> Array:
        return np.column_stack([self.values(i, column) for i, column in enumerate(shares.T)])

    def sweep(self, i: int, most: int, low: float, high: float) -> Array:
        """Up to `most` allowed values of variable `i`, evenly spread from `low` to `high`."""
        axis, slack = self.bounds.axes[i], 1e-9 * (self.high[i] - self.low[i])
        values = (np.geomspace if self.log[i] else np.linspace)(low, high, most)
        if axis is not None and axis.count:
            few = axis.values is not None and axis.count <= most
            values = np.asarray(axis.values) if few else axis.nearest(values)
        return np.unique(values[(values >= low - slack) & (values <= high + slack)])
