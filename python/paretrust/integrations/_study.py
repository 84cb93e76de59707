"""Translates between an Optuna study's trials and a `FrontSearch`."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeGuard

import numpy as np
from optuna import Study
from optuna.distributions import BaseDistribution, FloatDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from paretrust import Expensive, FrontSearch
from paretrust._types import Array

_MOST_RANGES = 3
"""A range that changes this seldom was edited between runs. Any more, and it is a dynamic one."""


def is_continuous(distribution: BaseDistribution) -> TypeGuard[FloatDistribution]:
    if not isinstance(distribution, FloatDistribution):
        return False
    return distribution.step is None and not distribution.single()


@dataclass(frozen=True)
class Shape:
    """The problem that a study poses. A search lasts for as long as this stays the same."""

    space: dict[str, FloatDistribution]
    maximize: tuple[bool, ...]
    constraints: tuple[str, ...]


class StudyReader:
    """Finds the parameters and constraints that all completed trials share, reading each once."""

    def __init__(self, study: Study) -> None:
        self.name = study.study_name
        self.completed: set[int] = set()
        self._maximize = tuple(d == StudyDirection.MAXIMIZE for d in study.directions)
        self._ranges: dict[str, list[FloatDistribution]] = {}
        self._constraints: set[str] = set()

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
        for name, ranges in list(self._ranges.items()):
            distribution = trial.distributions.get(name)
            usable = False
            if distribution is not None and is_continuous(distribution):
                ranges += [distribution] * (ranges[-1:] != [distribution])
                usable = len(ranges) <= _MOST_RANGES
            if not usable:
                del self._ranges[name]


class StudySearch:
    """A `FrontSearch` that proposes parameters and learns from trials."""

    def __init__(self, shape: Shape, seed: int) -> None:
        self.shape = shape
        ranges = shape.space.values()
        box = np.array([[_scaled(d, d.low), _scaled(d, d.high)] for d in ranges])
        values = Expensive(None, maximize=shape.maximize, constraints=len(shape.constraints))
        self._search = FrontSearch(values, bounds=box, seed=seed, max_evals=10**9, progress=False)
        self._asked: dict[int, Array] = {}
        self._unused: deque[Array] = deque()
        self._learnt: set[int] = set()

    def propose(self, number: int) -> dict[str, float]:
        """The parameters for a trial; none while the search must wait for running ones."""
        while self._unused and not (self._search.pending == self._unused[0]).all(axis=1).any():
            self._unused.popleft()
        points = [self._unused.popleft()] if self._unused else self._search.ask()
        if not len(points):
            return {}
        self._asked[number] = points[0]
        return self._parameters(points[0])

    def learn(self, trials: Iterable[FrozenTrial]) -> None:
        for trial in trials:
            if trial.number not in self._learnt and trial.state.is_finished():
                self._learnt.add(trial.number)
                x = self._point_of(trial)
                if x is not None:
                    with suppress(ValueError):  # A point that came before keeps its first result.
                        self._search.tell(x, self._values_of(trial))

    def _point_of(self, trial: FrozenTrial) -> Array | None:
        """Where the trial really ran, or None if that is not a point of our box."""
        asked = self._asked.pop(trial.number, None)
        if asked is not None:
            # A trial that failed early may not have drawn all of its parameters.
            proposed = self._parameters(asked)
            if all(trial.params.get(name, value) == value for name, value in proposed.items()):
                return asked
            self._unused.append(asked)  # Enqueued values overrode it; the search still awaits it.
        x = []
        for name, distribution in self.shape.space.items():
            value = trial.params.get(name)
            if (
                not isinstance(value, int | float)
                or not distribution.low <= value <= distribution.high
            ):
                return None
            x.append(_scaled(distribution, value))
        return np.array(x)

    def _values_of(self, trial: FrozenTrial) -> list[float] | None:
        """A pruned trial's last report is no final value, so it counts as a failure."""
        if trial.state != TrialState.COMPLETE:
            return None
        constraints = _constraints_of(trial)
        # To Optuna, a constraint that a trial does not set is met.
        return [*trial.values, *(constraints.get(name, 0.0) for name in self.shape.constraints)]

    def _parameters(self, x: Array) -> dict[str, float]:
        pairs = zip(self.shape.space.items(), x.tolist(), strict=True)
        return {name: _unscaled(distribution, value) for (name, distribution), value in pairs}


def _scaled(distribution: FloatDistribution, value: float) -> float:
    return math.log(value) if distribution.log else float(value)


def _unscaled(distribution: FloatDistribution, value: float) -> float:
    """Optuna drops a proposal that a rounding error has put outside the range."""
    return min(
        max(math.exp(value) if distribution.log else value, distribution.low), distribution.high
    )


def _constraints_of(trial: Any) -> Mapping[str, float]:
    return getattr(trial, "constraints", {})  # Older versions of Optuna have none.
