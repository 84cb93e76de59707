"""Chooses the values that all designs of a batch share."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.branches import Branches

CANDIDATES = 49
"""So many evenly spaced values of an ordered variable are compared."""

TELLING_VALUES, APART = 3, 0.1
"""Three values show the models a slope and a curvature. Until so many are tried, the next lies
this share of the range from all the others."""


@dataclass(frozen=True)
class SharedChoice:
    """Takes the values at which the designs of a free batch, the *voters*, would gain most."""

    branches: Branches
    gains: Callable[[Array], Array]
    """The expected gains of variants of one design."""
    step: float
    """How far a value may lie beyond the tried ones, as a share of its range."""

    def values(self, shared: list[int], voters: Array, tried: Array) -> dict[int, float]:
        """What to fix. Before any run, that is what the first design has."""
        branches, bounds = self.branches, self.branches.bounds
        if not len(tried):
            return _values_of(bounds, voters[0], shared)
        unordered = [not _is_ordered(bounds, i) for i in shared]
        gaps = np.abs(voters[:, None, shared] - voters[:, shared]) / branches.sizes[shared]
        central = voters[np.where(unordered, gaps > 0, gaps).sum(axis=(1, 2)).argmin()]
        x = central.copy()
        # Parents go first, since their levels decide which of the others exist.
        places = {condition.variable: j for j, condition in enumerate(bounds.conditions)}
        for i in sorted(shared, key=lambda i: places.get(i, -1)):
            if bounds.active(x)[i]:
                x[i] = self._best(x, i, self._candidates(i, voters, tried), shared, voters)
        found = branches.changed(x, shared)
        return _values_of(bounds, central if found is None else found, shared)

    def _candidates(self, i: int, voters: Array, tried: Array) -> Array:
        bounds = self.branches.bounds
        votes, known = (np.unique(own[bounds.active(own)[:, i], i]) for own in (voters, tried))
        if len(known) and _is_ordered(bounds, i):
            return self._near(i, known)
        return (
            votes if len(votes) else self.branches.drawn(np.full((1, voters.shape[1]), 0.5))[:, i]
        )

    def _near(self, i: int, known: Array) -> Array:
        """The candidates for an ordered variable, of which the values `known` have been tried."""
        axis, ends = self.branches.bounds.axes[i], (self.branches.lower[i], self.branches.upper[i])
        forward, back = (np.log, np.exp) if axis is not None and axis.log else (np.array, np.array)
        if ends[0] == ends[1]:
            return np.array(ends[:1])
        known = known.clip(*ends)
        places, width = forward(known), float(np.ptp(forward(ends)))
        reach = self.step * width
        candidates = back(np.linspace(places[0] - reach, places[-1] + reach, CANDIDATES))
        if axis is not None and axis.count:  # The next level is always within reach.
            beside = axis.at(axis.place(known[[0, -1]]) + np.array([-1, 1]))
            candidates = np.r_[axis.nearest(candidates), beside]
        candidates = np.unique(np.r_[candidates, known[[0, -1]]].clip(*ends))
        apart = np.abs(forward(candidates)[:, None] - places).min(axis=1) >= APART * width
        # Values that differ only by the scatter of a set point count as one.
        distinct = len(np.unique(np.round((places - places[0]) / (APART * width))))
        return candidates if distinct >= TELLING_VALUES or not apart.any() else candidates[apart]

    def _best(self, x: Array, i: int, candidates: Array, shared: list[int], voters: Array) -> float:
        """The best candidate for variable i, while the other shared ones are as in `x`."""
        # Among equals, as while no result is in, the one nearest to the voters' own wish wins.
        candidates = candidates[np.argsort(np.abs(candidates - x[i]), kind="stable")]
        pinned, total = np.isin(np.arange(len(x)), shared), np.zeros(len(candidates))
        for voter in voters if len(candidates) > 1 else ():
            variants = np.tile(np.where(pinned, x, voter), (len(candidates), 1))
            variants[:, i] = candidates
            variants = self.branches.allowed(variants, pinned)
            if (exists := ~np.isnan(variants[:, 0])).any():
                total[exists] += np.nan_to_num(self.gains(variants[exists]))
        return float(candidates[total.argmax()])


def _is_ordered(bounds: Bounds, i: int) -> bool:
    return (axis := bounds.axes[i]) is None or axis.ordered


def _values_of(bounds: Bounds, x: Array, shared: list[int]) -> dict[int, float]:
    """What must be fixed for other designs to share these variables with `x`.

    One that does not exist in `x` is kept from existing, by the levels of its ancestors.
    """
    active, wanted = bounds.active(x), set(shared)
    for variable, parent, _ in reversed(bounds.conditions):
        if variable in wanted and not active[variable]:
            wanted.add(parent)
    return {i: float(x[i]) for i in sorted(wanted) if active[i]}
