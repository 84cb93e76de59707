"""Points that are placed without a model, inside the linear and the cheap constraints."""

import functools
from collections.abc import Callable

import numpy as np

from paretrust._native import core
from paretrust._native import front as native
from paretrust._problem.cheap import CheapFunctions
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._types import Array, Indices
from paretrust._variables.branched import BranchedSpace
from paretrust._variables.branches import Branches
from paretrust._variables.mixed import REMEMBERED
from paretrust._variables.mixtures import find_mixtures
from paretrust._variables.polytope import DUST

FILL_CANDIDATES = 8
"""A space-filling point is the best of so many. More would drive the points into the corners."""

MOST_COMPARED = 300
"""A candidate's distance is measured to at most so many known points, which bounds its cost."""

REDRAWS = 20
"""How often a point outside the constraints is drawn again before it is projected."""

MOST_SOLVED = 4
"""Where no random choice of ingredients can meet the linear constraints, integer programs find so
many that can."""

INQUIRY = 200
"""So many random designs show which constraint keeps the search from finding a new one."""


def cheap_part(
    problem: Problem,
    cheap: CheapFunctions,
    columns: Indices,
    notes: list[str],
    region: core.Region | None = None,
) -> native.CheapPart:
    """What the core may use without an expensive call, in the space or a `region` of it."""
    labels = np.repeat([s.label for s in cheap.sources], [s.width for s in cheap.sources])

    def jacobian(u: Array) -> Array:
        slopes = cheap.jacobian(u)
        for label in labels[~np.isfinite(slopes).all(axis=1)]:
            note = f"The gradient of {label} was not finite at some points. Check its jac."
            if note not in notes:
                notes.append(note)
        return slopes

    space = problem.space
    functions: list[Callable[[Array], Array]] = [cheap.values, jacobian]
    if space.discrete.any():
        functions = list(map(_remembering, functions))
    return native.CheapPart(region or space.region, space.interior, columns.tolist(), *functions)


def _remembering(fun: Callable[[Array], Array]) -> Callable[[Array], Array]:
    at = functools.lru_cache(REMEMBERED)(lambda point: fun(np.frombuffer(point)))
    return lambda u: at(u.tobytes())


def _branches_of(problem: Problem) -> Branches | None:
    """A mixture has branches too, although a search moves among them by gradients alone."""
    if isinstance(space := problem.space, BranchedSpace):
        return space.branches
    mixed = len(find_mixtures(space.bounds, problem.linear).limits)
    return Branches(space, problem.linear, {}) if mixed else None


