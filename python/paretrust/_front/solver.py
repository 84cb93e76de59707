"""The solver behind `pareto_front` and `FrontSearch`: it chooses a search, and makes a `Front`."""

import contextlib
import math
from dataclasses import replace
from typing import Literal, get_args

import numpy as np

from paretrust._checks import check_choice
from paretrust._front.alternation import MANY_VARIABLES, Alternation
from paretrust._front.bayesian.search import BayesianSearch
from paretrust._front.continuation.parameters import ContinuationParameters
from paretrust._front.continuation.search import Continuation
from paretrust._front.report import report
from paretrust._limits import check_count
from paretrust._problem.problem import Problem
from paretrust._record.archive import Archive
from paretrust._record.protocol import Search, Termination
from paretrust._record.status import Status
from paretrust._results.front import Front
from paretrust._settings.options import Options
from paretrust._settings.tuning import TunedOptions
from paretrust._types import Array, Indices
from paretrust._variables.mixed import MixedSpace

FrontMethod = Literal["auto", "bayesian", "continuation"]

MAX_BAYESIAN_VARIABLES = 500


class FrontSolver:
    """Gives the searches for a front the interface that the gate expects of a solver."""

    def __init__(
        self, problem: Problem, archive: Archive, options: Options, seed: int, method: FrontMethod
    ) -> None:
        self._problem, self._archive, self._options = problem, archive, options
        check_choice("method", method, get_args(FrontMethod))
        n, discrete = problem.space.n, isinstance(problem.space, MixedSpace)
        if discrete and method == "continuation":
            raise ValueError(
                'method = "continuation" needs continuous variables, but some have levels, steps, '
                'conditions or an AtMost. Fix those at one value, or use method = "auto".'
            )
        if discrete or method == "bayesian":
            kind = "with discrete variables" if discrete else 'by method = "bayesian"'
            check_count(f"free variables for a front {kind}", n, MAX_BAYESIAN_VARIABLES)
        changes = options.continuation if isinstance(options, TunedOptions) else {}
        self._parameters = replace(ContinuationParameters(), **changes)
        self._bayesian: BayesianSearch | None = None
        if n == 0 or (method != "continuation" and n <= MAX_BAYESIAN_VARIABLES):
            self._bayesian = BayesianSearch(problem, archive, options, seed)
        if self._bayesian is None and problem.stand_ins:
            archive.notes.append("The continuation does not use stand-ins, so none was run.")
        suits = (n >= MANY_VARIABLES or (problem.has_gradients and n > 0)) and not (
            discrete or problem.noisy or problem.stand_ins
        )
        self._alternates = method == "auto" and suits
        self._continuation: Continuation | None = None
        # Beside the Bayesian search alone, it only reports the criticality from given gradients.
        reports = problem.has_gradients and not discrete and n > 0
        if self._alternates or self._bayesian is None or reports:
            self._continuation = Continuation(problem, archive, options, self._parameters, seed)

    @property
    def nit(self) -> int:
        return sum(search.nit for search in (self._bayesian, self._continuation) if search)

    def run(self) -> Search[Status]:
        bayesian, continuation = self._bayesian, self._continuation
        if bayesian and continuation and self._alternates:
            opening = self._parameters.opening
            return Alternation(self._problem, self._archive, bayesian, continuation, opening).run()
        search = bayesian or continuation
        assert search is not None
        return search.run()

    def current(self) -> Indices:
        if self._bayesian:
            return self._bayesian.front.rows
        assert self._continuation is not None
        return self._continuation.current()

    def headline(self) -> tuple[str, float]:
        return "front", len(self.current())

    def result(self, summary: Termination) -> Front:
        noise = self._bayesian.evident_noise() if self._bayesian else 0.0
        uses_model = self._continuation is not None and self._continuation.uses_model
        front = report(summary, self.nit, self._problem, self._options, noise, uses_model)
        return replace(front, _omegas=np.array([self._criticality(x) for x in front.x]))

    def _criticality(self, x: Array) -> float:
        # A cheap function that ended the run may raise again, but the result matters more.
        with contextlib.suppress(Exception):
            if self._continuation and (row := self._archive.find(x)) is not None:
                return self._continuation.criticality(row)
        return math.nan
