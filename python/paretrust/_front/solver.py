"""The front search's main loop. It never waits while it has a useful point to ask for."""

import numpy as np

from paretrust._front.design import Sampler
from paretrust._front.regions import TrustRegions
from paretrust._front.report import report
from paretrust._front.steps import Focus, Stepper, model_points
from paretrust._limits import check_count, check_model_memory
from paretrust._native import front as native
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import AwaitResult, Evaluate, IterationDone, Search, Summary
from paretrust._record.ranking import RunningFront
from paretrust._record.status import Status
from paretrust._results.front import Front
from paretrust._settings.options import Options
from paretrust._types import Array, Indices

MAX_FRONT_VARIABLES = 500

MAX_EMPTY_DRAWS = 50
"""After this many draws in a row that gave no new point, there is taken to be none."""


class FrontSolver:
    def __init__(self, problem: Problem, archive: Archive, options: Options, seed: int) -> None:
        n = problem.space.n
        check_count("free variables for a search of the whole front", n, MAX_FRONT_VARIABLES)
        check_model_memory("The front's RBF", model_points(n, options), matrices=6)
        self.nit = 0
        self._problem = problem
        self._archive = archive
        self._options = options
        self._rng = np.random.default_rng(seed)
        self._front = RunningFront(archive)
        self._regions = TrustRegions(archive, problem.space, options)
        self._trials: dict[int, tuple[native.Proposal, Focus]] = {}

    def run(self) -> Search[Status]:
        problem, archive = self._problem, self._archive
        if len(problem.starts):
            yield Evaluate(problem.space.to_unit(problem.starts), wait=False)
        if problem.space.n == 0:
            yield Evaluate(problem.space.interior[None])
            return Status.EXHAUSTED
        self._sampler = Sampler(problem, self._rng, archive.notes)
        if not (yield from self._explore()):
            return Status.EXHAUSTED
        seed = int(self._rng.integers(2**63))
        stepper = Stepper(problem, archive, self._front, self._options, seed)
        while True:
            yield from self._judge_finished_trials(stepper)
            focus = stepper.focus(self.nit + len(self._trials))
            anchor = self._regions.choose_anchor(focus.centres, self._rng)
            spent = self.nit + len(self._trials) == self._options.max_iterations
            if anchor is not None and not spent:
                yield from self._step(stepper, focus, anchor)
            elif self._trials or archive.pending.any():
                yield AwaitResult()
            else:
                return Status.MAX_ITERATIONS if spent else Status.SMALL_RADIUS

    def current(self) -> Indices:
        return self._front.rows

    def headline(self) -> tuple[str, float]:
        return "front", len(self._front.rows)

    def result(self, summary: Summary) -> Front:
        return report(summary, self.nit, self._problem, self._options)

    def _explore(self) -> Search[bool]:
        """Fill the space until there are results to build models on. Says whether there are."""
        archive = self._archive
        size = 3 * self._problem.space.n // 2 + 2
        if archive.size < size:
            yield Evaluate(self._sampler.spread(size - archive.size), wait=False)
        empty_draws = 0
        while archive.good.sum() < (size // 2 if archive.pending.any() else 1):
            before = archive.size
            yield Evaluate(self._sampler.spread(1), wait=False)
            empty_draws = empty_draws + 1 if archive.size == before else 0
            if empty_draws >= MAX_EMPTY_DRAWS:
                if not archive.pending.any():
                    break
                yield AwaitResult()
        return bool(archive.good.any())

    def _step(self, stepper: Stepper, focus: Focus, anchor: int) -> Search[None]:
        regions, centre = self._regions, int(focus.centres[anchor])
        if proposal := stepper.propose(focus, anchor, regions.radii):
            centre = proposal.centre
            regions.note_promise(proposal.searched_rows, proposal.expected_gain)
            if len(rows := (yield from self._ask(proposal.x[None], centre))):
                self._trials[int(rows[0])] = proposal, focus
                return
        # The models see nothing new to try here, which counts as a poor step.
        yield from self._improve(centre, regions.judge(centre, None, 0.0, focus.good))
        if regions.awaits_geometry(centre):
            yield AwaitResult()

    def _judge_finished_trials(self, stepper: Stepper) -> Search[None]:
        for row in [row for row in self._trials if not self._archive.is_pending(row)]:
            proposal, focus = self._trials.pop(row)
            ratio = stepper.ratio(row, proposal, focus)
            geometry = self._regions.judge(proposal.centre, row, ratio, proposal.model_rows)
            self.nit += 1
            yield IterationDone()
            yield from self._improve(proposal.centre, geometry)

    def _improve(self, centre: int, geometry: Array) -> Search[None]:
        if len(geometry):
            allowed = np.array([self._sampler.nearest_allowed(u) for u in geometry])
            self._regions.note_geometry(centre, (yield from self._ask(allowed, centre)))

    def _ask(self, points: Array, centre: int) -> Search[Indices]:
        """Ask for points in the region of `centre`. Returns the rows of those that are new."""
        known = self._archive.size
        rows = yield Evaluate(points, wait=False)
        rows = rows[rows >= known]
        self._regions.adopt(centre, rows)
        return rows
