"""The designs that the bounds and the cheap rules allow: samples, and lines through them."""

from typing import NamedTuple

import numpy as np

from paretrust._analysis.unit_box import UnitBox
from paretrust._record import queries
from paretrust._record.history import History, context
from paretrust._types import Array, Mask
from paretrust._variables.bounds import Bounds
from paretrust._variables.polytope import Rows
from paretrust._variables.space import Space

GIBBS_SWEEPS = 12
"""How often a sample's coordinates are drawn again, which spreads it evenly over a polytope."""
REWEIGHTINGS = 12
"""How often a line's direction is corrected for the variables that would leave their bounds."""
FLAT = 1e-6
"""Designs lie in a plane if their spread across it is below this share of their largest spread."""
SUPPORTS = 32
"""Under `AtMost`, a sample is spread over so many choices of the variables that are not zero."""
_NEGLIGIBLE = 1e-9


class Line(NamedTuple):
    """Per design, how all variables change with one of them, and how far that one can go."""

    slopes: Array
    reach: Array


class FeasibleSet:
    """A discrete variable in a linear constraint counts as continuous where it has to adjust."""

    def __init__(self, history: History, box: UnitBox) -> None:
        self.box = box
        self._width = np.where(box.high > box.low, box.high - box.low, 0.0)
        none = Rows(np.empty((0, len(box.low))), np.empty(0))
        self._below, self._level = context(history).linear or (none, none)
        if context(history).linear_unknown:
            self._level = _planes_of(history.x[queries.admissible(history)], self._width)
        self.coupled: Mask = self._level.matrix.any(axis=0) & (self._width > 0)
        """The variables in an equality, such as the ingredients of a mixture."""
        self._tied: Mask = np.asarray((self._below + self._level).matrix.any(axis=0))

    def sample(self, shares: Array) -> Array:
        """Evenly spread designs, from a row of numbers in [0, 1) for each."""
        designs = self.box.designs(shares)
        groups = SUPPORTS if self.box.bounds.at_most else 1
        rng, tied = np.random.default_rng(0), self._tied
        for rows in np.array_split(
            rng.permutation(len(shares)) if groups > 1 else np.arange(len(shares)), groups
        ):
            zeros = self._zeros(rng)
            try:
                if tied.any():
                    designs[np.ix_(rows, tied)] = self._in_polytope(len(rows), zeros)[:, tied]
                designs[np.ix_(rows, zeros)] = 0.0
            except ValueError:  # The linear constraints cannot be met with these variables alone.
                if not zeros.any():
                    raise
                designs[rows] = rng.choice(self.box.tried, len(rows))
        return designs

    def _zeros(self, rng: np.random.Generator) -> Mask:
        """A random choice of variables that must be zero for each `AtMost` to hold."""
        bounds, zeros = self.box.bounds, np.zeros(len(self._width), dtype=bool)
        for most, variables in bounds.at_most:
            order = sorted(
                rng.permutation(variables), key=lambda i: (bounds.rest[i] == 0, zeros[i])
            )
            zeros[order[most:]] = True
        return zeros

    def _is_sparse(self, designs: Array) -> Mask:
        """Whether each design meets every `AtMost`, but for rounding."""
        rounded = np.where(np.abs(designs) > 1e-6 * self._width, designs, 0.0)
        return np.equal(self.box.bounds.surplus(rounded), 0)

    def moved(self, designs: Array, i: int, values: Array) -> Array:
        """Each design with variable `i` as near to its entry of `values` as is allowed.

        The other variables are held, except those that share an equality with it.
        """
        moved, change = designs.copy(), values - designs[:, i]
        moved[:, i] = values
        for sign in (-1.0, 1.0) if self._tied[i] else ():
            rows = np.flatnonzero(sign * change > 0)
            slopes, reach = self._line(designs[rows], i, sign)
            moved[rows] = designs[rows] + np.minimum(sign * change[rows], reach)[:, None] * slopes
        if self.box.bounds.at_most:
            moved = np.where(self._is_sparse(moved)[:, None], moved, designs)
        return np.clip(moved, self.box.low, self.box.high)

    def sweep(self, design: Array, i: int, most: int) -> Array:
        """Up to `most` designs, from the least to the largest allowed value of variable `i`.

        `design` itself is added to them.
        """
        low, high, design = self.box.low[i], self.box.high[i], self.box.completed(design)
        if self._tied[i]:
            low, high = self.moved(np.array([design, design]), i, np.array([low, high]))[:, i]
        values = np.union1d(self.box.sweep(i, most, low, high), design[i])
        designs = self.moved(np.tile(design, (len(values), 1)), i, values)
        designs[:, i] = values
        # An ingredient that would be one too many cannot change at all.
        kept: Array = designs[self._is_sparse(designs).all() | (values == design[i])]
        return kept

    def note(self) -> str:
        """How a slice keeps the rules among the variables, in words; empty if there are none."""
        notes = []
        if self.coupled.any():
            notes.append(
                "Variables that share a linear equality make up for each other in proportion."
            )
        if len(self._below.limits):
            notes.append("A curve ends where it would break a linear constraint.")
        if self.box.bounds.conditions:
            notes.append("A variable that another level brings in has the median of its runs.")
        return " ".join(notes)

    def _line(self, designs: Array, i: int, sign: float) -> Line:
        """The line on which variable `i` rises (`sign` is 1) or falls at unit speed."""
        box = self.box
        slopes = np.zeros_like(designs)
        slopes[:, i] = sign
        if self.coupled[i]:
            slopes += self._compensation(designs, i, sign)
        gaps = [box.high - designs, designs - box.low]
        gaps.append(self._below.limits - designs @ self._below.matrix.T)
        closing = np.hstack([slopes, -slopes, slopes @ self._below.matrix.T])
        # A rate counts only if it is more than the rounding of the terms that it is made of.
        sizes = np.r_[self._width, self._width, np.abs(self._below.matrix) @ self._width]
        counts = closing * self._width[i] > _NEGLIGIBLE * sizes
        steps = np.where(counts, np.hstack(gaps) / np.where(counts, closing, 1.0), np.inf)
        residual = np.abs(slopes @ self._level.matrix.T) * self._width[i]
        held = (residual <= 1e-6 * np.abs(self._level.matrix) @ self._width).all(axis=1)
        return Line(slopes, np.where(held, steps.min(axis=1).clip(0, self._width[i]), 0.0))

    def _compensation(self, designs: Array, i: int, sign: float) -> Array:
        """How the other variables keep the equalities, by weighted least squares.

        Each weighs by its distance from its lower bound. In a mixture that is Cox's direction: the
        other ingredients keep their proportions, and an absent one stays absent. A variable that
        would leave its bounds before variable `i` reaches its own gets less weight.
        """
        box, others = self.box, self.coupled & (np.arange(designs.shape[1]) != i)
        matrix = self._level.matrix[self._level.matrix[:, self.coupled].any(axis=1)]
        matrix = matrix / (np.abs(matrix) @ self._width)[:, None]
        below, above = (np.maximum(gap, 0) for gap in (designs - box.low, box.high - designs))
        travel = (above if sign > 0 else below)[:, [i]]
        sizes = np.where(others, np.abs(matrix).sum(axis=0), np.inf)
        weights = (below + 1e-3 * _NEGLIGIBLE * self._width) / sizes
        weights *= np.where(box.bounds.discrete, _NEGLIGIBLE, 1.0)
        for _ in range(REWEIGHTINGS):
            weighted = weights[:, None, :] * matrix
            multipliers = np.linalg.pinv(weighted @ matrix.T, hermitian=True) @ matrix[:, i]
            slopes: Array = -sign * np.einsum("re,ren->rn", multipliers, weighted)
            room, needed = np.where(slopes > 0, above, below), np.abs(slopes) * travel
            short = needed > room + _NEGLIGIBLE * self._width
            if not short.any():
                break
            weights *= np.where(short, np.maximum(room / np.where(short, needed, 1), 1e-12), 1.0)
        return slopes

    def _in_polytope(self, count: int, zeros: Mask) -> Array:
        """Gibbs sampling: each coordinate in turn is drawn from the interval that it may take."""
        box, names = self.box, self.box.bounds.names
        low, high = np.where(zeros, 0.0, [box.low, np.where(self._tied, box.high, box.low)])
        relaxed = Bounds(names, low, high, (None,) * len(names))
        space = Space(relaxed, low[None], (self._below, self._level))
        points, rng = np.tile(space.interior, (count, 1)), np.random.default_rng(0)
        matrix = space.rows.matrix
        slack = space.rows.limits - points @ matrix.T
        for j in list(range(space.n)) * GIBBS_SWEEPS:
            rising, falling = matrix[:, j] > _NEGLIGIBLE, matrix[:, j] < -_NEGLIGIBLE
            up = (slack[:, rising] / matrix[rising, j]).min(axis=1, initial=np.inf)
            down = (slack[:, falling] / matrix[falling, j]).max(axis=1, initial=-np.inf)
            up = np.minimum(up, space.upper[j] - points[:, j])
            down = np.maximum(down, space.lower[j] - points[:, j])
            step = down + rng.random(len(points)) * (up - down)
            points[:, j] += step
            slack -= np.outer(step, matrix[:, j])
        designs = space.to_user(points)
        for i, axis in box.bounds.typed:
            if not axis.ordered:  # Nothing lies between two categories.
                designs[:, i] = axis.nearest(designs[:, i])
        return designs


def _planes_of(designs: Array, width: Array) -> Rows:
    """The equalities that the designs meet, for an old journal that does not store its own."""
    free = np.flatnonzero(width)
    matrix = np.zeros((0, len(width)))
    if len(np.unique(designs, axis=0)) <= len(free) + 1:  # So few lie in a plane by chance.
        return Rows(matrix, np.empty(0))
    centre = designs.mean(axis=0)
    _, spreads, axes = np.linalg.svd((designs - centre)[:, free] / width[free], full_matrices=False)
    normals = axes[spreads < FLAT * spreads[0]]
    matrix = np.zeros((len(normals), len(width)))
    matrix[:, free] = np.where(np.abs(normals) > FLAT, normals, 0.0) / width[free]
    return Rows(matrix, matrix @ centre)
