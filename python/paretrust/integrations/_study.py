"""Translates between an Optuna study's trials and a `FrontSearch`."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from paretrust import Expensive, FrontSearch
from paretrust._types import Array
from paretrust.integrations._distributions import is_searchable, number_of, variable_of

_MOST_RANGES = 3
"""A range that changes this seldom was edited between runs. Any more, and it is a dynamic one."""


@dataclass(frozen=True)
class Shape:
    """The problem that a study poses. A search lasts for as long as this stays the same."""

    space: dict[str, BaseDistribution]
    maximize: tuple[bool, ...]
    constraints: tuple[str, ...]
    held: dict[str, Any] = field(default_factory=dict)
    """Parameters that something else fixes. Trials with other values there teach nothing."""

    def holding(self, values: Mapping[str, float]) -> "Shape":
        free = {name: kind for name, kind in self.space.items() if name not in values}
        held = {name: value for name, value in values.items() if name in self.space}
        return replace(self, space=free, held=self.held | held)

    def covers(self, trial: FrozenTrial) -> bool:
        return all(trial.params.get(name, value) == value for name, value in self.held.items())


class StudyReader:
    """Finds the parameters and constraints that all completed trials share, reading each once."""

    def __init__(self, study: Study) -> None:
        self.name = study.study_name
        self.completed: set[int] = set()
        self._maximize = tuple(d == StudyDirection.MAXIMIZE for d in study.directions)
        self._ranges: dict[str, list[BaseDistribution]] = {}
        self._constraints: set[str] = set()
        self.latest: dict[str, Any] = {}
        """The value that a sampler gave each parameter most recently."""

    def shape(self, study: Study) -> Shape:
        for trial in study.get_trials(deepcopy=False, states=[TrialState.COMPLETE]):
            if trial.number not in self.completed:
                self._read(trial)
        space = {name: ranges[-1] for name, ranges in sorted(self._ranges.items())}
        return Shape(space, self._maximize, tuple(sorted(self._constraints)))

    def _read(self, trial: FrozenTrial) -> None:
        if not self.completed:
            self._ranges = {name: [] for name in trial.distributions}
        self.completed.add(trial.number)
        self._constraints.update(_constraints_of(trial))
        queued = queued_values(trial)
        drawn = {name: value for name, value in trial.params.items() if name not in queued}
        self.latest = trial.params | self.latest | drawn
        for name, ranges in list(self._ranges.items()):
            distribution = trial.distributions.get(name)
            usable = False
            if distribution is not None and is_searchable(distribution):
                ranges += [distribution] * (ranges[-1:] != [distribution])
                usable = len(ranges) <= _MOST_RANGES
            if not usable:
                del self._ranges[name]


class StudySearch:
    """A `FrontSearch` that proposes parameters and learns from trials."""

    def __init__(self, shape: Shape, seed: int) -> None:
        self.shape = shape
        box = [variable_of(distribution) for distribution in shape.space.values()]
        values = Expensive(None, maximize=shape.maximize, constraints=len(shape.constraints))
        self._search = FrontSearch(values, bounds=box, seed=seed, max_evals=10**9, progress=False)
        self._asked: dict[int, Array] = {}
        self._unused: deque[Array] = deque()
        self._learnt: set[int] = set()
        self._failed: set[tuple[object, ...]] = set()

    def propose(self, number: int, *, overridden: bool) -> dict[str, Any]:
        """The parameters for a trial; none while the search must wait for running ones.

        A trial that is partly `overridden` would leave a waiting point unused once more.
        """
        while self._unused and not (self._search.pending == self._unused[0]).all(axis=1).any():
            self._unused.popleft()
        points = [self._unused.popleft()] if self._unused and not overridden else self._search.ask()
        if not len(points):
            return {}
        self._asked[number] = points[0]
        return self._parameters(points[0])

    def learn(self, trials: Iterable[FrozenTrial]) -> bool:
        """False if a point that it knows as a failure has worked since: that needs a new search."""
        new = [t for t in trials if t.number not in self._learnt and t.state.is_finished()]
        worked = {self._key(trial) for trial in new if self._has_worked(trial)}
        if worked & self._failed:
            return False
        for trial in new:
            self._learnt.add(trial.number)
            x, failed = self._point_of(trial), not self._has_worked(trial)
            if x is None or (failed and self._key(trial) in worked):
                continue
            with suppress(ValueError):  # A point that came before keeps its first result.
                self._search.tell(x, self._values_of(trial))
                if failed:
                    self._failed.add(self._key(trial))
        return True

    def _key(self, trial: FrozenTrial) -> tuple[object, ...]:
        names = (*self.shape.space, *sorted(self.shape.held))
        return tuple(repr(trial.params.get(name)) for name in names)  # A choice may be a list.

    def _has_worked(self, trial: FrozenTrial) -> bool:
        values = self._values_of(trial)
        return values is not None and all(map(math.isfinite, values))

    def _point_of(self, trial: FrozenTrial) -> Array | None:
        """Where the trial really ran, or None if that is not a point of our box."""
        asked = self._asked.pop(trial.number, None)
        if not self.shape.covers(trial):
            self._unused.extend([] if asked is None else [asked])
            return None
        if asked is not None:
            # A trial that failed early may not have drawn all of its parameters.
            proposed = self._parameters(asked)
            if all(trial.params.get(name, value) == value for name, value in proposed.items()):
                return asked
            self._unused.append(asked)  # Enqueued values overrode it; the search still awaits it.
        space = self.shape.space
        x = [number_of(d, trial.params[n]) if n in trial.params else None for n, d in space.items()]
        return None if None in x else np.array(x, dtype=float)

    def _values_of(self, trial: FrozenTrial) -> list[float] | None:
        """A pruned trial's last report is no final value, so it counts as a failure."""
        if trial.state != TrialState.COMPLETE:
            return None
        constraints = _constraints_of(trial)
        # To Optuna, a constraint that a trial does not set is met.
        return [*trial.values, *(constraints.get(name, 0.0) for name in self.shape.constraints)]

    def _parameters(self, x: Array) -> dict[str, Any]:
        pairs = zip(self.shape.space.items(), x.tolist(), strict=True)
        return {name: kind.to_external_repr(value) for (name, kind), value in pairs}


def queued_values(trial: FrozenTrial) -> Mapping[str, float]:
    """What `enqueue_trial` fixed."""
    values: Mapping[str, float] = trial.system_attrs.get("fixed_params", {})
    return values


def _constraints_of(trial: Any) -> Mapping[str, float]:
    if hasattr(trial, "constraints"):
        return dict(trial.constraints)
    # Before version 5, Optuna keeps only what a sampler's `constraints_func` returned.
    return {str(i): value for i, value in enumerate(trial.system_attrs.get("constraints") or ())}
