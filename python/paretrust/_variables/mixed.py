"""A space in which some variables allow only certain values."""

import functools
from dataclasses import replace

import numpy as np

from paretrust._types import Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.integer_program import nearest_values
from paretrust._variables.polytope import TOLERANCE, Rows
from paretrust._variables.space import Space

MAX_PARTIAL_DESIGNS = 200_000
"""Listing the designs under linear constraints gives up past this, to stay quick."""


def make_space(bounds: Bounds, starts: Array, linear: tuple[Rows, Rows] | None) -> Space:
    stepped = (bounds.discrete & (bounds.lower < bounds.upper)).any()
    return (MixedSpace if stepped else Space)(bounds, starts, linear)


class MixedSpace(Space):
    """Its `region` is that of the relaxed problem, but every design that it gives is allowed."""

    def __init__(self, bounds: Bounds, starts: Array, linear: tuple[Rows, Rows] | None) -> None:
        super().__init__(bounds, starts, linear)
        self._given = starts, linear
        free = set(self._free.tolist())
        self.stepped = [(i, axis) for i, axis in bounds.typed if axis.count and i in free]
        self._slice = functools.lru_cache(maxsize=256)(self._new_slice)
        axes = [bounds.axes[i] for i in self.variables]
        self.discrete = bounds.discrete[self.variables]
        self.categorical = np.array([a is not None and not a.ordered for a in axes], dtype=bool)
        self.grids = tuple(
            None if axis is None or axis.values is None else self.positions(j, axis.values)
            for j, axis in enumerate(axes)
        )
        if len(self.stepped) > self.discrete.sum():
            self.admits = lambda u: bool(self._admitted(u[None])[0])
        self._fallback: Array | None = None
        self._fallback = self.to_user(self.interior)

    def positions(self, coordinate: int, values: Array) -> Array:
        """Where these values of a coordinate's variable lie."""
        x = np.tile(self.bounds.lower, (len(values), 1))
        x[:, ~np.isfinite(self.bounds.lower)] = 0.0
        x[:, self.variables[coordinate]] = values
        return self.to_unit(x)[:, coordinate].copy()

    def to_user(self, u: Array) -> Array:
        """The allowed design nearest to `u`."""
        if self._polytope is None:
            return self._rounded(self._unscaled(u))
        points = np.atleast_2d(np.clip(u, self.lower, self.upper))
        relaxed = self._lifted(points)
        rounded = self._rounded(self._lifted(self.to_unit(self._rounded(relaxed.copy()))))
        for i in np.flatnonzero(~self._obeys(rounded)):
            rounded[i] = self.project(relaxed[i])
        return rounded if u.ndim > 1 else rounded[0]

    def nearest(self, u: Array) -> Array:
        near = self.to_unit(self.to_user(u))
        # The way there and back may round a continuous coordinate that had no need to move.
        return np.where(~self.discrete & (np.abs(near - u) <= 8 * self.resolution), u, near)

    def project(self, x: Array) -> Array:
        assert self._linear is not None
        found = self.completed(self._rounded(x.copy()))
        found = self._solved(x, self._linear) if found is None else found
        found = self._fallback if found is None else found
        if found is None:
            raise ValueError(
                "No design was found that has allowed values and meets the linear constraints. "
                "Check them against the steps and levels in bounds."
            )
        return found.copy()

    def moved(self, x: Array, i: int, value: float) -> Array | None:
        """The allowed design nearest to `x` whose variable `i` has got to `value`, or past it."""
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
        return self._slice(tuple(x[self.bounds.discrete].tolist()))

    def tangents(self, rest: Space, x: Array) -> Array:
        """How the continuous coordinates change with those of `rest`, which holds the others."""
        chosen = np.eye(len(x))[self.variables[~self.discrete]]
        own = np.diag(self.pull_back(chosen, x)[:, ~self.discrete])
        tangents: Array = rest.pull_back(chosen, x) / own[:, None]
        return tangents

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
        points = points if self.admits is None else points[self._admitted(points)]
        return points if len(points) <= most else None

    def _solved(self, x: Array, linear: tuple[Rows, Rows]) -> Array | None:
        scaled = nearest_values(self.bounds, self._free, self._scaled(x), linear, self._scaled)
        if scaled is None:
            return None
        # What the program left alone stays as it was, to the last digit.
        found = self._unscaled(scaled)
        found[self._free] = np.where(scaled == self._scaled(x), x[self._free], found[self._free])
        return self.completed(self._rounded(found))

    def _admitted(self, points: Array) -> Mask:
        return self._obeys(self._rounded(self._lifted(points)))

    def _rounded(self, x: Array) -> Array:
        for i, axis in self.stepped:
            x[..., i] = axis.nearest(x[..., i])
        return x

    def completed(self, x: Array) -> Array | None:
        """`x`, with its continuous variables moved to meet the linear constraints if they can."""
        if self._linear is None or self._obeys(x[None])[0]:
            return x
        if len(self.stepped) == len(self._free) or (rest := self.holding(x)) is None:
            return None
        return rest.project(x) if rest.n else rest.to_user(rest.interior)

    def _new_slice(self, values: tuple[float, ...]) -> Space | None:
        lower, upper = self.bounds.lower.copy(), self.bounds.upper.copy()
        lower[self.bounds.discrete] = upper[self.bounds.discrete] = values
        try:
            return Space(replace(self.bounds, lower=lower, upper=upper), *self._given)
        except ValueError:
            return None
