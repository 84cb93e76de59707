"""Translates between an Optuna study's trials and a `FrontSearch`."""

import itertools
import json
import math
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from paretrust import Choice, Expensive, FrontSearch
from paretrust._record.evaluation import Run
from paretrust._types import Array
from paretrust._variables.kinds import Variable
from paretrust.integrations._conditions import Dependence, explains, infer_dependences, number_in
from paretrust.integrations._distributions import is_searchable, variable_of

_MOST_RANGES = 3
"""A parameter with up to this many ranges is taken to have been edited between runs, and its latest
range is searched. With more, its range is taken to depend on other parameters."""
_PROPOSAL_KEY = "paretrust:proposal:{}"
_MOST_CHARACTERS = 1000
"""Older SQL storages hold 2,048 characters per attribute, and JSON's escapes may double a text."""
_MOST_COLLISIONS = 10
"""How often a trial gives its design up to another process, before it is sampled at random."""


@dataclass(frozen=True)
class StudyProblem:
    """The problem that a study poses. A search lasts for as long as this stays the same."""

    space: dict[str, BaseDistribution]
    maximize: tuple[bool, ...]
    constraints: tuple[str, ...]
    held: dict[str, Any] = field(default_factory=dict)
    """The parameters that the user has fixed. The search ignores trials with other values there."""
    when: dict[str, Dependence] = field(default_factory=dict)
    """The conditional parameters, each after its parent."""

    def holding(self, values: Mapping[str, float]) -> "StudyProblem":
        """A parameter that these values rule out leaves the space too."""
        gone = set(values)
        for name, (parent, numbers) in self.when.items():
            if parent in gone and number_in(self.space, values, parent) not in numbers:
                gone.add(name)
        free = {name: kind for name, kind in self.space.items() if name not in gone}
        held = {name: value for name, value in values.items() if name in self.space}
        when = {name: rule for name, rule in self.when.items() if not {name, rule.parent} & gone}
        return replace(self, space=free, held=self.held | held, when=when)

    def variables(self) -> list[Variable]:
        names, found = list(self.space), []
        parents = {rule.parent for rule in self.when.values()}
        for name, kind in self.space.items():
            variable = variable_of(kind)
            if name in parents and isinstance(kind, IntDistribution):
                variable = Choice(range(kind.low, kind.high + 1, kind.step))
            if rule := self.when.get(name):
                when = {f"x{names.index(rule.parent)}": sorted(rule.numbers)}
                variable = replace(variable, when=when)
            found.append(variable)
        return found

    def covers(self, trial: FrozenTrial) -> bool:
        return all(trial.params.get(name, value) == value for name, value in self.held.items())


class StudyReader:
    """Finds the parameters, conditions and constraints of the completed trials, each read once."""

    def __init__(self, study: Study) -> None:
        self.name = study.study_name
        self.completed: set[int] = set()
        self._maximize = tuple(d == StudyDirection.MAXIMIZE for d in study.directions)
        self._ranges: dict[str, list[BaseDistribution]] = {}
        self._unusable: set[str] = set()
        self._trials: list[Mapping[str, Any]] = []
        self._explained: dict[str, Dependence | None] = {}
        self._constraints: set[str] = set()
        self.latest: dict[str, Any] = {}
        """The value that a sampler gave each parameter most recently."""

    def problem(self, study: Study) -> StudyProblem:
        outdated = False
        for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
            if trial.number not in self.completed:
                before = self._space()
                self._read(trial)
                outdated = outdated or before != self._space()
                outdated = outdated or not explains(self._explained, before, trial.params)
        if outdated:
            self._explained = infer_dependences(self._space(), self._trials)
        space = {name: self._ranges[name][-1] for name in sorted(self._explained)}
        when = {name: rule for name, rule in self._explained.items() if rule}
        return StudyProblem(space, self._maximize, tuple(sorted(self._constraints)), when=when)

    def is_unexplained(self, name: str) -> bool:
        """Whether trials had this parameter, and no rule was found for when and in what range."""
        return name in self._unusable or (name in self._ranges and name not in self._explained)

    def _space(self) -> dict[str, BaseDistribution]:
        return {name: ranges[-1] for name, ranges in self._ranges.items()}

    def _read(self, trial: FrozenTrial) -> None:
        self._trials.append(trial.params)
        self.completed.add(trial.number)
        self._constraints.update(_constraints_of(trial))
        queued = queued_values(trial)
        drawn = {name: value for name, value in trial.params.items() if name not in queued}
        self.latest = trial.params | self.latest | drawn
        for name, distribution in trial.distributions.items():
            if name in self._unusable:
                continue
            ranges = self._ranges.setdefault(name, [])
            if ranges[-1:] != [distribution]:
                ranges.append(distribution)
                if len(ranges) > _MOST_RANGES or not is_searchable(distribution):
                    del self._ranges[name]
                    self._unusable.add(name)


