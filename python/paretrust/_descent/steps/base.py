"""The one interface of steps."""

from dataclasses import dataclass

from paretrust._descent.goal import Goal, Merit
from paretrust._native import core
from paretrust._settings.options import Options
from paretrust._types import Array


@dataclass(frozen=True)
class Proposal:
    """A trial point, the models' values there, and how much each term of the goal binds it."""

    x: Array
    values: Array
    weights: Array


@dataclass(frozen=True)
class Subproblem:
    """(MOPm): the models in the trust region."""

    models: core.Surrogate
    goal: Goal
    direction: core.Direction
    """The solution of (Pm) at the centre, in the goal's scales."""
    phi: Merit
    """What standard acceptance lowers."""
    centre: Array
    region: core.Region
    radius: float
    options: Options
    parts: list[tuple[core.Surrogate, list[int]]]
    """The separate models, each with its columns."""

    def proposal(self, x: Array, weights: Array | None = None) -> Proposal:
        if weights is None:
            weights = self.direction.weights[: len(self.goal.merit)]
        return Proposal(x, self.models.values(x), weights)
