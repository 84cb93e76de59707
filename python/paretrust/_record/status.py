"""Why a run ended."""

from enum import Enum


class Status(Enum):
    """Why a run ended. The result's ``message`` explains it and says what to try next.

    Attributes
    ----------
    CRITICAL
        Fully linear models show that the design is Pareto critical. The only success.
    MAX_EVALS, MAX_TIME, MAX_ITERATIONS
        The budget, ``max_time`` or ``Options.max_iterations`` is spent.
    SMALL_RADIUS, SMALL_STEP, SMALL_CHANGE
        The trust region, the step or the objectives' change fell below its tolerance.
    NOISE
        Noise or rounding in the values hides any further gain.
    EVALUATIONS_FAILED
        Too many evaluations failed to build a model.
    BAD_GRADIENT
        A cheap function has no finite gradient at the design.
    SUBPROBLEM_FAILED
        The direction subproblem could not be certified.
    INFEASIBLE
        No point that meets the constraints was found.
    UNBOUNDED
        The variables grew without limit.
    EXHAUSTED
        There is no new point left to try.
    CALLBACK
        The callback raised ``StopIteration``.
    INTERRUPTED
        An exception or Ctrl-C ended the run; this is its ``partial_result``.
    RUNNING
        The run has not ended.
    LOADED
        It was read from a journal, which does not say whether or how its run ended.
    """

    CRITICAL = "critical"
    MAX_EVALS = "max_evals"
    MAX_TIME = "max_time"
    MAX_ITERATIONS = "max_iterations"
    SMALL_RADIUS = "small_radius"
    SMALL_STEP = "small_step"
    SMALL_CHANGE = "small_change"
    NOISE = "noise"
    EVALUATIONS_FAILED = "evaluations_failed"
    BAD_GRADIENT = "bad_gradient"
    SUBPROBLEM_FAILED = "subproblem_failed"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    EXHAUSTED = "exhausted"
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    RUNNING = "running"
    LOADED = "loaded"


EXPLANATIONS = {
    Status.CRITICAL: "The design is Pareto critical: no direction lowers every objective.",
    Status.MAX_EVALS: "The budget of evaluations is spent. Raise max_evals to go on.",
    Status.MAX_TIME: (
        "The time is up. Raise max_time, or go on from this run's journal or with this result as "
        "initial_data."
    ),
    Status.MAX_ITERATIONS: "The iterations are spent. Raise Options.max_iterations to go on.",
    Status.SMALL_RADIUS: (
        "The trust region shrank to its minimum before criticality was shown. The objectives may "
        "have a kink, noise or failures here, or the variables very different scales. Check them "
        "near x, give each variable bounds of its own size, or try another start."
    ),
    Status.SMALL_STEP: (
        "The step fell below Options.step_tolerance before criticality was shown. Lower it to "
        "go on."
    ),
    Status.SMALL_CHANGE: (
        "The objectives' change fell below Options.value_tolerance before criticality was shown. "
        "Lower it to go on."
    ),
    Status.NOISE: (
        "Noise or rounding in the values hides any further gain, so criticality could not be "
        "shown. Return more digits, or tighten the simulation's tolerances. If a repeated "
        'run gives other values, declare Expensive(noise="auto").'
    ),
    Status.EVALUATIONS_FAILED: (
        "Too many evaluations failed to build a model. See history.messages, and start where "
        "the functions work."
    ),
    Status.BAD_GRADIENT: "A cheap function has no finite gradient at x. Check its jac.",
    Status.SUBPROBLEM_FAILED: (
        "The direction subproblem could not be certified. Check the objectives and constraints "
        "for extreme values."
    ),
    Status.INFEASIBLE: (
        "No feasible point was found. Check that the constraints can be met, or try another start."
    ),
    Status.UNBOUNDED: "The variables grew without limit while the objectives fell. Add bounds.",
    Status.EXHAUSTED: "There is no new point left to try. Widen the bounds to search further.",
    Status.CALLBACK: "The callback stopped the run. Start again from this result to go on.",
    Status.INTERRUPTED: (
        "An exception ended the run. Pass this result as initial_data to go on without repeating "
        "its evaluations."
    ),
    Status.RUNNING: "The run has not ended; this is its state so far.",
    Status.LOADED: "It was read from a journal, which does not say whether its run has ended.",
}


def outside_note(count: int) -> str:
    """What a message says of the runs that are not admissible."""
    runs = "1 run was" if count == 1 else f"{count} runs were"
    return (
        f"{runs} made outside the bounds, the linear constraints or an AtMost. Such a run informs "
        "the models, and is no answer."
    )


def spending_note(name: str, runs: int, spent: float) -> str:
    """What a message says of a stand-in."""
    count = "1 run" if runs == 1 else f"{runs} runs"
    return f'The stand-in "{name}" made {count}, at the cost of {spent:.4g} true evaluations.'
