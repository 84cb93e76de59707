"""The solvers as an OpenMDAO driver."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._api.minimize import minimize
from paretrust._api.pareto_front import pareto_front
from paretrust._extras import require
from paretrust._problem.failure import EvaluationFailed
from paretrust._problem.objectives import Expensive
from paretrust._results.front import Front, front_of
from paretrust._types import Array
from paretrust._variables.kinds import Integer, Real

if TYPE_CHECKING:
    _drivers: Any
    _Driver = Any
else:
    _drivers = require("openmdao.core.driver", "openmdao")
    _Driver = _drivers.Driver

__all__ = ["ParetrustDriver"]

_OPEN_END = 1e30
"""OpenMDAO's stand-in for no bound."""


class ParetrustDriver(_Driver):  # type: ignore[misc]
    """Finds the front of a model's objectives, and leaves the model at its knee.

    A single objective is minimized from the model's present design. No derivatives are used. An
    objective with a negative scale is maximized, and an ``AnalysisError`` is a failed evaluation.

    Parameters
    ----------
    **options
        ``max_evals``, ``seed``, ``journal``, ``reference_point`` and ``progress``, as for
        `pareto_front`; and ``equality_tolerance``, by which an ``equals`` constraint may be missed
        after its scaling.

    Attributes
    ----------
    front : Front or None
        The last run's result: in the units that the driver was given, but unscaled.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for feature in ("gradients", "linear_constraints", "distributed_design_vars"):
            self.supports[feature] = False
        for feature in (
            *("optimization", "multiple_objectives", "integer_design_vars"),
            *("inequality_constraints", "equality_constraints", "two_sided_constraints"),
        ):
            self.supports[feature] = True
        self.supports._read_only = True
        self.front: Front | None = None
        self._variables: dict[str, Any] = {}

    def _declare_options(self) -> None:
        declare = self.options.declare
        declare("max_evals", None, types=int, lower=1, desc="The most runs of the model.")
        declare("seed", 0, types=int, lower=0, desc="Seeds the search.")
        declare("journal", None, types=(str, os.PathLike), desc="A file to save to and resume.")
        declare("reference_point", None, desc="The worst unscaled objectives of interest.")
        declare("progress", None, types=bool, desc="Whether to show a progress bar.")
        declare("equality_tolerance", 1e-3, lower=0.0, desc="For scaled equality constraints.")

    def _get_name(self) -> str:
        return "paretrust"

    def run(self) -> bool:
        """Search, and return whether no feasible design was found."""
        self.result.reset()
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        present = self.get_design_var_values(driver_scaling=False)
        # OpenMDAO gives a discrete variable the size 0.
        self._variables = {
            name: meta | {"size": np.size(present[name])} for name, meta in self._designvars.items()
        }
        goals = dict(_entries(self._objs, "total_scaler", 1.0))
        limits = self._limits(goals)
        bounds, start = self._bounds(present, several=len(goals) > 1)
        limited = np.array([ends != (-np.inf, np.inf) for ends in limits.values()], dtype=bool)
        limits = {name: limits[name] for name, has in zip(limits, limited, strict=True) if has}

        def evaluate(x: Array) -> Array:
            self._run_at(x)
            constraints = _flat(self.get_constraint_values(driver_scaling=False), self._cons)
            objectives = _flat(self.get_objective_values(driver_scaling=False), self._objs)
            return np.concatenate([objectives, constraints[limited]])

        senses = [scale < 0 for scale in goals.values()]
        model = Expensive(evaluate, names=[*goals, *limits], maximize=senses, limits=limits or None)
        passed = ("max_evals", "seed", "journal", "reference_point", "progress")
        settings = {key: self.options[key] for key in passed}
        if len(goals) > 1:
            front = pareto_front(model, bounds=bounds, x0=start, **settings)
        else:
            end = minimize(model, start, bounds=bounds, **settings)
            front = front_of(
                end.history, status=end.status, message=end.message, nfev=end.nfev, nit=end.nit
            )
        self.front = front
        if (chosen := front.knee() if len(front) else front.least_violating) is not None:
            self._run_at(chosen.x)
        return not len(front)

    def _run_at(self, x: Array) -> None:
        ends = np.cumsum([meta["size"] for meta in self._variables.values()])
        for name, values in zip(self._designvars, np.split(x, ends[:-1]), strict=True):
            self._set_design_var(name, values.copy())
        failure = None
        with _drivers.RecordingDebugging(self._get_name(), self.iter_count, self):
            self.iter_count += 1
            try:
                self._run_solve_nonlinear()
            except require("openmdao.core.analysis_error", "openmdao").AnalysisError as error:
                self._problem().model._clear_iprint()
                failure = error
        if failure is not None:
            raise EvaluationFailed(f"AnalysisError: {failure}") from failure

    def _bounds(self, present: Mapping[str, Any], *, several: bool) -> tuple[dict[str, Any], Array]:
        """The variables, and the model's present design within them."""
        variables, bounds = self._variables, dict[str, Any]()
        whole = _flat({name: name in self._designvars_discrete for name in variables}, variables)
        for (name, (low, high)), integer in zip(_intervals(variables).items(), whole, strict=True):
            if (several or integer) and not np.isfinite([low, high]).all():
                raise ValueError(f"The design variable {name!r} needs both lower and upper.")
            bounds[name] = (
                Integer(int(np.ceil(low)), int(high // 1)) if integer else Real(low, high)
            )
        start = _flat(present, variables)
        return bounds, np.clip(start, *np.array([(v.low, v.high) for v in bounds.values()]).T)

    def _limits(self, goals: Mapping[str, float]) -> dict[str, tuple[float, float]]:
        limits = _intervals(self._cons)
        scales = dict(_entries(self._cons, "total_scaler", 1.0))
        for name, target in _entries(self._cons, "equals", np.nan):
            if abs(target) < _OPEN_END:
                slack = self.options["equality_tolerance"] / abs(scales[name])
                limits[name] = (target - slack, target + slack)
        return {f"{name} (limit)" if name in goals else name: v for name, v in limits.items()}


def _entries(metas: Mapping[str, Any], key: str, default: float) -> Iterator[tuple[str, float]]:
    """One setting of each entry of each array, under a name such as ``z[1]``."""
    for name, meta in metas.items():
        given, size = meta.get(key), meta["size"]
        values = np.broadcast_to(np.ravel(default if given is None else given), size)
        yield from ((f"{name}[{i}]" if size > 1 else name, float(v)) for i, v in enumerate(values))


def _intervals(metas: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    ends = zip(_entries(metas, "lower", -np.inf), _entries(metas, "upper", np.inf), strict=True)
    return {
        name: (low if low > -_OPEN_END else -np.inf, high if high < _OPEN_END else np.inf)
        for (name, low), (_, high) in ends
    }


def _flat(values: Mapping[str, Any], metas: Mapping[str, Any]) -> Array:
    parts = (np.broadcast_to(np.ravel(values[name]), meta["size"]) for name, meta in metas.items())
    return np.concatenate([np.empty(0), *parts])
