"""Takes a pymoo `Problem` in place of objectives."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from paretrust._problem.objectives import Expensive
from paretrust._tables.labelled import Labelled
from paretrust._types import Array


def unpack_pymoo(objectives: Any, bounds: Any) -> tuple[Any, Any]:
    """The objectives and bounds that the arguments stand for. The caller's own bounds win."""
    module = sys.modules.get("pymoo.core.problem")  # Whoever has a Problem has imported this.
    if module is None or not isinstance(objectives, module.Problem):
        return objectives, bounds
    problem = objectives
    _check_supported(problem)
    expensive = Expensive(
        PymooProblem(problem, by_name=bounds is None or isinstance(bounds, Mapping)),
        maximize=(False,) * problem.n_obj,
        constraints=problem.n_ieq_constr,
    )
    return expensive, _bounds_of(problem) if bounds is None else bounds


@dataclass(frozen=True)
class PymooProblem:
    """Returns the objectives F and then the constraints G, from one evaluation."""

    problem: Any
    by_name: bool
    order: tuple[int, ...] = ()
    """Where each of its named variables stands in x."""

    def __call__(self, x: Array) -> Array:
        problem, variables = self.problem, _named_variables(self.problem)
        values = x[list(self.order)] if self.order else x
        rows = np.array([dict(zip(variables, values, strict=True)) if variables else x])
        # Ask as pymoo's evaluator does: its wrappers expect all three, and may then drop some.
        out = problem.evaluate(rows, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return np.concatenate(
            [np.ravel(out[key]) for key in "FG"[: 1 + bool(problem.n_ieq_constr)]]
        )

    def _bind(self, variable_names: tuple[str, ...], names: tuple[str, ...]) -> "PymooProblem":
        if self.problem.n_var > 0 and len(variable_names) != self.problem.n_var:
            raise ValueError(
                f"bounds and x0 have {len(variable_names)} variables, but the pymoo problem has "
                f"n_var = {self.problem.n_var}."
            )
        own = list(map(str, _named_variables(self.problem)))
        if not (own and self.by_name):
            return self
        places = Labelled(list(variable_names), list(range(len(own))), dict)
        return replace(self, order=tuple(places.pick(own, "bounds", others=False)))


def _named_variables(problem: Any) -> dict[str, Any]:
    return getattr(problem, "vars", None) or {}


def _check_supported(problem: Any) -> None:
    if problem.n_eq_constr:
        raise ValueError(
            f"The pymoo problem has n_eq_constr = {problem.n_eq_constr}, but nonlinear equalities "
            "are not supported. Pass a linear one as constraints=LinearConstraint(A, b, b), or "
            "give it a tolerance as two inequalities, h - tol and -h - tol, or in a function of "
            "your own with Expensive(..., limits={name: (-tol, tol)})."
        )
    kinds = [variable.vtype for variable in _named_variables(problem).values()]
    for kind in kinds or [problem.vtype or float]:
        if np.dtype(kind).kind != "f":
            raise ValueError(
                f"The pymoo problem has variables of type {np.dtype(kind).name}, but all must be "
                "continuous."
            )


def _bounds_of(problem: Any) -> Any:
    if variables := _named_variables(problem):
        return {name: variable.bounds for name, variable in variables.items()}
    if problem.xl is None and problem.xu is None:
        return None
    lower = -np.inf if problem.xl is None else problem.xl
    upper = np.inf if problem.xu is None else problem.xu
    return np.column_stack(np.broadcast_arrays(lower, upper))
