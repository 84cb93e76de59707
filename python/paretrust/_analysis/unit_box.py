"""The variables of a history as coordinates for its model."""

from dataclasses import dataclass

import numpy as np

from paretrust._record.history import History, context
from paretrust._types import Array, Indices, Mask
from paretrust._variables.bounds import Bounds


@dataclass(frozen=True)
class UnitBox:
    """An open end of a variable is closed where its data ends."""

    bounds: Bounds
    low: Array
    high: Array
    free: Indices
    log: Mask
    categorical: Mask
    """The last two have an entry per variable, also for a fixed one."""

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
        straight = np.vstack([self.low, self.high, x])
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

    def sweep(self, i: int, most: int) -> Array:
        """Up to `most` values from one end of variable `i` to the other."""
        return np.unique(self.values(i, np.linspace(0, 1 - 1e-12, most)))
