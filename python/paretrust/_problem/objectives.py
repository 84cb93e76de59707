"""The two kinds of objective that users declare."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from paretrust._checks import check_choice, check_flag, check_integer, shown
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._settings.models import Model, check_model

JACOBIAN_METHODS = ("2-point", "3-point", "cs", "jax")


@dataclass(frozen=True)
class Expensive:
    """A black box: each call counts against ``max_evals``.

    Parameters
    ----------
    fun
        Takes a 1-D float64 array and returns a number or several. NaN, ±inf and ``None`` mean
        that the evaluation failed. In an ask/tell search, ``None`` stands for values that the
        caller supplies.
    model
        The surrogate for these values in `minimize`. The default is ``Options.model``.
    names
        One name per objective, which the constraints' names may follow.
    maximize
        One flag, or one per objective.
    constraints
        The last this many values are constraints that must be ≤ 0.
    """

    fun: Callable[..., Any] | None
    _: KW_ONLY
    model: Model | None = None
    names: str | Sequence[str] | None = None
    maximize: bool | Sequence[bool] = False
    constraints: int = 0

    def __post_init__(self) -> None:
        if self.fun is not None:
            _check_callable(self.fun)
        if self.model is not None:
            check_model("model", self.model)
        check_count("constraints", check_integer("constraints", self.constraints, 0), MAX_OUTPUTS)
        _freeze_labels(self, self.constraints)


@dataclass(frozen=True)
class Cheap:
    """A formula: it is its own model, and its calls are free.

    Parameters
    ----------
    fun
        Takes a 1-D float64 array and returns a number or several.
    jac
        A callable that returns the gradient, or one row per value; ``"2-point"`` or
        ``"3-point"`` differences, which stay inside the bounds; ``"cs"`` for the complex step;
        or ``"jax"`` for automatic differentiation in float64. The default is ``"3-point"``.
    names
        One name per value.
    maximize
        One flag, or one per value.
    """

    fun: Callable[..., Any]
    _: KW_ONLY
    jac: Callable[..., Any] | str | None = None
    names: str | Sequence[str] | None = None
    maximize: bool | Sequence[bool] = False

    def __post_init__(self) -> None:
        _check_callable(self.fun)
        if self.jac is not None and not callable(self.jac):
            check_choice("jac", self.jac, JACOBIAN_METHODS)
        _freeze_labels(self, 0)


def _check_callable(fun: object) -> None:
    if not callable(fun):
        raise TypeError(f"fun = {shown(fun)} must be callable.")


def _freeze_labels(objective: Expensive | Cheap, constraints: int) -> None:
    """Check `names` and `maximize`, and replace the caller's lists by tuples."""
    names, flags = objective.names, objective.maximize
    if names is not None:
        listed = isinstance(names, Iterable) and not isinstance(names, str)
        names = tuple(names) if listed else (names,)  # type: ignore[assignment]
        if not names or not all(isinstance(name, str) and name for name in names):
            raise TypeError(f"names = {shown(objective.names)} must be non-empty strings.")
        check_count("names", len(names), MAX_OUTPUTS)
        object.__setattr__(objective, "names", names)
    for flag in flags if isinstance(flags, list | tuple | np.ndarray) else [flags]:
        check_flag("maximize", flag)
    if np.ndim(flags):
        flags = tuple(np.asarray(flags, dtype=bool).tolist())
        object.__setattr__(objective, "maximize", flags)
        if names is not None and abs(len(names) - len(flags)) not in (0, constraints):
            raise ValueError(f"maximize = {flags} must have one flag for each of {names}.")
