"""Decides whether a descent is over, and with which status."""

from paretrust._descent.iterate import Finding, Iterate
from paretrust._descent.method import Tolerances
from paretrust._record.status import Status

LARGEST_SIZE = 1e12
"""In multiples of the start. Not far beyond, a step of length 1 is lost in rounding."""

_STATUS = {
    Finding.CRITICAL: Status.CRITICAL,
    Finding.CRITICAL_AS_PUBLISHED: Status.CRITICAL,
    Finding.HIDDEN_BY_NOISE: Status.NOISE,
    Finding.IN_DOUBT: Status.SMALL_RADIUS,
    Finding.UNMEASURED: Status.EVALUATIONS_FAILED,
    Finding.STALLED: Status.SMALL_RADIUS,
    Finding.SMALL_STEP: Status.SMALL_STEP,
    Finding.SMALL_CHANGE: Status.SMALL_CHANGE,
}


def ending(at: Iterate, tolerances: Tolerances, nit: int) -> Status | None:
    """None if the descent goes on."""
    if at.size > LARGEST_SIZE:
        return Status.UNBOUNDED
    if nit == tolerances.iterations:
        return Status.MAX_ITERATIONS
    if at.finding is Finding.STALLED and not at.feasible:
        return Status.INFEASIBLE
    return _STATUS[at.finding] if at.finding else None
