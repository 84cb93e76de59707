"""The points that idle workers evaluate beside a trial point."""

from collections.abc import Callable, Iterator

import numpy as np

from paretrust._descent.iterate import Iterate, Trial
from paretrust._descent.models import DescentModels
from paretrust._descent.steps.acceptance import AcceptanceRule
from paretrust._native import core
from paretrust._types import Array

GEOMETRY_SHARE = 0.1
"""Geometry points lie this share of the step's length from its end. They are near enough to give
the next model its slopes, and far enough apart to show curvature as well."""
NOISY_SHARE = 1.0
"""Under noise they lie this share of the radius from it. Nearer ones would show only noise."""
MOST_EXACT_VARIABLES = 20
"""With exact gradients in more variables, geometry points would push the steps, which tell more,
out of the Hessians' memory."""
OTHER_LENGTHS = (0.3, 3.0, 0.1)
"""The radii of further steps, as multiples of the step's length."""


class SparePoints:
    """Geometry points about the end of `step`, which is the likely next iterate, and other steps.

    Nothing is computed before a worker is free for it. `propose` gives the step within a radius.
    """

    def __init__(
        self,
        at: Iterate,
        models: DescentModels,
        step: core.Step,
        propose: Callable[[float], core.Step],
    ) -> None:
        self._at, self._models, self._step, self._propose = at, models, step, propose
        self._drawn: list[core.Step | None] = []
        """The step behind each point so far; None for a geometry point."""

    def points(self) -> Iterator[Array]:
        models, step = self._models, self._step
        # Finite differences use no point but their own.
        few = len(step.x) <= MOST_EXACT_VARIABLES
        usable = models.local.is_regression or (models.local.is_exact and few)
        if usable and models.parameters.spare_geometry:
            for _ in step.x:
                self._drawn.append(None)
                yield self._beside(step.x, next(models.axes))
        for share in OTHER_LENGTHS if models.parameters.spare_steps else ():
            if share < 1 or step.length > 0.99 * step.radius:
                self._drawn.append(other := self._propose(share * step.length))
                yield other.x

    def best(self, trial: Trial, rows: list[int], rule: AcceptanceRule) -> Trial:
        """The accepted step that gains most, or else the shortest. `rows` are those of `points`."""
        trials = [trial] + [
            rule.judge(self._at, self._models, step, row)
            for step, row in zip(self._drawn, rows, strict=True)
            if step is not None and step.length
        ]
        if accepted := [own for own in trials if own.accepted]:
            return max(accepted, key=lambda own: own.gain)
        return min(trials, key=lambda own: own.length)

    def _beside(self, x: Array, turn: int) -> Array:
        """The axes take turns from round to round, on one side and then on the other."""
        region, length = self._at.region, GEOMETRY_SHARE * self._step.length
        if self._models.smooths_noise:
            length = NOISY_SHARE * self._step.radius
        lap, axis = divmod(turn, len(x))
        if len(region.around(x, length).limits):
            move = region.spanning_steps(x, length)[axis]
        elif self._models.local.is_exact:
            # A gradient there shows the Hessian's product with the move, in all that move.
            inside = (region.lower < x - length) & (x + length < region.upper)
            move = length * inside * np.random.default_rng(turn).uniform(-1, 1, len(x))
        else:
            move = length * np.eye(1, len(x), axis)[0]
        first, second = (x - move, x + move) if lap % 2 else (x + move, x - move)
        point: Array = first if region.contains(first) else second
        return point
