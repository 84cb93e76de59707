"""What the two tests of criticality share."""

from abc import ABC, abstractmethod

import numpy as np

from paretrust._descent.iterate import Iterate
from paretrust._descent.models import DescentModels, ModelFailure
from paretrust._descent.phases import STEERED, Phases, SteepestDescent
from paretrust._record.protocol import Search
from paretrust._record.status import Status

NEARLY_CRITICAL = 100.0
"""Rounding, or a bound against failures, can end all progress while ω is still this many times its
tolerance."""


class CriticalityTest(ABC):
    def __init__(self, phases: Phases, tolerance: float) -> None:
        self.phases = phases
        self.tolerance = tolerance
        """ω_min."""

    def examine(
        self, at: Iterate, models: DescentModels, steepest: SteepestDescent
    ) -> Search[tuple[Iterate, SteepestDescent]]:
        """The iterate, with a finding if the descent is over; and the direction to go on in."""
        if not at.feasible:
            return at, steepest
        if steepest.goal.kind == "steer" and _has_arrived(models, steepest):
            at = self.phases.end_steering(at, models)
            steepest = self.phases.steepest_descent(at, models)
        goal, direction = steepest
        if goal.kind != "descend":
            return at, steepest
        # A point that is critical only within the bounds against failures is no success.
        if at.region is not models.region and direction.omega <= NEARLY_CRITICAL * self.tolerance:
            at = at._replace(region=models.region)
            yield from models.refresh(at)
            return at, self.phases.steepest_descent(at, models)
        if direction.slope == 0 and direction.omega > self.tolerance and not direction.certified:
            raise ModelFailure(Status.SUBPROBLEM_FAILED)
        return (yield from self._test(at, models, steepest))

    @abstractmethod
    def _test(
        self, at: Iterate, models: DescentModels, steepest: SteepestDescent
    ) -> Search[tuple[Iterate, SteepestDescent]]:
        """`examine`, for a feasible iterate that should lower every objective."""

    def explain_stall(self, at: Iterate, models: DescentModels) -> Search[Iterate]:
        """The iterate, with the reason why no step gains anything if this test can tell it."""
        yield from ()
        return at


def _has_arrived(models: DescentModels, steepest: SteepestDescent) -> bool:
    """Whether accurate models show that no step leads nearer to the reference point."""
    goal, direction = steepest
    slopes = np.abs(models.jacobian[: models.k]).sum(axis=1) / goal.merit.scales
    small = direction.omega <= STEERED * float(direction.weights[: models.k] @ slopes)
    return small and models.local.spacing <= 10 * STEERED
