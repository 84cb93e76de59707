"""The solvers as an OpenMDAO driver."""

from __future__ import annotations

import contextlib
import os
import warnings
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from paretrust._api.minimize import minimize
from paretrust._api.pareto_front import pareto_front
from paretrust._checks import real_array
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

Metadata = Mapping[str, Mapping[str, Any]]
"""What OpenMDAO knows of each design variable, objective or constraint, by its name."""


class ParetrustDriver(_Driver):  # type: ignore[misc]
    """Finds the front of a model's objectives, and leaves the model at its knee.

    A single objective is minimized from the model's present design. An objective with a negative
    scale is maximized, and an ``AnalysisError`` or NaN is a failed evaluation, after which the
    model's last good state is restored.

    Parameters
    ----------
    **options
        ``max_evals``, ``max_time``, ``seed``, ``journal``, ``reference_point`` and ``progress``, as
        for `pareto_front`; ``equality_tolerance``, by which an ``equals`` constraint may be missed
        after its scaling; and ``use_derivatives``, which has each run of the model followed by its
        total derivatives.

    Attributes
    ----------
    front : Front or None
        The last run's result: in the units that the driver was given, but unscaled.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        for feature in ("linear_constraints", "linear_only_designvars", "distributed_design_vars"):
            self.supports[feature] = False
        for feature in (
            *("optimization", "multiple_objectives", "integer_design_vars", "gradients"),
            *("inequality_constraints", "equality_constraints", "two_sided_constraints"),
        ):
            self.supports[feature] = True
        self.supports._read_only = True
        self.front: Front | None = None

    def _declare_options(self) -> None:
        declare = self.options.declare
        declare("max_evals", None, types=int, lower=1, desc="The most runs of the model.")
        declare("max_time", None, types=(int, float), desc="No run starts after so many seconds.")
        declare("seed", 0, types=int, lower=0, desc="Seeds the search.")
        declare("journal", None, types=(str, os.PathLike), desc="A file to save to and resume.")
        declare("reference_point", None, desc="The worst unscaled objectives of interest.")
        declare("progress", None, types=bool, desc="Whether to show a progress bar.")
        declare("equality_tolerance", 1e-3, lower=0.0, desc="For scaled equality constraints.")
        declare("use_derivatives", False, types=bool, desc="Whether to use the model's totals.")

    def _get_name(self) -> str:
        return "paretrust"

    def check_relevance(self) -> None:
        """OpenMDAO's check for constraints without derivatives, if derivatives are used."""
        if self.options["use_derivatives"]:
            super().check_relevance()

    def run(self) -> bool:
        """Search, and return whether that has failed.

        With one objective, success is that of `minimize`. With several, it is a feasible design.
        """
        self.result.reset()
        self.front = self._total_jac = None
        self._check_for_missing_objective()
        self._check_for_invalid_desvar_values()
        variables, objectives, constraints = map(
            self._sized, (self._designvars, self._objs, self._cons)
        )
        scales = dict(_entries(objectives, "total_scaler", 1.0))
        bounds, start = self._bounds(variables, several=len(scales) > 1)
        ends = self._limits(constraints)
        limited = np.isfinite(np.reshape(list(ends.values()), (-1, 2))).any(axis=1)
        # One quantity may be a variable, an objective and a constraint, but names must differ.
        goals = [f"{name} (objective)" if name in bounds else name for name in scales]
        limits = {
            f"{name} (limit)" if name in bounds or name in scales else name: ends[name]
            for name, has_limit in zip(ends, limited, strict=True)
            if has_limit
        }
        state = _LastGoodState(self._problem().model)

        def evaluate(x: Array) -> Array:
            state.restore()
            self._run_at(x, variables, state)
            values = np.concatenate([self._values(objectives), self._values(constraints)[limited]])
            if np.isfinite(values).all() and not state.has_diverged():
                state.save()
            return values

        def with_totals(x: Array) -> tuple[Array, Array | None]:
            if not np.isfinite(values := evaluate(x)).all():
                return values, None
            totals = self._totals(variables, objectives, constraints)
            return values, totals[np.r_[np.ones(len(goals), bool), limited]]

        derivatives = self.options["use_derivatives"]
        model = Expensive(
            with_totals if derivatives else evaluate,
            jac=derivatives or None,
            names=[*goals, *limits],
            maximize=[scale < 0 for scale in scales.values()],
            limits=limits or None,
        )
        passed = ("max_evals", "max_time", "seed", "journal", "reference_point", "progress")
        settings = {key: self.options[key] for key in passed}
        if len(goals) > 1:
            front = pareto_front(model, bounds=bounds, x0=start, **settings)
            success = len(front) > 0
        else:
            end = minimize(model, start, bounds=bounds, **settings)
            success = end.success
            front = front_of(
                end.history, status=end.status, message=end.message, nfev=end.nfev, nit=end.nit
            )
        self.front = front
        if (chosen := front.knee() if len(front) else front.least_violating) is not None:
            with contextlib.suppress(EvaluationFailed):
                if np.isfinite(evaluate(chosen.x)).all():
                    return not success
            warnings.warn(
                "The model failed when it was run once more at the chosen design, so its outputs "
                "do not belong to that design. driver.front has the results.",
                stacklevel=2,
            )
        return True

    def _run_at(self, x: Array, variables: Metadata, state: _LastGoodState) -> None:
        ends = np.cumsum([meta["size"] for meta in variables.values()])
        for name, values in zip(variables, np.split(x, ends[:-1]), strict=True):
            self._set_design_var(name, values.copy())
        analysis_error = require("openmdao.core.analysis_error", "openmdao").AnalysisError
        failure = None
        with _drivers.RecordingDebugging(self._get_name(), self.iter_count, self):
            self.iter_count += 1
            try:
                self._run_solve_nonlinear()
            except (analysis_error, RuntimeError, ValueError) as error:
                # OpenMDAO's linear solvers raise the latter two when Newton's method reaches NaN.
                if not (isinstance(error, analysis_error) or state.has_diverged()):
                    raise
                self._problem().model._clear_iprint()
                failure = error
        if failure is not None:
            raise EvaluationFailed(f"{type(failure).__name__}: {failure}") from failure
        # A solver that meets NaN stops without an error, and may leave another design's outputs.
        if not np.isfinite(self._problem().model._residuals.asarray()).all():
            raise EvaluationFailed("A solver of the model ended with NaN or infinite residuals.")

    def _totals(self, variables: Metadata, *responses: Metadata) -> Array:
        """The Jacobian at the model's present state, in the units of `_value`.

        It is NaN for anything discrete, and if a linear solver fails.
        """
        declared = {**self._objs, **self._cons}
        rows = [(name, meta["size"]) for metas in responses for name, meta in metas.items()]
        of = [name for name in dict(rows) if not declared[name]["discrete"]]
        wrt = [name for name in variables if name not in self._designvars_discrete]
        totals = {}
        if of and wrt:
            analysis_error = require("openmdao.core.analysis_error", "openmdao").AnalysisError
            with contextlib.suppress(analysis_error):
                totals = self._compute_totals(of, wrt, driver_scaling=False)
        return np.block(
            [
                [
                    totals.get((response, name), np.full((size, meta["size"]), np.nan))
                    for name, meta in variables.items()
                ]
                for response, size in rows
            ]
        )

    def _value(self, name: str, meta: Mapping[str, Any]) -> Array:
        """Unscaled, in the driver's units. The public getters leave discrete constraints out."""
        value = self._get_voi_val(name, meta, self._remote_dvs, driver_units=True)
        return real_array(f"The model's {name!r}", value).ravel()

    def _values(self, metas: Metadata) -> Array:
        return _flat({name: self._value(name, meta) for name, meta in metas.items()}, metas)

    def _sized(self, metas: Metadata) -> Metadata:
        """With each one's true size. OpenMDAO gives anything discrete the size 0."""
        return {name: {**m, "size": self._value(name, m).size} for name, m in metas.items()}

    def _bounds(self, variables: Metadata, *, several: bool) -> tuple[dict[str, Any], Array]:
        """The variables, and the model's present design, moved into their bounds."""
        bounds = dict[str, Any]()
        whole = _flat({name: name in self._designvars_discrete for name in variables}, variables)
        for (name, (low, high)), integer in zip(_intervals(variables).items(), whole, strict=True):
            if (several or integer) and not np.isfinite([low, high]).all():
                raise ValueError(f"The design variable {name!r} needs both lower and upper.")
            bounds[name] = (
                Integer(int(np.ceil(low)), int(high // 1)) if integer else Real(low, high)
            )
        start = self._values(variables)
        return bounds, np.clip(start, *np.array([(v.low, v.high) for v in bounds.values()]).T)

    def _limits(self, constraints: Metadata) -> dict[str, tuple[float, float]]:
        limits = _intervals(constraints)
        scales = dict(_entries(constraints, "total_scaler", 1.0))
        for name, target in _entries(constraints, "equals", np.nan):
            if abs(target) < _OPEN_END:
                slack = self.options["equality_tolerance"] / abs(scales[name])
                limits[name] = (target - slack, target + slack)
        return limits


class _LastGoodState:
    """OpenMDAO starts each solve from the last outputs, so one NaN would spoil all later solves."""

    def __init__(self, model: Any) -> None:
        self._vectors = (model._outputs, model._inputs, model._residuals)
        model._residuals.set_val(0.0)  # An earlier run of the model may have left NaN there.
        self.save()

    def save(self) -> None:
        self._arrays = [vector.asarray(copy=True) for vector in self._vectors]

    def restore(self) -> None:
        for vector, array in zip(self._vectors, self._arrays, strict=True):
            vector.set_val(array)

    def has_diverged(self) -> bool:
        """Whether a value that was finite in the last good state no longer is."""
        pairs = zip(self._vectors, self._arrays, strict=True)
        return any((np.isfinite(good) & ~np.isfinite(now.asarray())).any() for now, good in pairs)


def _entries(metas: Metadata, key: str, default: float) -> Iterator[tuple[str, float]]:
    """One setting of each entry of each array, under a name such as ``z[1]``."""
    for name, meta in metas.items():
        given, size = meta.get(key), meta["size"]
        values = np.broadcast_to(np.ravel(default if given is None else given), size)
        yield from ((f"{name}[{i}]" if size > 1 else name, float(v)) for i, v in enumerate(values))


def _intervals(metas: Metadata) -> dict[str, tuple[float, float]]:
    ends = zip(_entries(metas, "lower", -np.inf), _entries(metas, "upper", np.inf), strict=True)
    return {
        name: (low if low > -_OPEN_END else -np.inf, high if high < _OPEN_END else np.inf)
        for (name, low), (_, high) in ends
    }


def _flat(values: Mapping[str, Any], metas: Metadata) -> Array:
    parts = (np.broadcast_to(np.ravel(values[name]), meta["size"]) for name, meta in metas.items())
    return np.concatenate([np.empty(0), *parts])
