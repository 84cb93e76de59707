"""Algorithm 2."""

from typing import NoReturn

from paretrust._descent.acceptance import Judge
from paretrust._descent.context import Context
from paretrust._descent.criticality import check_criticality
from paretrust._descent.planner import Planner
from paretrust._descent.report import record
from paretrust._descent.steering import steering_merit
from paretrust._descent.stopping import check_stopping, small_progress
from paretrust._descent.trials import try_steps
from paretrust._descent.update import advance
from paretrust._record.protocol import IterationDone, Search
from paretrust._results.result import Iteration


def descend(context: Context, iterations: list[Iteration]) -> Search[NoReturn]:
    """Yields the points that it needs evaluated, and ends by raising `Stop`."""
    planner = yield from _first_models(context)
    judge = Judge(context, planner)
    improve = False
    while True:
        moved = context.adopt_earlier_data()
        yield from context.refresh(improve=improve and not moved)
        goal, direction = yield from check_criticality(context, planner, *planner.plan())
        planner.pursue(goal)
        trial = yield from try_steps(context, planner, judge, goal, direction)
        improve = trial is not None and trial.kind == "model-improving"
        if trial is None:
            continue
        iterations.append(record(context, trial))
        ending = small_progress(context, trial)
        yield from advance(context, judge, trial)
        yield IterationDone()
        yield from check_stopping(context, planner, goal, ending, len(iterations))


def _first_models(context: Context) -> Search[Planner]:
    reference = context.problem.reference()
    context.adopt_earlier_data()
    yield from context.refresh()
    planner = Planner(context)
    if context.options.close_geometry:
        yield from context.gauge.measure_noise(context.site(), context.jacobian, precisely=False)
    if reference is not None:
        planner.steering = yield from steering_merit(context, planner, reference)
    return planner
