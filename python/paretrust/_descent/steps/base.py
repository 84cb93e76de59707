"""The one interface of steps."""

from typing import NamedTuple

from paretrust._descent.goal import Goal, Merit
from paretrust._descent.models import DescentModels
from paretrust._descent.steps.direction import Direction
from paretrust._native import core
from paretrust._types import Array


class Backtracking(NamedTuple):
    """a and b of Definition 7. Every step is at least as good as the one that they give."""

    slope: float
    shrink: float
    verified: bool
    """Whether each such step is checked against the sufficient decrease (15)."""


class Step(NamedTuple):
    """A trial point, the models' values there, and how much each term of the goal binds it."""

    x: Array
    values: Array
    weights: Array
    radius: float


class Subproblem(NamedTuple):
    """(MOPm): the models in the trust region."""

    models: DescentModels
    goal: Goal
    direction: Direction
    """The solution of (Pm) at the centre, in the goal's scales."""
    accepted_merit: Merit
    """What the acceptance rule wants lowered."""
    centre: Array
    region: core.Region
    radius: float

    def step_to(self, x: Array, weights: Array | None = None) -> Step:
        if weights is None:
            weights = self.direction.weights[: len(self.goal.merit)]
        return Step(x, self.models.local.stack.values(x), weights, self.radius)
