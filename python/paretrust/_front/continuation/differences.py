"""Gradients by forward differences along blocks of variables, which are halved as needed.

One point gives the mean slope of a block, and one more the mean slopes of both its halves, so the
whole gradient costs n points, as differences along the axes do. But a block in which nothing
varies needs no halving, and neither does a gradient that is smooth in the variables' order, as
those of controls and profiles are.
"""

from typing import NamedTuple

import numpy as np

from paretrust._front.continuation.columns import Columns
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import EPSILON, Array, Indices, Mask
from paretrust._variables.space import Space

FIRST_BLOCKS = 8
"""Fewer would too easily pass for smooth by chance."""

SPACINGS = 1e-7, 1e-2
"""The spacing's limits. The least suits values with all their digits."""

WIDEST_EXACT = 1e-4
"""Where noise forces a wider spacing, a gradient serves for steps but shows no criticality."""

DECAY = 0.75
"""From one level to the next, interpolation misses a smooth gradient by at most this share of what
it did before. A rough one it misses by more."""

_LINE = np.array([0.04, 0.21, 0.37, 0.62, 0.83, 1.0])
"""Where the noise is probed along a line. Even gaps could hide a rounding of the values."""


class Gradient(NamedTuple):
    jacobian: Array
    complete: bool
    """Whether every entry was measured well. Otherwise some are interpolated, or noisy."""


class _Block(NamedTuple):
    variables: Indices
    change: Array
    """Of the values, when all these variables move."""


def _differ(first: Array, second: Array, rounding: Array) -> Mask:
    """Whether two slopes differ by more than rounding, and the bias of a difference, explain."""
    return np.greater(np.abs(first - second), 20 * SPACINGS[0] * np.abs(first) + 2 * rounding)