class StudySearch:
    """A `FrontSearch` that proposes parameters and learns from trials."""

    def __init__(self, problem: StudyProblem, seed: int) -> None:
        self.problem = problem
        box = problem.variables()
        values = Expensive(None, maximize=problem.maximize, constraints=len(problem.constraints))
        self._search = FrontSearch(values, bounds=box, seed=seed, max_evals=10**9, progress=False)
        self._bounds = self._search._session.gate.problem.space.bounds
        self._asked: dict[int, Array] = {}
        """The design of each running trial, by its number, whichever sampler chose it."""
        self._unused: deque[Array] = deque()
        """Pending designs whose trials ran with other values. Later trials get them."""
        self._learnt: set[int] = set()
        self._failed: set[tuple[object, ...]] = set()

    def propose(self, study: Study, trial: FrozenTrial) -> dict[str, Any]:
        """The parameters for a trial. There are none while the search must wait for running ones.

        Processes that know the same trials tend to choose the same design. So each publishes its
        choice and then reads the others', and chooses again if its design is taken.
        """
        # Enqueued values would override a part of an unused design, and leave it unused again.
        reuse = not self.problem.space.keys() & queued_values(trial)
        for _ in range(_MOST_COLLISIONS):
            if (x := self._next_design(reuse=reuse)) is None:
                break
            _publish(study, trial, dict(zip(self.problem.space, x.tolist(), strict=True)))
            for other in study.get_trials(deepcopy=False):
                if other.number != trial.number and other.number not in self._learnt:
                    self._follow(other)
            if not self._is_taken(x):
                self._asked[trial.number] = x
                return self._parameters(x)
            _publish(study, trial, {})
        return {}

    def learn(self, trials: Sequence[FrozenTrial]) -> bool:
        """Tell the search of the finished trials, and make the running ones pending.

        Return False if a design that failed has worked since, for which a new search is needed.
        """
        new = [t for t in trials if t.number not in self._learnt and t.state.is_finished()]
        worked = {self._key(trial) for trial in new if self._has_worked(trial)}
        if worked & self._failed:
            return False
        for trial in new:
            self._learnt.add(trial.number)
            x, failed = self._point_of(trial), not self._has_worked(trial)
            if x is None or (failed and self._key(trial) in worked):
                continue
            with suppress(ValueError):  # A design that is run twice keeps its first result.
                self._search.tell(x, self._values_of(trial))
                if failed:
                    self._failed.add(self._key(trial))
        for trial in trials:
            if trial.state == TrialState.RUNNING:
                self._follow(trial)
        return True

    def _next_design(self, *, reuse: bool) -> Array | None:
        while reuse and self._unused:
            x = self._unused.popleft()
            if (self._search.pending == x).all(axis=1).any() and not self._is_taken(x):
                return x
        return next(iter(self._search.ask()), None)

    def _is_taken(self, x: Array) -> bool:
        return any(np.array_equal(x, other) for other in self._asked.values())

    def _follow(self, trial: FrozenTrial) -> None:
        """Make the design of a trial pending, as far as its parameters and proposal show it."""
        space, proposal = self.problem.space, _proposal_of(trial)
        values = {n: space[n].to_external_repr(proposal[n]) for n in space.keys() & proposal}
        x = self._design_of({**values, **queued_values(trial), **trial.params})
        x = x if self.problem.covers(trial) else None
        before = self._asked.pop(trial.number, None)
        if before is not None and (x is None or not np.array_equal(x, before)):
            self._unused.append(before)
        if x is None:
            return
        self._asked[trial.number] = x
        session = self._search._session
        gate, row = session.gate, session.gate.archive.find(x)
        if row is None:
            session.save([(gate, gate.adopt(Run(0, x)))])
        elif (run := gate.archive.runs_of(row)[0]) in gate.queue:
            gate.hand_out(run)
            session.save([(gate, run)])

    def _design_of(self, values: Mapping[str, Any]) -> Array | None:
        """None if a parameter that exists there is missing, or lies outside its range."""
        space = self.problem.space
        x = np.array([number_in(space, values, name) for name in space], dtype=float)
        x = self._bounds.tidied(x)
        return None if np.isnan(x).any() else x

    def _key(self, trial: FrozenTrial) -> tuple[object, ...]:
        names = (*self.problem.space, *sorted(self.problem.held))
        return tuple(repr(trial.params.get(name)) for name in names)  # A choice may be a list.

    def _has_worked(self, trial: FrozenTrial) -> bool:
        values = self._values_of(trial)
        return values is not None and all(map(math.isfinite, values))

    def _point_of(self, trial: FrozenTrial) -> Array | None:
        """Where the trial really ran, or None if that is outside the space that is searched."""
        asked = self._asked.pop(trial.number, None)
        if not self.problem.covers(trial):
            self._unused.extend([] if asked is None else [asked])
            return None
        if asked is not None:
            # A trial that failed early may not have drawn all of its parameters.
            proposed = self._parameters(asked)
            if all(trial.params.get(name, value) == value for name, value in proposed.items()):
                return asked
            self._unused.append(asked)  # Enqueued values overrode it; the search still awaits it.
        return self._design_of(trial.params)

    def _values_of(self, trial: FrozenTrial) -> list[float] | None:
        """A pruned trial's last report is no final value, so it counts as a failure."""
        if trial.state != TrialState.COMPLETE:
            return None
        constraints = _constraints_of(trial)
        # To Optuna, a constraint that a trial does not set is met.
        return [*trial.values, *(constraints.get(name, 0.0) for name in self.problem.constraints)]

    def _parameters(self, x: Array) -> dict[str, Any]:
        pairs = zip(self.problem.space.items(), x.tolist(), strict=True)
        active = itertools.compress(pairs, self._bounds.active(x))
        return {name: kind.to_external_repr(value) for (name, kind), value in active}


