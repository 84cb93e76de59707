"""Algorithm 2."""

import contextlib
import math
from collections.abc import Iterable

import numpy as np

from paretrust._descent.criticality import criticality_test
from paretrust._descent.ending import ending
from paretrust._descent.iterate import Finding, Iterate
from paretrust._descent.method import Method
from paretrust._descent.models import DescentModels, ModelFailure
from paretrust._descent.phases import SteepestDescent, end_polishing, scale_constraints
from paretrust._descent.safeguards.failures import FailureBounds
from paretrust._descent.safeguards.gradients import GradientReview
from paretrust._descent.steering import steering_merit
from paretrust._descent.steps.trials import try_steps
from paretrust._descent.trace import Trace
from paretrust._descent.update import advance
from paretrust._native import core
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import IterationDone, Search
from paretrust._record.ranking import best_known
from paretrust._record.status import Status
from paretrust._results.result import Iteration

PUBLISHED_TEST = (
    "This rests on the published test, whose models may be too wide to show the true slope. To "
    "make sure, raise max_criticality_loops and lower critical_radius, or go on with Options()."
)


class Descent:
    """One descent, from a good row of the archive. It can be paused between any two iterations.

    At any time, `at` is its iterate, `models` are its models, and `criticality` gives their ω.
    """

    def __init__(self, problem: Problem, archive: Archive, method: Method, row: int) -> None:
        self._problem, self._archive, self._method = problem, archive, method
        self.at = Iterate.first(row, archive, method.radius.initial, problem.space.region)
        self.models = DescentModels(problem, archive, method.models, method.slope_units)
        self._test = criticality_test(method)
        self._failures = FailureBounds(archive, method.radius, method.parameters.edge_searches)
        self._review = GradientReview(self.models, method.radius) if problem.has_gradients else None
        self._trace = Trace()
        self._start = row
        self._unasked = 0
        """How many of the rows that arrived unasked have been looked at."""
        self.notes: list[str] = []
        """Sentences on how it ended."""

    def run(self, until: float = math.inf) -> Search[Status]:
        """Yield the points that need evaluating, and return why the descent has ended.

        Once `nit` reaches `until`, it returns MAX_ITERATIONS. Another call then goes on from there.
        """
        if self._problem.space.n == 0:
            return Status.CRITICAL if self.at.feasible else Status.INFEASIBLE
        try:
            if not self.models.local.built:
                yield from self._begin()
            while not (status := ending(self.at, spent=self.nit >= until)):
                yield from self._iterate()
                if self._review:
                    self.at = yield from self._review.after_iteration(self.at)
        except ModelFailure as breakdown:
            self.notes = breakdown.notes
            return breakdown.status
        self.notes = [PUBLISHED_TEST] * (self.at.finding is Finding.CRITICAL_AS_PUBLISHED)
        return status

    def _iterate(self) -> Search[None]:
        method, models = self._method, self.models
        at = self._take_news()
        yield from models.refresh(at, improve=at.improve_models)
        at = scale_constraints(at, models, method.parameters.rescale_constraints)
        steepest = method.phases.steepest_descent(at, models)
        at, steepest = yield from self._test.examine(at, models, steepest)
        at = self.at = at if at.finding else method.phases.enter(at, steepest.goal)
        if at.finding:
            return
        trial = yield from try_steps(at, models, method, steepest)
        if trial is None:
            self.at = end_polishing(at)
            return
        self._trace.record(at.row, self._own_omega(at, steepest), trial)
        at = self.at = yield from advance(at, models, method, steepest.goal, trial, self._failures)
        yield IterationDone()
        if at.finding is Finding.STALLED:
            self.at = yield from self._after_stall(at)

    def _own_omega(self, at: Iterate, steepest: SteepestDescent) -> float:
        """ω in the objectives' own units. As published, (Pm) has just given it."""
        models = self.models
        if models.slope_units or len(at.values) > models.k or steepest.goal.kind != "descend":
            return models.linear.criticality()
        return steepest.direction.omega

    def _after_stall(self, at: Iterate) -> Search[Iterate]:
        """The iterate with the reason for its stall, or ready to go on with better models."""
        method, models = self._method, self.models
        may_fall_back = models.local.is_regression and method.parameters.falls_back
        if at.feasible:
            at = yield from self._test.explain_stall(at, models)
        if at.finding in (None, Finding.CRITICAL) or models.noise.found:
            return at
        if at.row in self._archive.unasked and (own := self._own_neighbour(at)) is not None:
            at = at.moved_to(own, self._archive)
        elif not (at.finding is Finding.STALLED and may_fall_back):
            return at
        models.precise = True
        return method.radius.resize(at._replace(finding=None, rejections=0), "poor fit")

    def _own_neighbour(self, at: Iterate) -> int | None:
        """A feasible design that this run has evaluated near the iterate, no worse than the start.

        Earlier data may be rounded, and then no gradient that is taken about it is right.
        """
        archive, k = self._archive, self.models.k
        ceiling = np.append(archive.values[self._start, :k], np.zeros(len(at.values) - k))
        usable = archive.good & archive.admissible & (archive.values <= ceiling).all(axis=1)
        usable[archive.unasked] = False
        rows = core.nearest_within(archive.unit, usable, at.x, core.NEIGHBOURHOOD * at.size)
        return int(rows[0]) if len(rows) else None

    def _begin(self) -> Search[None]:
        models, reference, at = self.models, self._problem.reference(), self._take_news()
        yield from models.refresh(at, fully_linear=reference is not None)
        if self._method.models.close:
            yield from models.begin_with_noise(at)
        at = self._method.phases.begin(at, models)
        if reference is not None:
            steering = yield from steering_merit(at, models, reference)
            at = at._replace(phase=at.phase._replace(steering=steering))
        self.at = at

    def _take_news(self) -> Iterate:
        """Take in replicates of the iterate, and move to earlier data that dominates it."""
        at, archive = self.at, self._archive
        if self._problem.noisy:
            at = at.moved_to(at.row, archive)
        if self._unasked < len(archive.unasked):
            rows, self._unasked = archive.unasked[self._unasked :], len(archive.unasked)
            if (best := best_known(archive, self.row, np.array(rows))) != self.row:
                at = at.moved_to(best, archive)
                at = at._replace(region=self.models.region, improve_models=False)
        self.at = at
        return at

    @property
    def row(self) -> int:
        """The last feasible iterate; or the iterate, if there was none."""
        return self.at.row if self.at.last_feasible is None else self.at.last_feasible

    @property
    def nit(self) -> int:
        return self._trace.nit

    @property
    def omega(self) -> float:
        """ω in the last iteration."""
        return self._trace.omega

    def criticality(self, row: int) -> float:
        """The present models' ω at a good row, in the objectives' own units; NaN without models."""
        if self._problem.space.n == 0:
            return 0.0
        # A cheap function that ended the run may raise again, but the result matters more.
        with contextlib.suppress(Exception):
            if self.models.local.built:
                return self.models.criticality(row)
        return math.nan

    def iterations(self) -> Iterable[Iteration]:
        return self._trace.iterations(self._archive, self._problem.space)
