"""The solver's coordinates: the unit box, less fixed variables and linear equalities."""

import numpy as np

from paretrust._native import core
from paretrust._types import EPSILON, Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import TOLERANCE, Polytope, Rows, reduce_polytope


def size_of(u: Array) -> float:
    """The unit of distances near u. Only an unbounded variable can take it above 1."""
    return max(1.0, float(np.abs(u).max()))


class Space:
    """Maps between the user's x and the solver's u. Both may be one point or rows of points."""

    def __init__(self, bounds: Bounds, starts: Array, linear: tuple[Rows, Rows] | None) -> None:
        self.bounds = bounds
        self._free = np.flatnonzero(bounds.lower < bounds.upper)
        self._low, self._high = bounds.lower[self._free], bounds.upper[self._free]
        with np.errstate(over="ignore"):
            width = self._high - self._low
        bounded = np.isfinite(width)
        magnitude = np.abs(starts[:, self._free]).max(axis=0, initial=1.0)
        self._scale = np.where(bounded, width, magnitude)
        self._offset = np.where(bounded, self._low, 0.0)
        self._scaled_low = (self._low - self._offset) / self._scale
        self._scaled_high = (self._high - self._offset) / self._scale
        self.resolution = EPSILON * (1 + np.abs(self._offset / self._scale).max(initial=0.0))
        """The spacing in u of the floating-point numbers that x can take."""

        self._linear: tuple[Rows, Rows] | None = None
        self._polytope: Polytope | None = None
        self.lower, self.upper = self._scaled_low, self._scaled_high
        self.rows = Rows(np.empty((0, len(self._free))), np.empty(0))
        self.interior: Array = np.clip(0.5, self.lower, self.upper)
        if linear is not None:
            self._restrict(*linear)
        self.n = len(self.lower)
        self.region = core.Region(self.lower, self.upper, self.rows.matrix, self.rows.limits)

    def _restrict(self, inequalities: Rows, equalities: Rows) -> None:
        origin = self.bounds.lower.copy()
        origin[self._free] = self._offset

        def scaled(rows: Rows, equal: bool) -> Rows:
            rows = rows.normalized(equal=equal)
            matrix = rows.matrix[:, self._free] * self._scale
            return Rows(matrix, rows.limits - rows.matrix @ origin).normalized(equal=equal)

        self._linear = scaled(inequalities, False), scaled(equalities, True)
        polytope = self._polytope = reduce_polytope(self.lower, self.upper, *self._linear)
        self.lower, self.upper = self.lower[polytope.independent], self.upper[polytope.independent]
        self.rows, self.interior = polytope.rows, polytope.interior

    def to_unit(self, x: Array) -> Array:
        scaled = self._scaled(x)
        return scaled if self._polytope is None else scaled[..., self._polytope.independent]

    def to_user(self, u: Array) -> Array:
        """The design at `u`, inside the bounds and the linear constraints whatever the rounding."""
        if self._polytope is not None:
            u = self._pulled_inside(u) @ self._polytope.basis.T + self._polytope.shift
        free = np.minimum(np.maximum(self._offset + self._scale * u, self._low), self._high)
        free = np.where(u >= self._scaled_high, self._high, free)
        free = np.where(u <= self._scaled_low, self._low, free)
        if len(self._free) == len(self.bounds.names):
            return free
        x = np.tile(self.bounds.lower, (*u.shape[:-1], 1))
        x[..., self._free] = free
        return x

    def pull_back(self, jacobian: Array) -> Array:
        """A Jacobian with respect to x, as one with respect to u."""
        scaled = jacobian[:, self._free] * self._scale
        return scaled if self._polytope is None else scaled @ self._polytope.basis

    def limits_around(self, x: Array, radius: float) -> Array:
        """Per variable, the lowest and highest value within `radius` of the design `x`."""
        reach = np.zeros(len(x))
        reach[self._free] = radius * self._scale
        ends = np.maximum(x - reach, self.bounds.lower), np.minimum(x + reach, self.bounds.upper)
        return np.array(ends).T

    def contains(self, x: Array) -> bool:
        """Whether the design `x` obeys the bounds and the linear constraints."""
        return bool(self.inside(x[None])[0])

    def inside(self, x: Array) -> Mask:
        """`contains`, for each row."""
        within = np.isfinite(x) & (x >= self.bounds.lower) & (x <= self.bounds.upper)
        inside = np.asarray(within.all(axis=1))
        if self._linear is not None:
            for i in np.flatnonzero(inside):
                below, level = (r.matrix @ self._scaled(x[i]) - r.limits for r in self._linear)
                inside[i] = np.r_[below, np.abs(level)].max(initial=0.0) <= 9 * TOLERANCE
        return inside

    def project(self, x: Array) -> Array:
        """The design nearest to `x`, in scaled variables, that obeys the linear constraints."""
        polytope, scaled = self._polytope, self._scaled(x)
        assert polytope is not None
        eliminated = np.setdiff1d(np.arange(len(scaled)), polytope.independent)
        coupling, target = polytope.basis[eliminated], (scaled - polytope.shift)[eliminated]
        return self.to_user(
            core.project(self.region, self.interior, self.to_unit(x), coupling, target)
        )

    def _scaled(self, x: Array) -> Array:
        free = x if len(self._free) == x.shape[-1] else x[..., self._free]
        scaled: Array = (free - self._offset) / self._scale
        return scaled

    def _pulled_inside(self, u: Array) -> Array:
        """`u`, moved towards the interior point just far enough to obey every row."""
        u = np.clip(u, self.lower, self.upper)
        excess = u @ self.rows.matrix.T - self.rows.limits
        violated = excess > 1e-13
        if not violated.any():
            return u
        excess = np.where(violated, excess, 0.0)
        depth = self.rows.limits - self.rows.matrix @ self.interior
        share = (excess / (excess + depth)).max(axis=-1, keepdims=True)
        pulled: Array = u + share * (self.interior - u)
        return pulled
