"""The front search's main loop. It never waits while it has a useful point to ask for."""

import itertools

import numpy as np

from paretrust._front.bayesian.batches import Shifts, suits_shifts
from paretrust._front.bayesian.estimated import EstimatedFront
from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._front.bayesian.models import model_points
from paretrust._front.bayesian.move import Suggestion
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.portfolio import Portfolio
from paretrust._front.bayesian.regions import TrustRegions
from paretrust._front.bayesian.sampling import Sampler
from paretrust._front.bayesian.stand_ins.buying import Buyer
from paretrust._limits import check_model_memory
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import AwaitResult, Evaluate, IterationDone, Search
from paretrust._record.ranking import RunningFront
from paretrust._record.status import Status
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned
from paretrust._types import Array, Indices

IDLE_MOVES = 4
"""After so many moves in a row that gave no new design, any untried one is taken."""

MAX_EMPTY_DRAWS = 50
"""After this many draws in a row that gave no new design, there is taken to be none."""

MOST_LISTED = 100_000
"""A space with at most so many designs is listed, to be sure that none is left."""


def first_points(n: int) -> int:
    """The size of the initial design. It is small, since a model places points far better."""
    return min(3 * n // 2 + 2, 10)


class BayesianSearch:
    def __init__(self, problem: Problem, archive: Archive, options: Options, seed: int) -> None:
        n = problem.space.n
        check_model_memory("The front's Gaussian process", model_points(n, options), matrices=6)
        self.nit = 0
        self._problem = problem
        self._archive = archive
        self._options = options
        self._parameters = tuned(FrontParameters(), options)
        self._rng = np.random.default_rng(seed)
        self.front = EstimatedFront(archive) if problem.noisy else RunningFront(archive)
        self._portfolio: Portfolio | None = None
        self._regions = TrustRegions(archive, problem.space, options)
        self._awaited: list[tuple[int, str, Incumbents, Suggestion]] = []
        self._untried: list[Array] | None = None
        self._buyer = Buyer(archive, self._parameters)
        self._held: tuple[str, bool] | None = None
        """A move whose design went to a stand-in. It keeps its turn until the truth is asked."""

    def run(self) -> Search[Status]:
        problem, archive = self._problem, self._archive
        if len(problem.starts):
            yield Evaluate(problem.space.to_unit(problem.starts), wait=False)
        if problem.space.n == 0:
            yield Evaluate(problem.space.interior[None])
            archive.notes.append("The bounds and the linear constraints allow only one design.")
            return Status.EXHAUSTED
        self._sampler = Sampler(problem, self._rng, archive.notes)
        if not (yield from self._explore()):
            archive.notes.append(self.why_none())
            return Status.EXHAUSTED
        portfolio = self._portfolio = Portfolio(
            problem, archive, self._options, self.front, self._regions, self._sampler, self._rng
        )
        while True:
            yield from self._judge_finished(portfolio)
            spent = self.nit + len(self._awaited) == self._options.max_iterations
            if not spent and (
                (yield from self._step(portfolio)) or (yield from self._any_design())
            ):
                continue
            if not (self._awaited or archive.pending.any()):
                archive.notes += [] if spent else [self.why_none()]
                return Status.MAX_ITERATIONS if spent else Status.EXHAUSTED
            yield AwaitResult()

    def evident_noise(self) -> float:
        """The noise that the objectives show, as a share of the front's range."""
        return self._portfolio.evident_noise() if self._portfolio else 0.0

    def gains(self, points: Array, exploration: float) -> Array:
        """The expected gains of variants of one design. They are zero until there are models."""
        if self._portfolio is None:
            return np.zeros(len(points))
        reference, parameters = self._problem.reference(), self._parameters
        incumbents = Incumbents.of(self._archive, self.front, reference, parameters, extend=False)
        return self._portfolio.main.gains(incumbents, points, exploration)

    def why_none(self) -> str:
        """Why no further design is found, in a sentence for the user."""
        return self._sampler.why_none(self._archive, MOST_LISTED)

    def _explore(self) -> Search[bool]:
        """Fill the space until there are results to build models on. Says whether there are."""
        archive, size = self._archive, self._buyer.first_size(first_points(self._problem.space.n))
        if archive.size < size:
            centre = [self._sampler.centre()] if self._parameters.starts_at_centre else []
            points = np.vstack([*centre, self._sampler.spread(size)])
            yield Evaluate(points[: size - archive.size], wait=False)
        yield from self._buyer.explore(self._sampler)
        shifts, suits = Shifts(self._problem, self._sampler, self._rng), suits_shifts(self._problem)
        while archive.good.sum() < (size // 2 if archive.pending.any() else 1):
            # The rest of a large first batch measures the slopes at the first design.
            large = suits and archive.pending.sum() >= self._parameters.large_batch
            shifted = shifts.apply(archive.unit[0]) if large and not archive.failures else None
            if shifted is not None and len((yield from self._ask(shifted[None]))):
                continue
            if not (yield from self._any_design()):
                if not archive.pending.any():
                    break
                yield AwaitResult()
        return bool(archive.good.any())

    def _step(self, portfolio: Portfolio) -> Search[bool]:
        """Ask for the point of one move. Says whether that, or one of the next few, had any."""
        for _ in range(IDLE_MOVES):
            (move, extend), reference = self._held or portfolio.choose(), self._problem.reference()
            incumbents = Incumbents.of(
                self._archive, self.front, reference, self._parameters, extend=extend
            )
            suggestion, self._held = portfolio.moves[move](incumbents), None
            if (yield from self._buyer.buy(suggestion, self._sampler)):
                self._held = move, extend
                return True
            if suggestion.x is not None and len(
                rows := (
                    yield from self._ask(suggestion.x[None], suggestion.parent, suggestion.repeat)
                )
            ):
                self._awaited.append((int(rows[0]), move, incumbents, suggestion))
                return True
            suggestion.judge(None, 0.0)
        return False

    def _any_design(self) -> Search[bool]:
        """Ask for a design that has not been tried. Says whether there was one."""
        for _ in range(MAX_EMPTY_DRAWS if self._untried is None else 0):
            if len((yield from self._ask(self._sampler.spread(1)))):
                return True
        if (
            self._untried is None
            and (listed := self._problem.space.designs(MOST_LISTED)) is not None
        ):
            self._untried = list(self._rng.permutation(listed))
        while self._untried:
            if len((yield from self._ask(self._untried.pop()[None]))):
                return True
        return False

    def _judge_finished(self, portfolio: Portfolio) -> Search[None]:
        awaited = [self._archive.is_awaited(entry[0]) for entry in self._awaited]
        finished = [entry for entry, out in zip(self._awaited, awaited, strict=True) if not out]
        self._awaited = list(itertools.compress(self._awaited, awaited))
        for row, move, incumbents, suggestion in finished:
            gain = incumbents.gain(self._archive, self.front, row)
            portfolio.reward(move, gain)
            suggestion.judge(row, gain)
            self.nit += 1
            yield IterationDone()

    def _ask(self, points: Array, parent: int = -1, repeat: bool = False) -> Search[Indices]:
        """Ask for points in the region of `parent`, if any. Returns the rows of the new ones."""
        known = self._archive.size
        points = points if repeat else self._sampler.weighable(points)
        rows = yield Evaluate(points, wait=False, repeat=repeat)
        rows = rows[rows >= (0 if repeat else known)]
        if parent >= 0:
            self._regions.adopt(parent, rows)
        return rows
