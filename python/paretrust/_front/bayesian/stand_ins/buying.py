"""Which source evaluates a design: the stand-in that tells most for its cost, or else the truth."""

import numpy as np

from paretrust._front.bayesian.move import Suggestion
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.sampling import Sampler
from paretrust._record.archive import Archive, StandInArchive
from paretrust._record.protocol import Evaluate, Search
from paretrust._types import Array

FIRST_COST = 1.25
"""A stand-in's first design costs at most so many true evaluations."""

LEAST_PAIRS, MOST_PAIRS = 3, 8
"""Its first design repeats so many true designs. Three are the fewest that can show a misfit after
an offset and a scale."""


class Buyer:
    def __init__(self, archive: Archive, parameters: FrontParameters) -> None:
        self._archive, self._parameters = archive, parameters
        self._costs = np.array([source.cost for source in archive.stand_ins])
        self._allowance = parameters.opening_allowance
        """What stand-ins may still cost before the next true evaluation. The search never sees the
        budget, and only true designs are answers, so these must keep coming."""

    def first_size(self, usual: int) -> int:
        """The size of the true first design. It is smaller if stand-ins fill the space instead."""
        sources = self._archive.stand_ins
        rows = sum(self._first_size(s) if s.cost else int(s.good.sum()) for s in sources)
        return min(usual, self._parameters.first_true) if rows >= usual else usual

    def explore(self, sampler: Sampler) -> Search[None]:
        """Ask each stand-in for some of the true designs so far, and for designs of its own."""
        archive = self._archive
        true = archive.unit[archive.admissible & ~archive.failed]
        true = true[:: 1 + (len(true) - 1) // MOST_PAIRS] if len(true) else true
        for s, source in enumerate(archive.stand_ins):
            if source.cost:
                size = self._first_size(source)
                more = size - max(len(true), source.size)
                points = np.vstack([true[:size], sampler.spread(more)]) if more > 0 else true[:size]
                if len(points):
                    yield Evaluate(points, wait=False, source=s)

    def buy(self, suggestion: Suggestion, sampler: Sampler) -> Search[bool]:
        """Ask a stand-in for the design if that is worth its cost. Otherwise it is the truth's."""
        if suggestion.x is not None and suggestion.information is not None and self._allowance > 0:
            (x,) = sampler.weighable(suggestion.x[None])
            rates = suggestion.information / np.where(self._costs > 0, self._costs, np.inf)
            for s in np.argsort(-rates, kind="stable").tolist():
                source, known = self._archive.stand_ins[s], self._archive.stand_ins[s].size
                if rates[s] > self._parameters.least_rate and not _would_fail(source, x):
                    (row,) = yield Evaluate(x[None], wait=False, source=s)
                    if row >= known:
                        self._allowance -= source.cost
                        return True
        self._allowance = self._parameters.allowance
        return False

    def _first_size(self, source: StandInArchive) -> int:
        return max(min(int(FIRST_COST / source.cost), 2 * source.unit.shape[1] + 6), LEAST_PAIRS)


def _would_fail(source: StandInArchive, x: Array) -> bool:
    """Whether its nearest run has failed. That says nothing of the truth, which is then asked."""
    if not source.failures:
        return False
    finished = np.array(source.finished)
    return not source.is_good(finished[((source.unit[finished] - x) ** 2).sum(axis=1).argmin()])