class Sampler:
    def __init__(self, problem: Problem, rng: np.random.Generator, notes: list[str]) -> None:
        self._problem, self._space = problem, problem.space
        self._rng = rng
        self._branches = _branches_of(problem)
        self._width = len(self._space.bounds.names) if self._branches else self._space.n
        """How many random numbers make a point."""
        self._limits = problem.cheap_functions([s for s in problem.cheap if s.constraints])
        self._cheap = cheap_part(problem, self._limits, np.arange(self._limits.width), notes)

    def centre(self) -> Array:
        """The point that is nearest to an optimum on average, and most so in many variables."""
        return self.nearest_allowed(self._middle())

    def spread(self, count: int) -> Array:
        """A Latin hypercube, with the points that break a known constraint replaced."""
        return np.array(
            [u if self._allows(u) else self._replacement(u) for u in self._hypercube(count)]
        )

    def fill(self, known: Array) -> Array:
        """Mitchell's best candidate: the farthest of a few from `known` and from the faces."""
        drawn = self._hypercube(FILL_CANDIDATES)
        candidates = np.array(
            [u for u in drawn if self._allows(u)] or [self._replacement(drawn[0])]
        )
        known = known[:: 1 + len(known) // MOST_COMPARED]
        squares = np.array([((known - u) ** 2).sum(axis=1).min() for u in candidates])
        inner = candidates[:, ~self._space.discrete & (self._branches is None)]
        margins = np.minimum(inner, 1 - inner).min(axis=1, initial=0.5) * 2 * self._space.n
        return np.array(candidates[np.minimum(squares, margins**2).argmax()])

    def weighable(self, points: Array) -> Array:
        """The points, with each ingredient of a mixture either absent or at a weighable dose."""
        if (branches := self._branches) is None or isinstance(self._space, BranchedSpace):
            return points
        x = self._space.to_user(points)
        if not (traces := ((x > 0) & (x < branches.least)).any(axis=1)).any():
            return points
        found = branches.allowed(x)
        traces &= ~np.isnan(found[:, 0])
        return np.where(traces[:, None], self._space.to_unit(np.nan_to_num(found)), points)

    def nearest_allowed(self, u: Array) -> Array:
        """A point near `u` that meets the known constraints, if one is found."""
        space = self._space
        u = np.clip(u, space.lower, space.upper)
        u = space.nearest(u) if space.discrete.any() or isinstance(space, BranchedSpace) else u
        return u if self._allows(u) else space.nearest(native.nearest_feasible(self._cheap, u))

    def why_none(self, archive: Archive, most_listed: int) -> str:
        """Why no further design is found. Only a list of all designs proves that there is none."""
        space, rng = self._space, np.random.default_rng(0)
        listed = space.designs(most_listed)
        drawn = rng.permutation(listed)[:INQUIRY] if listed is not None else None
        shares = rng.random((INQUIRY, self._width))
        x = space.to_user(self._from_shares(shares) if drawn is None else drawn)
        new, skip = [row for row in x if archive.find(row) is None], self._problem.skip_errors
        labels = " or ".join(
            source.label
            for source in self._problem.cheap
            if any(source.forbids(source.call(row, skip)[0]) for row in new)
        )
        if listed is not None and labels:
            return (
                f"Each of the {len(listed):,} designs that the variables allow has been tried, or "
                f"breaks {labels}, which has keep_feasible."
            )
        if listed is not None:
            return (
                f"All {len(listed):,} designs that the variables and the constraints allow have "
                "been tried. Widen the bounds to search further."
            )
        if labels:
            return (
                f"Every new design that it drew breaks {labels}, which has keep_feasible, and "
                "following its gradient did not help. Designs that meet it may still exist: give "
                "some as x0, or state it so that it changes smoothly. For a limit on the number of "
                "ingredients, use AtMost."
            )
        return (
            "Every design that it drew had been tried already. Others may exist, but the linear "
            "constraints leave them too rare to be drawn."
        )

    def _middle(self) -> Array:
        """The deepest point depends on the order of a mixture's ingredients, and this does not."""
        if self._branches is None or not self._branches.ingredients.any():
            return self._space.interior
        shares = np.full((1, self._width), 0.5)
        if self._space.bounds.at_most:  # No choice of ingredients is more central than another.
            shares[:, self._branches.ingredients] = self._rng.random(
                self._branches.ingredients.sum()
            )
        return np.array(self._from_shares(shares)[0])

    def _hypercube(self, count: int) -> Array:
        slices = self._rng.permuted(np.tile(np.arange(count), (self._width, 1)), axis=1).T
        return self._from_shares((slices + self._rng.random(slices.shape)) / count)

    def _from_shares(self, shares: Array) -> Array:
        if (branches := self._branches) is None:
            return self._space.from_shares(shares)
        x = branches.samples(shares)
        if (lost := np.isnan(x[:, 0])).all():
            solved = branches.nearest(branches.drawn(shares[:MOST_SOLVED]))
            x = branches.samples_like(np.resize(solved, x.shape), shares)
        elif lost.any():  # A thorough search is slow, so it is kept for where no other draw helps.
            others = branches.samples(self._rng.random((REDRAWS * lost.sum(), self._width)))
            others = np.vstack([others[~np.isnan(others[:, 0])], x[~lost]])
            x[lost] = np.resize(others, x[lost].shape)
        return self._space.to_unit(x)

    def _replacement(self, u: Array) -> Array:
        for drawn in self._from_shares(self._rng.random((REDRAWS, self._width))):
            if self._allows(drawn):
                return np.array(drawn)
        # Projections gather at the vertices, which a random pull inwards undoes.
        nearest = self.nearest_allowed(u)
        return self.nearest_allowed(
            nearest + self._rng.uniform(0, 0.5) * (self._middle() - nearest)
        )

    def _allows(self, u: Array) -> bool:
        rows, admits = self._space.rows, self._space.admits
        limits = rows.limits + (DUST if self._branches else 0.0)  # A recipe may lie on a face.
        if (rows.matrix @ u > limits).any() or (admits is not None and not admits(u)):
            return False
        return not self._limits.width or bool((self._limits.values(u) <= 0).all())
