"""Hands out a batch whose designs have values in common.

A fresh search of the front chooses them, on a copy of all runs, in a space that holds those values.
They then join the study as pending runs that its own solver did not ask for. That solver is left as
it was, so a journal replays without knowing how they were chosen.
"""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from paretrust._checks import shown, warn
from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._front.bayesian.search import BayesianSearch
from paretrust._problem.problem import Problem
from paretrust._problem.reference import ReferencePoint
from paretrust._record.evaluation import Run
from paretrust._record.ranking import best_known
from paretrust._run.gate import Gate
from paretrust._run.session import Session, Ticket
from paretrust._settings.options import Options
from paretrust._settings.tuning import tuned
from paretrust._types import Array
from paretrust._variables.batch import read_fixed, read_shared
from paretrust._variables.branched import BranchedSpace
from paretrust._variables.shared import SharedChoice

MOST_VOTERS = 12
"""A shared value is judged on a free batch of at most so many designs."""


class Batches:
    def __init__(self, session: Session[Any], options: Options | None, seed: int) -> None:
        self._session, self._gate = session, session.gate
        self._options = replace(options or Options(), max_iterations=None)
        self._parameters = tuned(FrontParameters(), self._options)
        # It depends only on what a journal holds, so a copy of the search makes the same batch.
        entropy = [seed, session.revisions, self._gate.archive.last_number]
        self._seed = int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def ask(self, count: int, fixed: object, shared: object) -> list[Ticket]:
        bounds = self._gate.problem.space.bounds
        values = read_fixed(bounds, fixed)
        common = read_shared(bounds, shared, values)
        if not (values or common):
            return self._session.ask(count)
        planner = self._planner(values)  # It refuses values that no design can have.
        if self._session._status is not None or self._gate.spent:
            return []
        if not self._gate.stand_ins:
            count = min(count, self._gate.budget - self._gate.nfev - len(self._gate.out))
        if common and (free := planner.ask(min(count, MOST_VOTERS))):
            voters = np.array([gate.design(run) for gate, run in free])
            tried = np.array([run.x for run in self._gate.runs()]).reshape(-1, len(bounds.names))
            choice = SharedChoice(self._space.branches, self._gains, self._parameters.shared_step)
            values |= choice.values(common, voters, tried)
            planner = self._planner(values)
        if len(planned := planner.ask(count)) < count:
            levels = bounds.levels(self._space.branches.example)
            warn(
                f"Only {len(planned)} of {count} designs were found with "
                f"{shown({bounds.names[i]: levels[i] for i in values})}. {self._search.why_none()}"
            )
        joined = (self._joined(source.name, source.design(run)) for source, run in planned)
        return [ticket for ticket in joined if ticket is not None]

    def _gains(self, designs: Array) -> Array:
        points = self._space.to_unit(designs)
        return np.asarray(self._search.gains(points, self._parameters.shared_exploration))

    def _planner(self, values: Mapping[int, float]) -> Session[Any]:
        gate, scratch = self._gate, Gate(self._holding(values), 2**62)
        for old, new in zip((gate, *gate.stand_ins), (scratch, *scratch.stand_ins), strict=True):
            for run in old.runs():
                new.adopt(run)
        self._search: Any = _Planner(scratch.problem, scratch.archive, self._options, self._seed)
        return Session(scratch, lambda *_: self._search, None)

    def _holding(self, values: Mapping[int, float]) -> Problem:
        """The problem in a finite box, in which every new design has these values."""
        problem, archive = self._gate.problem, self._gate.archive
        bounds, sizes = problem.space.bounds, problem.space.sizes
        known = np.vstack(
            [problem.space.to_user(problem.space.interior), problem.starts, archive.x]
        )
        if problem.linear is None and len(known) > 1:  # Any of them then shows where to look.
            known = known[1:]
        low, high = known.min(axis=0), known.max(axis=0)
        for i, value in values.items():
            low[i], high[i] = min(low[i], value), max(high[i], value)
        bounds = replace(
            bounds,
            lower=np.where(np.isfinite(bounds.lower), bounds.lower, low - sizes),
            upper=np.where(np.isfinite(bounds.upper), bounds.upper, high + sizes),
        )
        space = self._space = BranchedSpace(bounds, problem.starts, problem.linear, values)
        starts = problem.starts[
            (problem.starts[:, list(values)] == list(values.values())).all(axis=1)
        ]
        part, good = copy.copy(problem), np.flatnonzero(archive.good)
        if not problem.whole_front:
            starts = space.branches.nearest(problem.starts[: not len(good)])
            if len(good) and problem.reference() is None:
                # Like the descent, the batch seeks designs that beat the best one so far.
                best = archive.user_values(best_known(archive, int(good[0]), good))
                vars(part)["_reference"] = ReferencePoint(best[: archive.layout.k])
        vars(part).update(space=space, starts=starts)
        return part

    def _joined(self, source: str, x: Array) -> Ticket | None:
        """A pending run of the study at `x`; None once the budget is spent."""
        if self._gate.spent:
            return None
        gate = next(gate for gate in self._gate.paid if gate.name == source)
        row = gate.archive.find(x)
        for run in [] if row is None else gate.archive.runs_of(row):
            if run in gate.queue:  # The study's own solver had planned the same design.
                gate.hand_out(run)
                return gate, run
        return gate, gate.adopt(Run(0, x.copy(), charged=True))


class _Planner(BayesianSearch):
    def headline(self) -> tuple[str, float]:
        return "front", 0.0
