"""Linear inequalities with keep_feasible, which hold to the last digit in the user's units."""

import numpy as np

from paretrust._types import EPSILON, Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows

MAX_PROJECTIONS = 6
"""One projection mends a design on a face, and a few mend one in a corner that is not sharp."""


class StrictRows:
    """A simulator may add up a row's terms in any order, and each order rounds differently.

    So a design is kept inside each face by a bound on that rounding error, wherever it can move.
    """

    def __init__(self, rows: Rows, bounds: Bounds, scales: Array, interior: Array) -> None:
        self._bounds, self._interior = bounds, interior
        self._weights = np.where(bounds.discrete, 0.0, scales**2)
        self.matrix, self._limits = rows.matrix[rows.kept], rows.limits[rows.kept]
        # Inequalities that leave no room are equalities, which floats cannot meet exactly.
        self._rounding = (len(interior) + 1) * EPSILON
        self._errors = self._rounding * np.abs(self.matrix.T)
        excess, error = self._excess(interior)
        roomy = excess < -4 * error
        self.matrix, self._limits = self.matrix[roomy], self._limits[roomy]
        self._errors = self._errors[:, roomy]
        self._safe_limits = self._limits - self._rounding * np.abs(self._limits)

    def clears(self, x: Array) -> bool:
        """Whether the design, or each of several, is so far inside that no rounding matters."""
        clear = x.dot(self.matrix.T) + np.abs(x).dot(self._errors) <= self._safe_limits
        return all(clear.ravel().tolist())

    def with_errors(self) -> tuple[Array, Array, Array]:
        """A, E and b such that `clears` tests A·x + E·|x| ≤ b."""
        return self.matrix, np.ascontiguousarray(self._errors.T), self._safe_limits

    def met(self, x: Array) -> Mask:
        """For each design, whether it meets them both as ``A @ x`` and summed from the left."""
        excess, error = self._excess(x)
        met = np.asarray((excess <= -error).all(axis=1))
        for i in np.flatnonzero(~met & (excess <= error).all(axis=1)):
            sums = np.maximum(self.matrix @ x[i], np.cumsum(self.matrix * x[i], axis=1)[:, -1])
            met[i] = (sums <= self._limits).all()
        return met

    def nudged(self, x: Array) -> Array:
        """The designs, with their continuous variables moved off the faces that they touch.

        A variable at its bound stays there, since an ingredient of 1e-16 is not the same as none.
        """
        lower, upper = self._bounds.lower, self._bounds.upper
        for _ in range(MAX_PROJECTIONS):
            excess, error = self._excess(x)
            if not (touched := excess > -error).any():
                break
            weights = self._weights * ((x > lower) & (x < upper))
            lengths = weights @ self.matrix.T**2
            if not (touched := touched & (lengths > 0)).any():
                break
            moves = np.divide(excess + 2 * error, lengths, out=np.zeros_like(excess), where=touched)
            x = np.clip(x - weights * (moves @ self.matrix), lower, upper)
        return x

    def enforced(self, x: Array) -> Array:
        """`nudged`; and where that fails, moved towards the interior until they are met."""
        if self.clears(x := self.nudged(x)):
            return x
        for i in np.flatnonzero(~self.met(x) & np.isfinite(x).all(axis=1)):
            start, share = x[i].copy(), EPSILON
            while share <= 1 and not self.met(x[i : i + 1])[0]:
                x[i], share = start + share * (self._interior - start), 4 * share
        return x

    def _excess(self, x: Array) -> tuple[Array, Array]:
        """A·x − b, and a bound on the difference between two ways of computing it."""
        error = np.abs(x) @ self._errors + self._rounding * np.abs(self._limits)
        return x @ self.matrix.T - self._limits, error
