"""A sampler for Optuna."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._checks import check_integer
from paretrust._extras import require

if not TYPE_CHECKING:
    require("optuna", "optuna")

from optuna import Study
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler, TPESampler
from optuna.samplers._base import _process_constraints_after_trial
from optuna.trial import FrozenTrial, TrialState

from paretrust.integrations._distributions import is_searchable
from paretrust.integrations._study import (
    StudyProblem,
    StudyReader,
    StudySearch,
    queued_values,
)

__all__ = ["ParetrustSampler"]


class ParetrustSampler(BaseSampler):
    """Drives an Optuna study with the search of `paretrust.pareto_front`.

    It searches floats, integers and categories, with their ``log`` and ``step``, also those that
    exist only at some values of a category or of a small integer. It heeds
    ``trial.set_constraint``. A parameter is random until a completed trial has revealed it.
    Failed and pruned trials are steered away from. All
    it knows comes from the study's trials, so it learns from enqueued, added and reloaded ones,
    and keeps clear of those that other processes are running.

    Parameters
    ----------
    seed
        Makes a serial study repeatable. The default is a fresh seed.
    fallback
        Samples the parameters whose presence or range depends on anything else, with one warning.
        The default is Optuna's ``TPESampler``.
    constraints_func
        As in Optuna's own samplers: takes a trial, and returns values that must be ≤ 0.
    """

    def __init__(
        self,
        *,
        seed: int | None = None,
        fallback: BaseSampler | None = None,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        if constraints_func is not None and not callable(constraints_func):
            raise TypeError(f"constraints_func = {constraints_func!r} must be callable.")
        if fallback is not None and not isinstance(fallback, BaseSampler):
            raise TypeError(f"fallback = {fallback!r} must be an Optuna sampler.")
        rng = np.random.default_rng(None if seed is None else check_integer("seed", seed, 0))
        self._seed = int(rng.integers(2**31))
        self._fallback = fallback or TPESampler(seed=self._seed)
        self._reader: StudyReader | None = None
        self._searches: list[StudySearch] = []
        self._constraints_func = constraints_func
        self._warned = False
        self._lock = threading.Lock()

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the searches: the study's trials rebuild them."""
        return {**self.__dict__, "_reader": None, "_searches": [], "_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore a pickled sampler."""
        self._constraints_func, self._searches = None, []  # An older pickle has neither.
        self.__dict__.update(state, _lock=threading.Lock())

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return the parameters that the search chooses together."""
        with self._lock:
            return dict(self._problem(study, trial).space)

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Tell the search of the trials that have finished, and ask it for the next point."""
        if not search_space:
            return {}
        with self._lock:
            trials, queued = study.get_trials(deepcopy=False), queued_values(trial)
            problem = self._free_problem(study, trial, search_space)
            # Once a trial has run with the enqueued values, the other parameters get a search of
            # their own, in which those values are fixed.
            narrowed = problem.holding(queued)
            if any(t.state == TrialState.COMPLETE and narrowed.covers(t) for t in trials):
                problem = narrowed
            if not problem.space:
                return {}
            # The search leaves the list while it works, so that one which Ctrl-C stops halfway is
            # never used again. One other search is kept, for studies that alternate between two.
            search = next((s for s in self._searches if s.problem == problem), None)
            self._searches = [s for s in self._searches if s is not search][-1:]
            if search is None or not search.learn(trials):
                search = StudySearch(problem, self._seed_for(trial))
                search.learn(trials)
            proposal = search.propose(study, trial)
            self._searches.append(search)
        return {name: value for name, value in proposal.items() if name in search_space}

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Sample a parameter that the search did not choose."""
        with self._lock:
            self._problem(study, trial)
            searchable = self._reader is not None and not self._reader.is_unexplained(param_name)
        if is_searchable(param_distribution) and searchable:
            sampler: BaseSampler = RandomSampler(self._seed_for(trial, len(trial.params)))
        else:
            self._warn_once(param_name)
            sampler = self._fallback
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        """Pass the event on to the fallback."""
        self._fallback.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        """Pass the event on to the fallback, and store the constraints as Optuna's samplers do."""
        self._fallback.after_trial(study, trial, state, values)
        if self._constraints_func is not None:
            _process_constraints_after_trial(self._constraints_func, study, trial, state)

    def reseed_rng(self) -> None:
        """Reseed the fallback. Threads share one search, which keeps their points apart."""
        self._fallback.reseed_rng()

    def _problem(self, study: Study, trial: FrozenTrial) -> StudyProblem:
        reader = self._reader
        # A trial's number comes twice only if the sampler has moved on to another study.
        if reader is None or reader.name != study.study_name or trial.number in reader.completed:
            reader = self._reader = StudyReader(study)
            self._searches = []
        return reader.problem(study)

    def _free_problem(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> StudyProblem:
        """A wrapper such as `PartialFixedSampler` takes the parameters that it fixes out."""
        problem = self._problem(study, trial)
        assert self._reader is not None
        latest = self._reader.latest
        return problem.holding({name: latest[name] for name in problem.space.keys() - search_space})

    def _seed_for(self, trial: FrozenTrial, *more: int) -> int:
        """With the trial's number in it, processes that share a seed still try different points."""
        return int(np.random.SeedSequence([self._seed, trial.number, *more]).generate_state(1)[0])

    def _warn_once(self, name: str) -> None:
        with self._lock:
            warned, self._warned = self._warned, True
        if not warned:
            warnings.warn(
                f"ParetrustSampler found no rule for when {name!r} exists and which range it has. "
                f"It, and any other such parameter, is left to {self._fallback}; its effect looks "
                "like noise to the search.",
                stacklevel=2,
            )
