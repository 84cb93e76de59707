"""Points that are placed without a model, inside the linear and the cheap constraints."""

import numpy as np

from paretrust._native import core
from paretrust._native import front as native
from paretrust._problem.cheap import CheapFunctions
from paretrust._problem.problem import Problem
from paretrust._types import Array, Indices

FILL_CANDIDATES = 8
"""A space-filling point is the best of so many. More would drive the points into the corners."""

MOST_COMPARED = 300
"""A candidate's distance is measured to at most so many known points, which bounds its cost."""

REDRAWS = 20
"""How often a point outside the constraints is drawn again before it is projected."""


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
    return native.CheapPart(
        region or space.region, space.interior, columns.tolist(), cheap.values, jacobian
    )


class Sampler:
    def __init__(self, problem: Problem, rng: np.random.Generator, notes: list[str]) -> None:
        self._space = problem.space
        self._rng = rng
        self._limits = problem.cheap_functions([s for s in problem.cheap if s.constraints])
        self._cheap = cheap_part(problem, self._limits, np.arange(self._limits.width), notes)

    def centre(self) -> Array:
        """The point that is nearest to an optimum on average, and most so in many variables."""
        return self.nearest_allowed(self._space.interior)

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
        inner = candidates[:, ~self._space.discrete]
        margins = np.minimum(inner, 1 - inner).min(axis=1, initial=0.5) * 2 * self._space.n
        return np.array(candidates[np.minimum(squares, margins**2).argmax()])

    def nearest_allowed(self, u: Array) -> Array:
        """A point near `u` that meets the known constraints, if one is found."""
        space = self._space
        u = np.clip(u, space.lower, space.upper)
        u = space.nearest(u) if space.discrete.any() else u
        return u if self._allows(u) else space.nearest(native.nearest_feasible(self._cheap, u))

    def _hypercube(self, count: int) -> Array:
        slices = self._rng.permuted(np.tile(np.arange(count), (self._space.n, 1)), axis=1).T
        return self._space.from_shares((slices + self._rng.random(slices.shape)) / count)

    def _replacement(self, u: Array) -> Array:
        space = self._space
        for drawn in space.from_shares(self._rng.random((REDRAWS, space.n))):
            if self._allows(drawn):
                return np.array(drawn)
        # Projections gather at the vertices, which a random pull inwards undoes.
        nearest = self.nearest_allowed(u)
        return self.nearest_allowed(
            nearest + self._rng.uniform(0, 0.5) * (space.interior - nearest)
        )

    def _allows(self, u: Array) -> bool:
        rows, admits = self._space.rows, self._space.admits
        if (rows.matrix @ u > rows.limits).any() or (admits is not None and not admits(u)):
            return False
        return not self._limits.width or bool((self._limits.values(u) <= 0).all())
