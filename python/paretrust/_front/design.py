"""Points that are placed without a model, inside the linear and the cheap constraints."""

import numpy as np

from paretrust._native import front as native
from paretrust._problem.cheap import CheapFunctions
from paretrust._problem.problem import Problem
from paretrust._types import Array, Indices

REDRAWS = 20
"""How often a point outside the constraints is drawn again before it is projected."""


def cheap_part(
    problem: Problem, cheap: CheapFunctions, columns: Indices, notes: list[str]
) -> native.CheapPart:
    """What the core may use without an expensive call."""
    labels = np.repeat([s.label for s in cheap.sources], [s.width for s in cheap.sources])

    def jacobian(u: Array) -> Array:
        slopes = cheap.jacobian(u)
        for label in labels[~np.isfinite(slopes).all(axis=1)]:
            note = f"The gradient of {label} was not finite at some points. Check its jac."
            if note not in notes:
                notes.append(note)
        return slopes

    space = problem.space
    return native.CheapPart(space.region, space.interior, columns.tolist(), cheap.values, jacobian)


class Sampler:
    def __init__(self, problem: Problem, rng: np.random.Generator, notes: list[str]) -> None:
        self._space = problem.space
        self._rng = rng
        self._limits = problem.cheap_functions([s for s in problem.cheap if s.constraints])
        self._known = cheap_part(problem, self._limits, np.arange(self._limits.width), notes)

    def spread(self, count: int) -> Array:
        """A Latin hypercube, with the points that break a known constraint replaced."""
        space, rng = self._space, self._rng
        slices = rng.permuted(np.tile(np.arange(count), (space.n, 1)), axis=1).T
        shares = (slices + rng.random(slices.shape)) / count
        points = space.lower + shares * (space.upper - space.lower)
        return np.array([u if self._allows(u) else self._replacement(u) for u in points])

    def nearest_allowed(self, u: Array) -> Array:
        """A point near `u` that meets the known constraints, if one is found."""
        return u if self._allows(u) else native.nearest_feasible(self._known, u)

    def _replacement(self, u: Array) -> Array:
        space = self._space
        for drawn in self._rng.uniform(space.lower, space.upper, (REDRAWS, space.n)):
            if self._allows(drawn):
                return np.array(drawn)
        # Projections gather at the vertices, which a random pull inwards undoes.
        nearest = self.nearest_allowed(u)
        return self.nearest_allowed(
            nearest + self._rng.uniform(0, 0.5) * (space.interior - nearest)
        )

    def _allows(self, u: Array) -> bool:
        rows = self._space.rows
        if (rows.matrix @ u > rows.limits).any():
            return False
        return not self._limits.width or bool((self._limits.values(u) <= 0).all())
