"""Quickly finds allowed values near a point that can meet linear constraints.

Each call of a cheap function may need such values, and an integer program would take a hundred
times as long. This search may miss them, and then says that it was not exhaustive.
"""

import numpy as np

from paretrust._types import Array, Indices
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import TOLERANCE, Rows

REACH = 16
"""How many allowed values are tried on either side of a variable's nearest one."""
WIDTH = 64
"""How many partial designs are kept after each variable."""


class BeamSearch:
    """Fixes the discrete variables one at a time, and keeps the most promising partial designs.

    A partial design is dropped if the remaining variables cannot mend one of the rows anywhere
    within their bounds. All points are in the scaled free variables, which lie within `ends`.
    """

    def __init__(self, bounds: Bounds, free: Indices, ends: Array) -> None:
        axes = enumerate(bounds.axes[i] for i in free)
        self._axes = {j: axis for j, axis in axes if axis is not None and axis.count}
        self._ends = ends

    def nearest(self, target: Array, linear: tuple[Rows, Rows]) -> tuple[Array, bool]:
        """Points that may meet the rows, nearest first, and whether there can be no others.

        Their continuous variables are those of `target`, and may still have to move.
        """
        below, level = linear
        matrix = np.concatenate([below.matrix, level.matrix, -level.matrix])
        room = np.concatenate([below.limits, level.limits, -level.limits]) + TOLERANCE
        weights = np.abs(matrix).max(axis=0)
        # The coarsest variables go first, so that the finer ones can make up for their rounding.
        order = [j for j in self._axes if weights[j]]
        order.sort(key=lambda j: -weights[j] / self._axes[j].count)
        least = matrix * np.where(matrix > 0, self._ends[0], np.where(matrix < 0, self._ends[1], 0))

        points, distances, excess = target[None], np.zeros(1), (matrix @ target - room)[None]
        relief, exhaustive = matrix * target - least, True
        for j in order:
            relief[:, j] = weights[j] = 0.0
            values = self._values_near(j, target[j])
            moves = values - target[j]
            grown = excess[:, None] + moves[:, None] * matrix[:, j]
            parent, child = np.nonzero((grown <= relief.sum(axis=1)).all(axis=2))
            excess, distances = grown[parent, child], distances[parent] + np.abs(moves[child])
            # Removing an excess moves the other variables at least this far, in the 1-norm.
            to_go = excess.max(axis=1, initial=0.0) / (weights.max() or 1.0)
            best = np.argsort(distances + to_go, kind="stable")[:WIDTH]
            points, distances, excess = points[parent[best]], distances[best], excess[best]
            points[:, j] = values[child[best]]
            exhaustive &= len(values) == self._axes[j].count and len(parent) <= WIDTH
            if not len(points):
                break
        return points, exhaustive

    def _values_near(self, j: int, scaled: float) -> Array:
        axis = self._axes[j]
        width = axis.high - axis.low
        values = axis.values
        if values is None or axis.count > 2 * REACH + 1:
            middle = axis.place(np.array([axis.low + scaled * width])).clip(0, axis.count - 1)[0]
            values = axis.at(np.arange(max(middle - REACH, 0), min(middle + REACH + 1, axis.count)))
        near: Array = (values - axis.low) / width
        return near
