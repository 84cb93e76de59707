"""Maximizes an acquisition function over the designs that exist."""

import numpy as np

from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._native import front as native
from paretrust._record.archive import Archive
from paretrust._types import Array
from paretrust._variables.branched import BranchedSpace
from paretrust._variables.space import Space

NEARBY, NEIGHBOURS, ANYWHERE = 48, 64, 48
"""The first candidates: so many in the branches of the front's designs, in the branches next to
those, and, while the trust regions are wide, drawn from all designs."""

OTHERS = 4
"""So many random known designs serve as further centres while the trust regions are wide."""

MOST_LEVELS = 2_048
"""Of a variable with descriptors, all levels are candidates, or so many random ones."""

BEST, OFFSPRING = 6, 12
"""The best few candidates then get so many neighbours each. With descriptors, they also get all the
levels that are most like their own."""

CLIMBS = 3
"""So many of the best candidates, each in another branch, are improved by gradients."""

OVERLAP_POWER, MOST_PENDING = 4, 100
"""A pending design counts against a candidate as this power of the overlap of their recipes, so
half a recipe in common hardly matters. Only so many of the latest count, to bound the cost."""

WIDE = 0.25
"""A trust region with at least this radius is wide: its models have seen the whole space."""


def maximizer_for(
    space: Space, archive: Archive, parameters: FrontParameters
) -> "LatticeMaximizer":
    if isinstance(space, BranchedSpace):
        return BranchMaximizer(space, archive, parameters.crowding)
    return LatticeMaximizer(space)


class LatticeMaximizer:
    """For a space that is one box with linear constraints. The core does all of the search."""

    def __init__(self, space: Space) -> None:
        grids: list[list[float]] = [[] if grid is None else grid.tolist() for grid in space.grids]
        self._lattice = native.Lattice(grids, space.categorical.tolist(), space.admits)

    def maximize(
        self,
        acquisition: native.Acquisition,
        centres: Array,
        objectives: Array,
        radii: Array,
        excluded: Array,
        seed: int,
    ) -> tuple[Array, int, float] | None:
        """The best point near the centres, the position of its centre, and its expected gain."""
        regions = centres, objectives, radii
        return native.maximize(acquisition, *regions, self._lattice, excluded, seed)

    def refine(
        self,
        acquisition: native.Acquisition,
        centre: Array,
        radius: float,
        start: Array,
        excluded: Array,
        seed: int,
    ) -> tuple[Array, float] | None:
        """One more climb from `start`."""
        return native.refine(acquisition, centre, radius, start, self._lattice, excluded, seed)


