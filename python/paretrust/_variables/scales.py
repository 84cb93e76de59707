"""The variables whose coordinate is not proportional to their value."""

from dataclasses import dataclass

import numpy as np

from paretrust._types import Array, Indices, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows


@dataclass(frozen=True)
class Scales:
    """Logarithms, and the ranks of numbers that have no order, among the free variables."""

    log: Mask
    ranked: list[tuple[int, Array]]

    @classmethod
    def of(cls, bounds: Bounds, free: Indices, linear: tuple[Rows, Rows] | None) -> "Scales | None":
        """A variable in a linear constraint keeps its own scale, so that this stays linear."""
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
        straight: Array = np.log(x, out=np.array(x, dtype=float), where=self.log)
        for j, values in self.ranked:
            straight[..., j] = np.interp(x[..., j], values, np.arange(len(values)))
        return straight

    def backward(self, straight: Array) -> Array:
        with np.errstate(over="ignore"):
            x: Array = np.exp(straight, out=straight.copy(), where=self.log)
        for j, values in self.ranked:
            x[..., j] = np.interp(straight[..., j], np.arange(len(values)), values)
        return x
