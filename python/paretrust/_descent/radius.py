"""The radius policy: every change of Δ is made here."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from paretrust._descent.iterate import Iterate, Trial

AFTER_STEERING = 1e-3
"""The radius after steering leaves room for a step, but too little to undo the steering."""
AFTER_EDGE = 3e-2
"""The radius at a newly found edge of failures is long enough for steps to slide along it."""
AFTER_POOR_FIT = 0.1
"""When finite differences take over from a stalled regression, the radius returns to this share of
the last accepted step. Only fully linear models may shrink it for good."""
LEAST_FACTORS = {"successful": 0.5, "acceptable": 0.1, "unacceptable": 0.1}
"""A radius that follows the step keeps at least this share of itself in one iteration, since one
very short step is no guide to the next."""


class CriticalityRestart(NamedTuple):
    """The end of Algorithm 1, which began at `radius` and found `omega`."""

    radius: float
    omega: float


Cause = (
    CriticalityRestart
    | Literal["criticality loop", "steered", "refuted", "new start", "edge", "poor fit"]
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

    def after(self, trial: Trial, size: float) -> float:
        """The radius after a trial from an iterate of that `size`."""
        kind = trial.kind
        if kind == "model-improving":
            return trial.radius
        if trial.within_noise:
            radius = max(trial.radius, self.factors["successful"] * trial.length)
        elif self.follows_step:
            radius = max(self.factors[kind] * trial.length, LEAST_FACTORS[kind] * trial.radius)
        else:
            return min(self.factors[kind] * trial.radius, self.largest)
        # Only an unbounded variable can exceed 1, and its scale grows with it.
        return min(radius, self.largest * size)

    def resize(self, at: Iterate, cause: Cause) -> Iterate:
        """`at` with the radius that any other `cause` calls for."""
        match cause:
            case "criticality loop":
                radius = self.criticality_shrink * at.radius
            case CriticalityRestart():
                radius = min(max(at.radius, self.criticality_restart * cause.omega), cause.radius)
            case "poor fit":
                radius = max(at.radius, AFTER_POOR_FIT * (at.last_length or self.initial))
            # The phase before each of the rest may have closed in on a point.
            case "steered" | "refuted":
                radius = max(at.radius, min(AFTER_STEERING, self.largest))
            case "new start":
                radius = max(at.radius, self.initial)
            case "edge":
                radius = max(at.radius, AFTER_EDGE)
        return at._replace(radius=radius)