class BranchMaximizer(LatticeMaximizer):
    """Screens allowed designs of many branches, and lets the core climb within the best ones."""

    def __init__(self, space: BranchedSpace, archive: Archive, crowding: float) -> None:
        super().__init__(space)
        self._crowding = crowding
        self._space, self._branches, self._archive = space, space.branches, archive

    def maximize(
        self,
        acquisition: native.Acquisition,
        centres: Array,
        objectives: Array,
        radii: Array,
        excluded: Array,
        seed: int,
    ) -> tuple[Array, int, float] | None:
        rng, known = np.random.default_rng(seed), {u.tobytes() for u in excluded}
        x, scores = self._screened(acquisition, self._first_candidates(centres, radii, rng), known)
        if len(x):
            more, theirs = self._screened(acquisition, self._offspring(x[:BEST], rng), known)
            x = np.vstack([x, more])[np.argsort(-np.r_[scores, theirs], kind="stable")]
        best, best_score = None, -np.inf
        for start in self._one_per_branch(x):
            position = int(np.abs(centres - self._space.to_unit(start)).sum(axis=1).argmin())
            if found := self._climbed(acquisition, start, radii[position], excluded, seed):
                score = np.log(found[1] + 1e-300) - self._penalties(found[0][None])[0]
                if score > best_score:
                    best, best_score = (self._space.to_unit(found[0]), position, found[1]), score
        return best

    def refine(
        self,
        acquisition: native.Acquisition,
        centre: Array,
        radius: float,
        start: Array,
        excluded: Array,
        seed: int,
    ) -> tuple[Array, float] | None:
        found = self._climbed(acquisition, self._space.to_user(start), radius, excluded, seed)
        return found and (self._space.to_unit(found[0]), found[1])

    def _climbed(
        self, acquisition: native.Acquisition, x: Array, radius: float, excluded: Array, seed: int
    ) -> tuple[Array, float] | None:
        """The best design near `x` in its branch, or with fewer ingredients, and its gain."""
        space, branches = self._space, self._branches
        branch = space.branch(x)
        start = np.clip(space.to_unit(x), branch.lower, branch.upper)
        if (branch.lower == branch.upper).all():
            return x, float(np.exp(acquisition.values_at(start[None])[0]))
        found = native.climb_within(
            acquisition, branch, radius, start, self._lattice, excluded, seed
        )
        if found is None:
            return None
        x = space.to_user(found[0])
        # A climb that ends at an ingredient's least dose would have gone on to zero.
        traces = (x > 0) & (x < 1.01 * branches.least) & ~space.bounds.discrete
        fewer = space.completed(x * ~traces) if traces.any() else None
        return (x if fewer is None or self._archive.find(fewer) is not None else fewer), found[1]

    def _first_candidates(self, centres: Array, radii: Array, rng: np.random.Generator) -> Array:
        space, branches, archive = self._space, self._branches, self._archive
        bases = space.relaxed(centres)
        wide = radii.max() >= WIDE
        # The best design of another branch is often on no front, and yet the place to go on from.
        others = archive.x[rng.choice(np.flatnonzero(archive.good), OTHERS if wide else 0)]
        bases = np.vstack([bases, np.clip(others, space.bounds.lower, space.bounds.upper)])
        radii = np.r_[radii, np.full(len(others), radii.max())]
        chosen = rng.integers(len(bases), size=NEARBY)
        parts = [
            self._nearby(bases[chosen], radii[chosen], rng),
            space.neighbourhood.random(bases[rng.integers(len(bases), size=NEIGHBOURS)], rng),
        ]
        for i, axis in space.described:
            if branches.lower[i] < branches.upper[i]:
                count = min(axis.count, MOST_LEVELS // len(space.described))
                places = rng.choice(axis.count, count, replace=False)
                parts.append(bases[rng.integers(len(centres), size=count)])
                parts[-1][:, i] = axis.at(places.astype(np.float64))
        found = branches.allowed(np.vstack(parts))
        if wide:
            found = np.vstack([found, branches.samples(rng.random((ANYWHERE, bases.shape[1])))])
        return found

    def _nearby(self, x: Array, radii: Array, rng: np.random.Generator) -> Array:
        """Each design with some of the variables moved that are free in its branch."""
        branches, fresh = self._branches, self._branches.drawn(rng.random(x.shape))
        free = ~branches.switches & ~(branches.ingredients & (x == 0))
        moves = free & (rng.random(x.shape) < rng.uniform(0.2, 1.0, (len(x), 1)))
        # A share of the way to a random value suits every scale, and stays within the bounds.
        reach = np.minimum(2 * radii, 1.0)[:, None] * rng.random((len(x), 1)) ** 0.5
        unordered = [axis is not None and not axis.ordered for axis in branches.bounds.axes]
        return np.where(moves, np.where(unordered, fresh, x + reach * (fresh - x)), x)

    def _offspring(self, best: Array, rng: np.random.Generator) -> Array:
        space = self._space
        parts = [space.neighbourhood.random(np.repeat(best, OFFSPRING, axis=0), rng)]
        for i, _ in space.described:
            for x in best:
                alike = space.neighbourhood.alike(i, x[i])
                parts.append(np.tile(x, (len(alike), 1)))
                parts[-1][:, i] = alike
        return self._branches.allowed(np.vstack(parts))

    def _screened(
        self, acquisition: native.Acquisition, x: Array, known: set[bytes]
    ) -> tuple[Array, Array]:
        """Those that are not `known`, best first, with their scores. They are known from now on."""
        x = x[~np.isnan(x[:, 0])]
        points = self._space.to_unit(x)
        new = {u.tobytes(): row for row, u in enumerate(points)}
        rows = [row for key, row in new.items() if key not in known]
        known.update(new)
        scores = native.screen(acquisition, points[rows]) if rows else np.empty(0)
        scores = scores - self._penalties(x[rows])
        order = np.argsort(-scores, kind="stable")
        return x[rows][order], scores[order]

    def _one_per_branch(self, x: Array) -> Array:
        """The first design of each of the first branches; or more of one, if those are few."""
        firsts: dict[bytes, int] = {}
        for row, label in enumerate(self._branches.labels(x := x[: 20 * CLIMBS])):
            firsts.setdefault(label, row)
        return x[list(dict.fromkeys([*firsts.values(), *range(len(x))]))[:CLIMBS]]

    def _penalties(self, x: Array) -> Array:
        """For each design, what the pending designs that are like it take off its score."""
        pending = self._archive.x[self._archive.pending][-MOST_PENDING:]
        overlaps = self._space.neighbourhood.overlaps(x, pending)
        return np.asarray(self._crowding * (overlaps**OVERLAP_POWER).sum(axis=1))
