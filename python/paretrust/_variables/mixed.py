"""A space in which some variables allow only certain values."""

from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from paretrust._native import core
from paretrust._native import front as native
from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.grids import rounding_for
from paretrust._variables.integer_program import nearest_values
from paretrust._variables.polytope import TOLERANCE, Rows
from paretrust._variables.space import Space, size_of

MAX_PARTIAL_DESIGNS = 200_000
"""Listing the designs under linear constraints gives up past this, to stay quick."""
MAX_COMPLETIONS = 8
"""So many of the beam search's designs are tried before the integer program is solved instead."""
REMEMBERED = 4096
"""So many designs are kept that took more than a look-up. A search among discrete variables comes
back to the same points all the time."""
MAX_REACH = 1e3
"""How far an unbounded coordinate may move to meet a constraint, as a multiple of its size."""


class MixedSpace(Space):
    """Its `region` treats all variables as continuous, but every design it returns is allowed."""

    def __init__(self, bounds: Bounds, starts: Array, linear: tuple[Rows, Rows] | None) -> None:
        super().__init__(bounds, starts, linear)
        self._given = starts, linear
        free = set(self._free.tolist())
        self.stepped = [(i, axis) for i, axis in bounds.typed if axis.count and i in free]
        axes = [bounds.axes[i] for i in self.variables]
        self.discrete = bounds.discrete[self.variables]
        self.continuous = np.flatnonzero(~self.discrete)
        self.categorical = np.array([a is not None and not a.ordered for a in axes], dtype=bool)
        self.grids = tuple(
            None if axis is None or axis.values is None else self.positions(j, axis.values)
            for j, axis in enumerate(axes)
        )
        self._map = self._design_map()
        self._repaired = lru_cache(REMEMBERED)(self._repaired_at)
        self._on_a_face = lru_cache(REMEMBERED)(self._obeys_at)
        self._fallback: Array | None = None
        if linear is None:
            return
        self._tied = (linear[0] + linear[1]).matrix.any(axis=0)
        self._tied_continuous = self._tied & ~bounds.discrete
        # An equality may give a discrete variable a value that it does not allow, and a design on
        # a face may round to the wrong side of it.
        strict = self._strict is not None and self._strict.matrix[:, bounds.discrete].any()
        if strict or len(self.stepped) > self.discrete.sum():
            self.admits = self._admits
        self._fallback = self.to_user(self.interior)

    def positions(self, coordinate: int, values: Array) -> Array:
        """Where these values of a coordinate's variable lie."""
        return self.to_unit(self._with(self.variables[coordinate], values))[:, coordinate].copy()

    def to_user(self, u: Array) -> Array:
        """The allowed design nearest to `u`."""
        if u.ndim == 1 and (x := self._map.design(u)) is not None:
            return x
        if self._polytope is None:
            return self._rounded(self._unscaled(u))
        if u.ndim == 1:
            return self._repaired(u.tobytes()).copy()
        return self._repaired_rows(u)

    def nearest(self, u: Array) -> Array:
        near = self.to_unit(self.to_user(u))
        # Converting to a design and back adds rounding errors, which must not move a coordinate.
        return np.where(~self.discrete & (np.abs(near - u) <= 8 * self.resolution), u, near)

    def project(self, x: Array) -> Array:
        assert self._linear is not None
        found = self.completed(self._rounded(x.copy()))
        if found is None:
            # The beam search looks only nearby, so it starts from a point that meets the rows.
            if self.n and not self._obeys(x[None], strictly=False)[0]:
                x = np.where(self._tied, self._lifted(self._projected(x)), x)
            found = self._solved(x, self._linear)
        found = self._fallback if found is None else found
        if found is None:
            raise ValueError(
                "No design was found that has allowed values and meets the linear constraints. "
                "Check them against the steps and levels in bounds."
            )
        return found.copy()

    def moved(self, x: Array, i: int, value: float) -> Array | None:
        """An allowed design near `x` in which variable `i` has reached or passed `value`."""
        target = x.copy()
        target[i] = value
        if (found := self.completed(target)) is not None:
            return found
        assert self._linear is not None
        (below, level), axis = self._linear, self.bounds.axes[i]
        direction = np.sign(x[i] - value) * (self._free == i)
        row = Rows(direction[None], np.array([direction @ self._scaled(target)]))
        ordered = axis is not None and axis.ordered
        return self._solved(target, (below + row, level) if ordered else (below, level + row))

    def holding(self, x: Array) -> Space | None:
        """The space of the continuous variables, with the others as in `x`; None if it is empty."""
        ends = np.where(self.bounds.discrete, x, [self.bounds.lower, self.bounds.upper])
        try:
            return Space(replace(self.bounds, lower=ends[0], upper=ends[1]), *self._given)
        except ValueError:
            return None

    def continuous_region(self, u: Array) -> core.Region:
        """The region of the continuous coordinates, with the others as in `u`."""
        lower, upper, rows, coupling = self._continuous_part
        return core.Region(lower, upper, rows.matrix, rows.limits - coupling @ u)

    def varied(self, x: Array, u: Array, points: Array) -> Array:
        """Copies of the design `x` at `u`, whose continuous coordinates are rows of `points`."""
        moved = np.repeat(u[None], len(points), axis=0)
        moved[:, self.continuous] = points
        designs = self._unscaled(moved) if self._polytope is None else self._lifted(moved)
        np.copyto(designs, x, where=self.bounds.discrete)
        if self._strict is None or self._strict.clears(designs):
            return designs
        designs = self._strict.nudged(designs)
        return np.where(self._strict.met(designs)[:, None], designs, x)

    def from_shares(self, shares: Array) -> Array:
        points = super().from_shares(shares)
        for j in np.flatnonzero(self.discrete).tolist():
            axis = self.bounds.axes[self.variables[j]]
            assert axis is not None
            values = axis.from_shares(shares[..., j].ravel())
            points[..., j] = self.positions(j, values).reshape(shares.shape[:-1])
        return points

    def designs(self, most: int) -> Array | None:
        if not self.discrete.all():
            return None
        matrix, limits = self.rows.matrix, self.rows.limits + TOLERANCE
        cap = max(most, MAX_PARTIAL_DESIGNS) if self._polytope else most
        points = np.empty((1, 0))
        for j, i in enumerate(self.variables):
            axis = self.bounds.axes[i]
            assert axis is not None
            if len(points) * axis.count > cap:
                return None
            grid = self.positions(j, axis.at(np.arange(axis.count, dtype=float)))
            points = np.c_[np.repeat(points, len(grid), axis=0), np.tile(grid, len(points))]
            least_rest = np.minimum(matrix[:, j + 1 :], 0).sum(axis=1)
            points = points[(points @ matrix[:, : j + 1].T + least_rest <= limits).all(axis=1)]
        points = points if self.admits is None else points[self._obeys(self._on_grid(points))]
        return points if len(points) <= most else None

    def _solved(self, x: Array, linear: tuple[Rows, Rows]) -> Array | None:
        """An allowed design near `x` that meets the scaled rows `linear`, if there is one."""
        target = self._scaled(x)

        def design(scaled: Array) -> Array | None:
            # What the search left alone stays as it was, to the last digit.
            found = self._unscaled(scaled)
            found[self._free] = np.where(scaled == target, x[self._free], found[self._free])
            return self.completed(self._rounded(found))

        rounding = self._rounding if linear is self._linear else self._rounding_for(linear)
        candidates, exhaustive = rounding.beam(target, *self._ends[2:])
        for scaled in candidates[:MAX_COMPLETIONS]:
            if (found := design(scaled)) is not None:
                return found
        if exhaustive and not candidates:
            return None
        solution = nearest_values(self.bounds, self._free, target, linear, self._scaled)
        return None if solution is None else design(solution)

    def _design_map(self) -> native.DesignMap:
        bounds, polytope, strict, none = self.bounds, self._polytope, self._strict, np.empty(0)
        variables = []
        for j, i in enumerate(self._free.tolist()):
            axis, log = bounds.axes[i], self._scales is not None and bool(self._scales.log[j])
            values = none if axis is None or axis.values is None else axis.values
            grid = (
                0 if axis is None else axis.count,
                self._scaled(self._with(i, values))[:, j].copy(),
            )
            ends = bounds.lower[i], bounds.upper[i]
            variables.append((i, self._offset[j], self._scale[j], *ends, log, grid, values))
        lifting = (polytope.basis, polytope.shift) if polytope else (np.empty((0, self.n)), none)
        no_rows = np.empty((0, len(bounds.names)))
        rows = strict.with_errors() if strict else (no_rows, no_rows, none)
        return native.DesignMap(self.region, *lifting, variables, bounds.lower, *rows)

    def _with(self, i: int, values: Array) -> Array:
        """Rows within the bounds, in which variable `i` has these values."""
        x = np.tile(self.bounds.rest, (len(values), 1))
        x[:, i] = values
        return x

    @cached_property
    def _rounding(self) -> native.Rounding:
        assert self._linear is not None
        return self._rounding_for(self._linear)

    def _rounding_for(self, linear: tuple[Rows, Rows]) -> native.Rounding:
        return rounding_for([self.bounds.axes[i] for i in self._free], linear)

    def _repaired_at(self, point: bytes) -> Array:
        return np.array(self._repaired_rows(np.frombuffer(point)[None])[0])

    def _repaired_rows(self, points: Array) -> Array:
        relaxed = self._lifted(np.clip(points, self.lower, self.upper))
        designs = self._on_grid(self.to_unit(self._rounded(relaxed.copy())))
        for i in np.flatnonzero(~self._obeys(designs)):
            designs[i] = self.project(relaxed[i])
        return designs

    def _admits(self, u: Array) -> bool:
        if self._map.design(u) is not None:
            return True
        return not self._map.misses_grid(u) and self._on_a_face(u.tobytes())

    def _obeys_at(self, point: bytes) -> bool:
        return bool(self._obeys(self._on_grid(np.frombuffer(point)[None]))[0])

    def _on_grid(self, points: Array) -> Array:
        """The designs at `points`, with each discrete variable rounded. They may break a row."""
        designs = self._rounded(self._lifted(points))
        return designs if self._strict is None else self._strict.nudged(designs)

    @cached_property
    def _continuous_part(self) -> tuple[Array, Array, Rows, Array]:
        """The continuous coordinates' bounds and rows, and the discrete ones' terms in those."""
        lengths = np.linalg.norm(self.rows.matrix[:, self.continuous], axis=1)
        kept = lengths > 1e-12
        matrix = self.rows.matrix[kept] / lengths[kept, None]
        rows = Rows(matrix[:, self.continuous].copy(), self.rows.limits[kept] / lengths[kept])
        return (
            self.lower[self.continuous],
            self.upper[self.continuous],
            rows,
            matrix * self.discrete,
        )

    def _rounded(self, x: Array) -> Array:
        for i, axis in self.stepped:
            x[..., i] = axis.nearest(x[..., i])
        return x

    def completed(self, x: Array) -> Array | None:
        """`x`, with its continuous variables moved to meet the linear constraints if they can."""
        if self._linear is None or self._obeys(x[None])[0]:
            return x
        if not self._tied_continuous.any():
            return None
        u = self.to_unit(x).clip(self.lower, self.upper)
        region, start = self.continuous_region(u), u[self.continuous]
        if not region.contains(start):
            box = core.Region(region.lower, region.upper, region.rows[:0], np.empty(0))
            reach = 1.0 if np.isfinite(box.upper - box.lower).all() else MAX_REACH * size_of(u)
            excess = (region.rows @ start - region.limits) / reach
            if (
                step := core.normal_step(box.steps_from(start, reach), excess, region.rows)
            ) is None:
                return None
            u[self.continuous] += reach * step
        found = np.where(self._tied_continuous, self._lifted(u), x)[None]
        found = found if self._strict is None else self._strict.nudged(found)
        return found[0] if self._obeys(found)[0] else None