def _publish(study: Study, trial: FrozenTrial, proposal: Mapping[str, float]) -> None:
    """Store a trial's design at once. Optuna stores a parameter only when it is first used."""
    text = json.dumps(proposal)
    for i, start in enumerate(range(0, len(text), _MOST_CHARACTERS)):
        part = text[start : start + _MOST_CHARACTERS]
        study._storage.set_trial_system_attr(trial._trial_id, _PROPOSAL_KEY.format(i), part)


def _proposal_of(trial: FrozenTrial) -> dict[str, float]:
    parts: list[str] = []
    while part := trial.system_attrs.get(_PROPOSAL_KEY.format(len(parts))):
        parts.append(part)
    try:  # Parts of a longer, earlier proposal may follow it.
        return dict(json.JSONDecoder().raw_decode("".join(parts))[0])
    except ValueError:  # It has none, or not all of its parts are stored yet.
        return {}


def queued_values(trial: FrozenTrial) -> Mapping[str, float]:
    """The parameters that `enqueue_trial` has fixed for this trial."""
    values: Mapping[str, float] = trial.system_attrs.get("fixed_params", {})
    return values


def _constraints_of(trial: Any) -> Mapping[str, float]:
    if hasattr(trial, "constraints"):
        return dict(trial.constraints)
    # Before version 5, Optuna keeps only what a sampler's `constraints_func` returned.
    return {str(i): value for i, value in enumerate(trial.system_attrs.get("constraints") or ())}