class Differences:
    def __init__(
        self, space: Space, archive: Archive, columns: Columns, rng: np.random.Generator
    ) -> None:
        self._space, self._archive, self._columns = space, archive, columns
        # Unequal moves keep opposite slopes within a block from cancelling.
        self._moves = rng.uniform(0.7, 1.0, space.n)
        self._idle: Mask = np.zeros(space.n, dtype=bool)
        """The variables that had no effect last time. One point checks them all."""
        self.spacing = 0.0
        self.cost = space.n
        """The evaluations that the last gradient took."""

    def at(self, row: int, truncation: float) -> Search[Gradient | None]:
        """None if its first points fail. It may err by about the share `truncation`."""
        x, columns = self._archive.unit[row].copy(), self._columns
        centre = columns.values(row)[columns.modelled]
        if not self.spacing:
            self.spacing = yield from self._balanced_spacing(x)
        if not np.array_equal(x, x := self._with_room(x, self.spacing)):
            (centre,) = yield from self._values(x[None])
        active, idle = np.flatnonzero(~self._idle), np.flatnonzero(self._idle)
        groups = [g for g in (*np.array_split(active, FIRST_BLOCKS), idle) if len(g)]
        changes = yield from self._changes(x, centre, groups)
        if np.isnan(changes).all():
            return None
        complete, cost = not np.isnan(changes).any(), len(groups)
        blocks = list(map(_Block, groups, np.nan_to_num(changes)))
        jacobian, before = np.zeros((len(centre), len(x))), np.zeros(len(centre))
        rounding = 100 * EPSILON * np.abs(centre) / self.spacing
        blocks = self._unsettled(blocks, jacobian)
        while blocks:
            lefts = [block.variables[: len(block.variables) // 2] for block in blocks]
            changes = yield from self._changes(x, centre, lefts)
            complete, cost = complete and not np.isnan(changes).any(), cost + len(lefts)
            misses = self._misses(blocks, list(map(_Block, lefts, changes)), jacobian, rounding)
            blocks = self._unsettled(self._halves(blocks, changes, jacobian, rounding), jacobian)
            allowed = np.minimum(truncation * np.sqrt((jacobian**2).mean(axis=1)), DECAY * before)
            if (misses <= allowed).all() and sum(len(b.variables) for b in blocks) > 2 * len(
                blocks
            ):
                jacobian, complete = self._interpolated(blocks, jacobian), False
                break
            before = misses
        self._idle, self.cost = np.equal(np.count_nonzero(jacobian, axis=0), 0), cost
        return Gradient(jacobian, complete and self.spacing <= WIDEST_EXACT)

    def _slopes(self, block: _Block) -> Array:
        return np.array(block.change / (self.spacing * self._moves[block.variables].sum()))

    def _unsettled(self, blocks: list[_Block], jacobian: Array) -> list[_Block]:
        """Enter the blocks' mean slopes, and return those that may hide differing ones."""
        for block in blocks:
            jacobian[:, block.variables] = self._slopes(block)[:, None]
        return [block for block in blocks if len(block.variables) > 1 and block.change.any()]

    def _halves(
        self, blocks: list[_Block], changes: Array, jacobian: Array, rounding: Array
    ) -> list[_Block]:
        """Enter the mean slopes of the blocks' halves, and return the halves that differ."""
        halves: list[_Block] = []
        for (variables, whole), change in zip(blocks, changes, strict=True):
            if np.isnan(change).any():
                continue
            middle = len(variables) // 2
            pair = _Block(variables[:middle], change), _Block(variables[middle:], whole - change)
            left, right = map(self._slopes, pair)
            jacobian[:, variables[:middle]] = left[:, None]
            jacobian[:, variables[middle:]] = right[:, None]
            halves += pair if _differ(left, right, rounding / middle).any() else ()
        return halves

    def _misses(
        self, blocks: list[_Block], parts: list[_Block], jacobian: Array, rounding: Array
    ) -> Array:
        """Per column, the root mean square by which interpolating `blocks` misses their `parts`."""
        expected, squares = self._interpolated(blocks, jacobian), np.zeros(len(jacobian))
        for part in parts:
            found, moves = self._slopes(part), self._moves[part.variables]
            guess = expected[:, part.variables] @ moves / moves.sum()
            misses = np.where(_differ(found, guess, rounding / len(moves)), found - guess, 0.0)
            squares += 2 * len(moves) * misses**2
        return np.sqrt(squares / len(self._moves))

    def _interpolated(self, blocks: list[_Block], jacobian: Array) -> Array:
        """With the steps between the blocks rounded off, by a spline through their running sums."""
        from scipy.interpolate import CubicSpline

        variables, smooth = np.concatenate([block.variables for block in blocks]), jacobian.copy()
        places = np.r_[0.0, np.cumsum(self._moves[variables])]
        knots = places[np.cumsum([0, *(len(block.variables) for block in blocks)])]
        sums = np.cumsum([0 * blocks[0].change, *(block.change for block in blocks)], axis=0)
        rises = np.diff(CubicSpline(knots, sums)(places), axis=0)
        smooth[:, variables] = rises.T / (self.spacing * self._moves[variables])
        return smooth

    def _with_room(self, x: Array, reach: float) -> Array:
        """A point next to `x` from which every variable can rise by `reach`."""
        space, rows = self._space, self._space.rows
        lacking = rows.matrix @ x + reach * rows.matrix.clip(min=0).sum(axis=1) - rows.limits
        if (lacking > 0).any():
            depths = rows.matrix[lacking > 0] @ (x - space.interior)
            share = (lacking[lacking > 0] / np.maximum(depths, 1e-300)).max()
            x = x + min(2 * share, 1.0) * (space.interior - x)
        return np.array(np.minimum(x, space.upper - reach))

    def _changes(self, x: Array, centre: Array, groups: list[Indices]) -> Search[Array]:
        """Per group, NaN if its point fails on both sides."""
        steps = np.zeros((len(groups), len(x)))
        for step, variables in zip(steps, groups, strict=True):
            step[variables] = self.spacing * self._moves[variables]
        changes = (yield from self._values(x + steps)) - centre
        failed = np.flatnonzero(np.isnan(changes).any(axis=1) & ~np.isnan(centre).any())
        if back := [i for i in failed if self._space.region.contains(x - steps[i])]:
            changes[back] = centre - (yield from self._values(x - steps[back]))
        return changes

    def _values(self, points: Array) -> Search[Array]:
        archive, columns, known = self._archive, self._columns, self._archive.size
        rows = (yield Evaluate(points)).tolist()
        table = np.full((len(rows), len(columns.modelled)), np.nan)
        for values, row in zip(table, rows, strict=True):
            if archive.is_good(row):
                values[:] = columns.values(row)[columns.modelled]
        archive.set_aside([row for row in rows if row >= known])
        return table

    def _balanced_spacing(self, x: Array) -> Search[float]:
        """The spacing at which noise and curvature spoil a difference about equally.

        The noise is the values' scatter about a parabola along a short line. The curvature is taken
        to be as large as the slope.
        """
        ratios = np.zeros(0)
        for length in (1e-6, 1e-4, 1e-2):
            start = self._with_room(x, length)
            values = yield from self._values(start + length * _LINE[:, None] * self._moves)
            if np.isnan(values).any():
                break
            values -= values[0]
            design = np.vander(_LINE, 3)
            fit = np.linalg.lstsq(design, values, rcond=None)[0]
            noise, rise = np.abs(values - design @ fit).max(axis=0), np.abs(values[-1])
            ratios = length * noise[rise > 0] / rise[rise > 0]
            if (rise > 30 * noise).all():
                break
        return float(np.clip(np.sqrt(ratios.max(initial=0.0)), *SPACINGS))
