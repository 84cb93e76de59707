"""Takes a pymoo `Problem` in place of objectives."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._problem.objectives import Expensive
from paretrust._tables.labelled import Labelled
from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.checking import checked_axis
from paretrust._variables.kinds import Choice, Integer


def unpack_pymoo(objectives: Any, bounds: Any) -> tuple[Any, Any]:
    """The objectives and bounds that the arguments stand for. The caller's own bounds win."""
    module = sys.modules.get("pymoo.core.problem")  # Whoever has a Problem has imported this.
    if module is None or not isinstance(objectives, module.Problem):
        return objectives, bounds
    problem = objectives
    _check_supported(problem)
    expensive = Expensive(
        PymooFunction(problem, by_name=bounds is None or isinstance(bounds, Mapping)),
        maximize=(False,) * problem.n_obj,
        constraints=problem.n_ieq_constr,
    )
    return expensive, _bounds_of(problem) if bounds is None else bounds


@dataclass(frozen=True)
class PymooFunction:
    """Returns the objectives F and then the constraints G, from one evaluation."""

    problem: Any
    by_name: bool
    """Whether the bounds name the problem's ``vars``. Otherwise they follow their order."""
    order: tuple[int, ...] = ()
    """Where each of its named variables stands in x."""
    bounds: Bounds | None = None

    def __call__(self, x: Array) -> Array:
        problem, variables = self.problem, _named_variables(self.problem)
        if variables:
            levels = self.bounds.levels(x) if self.bounds else x.tolist()
            values = [levels[i] for i in self.order] if self.order else levels
            pairs = zip(variables.items(), values, strict=True)
            rows = np.array([{name: _option(variable, v) for (name, variable), v in pairs}])
        elif _kind(problem) == "O":
            levels = self.bounds.levels(x) if self.bounds else x.tolist()
            real = all(isinstance(level, float) for level in levels)
            rows = np.array([levels], dtype=float if real else object)
        else:
            rows = x[None].astype({"f": float, "b": bool}.get(_kind(problem), int))
        # pymoo's wrappers expect to be asked for F, G and H, even where a problem has only F.
        out = problem.evaluate(rows, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        return np.concatenate(
            [np.ravel(out[key]) for key in "FG"[: 1 + bool(problem.n_ieq_constr)]]
        )

    def _bind(
        self, variable_names: tuple[str, ...], names: tuple[str, ...], bounds: Bounds
    ) -> "PymooFunction":
        if self.problem.n_var > 0 and len(variable_names) != self.problem.n_var:
            raise ValueError(
                f"bounds and x0 have {len(variable_names)} variables, but the pymoo problem has "
                f"n_var = {self.problem.n_var}."
            )
        own = list(map(str, _named_variables(self.problem)))
        order = list(range(len(variable_names)))
        if own and self.by_name:
            order = Labelled(list(variable_names), order, dict).pick(own, "bounds", others=False)
        variables = list(_named_variables(self.problem).values()) or [self.problem] * len(order)
        for i, variable in zip(order, variables, strict=True):
            if variable is not self.problem or _kind(variable) != "O":
                _check_type(variable, bounds, i)
        return replace(self, order=tuple(order), bounds=bounds)


def _kind(variable: Any) -> str:
    """NumPy's letter for the ``vtype`` of a variable or a problem; "O" for all but real numbers."""
    try:
        kind = np.dtype(getattr(variable, "vtype", object) or float).kind
    except TypeError:  # To pymoo it is only a hint, so it may be anything.
        return "O"
    return kind if kind in "fiub" else "O"


def _levels(variable: Any) -> list[Any]:
    """Options that cannot be levels, such as tuples or classes, go by their place and text."""
    try:
        checked_axis(Choice(variable.options))
    except ValueError:
        return [f"{i}: {getattr(o, '__name__', o)}" for i, o in enumerate(variable.options)]
    return list(variable.options)


def _option(variable: Any, level: Any) -> Any:
    if _kind(variable) == "O":
        return list(variable.options)[_levels(variable).index(level)]
    return {"f": float, "b": bool}.get(_kind(variable), int)(level)


def _check_type(variable: Any, bounds: Bounds, i: int) -> None:
    """The caller's own bounds may narrow a discrete variable, but not make it continuous."""
    kind, axis = _kind(variable), bounds.axes[i]
    levels = axis.levels if axis else ()
    if kind == "O":
        fits = bool(levels) and all(level in _levels(variable) for level in levels)
    else:
        whole = bool(levels) and all(isinstance(level, int) for level in levels)
        fits = kind == "f" or whole or (axis is not None and axis.integer)
    if not fits:
        wanted = f"a Choice of {shown(_levels(variable))}" if kind == "O" else "an Integer"
        raise ValueError(
            f'"{bounds.names[i]}" is not continuous in the pymoo problem, so its bounds must be '
            f"{wanted}."
        )


def _named_variables(problem: Any) -> dict[str, Any]:
    return getattr(problem, "vars", None) or {}


def _check_supported(problem: Any) -> None:
    for name, variable in _named_variables(problem).items():
        if _kind(variable) == "O" and not hasattr(variable, "options"):
            raise ValueError(
                f'"{name}" of the pymoo problem is a {type(variable).__name__}, but must be a '
                "Real, an Integer, a Binary or a Choice."
            )
    if problem.n_eq_constr:
        raise ValueError(
            f"The pymoo problem has n_eq_constr = {problem.n_eq_constr}, but nonlinear equalities "
            "are not supported. Pass a linear one as constraints=LinearConstraint(A, b, b), or "
            "give it a tolerance as two inequalities, h - tol and -h - tol, or in a function of "
            "your own with Expensive(..., limits={name: (-tol, tol)})."
        )


def _bounds_of(problem: Any) -> Any:
    if variables := _named_variables(problem):
        return {name: _variable(v, getattr(v, "bounds", None)) for name, v in variables.items()}
    if _kind(problem) == "b":
        return [_variable(problem, None)] * problem.n_var
    if problem.xl is None and problem.xu is None:
        if _kind(problem) == "O":
            raise ValueError(
                f"The pymoo problem has vtype = {shown(problem.vtype)} and neither vars, xl nor "
                "xu, so its values are unknown. Pass bounds, with a Choice, an Integer or a pair "
                "for each variable."
            )
        return None
    lower = -np.inf if problem.xl is None else problem.xl
    upper = np.inf if problem.xu is None else problem.xu
    pairs = np.column_stack(np.broadcast_arrays(lower, upper))
    return pairs if _kind(problem) in "fO" else [_variable(problem, p) for p in pairs.tolist()]


def _variable(variable: Any, ends: Any) -> Any:
    kind = _kind(variable)
    if kind in "Ob":
        return Choice([False, True] if kind == "b" else _levels(variable))
    return ends if kind == "f" else Integer(*ends)
