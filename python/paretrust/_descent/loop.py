"""Algorithm 2."""

from paretrust._descent.ending import ending
from paretrust._descent.iterate import Finding, Iterate, adopt_earlier_data
from paretrust._descent.method import Method
from paretrust._descent.phases import end_polishing
from paretrust._descent.report import Trace
from paretrust._descent.steering import steering_merit
from paretrust._descent.surrogates import Surrogates
from paretrust._descent.trials import try_steps
from paretrust._descent.update import advance
from paretrust._record.protocol import IterationDone, Search
from paretrust._record.status import Status

FIRST_SPACING = 1e-2
"""Wide enough for noisy values, which nothing is known of yet."""


def descend(at: Iterate, models: Surrogates, method: Method, trace: Trace) -> Search[Status]:
    """Algorithm 2. Yields the points that it needs evaluated; raises `Breakdown` without models."""
    at = yield from _first_models(at, models, method, trace)
    while not (status := ending(at, method.tolerances, trace.nit)):
        at = trace.visit(adopt_earlier_data(at, models.archive, models.region))
        yield from models.refresh(at, improve=at.improve_models)
        descent = method.phases.steepest_descent(at, models)
        at, descent = yield from method.criticality.examine(at, models, descent)
        if at.finding:
            continue
        at = method.phases.enter(at, descent.goal)
        trial = yield from try_steps(at, models, method, descent)
        if trial is None:
            at = end_polishing(at)
            continue
        trace.record(at, models, trial)
        at = trace.visit((yield from advance(at, models, method, descent.goal, trial)))
        yield IterationDone()
        if at.finding is Finding.STALLED and at.feasible:
            at = yield from method.criticality.explain_stall(at, models)
    trace.visit(at)
    return status


def first_iterate(row: int, models: Surrogates, method: Method, earlier_rows: int = 0) -> Iterate:
    """A start at the good `row`. Unasked rows from `earlier_rows` on may replace it."""
    archive, radius = models.archive, method.radius.initial
    spacing = max(min(FIRST_SPACING, radius), models.errors.least_spacing)
    x, values = archive.unit[row], archive.values[row]
    at = Iterate(row, x, values, radius, spacing, models.region, method.wall_surveys, earlier_rows)
    return at.moved_to(row, archive)


def _first_models(at: Iterate, models: Surrogates, method: Method, trace: Trace) -> Search[Iterate]:
    reference = models.problem.reference()
    at = trace.visit(adopt_earlier_data(at, models.archive, models.region))
    yield from models.refresh(at, fully_linear=reference is not None)
    at = method.phases.begin(at, models)
    if method.tracks_noise and not models.local.provisional:
        yield from models.measure_noise(at, precisely=False)
    if reference is None:
        return at
    steering = yield from steering_merit(at, models, reference)
    return at._replace(phase=at.phase._replace(steering=steering))
