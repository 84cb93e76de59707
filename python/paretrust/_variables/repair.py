"""Moves designs until they meet the linear constraints, each within bounds of its own."""

import numpy as np

from paretrust._types import Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.grids import rounding_for
from paretrust._variables.integer_program import nearest_values
from paretrust._variables.polytope import DUST, TOLERANCE, Rows


class LinearRepair:
    """Distances are measured in the variables divided by their `sizes`."""

    def __init__(self, bounds: Bounds, sizes: Array, linear: tuple[Rows, Rows]) -> None:
        self._bounds, self._sizes, self._free = bounds, sizes, bounds.lower < bounds.upper
        self._origin = np.where(np.isfinite(bounds.upper - bounds.lower), bounds.lower, 0.0)

        def scaled(rows: Rows, *, equal: bool) -> Rows:
            matrix = rows.matrix * sizes * self._free
            # A row that must hold to the last digit is moved inwards by more than its tolerance.
            strict = rows.kept & matrix[:, ~bounds.discrete].any(axis=1)
            margins = 2 * TOLERANCE * strict * np.linalg.norm(matrix, axis=1)
            limits = rows.limits - rows.matrix @ self._origin - margins
            return Rows(matrix, limits).normalized(equal=equal)

        self._rows = scaled(linear[0], equal=False), scaled(linear[1], equal=True)
        self._rounding = rounding_for(bounds.axes, self._rows)

    def nearest(self, x: Array, lower: Array, upper: Array) -> Array:
        """For each row, a near design; NaN where the core's quick search finds none."""
        target, low, high = map(self._scaled, (x, lower, upper))
        return self._unscaled(self._rounding.nearest(target, low, high), x, lower, upper)

    def solved(self, x: Array, lower: Array, upper: Array) -> Array | None:
        """The same for one design, by an integer program that also heeds each `AtMost`."""
        target, held = self._scaled(x), np.flatnonzero((lower == upper) & self._free)
        rows = self._rows[0], self._rows[1] + Rows(np.eye(len(x))[held], target[held])
        supports = []
        for most, variables in self._bounds.at_most:
            free = [i for i in variables if self._free[i]]
            supports.append((most - sum(x[i] != 0 for i in variables if i not in free), free))
        everyone = np.arange(len(x))
        found = nearest_values(self._bounds, everyone, target, rows, self._scaled, supports)
        return None if found is None else self._unscaled(found, x, lower, upper)

    def may_meet(self, x: Array) -> Mask:
        """For each row, whether its entries of NaN might be filled in to meet the constraints."""
        below, level = self._rows
        rows = below + level + Rows(-level.matrix, -level.limits)
        known = np.nan_to_num(self._scaled(x)) @ rows.matrix.T
        least = known + np.isnan(x) @ np.minimum(rows.matrix, 0).T
        return np.asarray((least <= rows.limits + TOLERANCE).all(axis=1))

    def _scaled(self, x: Array) -> Array:
        scaled: Array = (x - self._origin) / self._sizes
        return scaled

    def _unscaled(self, found: Array, x: Array, lower: Array, upper: Array) -> Array:
        """What has not moved stays as it was, to the last digit."""
        moved = np.where(found == self._scaled(x), x, self._origin + self._sizes * found)
        for exact in 0.0, lower, upper:
            moved = np.where(np.abs(moved - exact) <= DUST * self._sizes, exact, moved)
        return np.asarray(np.clip(moved, lower, upper))
