"""The method "auto": the Bayesian search and the continuation take turns, by what each gains."""

import math
from dataclasses import dataclass

import numpy as np

from paretrust._analysis.hypervolume import hypervolume
from paretrust._front.bayesian.search import BayesianSearch, first_points
from paretrust._front.continuation.search import Continuation
from paretrust._front.continuation.start import uniform_designs
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Evaluate, Search
from paretrust._record.status import Status
from paretrust._types import Array, Indices

MANY_VARIABLES = 30
"""In fewer variables, a Gaussian process learns more from n points than a gradient tells."""

TURN = 20
"""The evaluations in a turn of the Bayesian search. One of the continuation has twice as many, or
enough for two gradients by differences and their steps."""

PREFERENCE, NEGLIGIBLE_RATE = 4.0, 1e-4
"""The Bayesian search goes on if its gain per evaluation was this many times the continuation's,
and more than what filling a fine front's gaps gains. Its designs are not critical."""

EXPECTED_GAIN = 0.03
"""After its opening, the Bayesian search goes on while n + 1 evaluations add this much to the
hypervolume. The first gradients by differences would hardly do better."""

GLOBAL_VARIABLES = 5
"""The Bayesian search keeps at least this number over n of the evaluations, and up to half, since
only it can find another basin."""


@dataclass
class _Player:
    steps: Search[Status] | None
    """None once it has ended."""
    reply: Indices | None = None
    spent: int = 0
    rate: float = 0.0
    """What its last turn added to the hypervolume, per evaluation."""
    status: Status = Status.EXHAUSTED
    finishes: bool = False
    """Whether its turn lasts to the end of an iteration, so that no gradient is left half taken."""


class Alternation:
    def __init__(
        self,
        problem: Problem,
        archive: Archive,
        bayesian: BayesianSearch,
        continuation: Continuation,
        opening: int,
    ) -> None:
        self._problem, self._archive, self._opening = problem, archive, opening
        self._bayesian, self._continuation = bayesian, continuation

    def run(self) -> Search[Status]:
        problem, continuation, n = self._problem, self._continuation, self._problem.space.n
        # Given gradients, or one by differences against known objectives, settle much at once.
        at_once = continuation.is_free or any(source.objectives for source in problem.cheap)
        searcher = _Player(self._bayesian.run())
        expected = math.inf if at_once else EXPECTED_GAIN / (PREFERENCE * (n + 1))
        tracer = _Player(continuation.run(), rate=expected, finishes=True)
        yield from self._open(searcher, TURN if at_once else min(2 * (n + 1), self._opening))
        least_share = min(0.5, GLOBAL_VARIABLES / n)
        while searcher.steps or tracer.steps:
            limited = searcher.status is Status.MAX_ITERATIONS and not continuation.drives_descents
            if limited or tracer.status is Status.MAX_ITERATIONS:
                return Status.MAX_ITERATIONS
            if tracer.status is Status.CRITICAL and n >= MANY_VARIABLES:
                return Status.CRITICAL
            owed = least_share * (searcher.spent + tracer.spent) - searcher.spent >= TURN
            negligible = NEGLIGIBLE_RATE if tracer.spent else 0.0
            gains_more = searcher.rate > PREFERENCE * tracer.rate + negligible
            if tracer.steps and not (searcher.steps and (owed or gains_more)):
                yield from self._turn(tracer, 2 * TURN if continuation.is_free else 5 * n // 2)
                continue
            yield from self._turn(searcher, TURN if tracer.spent else max(TURN, n // 2))
            if not tracer.steps and searcher.rate > 0:
                tracer.steps, tracer.reply = continuation.run(), None
        return searcher.status

    def _open(self, searcher: _Player, length: int) -> Search[None]:
        """Earlier data counts towards the opening."""
        problem, archive, n = self._problem, self._archive, self._problem.space.n
        if self._continuation.is_free:
            length = first_points(n) * (n < MANY_VARIABLES)
        if archive.size < length:
            yield from self._turn(searcher, min(length - archive.size, TURN))
            if n >= MANY_VARIABLES and problem.layout.width > problem.layout.k:
                yield from uniform_designs(problem, archive, self._continuation.sampler)
        while searcher.steps and len(archive.log) < length:
            yield from self._turn(searcher, min(length - len(archive.log), max(TURN, n // 2)))

    def _turn(self, player: _Player, length: int) -> Search[None]:
        """Pass on its requests, until `length` results have come in."""
        archive, before, start = self._archive, self._front(), len(self._archive.arrivals)
        # The first results may be those of the other's points, which were still under way.
        length, request = length + int(archive.pending.sum()), None
        while player.steps is not None:
            over = len(archive.arrivals) - start >= length
            if over and not (player.finishes and isinstance(request, Evaluate)):
                break
            try:
                request = player.steps.send(player.reply)  # type: ignore[arg-type]
            except StopIteration as end:
                player.steps, player.status = None, end.value
            else:
                player.reply = yield request
        spent = max(len(archive.arrivals) - start, 1)
        rate = _gain(before, self._front()) / spent
        player.rate = 0.75 * rate + 0.25 * player.rate if player.spent else rate
        player.spent += spent

    def _front(self) -> Array:
        archive, k = self._archive, self._archive.layout.k
        if not archive.good.any():
            return np.empty((0, k))
        values, reference = archive.values[self._bayesian.front.rows, :k], self._problem.reference()
        inside = values if reference is None else values[(values <= reference).all(axis=1)]
        return inside if len(inside) else values


def _gain(before: Array, after: Array) -> float:
    """The rise in hypervolume, with both fronts scaled together to the unit box."""
    if not len(before):
        return float(len(after) > 0)
    both = np.vstack([before, after])
    low, size = both.min(axis=0), np.ptp(both, axis=0)
    scaled = ((front - low) / np.where(size > 0, size, 1.0) for front in (before, after))
    old, new = (hypervolume(front, np.full(len(low), 1.1), effort=0.01) for front in scaled)
    return max(new - old, 0.0)
