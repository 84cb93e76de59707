"""The scales of variables that are not simply divided by their range."""

from dataclasses import dataclass

import numpy as np

from paretrust._types import Array, Indices, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows

SMALLEST_SIZE = 1e-100
"""A smaller start counts as 0. No unit is that small, and its square would soon underflow."""


def sizes_from_starts(starts: Array, linear: tuple[Rows, Rows] | None) -> Array:
    """Each variable's typical size, which stands in for its range if it is unbounded.

    It is the size of the start, so that units do not matter, and 1 for a start of 0. A linear
    constraint can show that a tiny start only means "about 0": in x + y = 1, both have size 1.
    """
    sizes: Array = np.abs(starts).max(axis=0, initial=0.0)
    if linear is not None:
        rows = linear[0] + linear[1]
        weights = np.abs(rows.matrix)
        largest = np.maximum(np.abs(rows.limits), (weights * sizes).max(axis=1))[:, None]
        implied = np.divide(largest, weights, out=np.zeros_like(weights), where=weights > 0)
        sizes = np.maximum(sizes, np.minimum(implied.max(axis=0), 1.0))
    return np.where(sizes > SMALLEST_SIZE, sizes, 1.0)


@dataclass(frozen=True)
class Scales:
    """Replaces a free variable by its logarithm, or by its rank in an unordered catalogue."""

    log: Mask
    ranked: list[tuple[int, Array]]

    @classmethod
    def of(cls, bounds: Bounds, free: Indices, linear: tuple[Rows, Rows] | None) -> "Scales | None":
        """A variable in a linear constraint is left as it is, or the constraint would bend."""
        tied = np.zeros(len(bounds.names), dtype=bool)
        if linear is not None:
            tied |= (linear[0] + linear[1]).matrix.any(axis=0)
        log, ranked = np.zeros(len(free), dtype=bool), []
        for j, i in enumerate(free.tolist() if bounds.typed else []):
            if (axis := bounds.axes[i]) is not None and not tied[i]:
                log[j] = axis.log
                if not (axis.ordered or axis.indexed or axis.values is None):
                    ranked.append((j, axis.values))
        return cls(log, ranked) if log.any() or ranked else None

    def forward(self, x: Array) -> Array:
        mapped: Array = np.log(x, out=np.array(x, dtype=float), where=self.log)
        for j, values in self.ranked:
            mapped[..., j] = np.interp(x[..., j], values, np.arange(len(values)))
        return mapped

    def backward(self, mapped: Array) -> Array:
        with np.errstate(over="ignore"):
            x: Array = np.exp(mapped, out=mapped.copy(), where=self.log)
        for j, values in self.ranked:
            x[..., j] = np.interp(mapped[..., j], np.arange(len(values)), values)
        return x
