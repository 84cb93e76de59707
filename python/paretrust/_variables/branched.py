"""The solvers' coordinates for designs that fall into branches."""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from paretrust._native import core
from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.branches import Branches
from paretrust._variables.mixed import MAX_PARTIAL_DESIGNS, MixedSpace
from paretrust._variables.neighbourhood import Neighbourhood
from paretrust._variables.polytope import DUST, Rows
from paretrust._variables.space import Space

SLACK = DUST / 10
"""A variable that an equality determines is held by two inequalities, which lie this far apart."""


def make_space(bounds: Bounds, starts: Array, linear: tuple[Rows, Rows] | None) -> Space:
    """The simplest kind of space that can hold these variables."""
    described = any(axis.descriptors is not None for _, axis in bounds.typed)
    if described or bounds.conditions or bounds.at_most:
        return BranchedSpace(bounds, starts, linear, {})
    stepped = bounds.typed and (bounds.discrete & (bounds.lower < bounds.upper)).any()
    return (MixedSpace if stepped else Space)(bounds, starts, linear)


class BranchedSpace(MixedSpace):
    """Every design that it returns lies in one of its `branches`.

    Its coordinates are those of the plain space, with a level's descriptors in place of its number.
    The number stays as well where it says more: where levels have equal descriptors, an order, or a
    part in a linear constraint. A design without the `fixed` values still counts as inside.
    """

    def __init__(
        self,
        bounds: Bounds,
        starts: Array,
        linear: tuple[Rows, Rows] | None,
        fixed: Mapping[int, float],
    ) -> None:
        plain = self._plain = MixedSpace(bounds, starts, linear)
        vars(self).update(vars(plain))  # All that concerns x alone is the same in both.
        self.branches = Branches(plain, linear, fixed)
        self.neighbourhood = Neighbourhood(self.branches)
        self._dust = DUST * self.branches.sizes * self.branches.ingredients
        tied = np.zeros(len(bounds.names), bool) if linear is None else np.array(self._tied)
        self._middle = self.branches.drawn(np.full((1, len(tied)), 0.5))[0]
        self._centred = bounds.conditional & ~tied
        """Where one of these does not exist, its coordinate lies in the middle. At an end, the runs
        of all other branches would seem to say something about that end."""
        self.described = [(i, axis) for i, axis in plain.stepped if axis.descriptors is not None]
        replaced = [
            i
            for i, axis in self.described
            if axis.is_identified and not axis.ordered and not tied[i]
        ]
        self._kept = np.flatnonzero(~np.isin(plain.variables, replaced))
        owners = [i for i, axis in self.described for _ in axis.described(np.zeros(1))[0]]
        self._owners = np.array(owners, np.intp)
        """The variable that each descriptor's coordinate belongs to."""

        self.variables = np.r_[plain.variables[self._kept], self._owners]
        self.n = len(self.variables)
        self.lower, self.upper = self._widened(plain.lower, 0.0), self._widened(plain.upper, 1.0)
        self.interior = self._widened(plain.interior, 0.5)
        self.discrete = self._widened(plain.discrete, True)
        self.categorical = self._widened(plain.categorical, False)
        self.continuous = np.flatnonzero(~self.discrete)
        self.grids = tuple(plain.grids[j] for j in self._kept) + (None,) * len(self._owners)
        self.rows = Rows(self._widened(plain.rows.matrix, 0.0), plain.rows.limits)
        self.region = core.Region(self.lower, self.upper, self.rows.matrix, self.rows.limits)
        if (admits := plain.admits) is not None:
            self.admits = lambda u: admits(self._plain_points(u))
        self._held = functools.lru_cache(256)(self._held_space)
        _ = self.branches.example  # Rules that no design can meet are refused here.

    def to_unit(self, x: Array) -> Array:
        if self._centred.any():
            x = np.where(self._centred & ~self.bounds.active(x), self._middle, x)
        u = self._plain.to_unit(x)
        if not self.described:
            return u
        descriptors = (axis.described(x[..., i]) for i, axis in self.described)
        return np.concatenate([u[..., self._kept], *descriptors], axis=-1)

    def to_user(self, u: Array) -> Array:
        if u.ndim == 1 and (x := self._map.design(self._plain_points(u))) is not None:
            x[np.abs(x) < self._dust] = 0.0
            if self._centred.any():
                x = np.where(self._centred, self.bounds.canonical(x), x)
            if self.branches.is_settled(x):
                return x
        designs = np.atleast_2d(self.relaxed(u))
        return self.branches.nearest(designs).reshape(*u.shape[:-1], designs.shape[1])

    def relaxed(self, u: Array) -> Array:
        """The variables' values at `u`, before any rounding or rule is applied."""
        plain = self._plain
        points = np.clip(self._plain_points(u), plain.lower, plain.upper)
        x = plain._unscaled(points) if plain._polytope is None else plain._lifted(points)
        return np.where(np.abs(x) < self._dust, 0.0, x)

    def branch(self, x: Array) -> core.Region:
        """The region of the branch in which the allowed design `x` lies."""
        low, high = self.branches.ends(x)
        u, held = self.to_unit(x), (low == high)[self.variables]
        dosed = (low > self.bounds.lower)[self.variables]
        lower = np.where(held, u, np.where(dosed, self.to_unit(low), self.lower))
        rows, polytope = self.rows, self._polytope
        if polytope is not None:
            # What an equality determines has no coordinate, so its bounds are rows.
            basis, shift = self._widened(polytope.basis, 0.0), polytope.shift
            determined = ~np.isin(self._free, self.variables) & basis.any(axis=1)
            for sign, end, usual in (-1, low, self.bounds.lower), (1, high, self.bounds.upper):
                narrowed = determined & (end != usual)[self._free]
                limits = sign * (self._scaled(end) - shift)[narrowed] + SLACK
                rows += Rows(sign * basis[narrowed], limits).normalized()
        return core.Region(lower, np.where(held, u, self.upper), rows.matrix, rows.limits)

    def place(self, x: Array) -> Array:
        """A run with too many ingredients keeps them, since the models can learn from them."""
        within = np.clip(x, self.bounds.lower, self.bounds.upper)
        if self._polytope is None or self._obeys(within[None], strictly=False)[0]:
            return self.to_unit(within)
        return self.to_unit((self._plain if self.bounds.surplus(x) else self).project(within))

    def project(self, x: Array) -> Array:
        return np.array(self.branches.nearest(x[None])[0])

    def moved(self, x: Array, i: int, value: float) -> Array | None:
        """A variable that comes into being starts in the middle of its range."""
        target = np.where(self.bounds.active(x), x, self._middle)
        target[i] = value
        found = self.branches.changed(target, [i])
        return None if found is None or found[i] == x[i] else found

    def completed(self, x: Array) -> Array | None:
        found = self.branches.allowed(x[None], self.bounds.discrete)[0]
        return None if np.isnan(found[0]) else np.array(found)

    def holding(self, x: Array) -> Space | None:
        """The space of the continuous variables that are free in the branch of `x`."""
        return self._held(np.where(self.bounds.discrete, x, self.branches.ends(x)).tobytes())

    def from_shares(self, shares: Array) -> Array:
        return self.nearest(self.lower + shares * (self.upper - self.lower))

    def designs(self, most: int) -> Array | None:
        found = self.branches.every(max(most, MAX_PARTIAL_DESIGNS))
        return None if found is None or len(found) > most else self.to_unit(found)

    def pull_back(self, jacobian: Array, x: Array) -> Array:
        """A variable that does not exist has no slope, whatever stands in its column."""
        jacobian = np.where(self.bounds.active(x), jacobian, 0.0)
        return np.asarray(self._widened(self._plain.pull_back(jacobian, x), 0.0))

    def known_slopes(self, jacobian: Array, x: Array) -> Array:
        jacobian = np.where(self.bounds.active(x), jacobian, 0.0)
        return np.asarray(self._widened(self._plain.known_slopes(jacobian, x), np.nan))

    def stretch(self, x: Array) -> Array:
        return np.asarray(self._widened(self._plain.stretch(x), 1.0))

    def _held_space(self, ends: bytes) -> Space | None:
        lower, upper = np.frombuffer(ends).reshape(2, -1)
        bounds = replace(self.bounds, lower=lower, upper=upper, conditions=(), at_most=())
        try:
            return Space(bounds, *self._given)
        except ValueError:
            return None

    def _widened(self, plain: Any, filling: float) -> Any:
        """An array with an entry for each plain coordinate, as one for these."""
        added = np.full((*plain.shape[:-1], len(self._owners)), filling, plain.dtype)
        return np.ascontiguousarray(np.concatenate([plain[..., self._kept], added], axis=-1))

    def _plain_points(self, u: Array) -> Array:
        """The plain coordinates, with the levels whose descriptors are nearest."""
        if not self.described:
            return u
        plain, rows = self._plain, np.atleast_2d(u)
        points = np.zeros((len(rows), plain.n))
        points[:, self._kept] = rows[:, : len(self._kept)]
        for i, axis in self.described:
            for j in np.flatnonzero(plain.variables == i).tolist():
                grid = plain.grids[j]
                assert grid is not None
                own = grid.searchsorted(points[:, j] - 1e-12) if j in self._kept else None
                given = rows[:, len(self._kept) :][:, self._owners == i]
                points[:, j] = grid[axis.most_alike(given, own)]
        return points.reshape(*u.shape[:-1], plain.n)
