"""The moves of evolutionary methods. They cross ridges between local fronts, and ignore kinks."""

from collections.abc import Callable

import numpy as np

from paretrust._front.bayesian.acquisition import AcquisitionOptimizer
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.move import Suggestion
from paretrust._front.bayesian.sampling import Sampler
from paretrust._record.archive import Archive
from paretrust._types import Array

OFFSPRING = 4
"""The models pick one of so many. With more, the move would share the models' blind spots."""

Operator = Callable[[Array, Array, int, np.random.Generator], Array]
"""It makes a new point from the front's points and objectives, oldest first, and a parent."""


class Variation:
    def __init__(
        self,
        operator: Operator,
        archive: Archive,
        optimizer: AcquisitionOptimizer,
        sampler: Sampler,
        rng: np.random.Generator,
    ) -> None:
        self._operator, self._archive, self._optimizer = operator, archive, optimizer
        self._sampler, self._rng = sampler, rng

    def __call__(self, incumbents: Incumbents) -> Suggestion:
        parent, points = incumbents.draw(self._rng), self._archive.unit[incumbents.rows]
        drawn = (
            self._operator(points, incumbents.front, parent, self._rng) for _ in range(OFFSPRING)
        )
        offspring = np.array([self._sampler.nearest_allowed(u) for u in drawn])
        offspring = offspring[(offspring != points[parent]).any(axis=1)]
        x = self._optimizer.best_of(incumbents, parent, offspring) if len(offspring) else None
        return Suggestion(x, int(incumbents.rows[parent]))


def mutate(points: Array, objectives: Array, parent: int, rng: np.random.Generator) -> Array:
    """One variable moves: anywhere, to near a bound, or by a step on a random scale."""
    x, i, kind = np.array(points[parent]), rng.integers(points.shape[1]), rng.random()
    if kind < 0.4:
        x[i] = rng.uniform(-0.05, 1.05)
    elif kind < 0.52:
        x[i] = abs(rng.integers(2) - 10 ** rng.uniform(-3, -1))
    else:
        x[i] += rng.choice([-1, 1]) * 10 ** rng.uniform(-2, -0.5)
    return x


def cross(points: Array, objectives: Array, parent: int, rng: np.random.Generator) -> Array:
    """Some variables come from another design: mostly a recent one, whose gain may carry over."""
    donor = points[-1 - int(len(points) * rng.random() ** 3)]
    taken = rng.random(len(donor)) < rng.random()
    taken[rng.integers(len(donor))] = True
    return np.asarray(np.where(taken, donor, points[parent]), dtype=np.float64)


def differential(points: Array, objectives: Array, parent: int, rng: np.random.Generator) -> Array:
    """A step along the difference of two neighbours on the front, as in differential evolution."""
    distances = np.abs(objectives - objectives[parent]).sum(axis=1)
    near = np.argsort(distances, kind="stable")[: 2 + int(rng.geometric(0.3))]
    first, second = points[rng.choice(near, 2, replace=len(near) < 2)]
    moved: Array = points[parent] + rng.uniform(0.2, 1.0) * (first - second)
    return moved
