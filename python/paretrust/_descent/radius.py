"""The radius policy: every change of Δ is made here."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from paretrust._descent.iterate import Iterate, Trial

AFTER_STEERING = 1e-3
"""Room for the descent's first step, yet too little to leave the point that steering found."""
AFTER_WALLS = 3e-2
"""Ten times the distance at which an edge is surveyed, so that steps slide along it at once."""
AFTER_POOR_FIT = 0.1
"""Of the last accepted step. Only fully linear models may shrink the radius further for good."""
MOST_SHRINK = {"successful": 0.5, "acceptable": 0.1, "unacceptable": 0.1}
"""A radius that follows the step wastes no trials on its way down; but one odd step is no guide."""


class CriticalityRestart(NamedTuple):
    """The end of Algorithm 1, which began at `radius` and found `omega`."""

    radius: float
    omega: float


Cause = (
    Trial
    | CriticalityRestart
    | Literal["criticality loop", "steered", "refuted", "polishing", "walls", "poor fit"]
)


@dataclass(frozen=True)
class RadiusPolicy:
    initial: float
    largest: float
    factors: dict[str, float]
    """γ for each kind of iteration that changes the radius."""
    follows_step: bool
    """Whether γ multiplies the step's length, which may be far below the radius."""
    criticality_shrink: float
    criticality_restart: float

    def resize(self, at: Iterate, cause: Cause) -> Iterate:
        """`at` with the radius that `cause` calls for."""
        match cause:
            case Trial(kind="model-improving"):
                radius = cause.radius
            case Trial(blurred=True):
                radius = max(cause.radius, self.factors["successful"] * cause.length)
                radius = min(radius, self.largest * at.size)
            case Trial() if self.follows_step:
                least = MOST_SHRINK[cause.kind] * cause.radius
                radius = max(self.factors[cause.kind] * cause.length, least)
                # Only an unbounded variable can exceed 1, and its scale grows with it.
                radius = min(radius, self.largest * at.size)
            case Trial():
                radius = min(self.factors[cause.kind] * cause.radius, self.largest)
            case "criticality loop":
                radius = self.criticality_shrink * at.radius
            case CriticalityRestart():
                radius = min(max(at.radius, self.criticality_restart * cause.omega), cause.radius)
            case "poor fit":
                length = self.initial if at.last_step is None else np.abs(at.last_step).max()
                radius = max(at.radius, AFTER_POOR_FIT * float(length))
            # The phase before each of the rest may have closed in on a point.
            case "steered" | "refuted":
                radius = max(at.radius, min(AFTER_STEERING, self.largest))
            case "polishing":
                radius = max(at.radius, self.initial)
            case "walls":
                radius = max(at.radius, AFTER_WALLS)
        return at._replace(radius=radius)
