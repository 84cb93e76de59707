"""The continuation's main loop: correct a design, move an end, or fill the widest gap."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from paretrust._front.bayesian.sampling import Sampler
from paretrust._front.continuation.corrector import Action, Corrector
from paretrust._front.continuation.descents import DescentCorrector
from paretrust._front.continuation.gradients import Gradients
from paretrust._front.continuation.outline import Gap, Outline
from paretrust._front.continuation.parameters import ContinuationParameters
from paretrust._front.continuation.quasi_newton import QuasiNewtonCorrector
from paretrust._front.continuation.start import uniform_designs, working_design
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import AwaitResult, Evaluate, IterationDone, Request, Search
from paretrust._record.status import Status
from paretrust._settings.options import Options
from paretrust._types import Array, Indices

MOST_DESIGNS = 400
"""Per dimension of the front. With two objectives, more add under 0.1% to the hypervolume."""

NARROWEST_GAP, WIDEST_GAP = 1e-3, 0.04
"""No gap below the first is filled. With two objectives, none above the second is put off."""

FEW_DESIGNS = 5
"""Fewer designs show no direction of the front, and may be no front at all."""

LEAPS = np.array([0.25, 0.5, 0.75, 1.0])
"""Where the points beyond an end lie, as shares of the way to the bounds."""


@dataclass(eq=False)
class _Job:
    key: object
    steps: Search[None]
    urgency: float
    rows: Indices | None = None
    awaited: list[int] = field(default_factory=list)


class Continuation:
    """An action is a generator that waits for its own points. Idle workers get further ones."""

    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        options: Options,
        parameters: ContinuationParameters,
        seed: int,
    ) -> None:
        self._problem, self._archive, self._options = problem, archive, options
        self._parameters, self._rng = parameters, np.random.default_rng(seed)
        self.sampler = Sampler(problem, self._rng, archive.notes)
        self.drives_descents = parameters.descents or not options.close_geometry
        self._gradients: Gradients | None = None
        self._jobs: list[_Job] = []
        self._leapt: list[Array] = []
        """The objectives at the ends that have been looked beyond."""
        self._sought = 0
        self.nit = 0

    def run(self) -> Search[Status]:
        """Once it has ended, it may be run again on what other searches have found since."""
        problem, archive = self._problem, self._archive
        if self._gradients is None:
            if not (yield from working_design(problem, archive, self.sampler)):
                return Status.EXHAUSTED
            yield from uniform_designs(problem, archive, self.sampler)
            self._begin()
        # The published limit on iterations is that of each descent.
        most = math.inf if self.drives_descents else self._options.max_iterations or math.inf
        while True:
            job = next(filter(self._is_ready, self._jobs), None)
            if job or (self.nit + len(self._jobs) < most and (job := self._new_job())):
                yield from self._advance(job)
            elif self._jobs or archive.pending.any():
                yield AwaitResult()
            elif self.nit >= most:
                return Status.MAX_ITERATIONS
            else:
                converged = len(self._outline.front) and self._corrector.has_converged()
                return Status.CRITICAL if converged else Status.EXHAUSTED

    @property
    def is_free(self) -> bool:
        """Whether its gradients cost no evaluations."""
        free = self._gradients.are_free if self._gradients else self._problem.has_gradients
        return free and not self.drives_descents

    @property
    def uses_model(self) -> bool:
        """Whether the user's choice of a model has had any effect."""
        return self.drives_descents and self.nit > 0

    def current(self) -> Indices:
        if self._gradients is None:
            return np.empty(0, np.intp)
        self._outline.update()
        return self._outline.front

    def criticality(self, row: int) -> float:
        """ω at a good row, in the objectives' own units; NaN if it was not measured."""
        if self._gradients is None:
            self._begin()
        return self._corrector.criticality(row)

    def _begin(self) -> None:
        problem, archive, options = self._problem, self._archive, self._options
        gradients = self._gradients = Gradients(problem, archive, self._parameters, self._rng)
        outline = self._outline = Outline(archive, problem.reference())
        self._corrector: Corrector = (
            DescentCorrector(problem, archive, options, outline)
            if self.drives_descents
            else QuasiNewtonCorrector(
                problem.space.region, archive, options, self._parameters, outline, gradients
            )
        )

    def _is_ready(self, job: _Job) -> bool:
        while job.awaited and not self._archive.is_awaited(job.awaited[-1]):
            job.awaited.pop()
        return not job.awaited

    def _advance(self, job: _Job) -> Search[None]:
        """Run a job until it needs values, or to its end."""
        request: Request = IterationDone()
        try:
            while isinstance(request, IterationDone):
                request = job.steps.send(job.rows)  # type: ignore[arg-type]
        except StopIteration:
            self._jobs.remove(job)
            self.nit += 1
            yield IterationDone()
            return
        if isinstance(request, Evaluate):
            job.rows = yield Evaluate(request.points, wait=False, repeat=request.repeat)
            job.awaited = job.rows.tolist()
        else:
            yield request

    def _new_job(self) -> _Job | None:
        self._outline.update()
        if len(self._outline.rows) >= self._parameters.resolution * max(self._outline.k - 1, 1):
            self._outline.take_up()
        if not len(self._outline.rows):
            return None
        busy = {job.key for job in self._jobs}
        actions = [self._corrector.most_urgent(busy), self._filling(), self._leaping()]
        actions.append(None if self._jobs else self._seeking())
        if (action := max(filter(None, actions), key=lambda t: t.urgency, default=None)) is None:
            return None
        # What idle workers would add meanwhile is outdated once a costly gradient has arrived.
        if not self.is_free and any(action.urgency < job.urgency / 2 for job in self._jobs):
            return None
        self._jobs.append(_Job(action.key, action.start(), action.urgency))
        return self._jobs[-1]

    def _filling(self) -> Action | None:
        outline = self._outline
        if (gap := outline.widest_gap()) is None or gap.length < NARROWEST_GAP:
            return None
        urgency, designs = gap.length, len(outline.rows) / (outline.k - 1)
        if outline.k > 2 or gap.length < WIDEST_GAP:
            if designs >= MOST_DESIGNS:
                return None
            assert self._gradients is not None
            if designs >= self._parameters.resolution + 2 * self._gradients.cost:
                urgency *= 1e-5
        return Action(urgency, object(), partial(self._fill, gap))

    def _fill(self, gap: Gap) -> Search[None]:
        middle = self._outline.begin_filling(gap)
        yield from self._corrector.fill(gap)
        self._outline.end_filling(gap, middle)

    def _seeking(self) -> Action | None:
        """All ends may have run into one critical design. Each is then sought from the start."""
        archive, k = self._archive, self._outline.k
        if not 0 < len(self._outline.front) < FEW_DESIGNS or self._sought == k:
            return None

        def seek() -> Search[None]:
            self._sought += 1
            first = next(filter(archive.is_feasible, range(archive.size)))
            yield from self._corrector.seek(first, np.arange(k) == self._sought - 1)

        return Action(0.0, object(), seek)

    def _leaping(self) -> Action | None:
        """An end is only a local minimum, and a broken front may go on in the same direction."""
        outline, values = self._outline, self._archive.values
        if len(outline.rows) < FEW_DESIGNS or not self._parameters.leaps:
            return None
        for row, objective in outline.ends():
            end, near = outline.point(row), WIDEST_GAP * outline.ranges
            if (end.objectives >= outline.reference - near).any():
                continue
            if not any((np.abs(end.objectives - seen) <= 3 * near).all() for seen in self._leapt):
                order = np.argsort(values[outline.rows, objective.argmax()], kind="stable")
                inner = outline.point(int(outline.rows[order[len(order) // 2]]))
                return Action(2 * WIDEST_GAP, object(), partial(self._leap, row, end.x - inner.x))
        return None

    def _leap(self, row: int, direction: Array) -> Search[None]:
        end, space = self._outline.point(row), self._problem.space
        self._leapt.append(end.objectives)
        fastest = int(np.abs(direction).argmax())
        wall = (space.upper if direction[fastest] > 0 else space.lower)[fastest]
        if direction[fastest] and wall != end.x[fastest]:
            way = direction * (wall - end.x[fastest]) / direction[fastest]
            yield Evaluate(np.clip(end.x + LEAPS[:, None] * way, space.lower, space.upper))
