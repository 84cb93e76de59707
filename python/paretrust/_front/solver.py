"""The solver behind `pareto_front` and `FrontSearch`."""

from paretrust._front.bayesian.search import BayesianSearch
from paretrust._front.report import report
from paretrust._limits import check_count
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search, Termination
from paretrust._record.status import Status
from paretrust._results.front import Front
from paretrust._settings.options import Options
from paretrust._types import Indices

MAX_FRONT_VARIABLES = 500


class FrontSolver:
    """Gives a search for the front the interface that the gate expects of a solver."""

    def __init__(self, problem: Problem, archive: Archive, options: Options, seed: int) -> None:
        n = problem.space.n
        check_count("free variables for a search of the whole front", n, MAX_FRONT_VARIABLES)
        self._problem, self._options = problem, options
        self._search = BayesianSearch(problem, archive, options, seed)

    @property
    def nit(self) -> int:
        return self._search.nit

    def run(self) -> Search[Status]:
        return self._search.run()

    def current(self) -> Indices:
        return self._search.front.rows

    def headline(self) -> tuple[str, float]:
        return "front", len(self.current())

    def result(self, summary: Termination) -> Front:
        noise = self._search.evident_noise()
        return report(summary, self.nit, self._problem, self._options, noise)
