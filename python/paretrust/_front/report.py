"""Turns the end of a front search into a `Front` with a message."""

from paretrust._problem.problem import Problem
from paretrust._record.protocol import Termination
from paretrust._record.status import EXPLANATIONS, Status
from paretrust._results.front import Front, front_of
from paretrust._settings.options import Options

EVIDENT_NOISE = 0.007
"""As a share of the range. Less hardly misleads, and ripples in exact values often reach it."""

_OWN_ENDINGS = (Status.MAX_EVALS, Status.MAX_ITERATIONS, Status.EXHAUSTED)

_EXPLANATIONS = EXPLANATIONS | {
    Status.EXHAUSTED: "The search found no new point left to try.",
    Status.CRITICAL: "The front is traced: its designs are Pareto critical, and no gap is left.",
    Status.INFEASIBLE: (
        "No feasible point was found, so the front is empty. See least_violating, check that the "
        "constraints can be met, or raise max_evals."
    ),
    Status.EVALUATIONS_FAILED: (
        "No evaluation worked, so the front is empty. See history.messages, and give an x0 at "
        "which the functions work."
    ),
}


def report(
    summary: Termination,
    nit: int,
    problem: Problem,
    options: Options,
    noise: float,
    uses_model: bool,
) -> Front:
    history, notes = summary.history, list(summary.notes)
    chosen = options.model != Options().model or any(source.model for source in problem.expensive)
    if chosen and not uses_model:
        notes.append(
            "The chosen model was not used: the search for a front fits models of its own."
        )
    if noise > EVIDENT_NOISE and not problem.noisy:
        declared = "Simulation" if problem.simulations else "Expensive"
        notes.append(
            f"The values scatter by about {noise:.0%} of the front's range between close designs. "
            "If that is noise, the front holds its luckiest draws: "
            f'declare {declared}(noise="auto").'
        )

    def ending_as(status: Status, *remarks: str) -> Front:
        message = " ".join([_EXPLANATIONS[status], *remarks, *notes])
        return front_of(history, status=status, message=message, nfev=summary.nfev, nit=nit)

    front = ending_as(summary.status)
    if not len(front.x) and summary.status is Status.MAX_TIME:
        return ending_as(summary.status, "The front is empty: no feasible design was found so far.")
    if len(front.x) or summary.status not in _OWN_ENDINGS:
        return front
    if not len(history) and summary.status is Status.EXHAUSTED:  # A larger budget would not help.
        message = " ".join(["No feasible point was found, so the front is empty.", *notes])
        return front_of(history, status=Status.INFEASIBLE, message=message, nfev=0, nit=nit)
    if front.least_violating is not None or not len(history):
        return ending_as(Status.INFEASIBLE)
    if history.failed.all():
        return ending_as(Status.EVALUATIONS_FAILED)
    return ending_as(summary.status, "The front is empty, since no design has all its values.")
