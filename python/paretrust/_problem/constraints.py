"""Reads SciPy's constraint objects into linear rows and cheap functions that must be ≤ 0."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from paretrust._checks import check_choice, real_array, shown
from paretrust._limits import MAX_LINEAR_ROWS, check_count
from paretrust._problem.cheap import CheapSource, dense
from paretrust._problem.derivatives import with_jax
from paretrust._problem.objectives import JACOBIAN_METHODS
from paretrust._problem.source import Source
from paretrust._types import Array
from paretrust._variables.kinds import AtMost
from paretrust._variables.polytope import Rows

_NO_EQUALITIES = (
    "{} is a nonlinear equality, which is not supported. Solve it for one variable inside your "
    "function, or give it a tolerance: NonlinearConstraint(h, -tol, tol). If the simulation "
    "computes it, use Expensive(simulate, names=..., limits={{name: (-tol, tol)}}). A linear "
    "equality works as LinearConstraint(A, b, b)."
)


@dataclass(frozen=True)
class Nonlinear:
    """lower <= fun(x) <= upper, as the user gave it."""

    label: str
    fun: Callable[..., Any]
    jac: Callable[..., Any] | str
    lower: Array
    upper: Array
    keep_feasible: Any

    def source(self, probe: Array) -> CheapSource:
        """One value per finite limit, upper limits first. A call at `probe` shows the size."""
        fun, jac = with_jax(self.fun) if self.jac == "jax" else (self.fun, self.jac)
        reader = Source(label=self.label, fun=fun)
        returned = fun(probe.copy())
        if not (isinstance(returned, list | np.ndarray) and len(returned) == 0):  # SciPy allows it.
            reader.read(returned, "The first call")
        size = reader.size = np.size(returned)
        if self.lower.size not in (1, size) or np.size(self.keep_feasible) not in (1, size):
            raise ValueError(
                f"{self.label} returns {size} values, so lb, ub and keep_feasible must each have "
                "one entry or that many."
            )
        limits = np.r_[np.broadcast_to(self.upper, size), -np.broadcast_to(self.lower, size)]
        finite = np.flatnonzero(np.isfinite(limits))
        index, signs = finite % max(size, 1), np.where(finite < size, 1.0, -1.0)

        ends = limits[finite]

        def excess(x: Any) -> Any:
            values = np.ravel(fun(x)) if x.dtype.kind == "c" else reader.read(fun(x), "A call")
            return None if values is None else signs * values[index] - ends

        def jacobian(x: Array) -> Any:
            assert callable(jac)
            matrix = np.atleast_2d(real_array(f"The jac of {self.label}", dense(jac(x))))
            return signs[:, None] * matrix[index] if len(matrix) == size else matrix

        kept = np.broadcast_to(np.asarray(self.keep_feasible, dtype=bool), size)[index]
        return CheapSource(
            label=self.label,
            fun=excess,
            jac=jacobian if callable(jac) else jac,
            constraints=len(finite),
            size=len(finite),
            keep_feasible=kept if kept.any() else False,
        )


def read_constraints(constraints: Any, n: int) -> tuple[tuple[Rows, Rows] | None, list[Nonlinear]]:
    """The linear inequalities and equalities, if there are any, and the nonlinear constraints."""
    inequalities = equalities = Rows(np.empty((0, n)), np.empty(0))
    nonlinear = []
    for label, constraint in _labelled(constraints).items():
        if hasattr(constraint, "A") and hasattr(constraint, "lb"):
            below, level = _read_linear(label, constraint, n)
            inequalities, equalities = inequalities + below, equalities + level
        elif not isinstance(constraint, AtMost):
            nonlinear.append(_read_nonlinear(label, constraint))
    count = len(inequalities.limits) + len(equalities.limits)
    check_count("linear constraint rows", count, MAX_LINEAR_ROWS)
    return ((inequalities, equalities) if count else None), nonlinear


def read_at_most(constraints: Any) -> dict[str, AtMost]:
    """Those that `read_constraints` leaves out, by their labels."""
    return {label: c for label, c in _labelled(constraints).items() if isinstance(c, AtMost)}


def _labelled(constraints: Any) -> dict[str, Any]:
    if constraints is None:
        return {}
    listed = constraints if isinstance(constraints, list | tuple) else [constraints]
    return {f"constraints[{i}]": constraint for i, constraint in enumerate(listed)}


def _read_limits(label: str, constraint: Any) -> tuple[Array, Array]:
    lower, upper = (
        real_array(f"{label}.lb", constraint.lb),
        real_array(f"{label}.ub", constraint.ub),
    )
    if 1 not in (lower.size, upper.size) and lower.size != upper.size:
        raise ValueError(f"{label} has {lower.size} lower limits but {upper.size} upper ones.")
    lower, upper = np.broadcast_arrays(lower.ravel(), upper.ravel())
    if not ((lower <= upper) & (lower < np.inf) & (upper > -np.inf)).all():
        raise ValueError(
            f"{label} has lb = {shown(lower)} and ub = {shown(upper)}, which contradict each "
            "other: lb must be at most ub."
        )
    return lower, upper


def _read_linear(label: str, constraint: Any, n: int) -> tuple[Rows, Rows]:
    check_count("linear constraint rows", np.shape(constraint.A)[0], MAX_LINEAR_ROWS)
    matrix = np.atleast_2d(real_array(f"{label}.A", dense(constraint.A)))
    if matrix.shape[1] != n or not np.isfinite(matrix).all():
        raise ValueError(
            f"{label}.A has the shape {matrix.shape}; it must have {n} columns, one per "
            "variable, and finite entries."
        )
    lower, upper = (np.broadcast_to(end, len(matrix)) for end in _read_limits(label, constraint))
    level = lower == upper
    above, below = np.isfinite(lower) & ~level, np.isfinite(upper) & ~level
    kept = np.broadcast_to(np.asarray(getattr(constraint, "keep_feasible", 0), bool), len(matrix))
    inequalities = Rows(matrix[below], upper[below], kept[below])
    inequalities += Rows(-matrix[above], -lower[above], kept[above])
    return inequalities, Rows(matrix[level], upper[level])


def _read_nonlinear(label: str, constraint: Any) -> Nonlinear:
    if isinstance(constraint, Mapping):
        return _read_dict(label, constraint)
    if not (callable(getattr(constraint, "fun", None)) and hasattr(constraint, "lb")):
        raise TypeError(
            f"{label} = {shown(constraint)} must be SciPy's LinearConstraint or "
            'NonlinearConstraint, a dict {"type": "ineq", "fun": ...}, or AtMost. For a constraint '
            "that the simulation computes, use Expensive(simulate, names=..., limits=...)."
        )
    lower, upper = _read_limits(label, constraint)
    if (lower == upper).any():
        raise ValueError(_NO_EQUALITIES.format(label))
    if not callable(constraint.jac):
        check_choice(f"{label}.jac", constraint.jac, JACOBIAN_METHODS)
    return Nonlinear(label, constraint.fun, constraint.jac, lower, upper, constraint.keep_feasible)


def _read_dict(label: str, constraint: Mapping[str, Any]) -> Nonlinear:
    kind = str(constraint.get("type")).lower()
    if kind == "eq":
        raise ValueError(_NO_EQUALITIES.format(label))
    check_choice(f'{label}["type"]', kind, ["ineq"])
    fun, jac, args = constraint.get("fun"), constraint.get("jac"), constraint.get("args", ())
    if not callable(fun) or not (jac is None or callable(jac)):
        raise TypeError(f'{label} = {shown(constraint)}: "fun" and any "jac" must be callable.')
    return Nonlinear(
        label,
        lambda x: fun(x, *args),
        "3-point" if jac is None else lambda x: jac(x, *args),
        np.zeros(1),
        np.full(1, np.inf),
        constraint.get("keep_feasible", False),
    )
