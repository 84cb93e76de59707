"""Decides whether a descent is over, and with which status."""

from paretrust._descent.iterate import Finding, Iterate
from paretrust._record.status import Status

LARGEST_SIZE = 1e12
"""A variable that has grown to this multiple of its start counts as unbounded. Not far beyond, a
step of the start's size would be lost in rounding."""

_STATUS = {
    Finding.CRITICAL: Status.CRITICAL,
    Finding.CRITICAL_AS_PUBLISHED: Status.CRITICAL,
    Finding.HIDDEN_BY_NOISE: Status.NOISE,
    Finding.UNCERTAIN: Status.SMALL_RADIUS,
    Finding.UNMEASURED: Status.EVALUATIONS_FAILED,
    Finding.STALLED: Status.SMALL_RADIUS,
    Finding.SMALL_STEP: Status.SMALL_STEP,
    Finding.SMALL_CHANGE: Status.SMALL_CHANGE,
}


def ending(at: Iterate, *, spent: bool) -> Status | None:
    """None if the descent goes on. `spent` says whether its iterations are."""
    if at.size > LARGEST_SIZE:
        return Status.UNBOUNDED
    if spent:
        return Status.MAX_ITERATIONS
    if at.finding is None:
        return None
    stuck = at.finding is Finding.STALLED and not at.feasible
    return Status.INFEASIBLE if stuck else _STATUS[at.finding]
