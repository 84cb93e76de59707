"""Which designs exist, and which are neighbours.

The designs fall into *branches*. In each, some variables are held and the others range over an
ordinary box with linear constraints. A variable is held

- at its level, if others depend on that level or if it has descriptors;
- at rest, if it does not exist;
- at zero, if it is an absent ingredient of a mixture or of an `AtMost`;
- at its value, if `ask` has fixed it.

Gradients lead about within a branch. A neighbour in another branch has one level changed, or one
ingredient added, dropped or exchanged. Everything here is in the user's units, on rows of designs.
"""

import functools
from collections.abc import Mapping

import numpy as np

from paretrust._checks import shown
from paretrust._types import Array, Mask
from paretrust._variables.conditions import requirements
from paretrust._variables.mixtures import find_mixtures, recipes
from paretrust._variables.polytope import Rows
from paretrust._variables.repair import LinearRepair
from paretrust._variables.space import Space

LEAST_DOSE = 1e-3
"""An ingredient is either absent or has at least this share of its range, so it can be weighed."""

FIRST_DRAWS, MOST_PROGRAMS = 256, 32
"""So many random designs, and then integer programs, are tried before none is taken to exist."""


class Branches:
    """`space` tells whether a design is allowed. `fixed` holds variables, by their positions."""

    def __init__(
        self, space: Space, linear: tuple[Rows, Rows] | None, fixed: Mapping[int, float]
    ) -> None:
        bounds = self.bounds = space.bounds
        self._inside, self._usual = space.inside, space.to_user(space.interior)
        self.lower, self.upper = bounds.lower.copy(), bounds.upper.copy()
        for i, value in fixed.items():
            self.lower[i] = self.upper[i] = value
        self.fixed = dict(fixed)
        self._needed = self._levels_for(fixed)
        self.sizes = space.sizes
        self._repair = None if linear is None else LinearRepair(bounds, self.sizes, linear)
        self._stepped = [(i, axis) for i, axis in bounds.typed if axis.count]
        self.mixtures = find_mixtures(bounds, linear)

        everyone = np.arange(len(bounds.names))
        described = [i for i, axis in bounds.typed if axis.descriptors is not None]
        self.switches: Mask = np.isin(everyone, described + [c.parent for c in bounds.conditions])
        """The variables whose level is part of what makes a branch."""
        counted = np.isin(everyone, [i for rule in bounds.at_most for i in rule.variables])
        optional = (counted | self.mixtures.matrix.any(axis=0)) & (bounds.rest == 0)
        self.ingredients: Mask = optional & (self.lower < self.upper) & ~self.switches
        """The variables whose being zero is part of what makes a branch."""
        self.least = self._least_doses()

    def allowed(self, x: Array, pinned: Mask | bool = False) -> Array:
        """For each row, an allowed design near it that keeps its `pinned` variables; else NaN."""
        target = np.clip(x, self.lower, self.upper)
        lower, upper = self._widest(target, np.abs(target) / self.sizes, pinned)
        found = self._met(target, *self._dosed(target, lower, upper))
        if self._repair is not None and (lost := np.isnan(found[:, 0])).any():
            # The linear constraints may need an absent ingredient, or less than a weighable dose.
            ends = lower[lost], upper[lost]
            loose = self._met(target[lost], *ends)
            dosed = self._met(loose, *self._dosed(loose, *ends))
            found[lost] = np.where(np.isnan(dosed), loose, dosed)
        return found

    def nearest(self, x: Array) -> Array:
        """`allowed`, with a thorough search where that fails. There is a design for every row."""
        found = self.allowed(x)
        for row in np.flatnonzero(np.isnan(found[:, 0])):
            solved = self._solved(x[row]) if np.isfinite(x[row]).all() else None
            found[row] = self.example if solved is None else solved
        return found

    def changed(self, x: Array, variables: list[int]) -> Array | None:
        """An allowed design near `x`, with these variables as in `x` if that is possible."""
        for pinned in np.isin(np.arange(len(x)), variables), False:
            if not np.isnan(found := self.allowed(x[None], pinned)[0]).any():
                return np.array(found)
        return None

    @functools.cached_property
    def example(self) -> Array:
        """Any allowed design. If there is none, a `ValueError` says which rules clash."""
        shares = np.random.default_rng(0).random((FIRST_DRAWS, len(self.lower)))
        for found in map(self.samples, np.split(shares, [4])):
            if len(found := found[~np.isnan(found[:, 0])]):
                return np.array(found[0])
        drawn = self.drawn(shares)
        _, rows = np.unique(drawn * self.switches, axis=0, return_index=True)
        for x in drawn[rows[:MOST_PROGRAMS]]:
            if (solved := self._solved(x)) is not None:
                return solved
        raise ValueError(self._clash())

    def ends(self, x: Array) -> tuple[Array, Array]:
        """The bounds of the branch of an allowed design. They are equal for a held variable."""
        held = self.switches | ~self.bounds.active(x) | (self.ingredients & (x == 0))
        lower = np.where(self.least > 0, np.minimum(self.least, x), self.lower)
        return np.where(held, x, lower), np.where(held, x, self.upper)

    def labels(self, x: Array) -> list[bytes]:
        """For each design, a key that it shares with just the designs of its branch."""
        labels = np.where(self.switches, x, self.ingredients & (x != 0))
        return [label.tobytes() for label in labels]

    def is_settled(self, x: Array) -> bool:
        """Whether `allowed` would leave alone this design, which meets the linear constraints."""
        bounds = self.bounds
        return not (
            ((x > 0) & (x < self.least)).any()
            or any(np.count_nonzero(x.take(rule.variables)) > rule.most for rule in bounds.at_most)
            or (bounds.conditions and (bounds.canonical(x) != x).any())
            or any(x[i] != value for i, value in self.fixed.items())
            or any(x[i] not in values for i, values in self._needed.items())
        )

    def samples(self, shares: Array) -> Array:
        """Turns uniform numbers, one per variable, into evenly spread designs; NaN where it fails.

        Under an `AtMost`, the ingredients with the largest numbers are present.
        """
        lower, upper = self._widest(self.drawn(shares), shares, False)
        shares = shares.copy()
        for _, variables in self.bounds.at_most:
            # The largest numbers are uniform again once those below them are cut off.
            absent = ((lower == upper) & self.ingredients)[:, variables]
            cut = (shares[:, variables] * absent).max(axis=1, keepdims=True)
            shares[:, variables] = np.maximum(shares[:, variables] - cut, 0) / (1 - cut)
        return self._spread(shares, lower, upper)

    def samples_like(self, x: Array, shares: Array) -> Array:
        """The same within the branch of each of these designs, which stands in where that fails."""
        found = self._spread(shares, *self.ends(x))
        return np.where(np.isnan(found), x, found)

    def drawn(self, shares: Array) -> Array:
        """Each variable by itself, from uniform numbers. An unbounded one stays near its start."""
        low = np.where(np.isfinite(self.lower), self.lower, self._usual - self.sizes)
        high = np.where(np.isfinite(self.upper), self.upper, self._usual + self.sizes)
        x = low + shares * (high - low)
        for i, axis in self.bounds.typed:
            x[:, i] = axis.from_shares(shares[:, i])
        for i, values in self._needed.items():
            x[:, i] = values[(shares[:, i] * len(values)).astype(np.intp)]
        return np.asarray(np.clip(x, self.lower, self.upper))

    def every(self, most: int) -> Array | None:
        """All allowed designs; None if one is continuous, or a list would exceed `most` rows."""
        bounds, x = self.bounds, np.full((1, len(self.lower)), np.nan)
        conditional = dict.fromkeys(c.variable for c in bounds.conditions)
        for i in [*np.flatnonzero(~bounds.conditional).tolist(), *conditional]:
            exists, axis = bounds.active(x)[:, i], bounds.axes[i]
            if self.lower[i] == self.upper[i] or not exists.any():
                values = self.lower[i : i + 1]
            elif axis is None or not 0 < axis.count * exists.sum() <= most:
                return None
            else:
                values = self._needed.get(i, axis.at(np.arange(float(axis.count))))
            x[:, i], grown = bounds.rest[i], np.repeat(x[exists], len(values), axis=0)
            grown[:, i] = np.tile(values, int(exists.sum()))
            x = np.vstack([grown, x[~exists]])
            x = x[bounds.surplus(np.nan_to_num(x)) == 0]
            x = x if self._repair is None else x[self._repair.may_meet(x)]
        return np.array(x[self._inside(x)])

    def _spread(self, shares: Array, lower: Array, upper: Array) -> Array:
        x = np.clip(self.drawn(shares), lower, upper)
        for weights, total in zip(self.mixtures.matrix, self.mixtures.limits, strict=True):
            part = np.s_[:, weights > 0]
            x[part] = recipes(weights[weights > 0], total, shares[part], lower[part], upper[part])
        return self.allowed(x)

    def _rounded(self, x: Array) -> Array:
        x = x.copy()
        for i, axis in self._stepped:
            x[:, i] = axis.nearest(x[:, i])
        return x

    def _switched(self, x: Array, pinned: Mask | bool) -> tuple[Array, Array]:
        """Per row, the bounds once the switches are set, with every ingredient still possible."""
        x = self._rounded(x)
        for i, values in self._needed.items():
            x[:, i] = np.where(np.isin(x[:, i], values), x[:, i], values[0])
        active = self.bounds.active(x)
        x, held = np.where(active, x, self.bounds.rest), self.switches | ~active | pinned
        return np.where(held, x, self.lower), np.where(held, x, self.upper)

    def _widest(self, x: Array, ranks: Array, pinned: Mask | bool) -> tuple[Array, Array]:
        """`_switched`, where each `AtMost` admits only the ingredients of the highest `ranks`."""
        lower, upper = self._switched(x, pinned)
        for most, listed in self.bounds.at_most:
            variables = np.array(listed)
            low, high = lower[:, variables], upper[:, variables]
            optional = self.ingredients[variables] & (low < high)
            settled = np.where((low == 0) & (high == 0), -np.inf, np.inf)
            order = np.argsort(-np.where(optional, ranks[:, variables], settled), kind="stable")
            absent = optional & (np.argsort(order) >= most)
            lower[:, variables] = np.where(absent, 0.0, low)
            upper[:, variables] = np.where(absent, 0.0, high)
        return lower, upper

    def _dosed(self, x: Array, lower: Array, upper: Array) -> tuple[Array, Array]:
        """These bounds, narrowed so that each ingredient stays either absent or weighable."""
        optional = self.ingredients & (lower < upper)
        absent = optional & (np.abs(x) <= self.least / 2)
        lower = np.where(optional & (self.least > 0), self.least, lower)
        return np.where(absent, 0.0, lower), np.where(absent, 0.0, upper)

    def _met(self, target: Array, lower: Array, upper: Array) -> Array:
        """Per row, an allowed design near `target` between these bounds; else NaN."""
        target = np.clip(target, lower, upper)
        x = self._rounded(target)
        broken = ~self._inside(x)
        if self._repair is not None and broken.any():
            near = self._repair.nearest(target[broken], lower[broken], upper[broken])
            x[broken] = np.where(np.isnan(near), np.nan, self._rounded(near))
            broken[broken] = ~self._inside(x[broken])
        x[broken | np.isnan(target).any(axis=1)] = np.nan
        return x + 0.0

    def _solved(self, x: Array) -> Array | None:
        """A design with the switches of `x`, by an integer program over all its ingredients."""
        if self._repair is None:
            return None
        (lower,), (upper,) = self._switched(np.clip(x, self.lower, self.upper)[None], False)
        solution = self._repair.solved(np.clip(x, lower, upper), lower, upper)
        found = None if solution is None else self.allowed(solution[None])[0]
        return None if found is None or np.isnan(found[0]) else np.array(found)

    def _least_doses(self) -> Array:
        """They are 0 for a variable that may be negative, since it must be able to pass zero."""
        reach = self.sizes.copy()
        for weights, total in zip(self.mixtures.matrix, self.mixtures.limits, strict=True):
            reach[weights > 0] = np.minimum(reach[weights > 0], total / weights[weights > 0])
        least = LEAST_DOSE * reach
        for i, axis in self._stepped:
            least[i] = axis.at(np.ones(1))[0]
        return np.where(self.ingredients & (self.lower == 0), least, 0.0)

    def _levels_for(self, fixed: Mapping[int, float]) -> dict[int, Array]:
        """The values that switches are confined to, since a fixed variable has to exist."""
        bounds, needs = self.bounds, requirements(self.bounds.conditions)
        levels: dict[int, set[float]] = {}
        for i in fixed:
            for parent, values in needs.get(i, {}).items():
                own = {fixed[parent]} if parent in fixed else values
                levels[parent] = levels.get(parent, own) & values
                if not levels[parent]:
                    raise ValueError(
                        f'"{bounds.names[i]}" is fixed, but exists only where '
                        f"{bounds.condition(i)}, which the other fixed values rule out."
                    )
        return {parent: np.array(sorted(values)) for parent, values in levels.items()}

    def _clash(self) -> str:
        bounds = self.bounds
        rules = ["the linear constraints"] * (self._repair is not None)
        rules += map(bounds.sparsity, bounds.at_most)
        levels = bounds.levels(np.clip(self._usual, self.lower, self.upper))
        values = {bounds.names[i]: levels[i] for i in self.fixed}
        advice = "Check them against the variables' bounds and steps."
        if bounds.conditions and self._repair is not None:
            advice += " A variable that does not exist counts with its value nearest to zero."
        subject = f"No design with {shown(values)}" if values else "No design"
        return f"{subject} meets {' together with '.join(rules)}. {advice}"
