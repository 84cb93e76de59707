"""The neighbours of a design in other branches: at random for a front, in turn for a descent."""

import functools
from collections.abc import Iterator

import numpy as np

from paretrust._types import Array, Mask
from paretrust._variables.branches import LEAST_DOSE, Branches

ALIKE = 48
"""So many levels, those with the nearest descriptors, count as near to a level."""

ADDED_SHARES = 0.1, 2 * LEAST_DOSE
"""An absent ingredient is tried at these shares of its range. The small one shows the slope."""

DROPPED_SHARE = 0.15
"""In this share of the random exchanges, no other ingredient takes over what one gives up."""


class Neighbourhood:
    def __init__(self, branches: Branches) -> None:
        self._branches, self._bounds = branches, branches.bounds
        self.alike = functools.lru_cache(1024)(self._alike)
        """For a variable with descriptors and a value of it, the nearest others, nearest first."""

    def random(self, x: Array, rng: np.random.Generator) -> Array:
        """For each design, a random neighbour. It has yet to be made `allowed`."""
        branches, rows = self._branches, np.arange(len(x))
        active, fresh = self._bounds.active(x), branches.drawn(rng.random(x.shape))
        movable = active & (branches.switches | branches.ingredients)
        movable &= branches.lower < branches.upper
        # A recipe counts as one variable, or its many ingredients would crowd out the switches.
        weights = np.where(branches.ingredients, branches.ingredients.sum() / 2, 1.0)
        chosen = (rng.random(x.shape) ** weights * movable).argmax(axis=1)
        moved = np.where(active, x, fresh)  # What comes into being starts anywhere.
        switched = rows[branches.switches[chosen]]
        moved[switched, chosen[switched]] = fresh[switched, chosen[switched]]
        for i in np.unique(chosen[switched]).tolist():
            axis = self._bounds.axes[i]
            if axis is not None and axis.descriptors is not None and axis.count > ALIKE:
                near = rows[(chosen == i) & (rng.random(len(x)) < 0.5)]
                places = rng.integers(ALIKE, size=len(near))
                moved[near, i] = [
                    self.alike(i, v)[p] for v, p in zip(x[near, i], places, strict=True)
                ]
        dosed = branches.ingredients[chosen]
        moved[dosed] = self._exchanged(moved[dosed], fresh[dosed], movable[dosed], rng)
        return moved

    def exchanges(self, x: Array) -> Iterator[Array]:
        """The allowed neighbours of one design with an ingredient added, dropped or exchanged."""
        branches, sizes = self._branches, self._branches.sizes
        usable = branches.ingredients & self._bounds.active(x)
        present, absent = (np.flatnonzero(usable & side).tolist() for side in (x != 0, x == 0))
        present.sort(key=lambda i: abs(x[i]) / sizes[i])
        added = [(j, sizes[j]) for j in absent if branches.upper[j] > 0]
        added += [(j, -sizes[j]) for j in absent if branches.lower[j] < 0]
        counted = {i for rule in self._bounds.at_most for i in rule.variables}
        changes = [{j: share * size} for share in ADDED_SHARES for j, size in added]
        changes += [{i: 0.0} for i in present]
        changes += [
            {i: 0.0, j: abs(x[i]) / sizes[i] * size}
            for i in filter(counted.__contains__, present)
            for j, size in added
        ]
        for change in changes:
            moved = x.copy()
            moved[list(change)] = list(change.values())
            # An addition to a full recipe would push another ingredient out, as an exchange does.
            if not self._bounds.surplus(moved):
                found = branches.changed(moved, list(change))
                yield from () if found is None else [found]

    def overlaps(self, first: Array, second: Array) -> Array:
        """For each pair of designs, the share of their recipes that they have in common.

        It is 0 if a switch differs, and otherwise 1 if there are no ingredients.
        """
        branches = self._branches
        same = (first[:, None, branches.switches] == second[:, branches.switches]).all(axis=2)
        ours, theirs = (
            np.abs(x / branches.sizes)[:, branches.ingredients] for x in (first, second)
        )
        common = np.minimum(ours[:, None], theirs).sum(axis=2)
        larger = np.maximum(ours.sum(axis=1)[:, None], theirs.sum(axis=1))
        return np.asarray(
            same * np.divide(common, larger, out=np.ones(same.shape), where=larger > 0)
        )

    def _alike(self, i: int, value: float) -> Array:
        axis = self._bounds.axes[i]
        assert axis is not None
        assert axis.values is not None
        squares = axis.squared_distances(axis.described(np.array([value]))[0])
        squares[axis.values == value] = np.inf
        most = min(ALIKE, axis.count - 1)
        near = np.argpartition(squares, most)[:most]
        return np.array(axis.values[near[np.lexsort([near, squares[near]])]])

    def _exchanged(self, x: Array, fresh: Array, movable: Mask, rng: np.random.Generator) -> Array:
        """One present ingredient hands all of its amount, or a part, to an absent one."""
        branches, sizes, rows = self._branches, self._branches.sizes, np.arange(len(x))
        ranks = rng.random(x.shape) * (movable & branches.ingredients)
        giver, taker = ((ranks * (1 + 1e9 * side)).argmax(axis=1) for side in (x != 0, x == 0))
        share = np.minimum(2 * rng.random(len(x)), 1.0)
        amount = share * np.abs(x[rows, giver]) / sizes[giver] * sizes[taker]
        # Outside a mixture, one variable's size says little of another's.
        related = (branches.mixtures.matrix.sum(axis=0)[taker] > 0) | (rng.random(len(x)) < 0.5)
        amount = np.where(related & (amount > 0), amount, np.abs(fresh[rows, taker]))
        amount *= rng.random(len(x)) >= DROPPED_SHARE
        x[rows, giver] *= 1 - share
        x[rows, taker] += np.copysign(amount, fresh[rows, taker])
        return x
