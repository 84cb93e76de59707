"""The variables of a history as coordinates for its model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from paretrust._record.history import History, context
from paretrust._types import Array, Indices, Mask
from paretrust._variables.axis import Axis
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
    tried: Array
    """The designs of the history."""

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
        return cls(bounds, low, high, np.flatnonzero(low < high), log, categorical, x)

    def with_logarithms(self) -> "UnitBox":
        """Every positive variable on a log scale, where a power law is a plane."""
        log = (self.low > 0) & ~self.categorical
        return replace(self, log=log)

    def points(self, x: Array) -> Array:
        """A level with descriptors has these for its coordinates, after all others.

        A run that was made a little outside the bounds is placed on them.
        """
        x, plain = np.clip(self.bounds.canonical(x), self.low, self.high), self._plain
        straight = np.vstack([self.low, self.high, x])
        straight[:, self.log] = np.log(straight[:, self.log])
        low, high, rest = straight[0, plain], straight[1, plain], straight[2:, plain]
        described = (axis.described(x[:, i]) for i, axis in self._described.items())
        return np.ascontiguousarray(np.hstack([(rest - low) / (high - low), *described]))

    def unordered(self, points: Array) -> Mask:
        """Which coordinates of these `points` are categories."""
        return np.pad(self.categorical[self._plain], (0, points.shape[1] - len(self._plain)))

    @cached_property
    def _described(self) -> dict[int, Axis]:
        typed = self.bounds.typed
        return {i: axis for i, axis in typed if axis.descriptors is not None and i in self.free}

    @cached_property
    def _plain(self) -> Indices:
        return self.free[~np.isin(self.free, list(self._described))]

    def completed(self, design: Array) -> Array:
        """With a usual value for each absent variable, for where another level brings it in."""
        design, existed = design.copy(), self.bounds.active(self.tried)
        for i in np.flatnonzero(~self.bounds.active(design) & existed.any(axis=0)):
            values = np.sort(self.tried[existed[:, i], i])
            design[i] = values[len(values) // 2]
        return design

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
        if axis is not None and not axis.ordered and axis.count > most:
            # Levels that are next to each other in a long list need not be alike.
            values = np.unique(self.tried[:, i])
            values = values[:: -(-len(values) // most)]
        elif axis is not None and axis.count:
            few = axis.values is not None and axis.count <= most
            values = np.asarray(axis.values) if few else axis.nearest(values)
        return np.unique(values[(values >= low - slack) & (values <= high + slack)])
