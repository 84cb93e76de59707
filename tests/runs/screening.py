"""A solver whose use of stand-ins is known, so that the tests of their records need no luck."""

import numpy as np

from paretrust._api import pareto_front, search
from paretrust._record.protocol import Evaluate
from paretrust._results.front import front_of


class Screening:
    """Tries four designs on each stand-in, and then the best of them on the truth."""

    nit = 0

    def __init__(self, problem, archive, options, seed, **settings):
        self.archive, self.n, self.rng = archive, problem.space.n, np.random.default_rng(seed)

    def run(self):
        while True:
            points = self.rng.random((4, self.n))
            scores = np.zeros(4)
            for i, own in enumerate(self.archive.stand_ins):
                if own.cost:
                    rows = yield Evaluate(points, source=i)
                    scores += np.nan_to_num(own.values[rows][:, own.columns].sum(axis=1), nan=1e9)
            yield Evaluate(points[[scores.argmin()]])

    def result(self, end):
        return front_of(end.history, status=end.status, message=end.message(), nfev=end.nfev)


def install(setattr=setattr):
    for module in (pareto_front, search):
        setattr(module, "FrontSolver", Screening)
