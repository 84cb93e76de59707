"""The solver's coordinates: the unit box, without the variables that are fixed or eliminated."""

import math
from collections.abc import Callable

import numpy as np

from paretrust._native import core
from paretrust._types import EPSILON, Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.mixtures import find_mixtures
from paretrust._variables.polytope import DUST, TOLERANCE, Polytope, Rows, reduce_polytope
from paretrust._variables.scales import Scales, sizes_from_starts
from paretrust._variables.strict import StrictRows


def size_of(u: Array) -> float:
    """The length against which steps near u are measured: 1, unless u has left the unit box."""
    return max(1.0, core.max_norm(u))


class Space:
    """Maps between the user's x and the solver's u. Both may be one point or rows of points."""

    def __init__(self, bounds: Bounds, starts: Array, linear: tuple[Rows, Rows] | None) -> None:
        self.bounds = bounds
        (self._free,) = (bounds.lower < bounds.upper).nonzero()
        ends = np.array([bounds.lower, bounds.upper]).take(self._free, axis=1)
        self._scales = Scales.of(bounds, self._free, linear) if bounds.typed else None
        low, high = self._transformed(ends)
        with np.errstate(over="ignore"):
            self._offset, self._scale = low, high - low
        if not math.isfinite(core.max_norm(self._scale)):
            bounded, sizes = np.isfinite(self._scale), sizes_from_starts(starts, linear)
            self._scale = np.where(bounded, self._scale, sizes[self._free])
            self._offset = np.where(bounded, low, 0.0)
        first, last = (low - self._offset) / self._scale, (high - self._offset) / self._scale
        self._table = np.array([*ends, first, last, self._offset, self._scale])
        self._ends = self._table[:4]
        """The free variables' lower and upper bounds, then the same when they are scaled."""
        sizes = np.abs(self._offset) + self._scales.log if self._scales else self._offset
        self.resolution = EPSILON * (1 + core.max_norm(sizes / self._scale))
        """The spacing in u of the floating-point numbers that x can take."""

        self._linear: tuple[Rows, Rows] | None = None
        self._polytope: Polytope | None = None
        self._strict: StrictRows | None = None
        self.lower, self.upper = first, last
        self.rows = Rows(np.empty((0, len(self._free))), np.empty(0))
        self.interior: Array = np.minimum(np.maximum(first, 0.5), last)
        self.variables = self._free
        """The variable that each coordinate stands for."""
        self._in_mixture: Mask | None = None
        """Which free variables are ingredients of a mixture; None if there is no mixture."""
        if linear is not None:
            if len(mixtures := find_mixtures(bounds, linear).matrix):
                self._in_mixture = mixtures.sum(axis=0)[self._free] > 0
            self._restrict(*linear)
        self.n = len(self.lower)
        self.region = core.Region(self.lower, self.upper, self.rows.matrix, self.rows.limits)

        self.discrete: Mask = np.zeros(self.n, dtype=bool)
        """The coordinates that allow only certain values."""
        self.categorical: Mask = np.zeros(self.n, dtype=bool)
        """The discrete coordinates whose values have no order."""
        self.grids: tuple[Array | None, ...] = (None,) * self.n
        """Per coordinate, its allowed positions, ascending; None if they are too many to list."""
        self.admits: Callable[[Array], bool] | None = None
        """Tells whether a point on the grids and in `region` is allowed; None if all such are."""

    def _restrict(self, inequalities: Rows, equalities: Rows) -> None:
        """Scale the linear constraints, and drop a coordinate for each equality."""
        origin = self.bounds.lower.copy()
        origin[self._free] = self._offset

        def scaled(rows: Rows, equal: bool) -> Rows:
            # Dividing by a power of two guards against overflow, and adds no rounding error.
            _, exponents = np.frexp(np.abs(rows.matrix).max(axis=1))
            matrix = np.ldexp(rows.matrix, -exponents[:, None])
            limits = np.ldexp(rows.limits, -exponents) - matrix @ origin
            return Rows(matrix[:, self._free] * self._scale, limits).normalized(equal=equal)

        self._linear = scaled(inequalities, False), scaled(equalities, True)
        discrete = self.bounds.discrete[self._free]
        polytope = self._polytope = reduce_polytope(self.lower, self.upper, *self._linear, discrete)
        self.variables = self._free[polytope.independent]
        self.lower, self.upper = self.lower[polytope.independent], self.upper[polytope.independent]
        self.rows, self.interior = polytope.rows, polytope.interior
        if discrete.any():  # Allowed designs lie exactly on a face, and must not round out of it.
            self.rows = Rows(self.rows.matrix, self.rows.limits + 1e-12)
        if inequalities.kept.any():
            scales = np.zeros(len(origin))
            scales[self._free] = self._scale
            self._strict = StrictRows(
                inequalities, self.bounds, scales, self._lifted(self.interior)
            )

    def to_unit(self, x: Array) -> Array:
        scaled = self._scaled(x)
        return scaled if self._polytope is None else scaled[..., self._polytope.independent]

    def to_user(self, u: Array) -> Array:
        """The design at `u`, inside the bounds and the linear constraints whatever the rounding."""
        if self._polytope is None:
            return self._unscaled(u)
        x = self._lifted(self._pulled_inside(u))
        if self._strict is None or self._strict.clears(x):
            return x
        return self._strict.enforced(np.atleast_2d(x)).reshape(x.shape)

    def box_table(self) -> Array | None:
        """What the core scales by, if that is all there is to `to_user` and `to_unit`."""
        plain = type(self) is Space and self._scales is None and self._polytope is None
        return self._table if plain and self.n == len(self.bounds.names) else None

    def nearest(self, u: Array) -> Array:
        """The point of an allowed design near `u`."""
        return self._pulled_inside(u)

    def from_shares(self, shares: Array) -> Array:
        """Turns uniform numbers in [0, 1) into points on the grids. They may break linear rows."""
        points: Array = self.lower + shares * (self.upper - self.lower)
        return points

    def designs(self, most: int) -> Array | None:
        """The points of all allowed designs, if there are at most `most`."""
        return None if self.n or most < 1 else self.interior[None]

    def _lifted(self, u: Array) -> Array:
        """The design at `u`, with the variables that the equalities determine filled in."""
        assert self._polytope is not None
        scaled = u @ self._polytope.basis.T + self._polytope.shift
        if self._in_mixture is not None:  # An ingredient of 1e-14 is not the same as none.
            scaled[self._in_mixture & (scaled < DUST)] = 0.0
        return self._unscaled(scaled)

    def _unscaled(self, u: Array) -> Array:
        """The design whose free variables have these scaled values."""
        free = core.unscaled(u, self._table, self._scales.backward if self._scales else None)
        if len(self._free) == len(self.bounds.names):
            return free
        x = np.empty((*u.shape[:-1], len(self.bounds.names)))
        x[...] = self.bounds.lower
        x[..., self._free] = free
        return x

    def pull_back(self, jacobian: Array, x: Array) -> Array:
        """A Jacobian with respect to the design `x`, as one with respect to u."""
        scaled = jacobian[:, self._free] * self._scale
        if self._scales is not None:
            scaled *= np.where(self._scales.log, x[self._free], 1.0)
        if self.bounds.typed:
            scaled[:, self.bounds.discrete[self._free]] = 0.0
        scaled = scaled if self._polytope is None else scaled @ self._polytope.basis
        return np.where(self.discrete, 0.0, scaled)

    def known_slopes(self, jacobian: Array, x: Array) -> Array:
        """`pull_back`, with NaN along discrete coordinates and wherever an unknown slope enters."""
        unknown = np.isnan(jacobian) & ~self.bounds.discrete
        with np.errstate(over="ignore", invalid="ignore"):
            slopes = self.pull_back(np.where(unknown, 0.0, jacobian), x)
        unknown = unknown[:, self._free]
        if self._polytope is not None:
            moves = np.abs(self._polytope.basis) > EPSILON if unknown.any() else None
            unknown = self.discrete if moves is None else unknown @ moves.astype(float) > 0
        return np.where(unknown | self.discrete | ~np.isfinite(slopes), np.nan, slopes)

    def stretch(self, x: Array) -> Array:
        """Per coordinate, the step in u that would be of unit size in the user's own variable.

        That size is the range of a variable on a log scale, and at least 1 for an unbounded one.
        Where the stretch at the design `x` is large, a slope may vanish in u and yet matter.
        """
        with np.errstate(over="ignore"):
            widths = self._ends[1] - self._ends[0]
            stretch = np.where(np.isfinite(widths), widths, 1.0) / self._scale
            if self._scales is not None:
                stretch /= np.where(self._scales.log, x[self._free], 1.0)
        stretch = stretch if self._polytope is None else stretch[self._polytope.independent]
        return np.where(self.discrete, 1.0, np.maximum(stretch, 1.0))

    def limits_around(self, x: Array, radii: Array) -> Array:
        """Per design and variable, the lowest and highest value within the design's radius."""
        ends = np.array([x, x])
        reach = np.array([-radii, radii])[..., None] * self._scale
        free = self._transformed(x[:, self._free]) + reach
        ends[..., self._free] = free if self._scales is None else self._scales.backward(free)
        np.clip(ends, self.bounds.lower, self.bounds.upper, out=ends)
        return ends.transpose(1, 2, 0)

    @property
    def sizes(self) -> Array:
        """Each variable's range, in its own units; or what stands in for that if it has none."""
        sizes = np.ones(len(self.bounds.names))
        with np.errstate(over="ignore"):
            widths = self._ends[1] - self._ends[0]
        sizes[self._free] = np.where(np.isfinite(widths), widths, self._scale)
        return sizes

    def contains(self, x: Array) -> bool:
        """Whether the design `x` obeys the bounds, the types and the linear constraints."""
        return bool(self.inside(x[None])[0])

    def inside(self, x: Array, *, below: float = 0.0, level: float = 0.0) -> Mask:
        """`contains`, for each row. `below` loosens the inequalities, `level` the equalities.

        With `below`, an `AtMost` may be broken.
        """
        bounds = self.bounds
        inside = np.asarray(bounds.allows(x).all(axis=1))
        if bounds.conditions:
            inside &= (bounds.canonical(x) == x).all(axis=1)
        if bounds.at_most and not below:
            inside &= bounds.surplus(x) == 0
        if self._linear is not None:
            tolerances = 9 * TOLERANCE + below, 9 * TOLERANCE + level
            inside[inside] = self._obeys(x[inside], *tolerances, strictly=not below)
        return inside

    def _obeys(
        self, x: Array, below: float = TOLERANCE, level: float = TOLERANCE, *, strictly: bool = True
    ) -> Mask:
        """Whether each design meets the linear constraints, within these tolerances.

        With `strictly`, the inequalities that have keep_feasible get no tolerance.
        """
        assert self._linear is not None
        scaled = self._scaled(x)
        excess, miss = (scaled @ rows.matrix.T - rows.limits for rows in self._linear)
        obeys = np.asarray((excess <= below).all(axis=1) & (np.abs(miss) <= level).all(axis=1))
        return obeys & self._strict.met(x) if strictly and self._strict else obeys

    def place(self, x: Array) -> Array:
        """The coordinates of a design, or of a near one inside if it was run just outside."""
        u = self.to_unit(np.minimum(np.maximum(x, self.bounds.lower), self.bounds.upper))
        return u if self._polytope is None or self.contains(x) else self.nearest(u)

    def project(self, x: Array) -> Array:
        """The design nearest to `x`, in scaled variables, that obeys the linear constraints."""
        return self.to_user(self._projected(x))

    def _projected(self, x: Array) -> Array:
        polytope, scaled = self._polytope, self._scaled(x)
        assert polytope is not None
        eliminated = np.setdiff1d(np.arange(len(scaled)), polytope.independent)
        coupling, target = polytope.basis[eliminated], (scaled - polytope.shift)[eliminated]
        return core.project(self.region, self.interior, self.to_unit(x), coupling, target)

    def _scaled(self, x: Array) -> Array:
        free = x if len(self._free) == x.shape[-1] else x[..., self._free]
        return core.scaled(free if self._scales is None else self._transformed(free), self._table)

    def _transformed(self, free: Array) -> Array:
        """The free variables, with logarithms and ranks in place of the values that have them."""
        return free if self._scales is None else self._scales.forward(free)

    def _pulled_inside(self, u: Array) -> Array:
        """`u`, moved towards the interior point just far enough to obey every row."""
        if u.ndim == 1 and self.region.contains(u):
            return u.copy()
        u = u.clip(self.lower, self.upper)
        excess = u @ self.rows.matrix.T - self.rows.limits
        violated = excess > 1e-13
        if not violated.any():
            return u
        excess = np.where(violated, excess, 0.0)
        depth = self.rows.limits - self.rows.matrix @ self.interior
        share = (excess / (excess + depth)).max(axis=-1, keepdims=True)
        pulled: Array = u + share * (self.interior - u)
        return pulled
