"""The kinds of objective that users declare."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from paretrust._checks import (
    check_choice,
    check_flag,
    check_integer,
    check_number,
    real_array,
    shown,
)
from paretrust._limits import MAX_OUTPUTS, check_count
from paretrust._problem.noise import Noise, SimulationNoise, read_noise, read_output_noise
from paretrust._problem.sides import Interval
from paretrust._settings.models import ModelChoice, check_model
from paretrust._tables.labelled import labelled
from paretrust._types import Array

JACOBIAN_METHODS = ("2-point", "3-point", "cs", "jax")

Values: TypeAlias = ArrayLike | Sequence[float | None] | Mapping[str, float | None] | None
Function: TypeAlias = Callable[[Array], Values] | Callable[[dict[str, Any]], Values]


@dataclass(frozen=True, eq=False)
class Fidelity:
    """A cheaper stand-in for an `Expensive` function or a `Simulation`, with the same outputs.

    Its runs inform the search, and are never answers. ``max_evals`` then caps the total cost,
    while ``nfev`` and the ``history`` have only the true evaluations.

    Parameters
    ----------
    fun
        Takes and returns what the true function does, but needs no Jacobian. It may be a `Command`,
        or ``None`` in an ask/tell search.
    cost
        What one of its runs costs, as a share of one true evaluation: between 0 and 1.
    data
        In place of those two, results from another rig or an older model, in any form that
        ``initial_data`` takes. They cost nothing.
    """

    fun: Callable[[Any], Any] | None = None
    _: KW_ONLY
    cost: float | None = None
    data: object = field(default=None, repr=False)

    def __post_init__(self) -> None:
        if self.data is not None:
            if self.fun is not None or self.cost is not None:
                raise ValueError(
                    "data excludes fun and cost, since its runs are made already. For both, list "
                    "two: [Fidelity(fun, cost=...), Fidelity(data=...)]."
                )
            return
        if self.fun is not None and not callable(self.fun):
            raise TypeError(f"fun = {shown(self.fun)} must be callable. Pass results as data=.")
        if self.cost is None:
            raise TypeError("Fidelity needs a cost, as a share of one true evaluation; or data.")
        try:
            object.__setattr__(self, "cost", check_number("cost", self.cost, 0, 1))
        except (TypeError, ValueError) as error:
            raise type(error)(f"{error} It is a share of one true evaluation.") from None


@dataclass(frozen=True)
class Expensive:
    """A black box: each call counts against ``max_evals``.

    Parameters
    ----------
    fun
        Takes a 1-D float64 array and returns a number or several. NaN, ±inf and ``None`` mean
        that the evaluation failed. With `names` it may return a dict, whose further numbers are
        kept in ``History.outputs``. In an ask/tell search, ``None`` stands for values
        that the caller supplies.
    model
        The surrogate for these values in `minimize`. The default is ``Options.model``.
    names
        One name per objective, which the constraints' names may follow.
    maximize
        One flag, or one per objective.
    constraints
        The last this many values are constraints that must be ≤ 0.
    limits
        A dict of name to ``(low, high)``, with ``None`` for an open end. These values are
        constraints in their own units, in any position, and the others are objectives. It needs
        a name for every value, and excludes `constraints`.
    by_name
        Whether `fun` takes a dict of each variable's name to its float, int or level.
    noise
        ``"auto"`` if a repeated run gives other values, or their standard deviation: one, or one
        per value, in a list or by name. Designs may then be repeated, and are chosen by their
        estimates.
    jac
        A callable that takes what `fun` takes and returns the Jacobian, or ``True`` if `fun`
        returns ``(values, jacobian)``. It has a row per value and a column per variable; it may be
        sparse, or a dict by name. ``None`` or NaN stands for an unknown gradient. A design and its
        gradients count as one evaluation.
    fidelities
        Cheaper stand-ins for `fun`, each a `Fidelity`.
    """

    fun: Function | Callable[[Any], tuple[Values, Any]] | None
    _: KW_ONLY
    model: ModelChoice | None = None
    names: str | Sequence[str] | None = None
    maximize: bool | Sequence[bool] = False
    constraints: int = 0
    limits: Mapping[str, tuple[float | None, float | None]] | None = field(default=None, hash=False)
    by_name: bool = False
    noise: Noise = field(default=None, hash=False)
    jac: Callable[[Any], Any] | bool | None = None
    fidelities: Sequence[Fidelity] = ()

    def __post_init__(self) -> None:
        if self.fun is not None:
            _check_callable(self.fun)
        _check_jac(self)
        _freeze_fidelities(self)
        if self.model is not None:
            check_model("model", self.model)
        check_count("constraints", check_integer("constraints", self.constraints, 0), MAX_OUTPUTS)
        limited = len(self.limits) if isinstance(self.limits, Mapping) else 0
        _freeze_labels(self, limited or self.constraints)
        if self.limits is not None:
            object.__setattr__(self, "limits", read_limits(self))
        names, noise = self.names or (), read_noise(self.noise, self.names or ())
        if isinstance(noise, tuple):
            count = len(names) or np.ndim(self.maximize) * np.size(self.maximize)
            if isinstance(self.noise, Mapping):
                object.__setattr__(self, "noise", dict(self.noise))
            elif not noise or (count and len(noise) not in (count, count + self.constraints)):
                raise ValueError(f"noise = {shown(self.noise)} must have one entry per value.")
            else:
                object.__setattr__(self, "noise", tuple(self.noise))  # type: ignore[arg-type]


@dataclass(frozen=True)
class Cheap:
    """A function of the variables alone: it is its own model, and its calls are free.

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
    by_name
        Whether `fun` and `jac` take a dict of each variable's name to its float, int or level.
    """

    fun: Function
    _: KW_ONLY
    jac: Callable[[Any], ArrayLike] | str | None = None
    names: str | Sequence[str] | None = None
    maximize: bool | Sequence[bool] = False
    by_name: bool = False

    def __post_init__(self) -> None:
        _check_callable(self.fun)
        if self.jac is not None and not callable(self.jac):
            check_choice("jac", self.jac, JACOBIAN_METHODS)
        _freeze_labels(self, 0)


@dataclass(frozen=True, eq=False)
class Simulation:
    """A costly call whose outputs are not objectives themselves; a `Formula` makes those.

    It runs once per design, however many formulas use it, and each run counts against
    ``max_evals``. Its outputs are kept in ``History.outputs`` and in the journal.

    Parameters
    ----------
    fun
        Takes a 1-D float64 array, and returns an array or a dict of numbers and arrays, with up to
        a million numbers in all. It may be a `Command`, or ``None`` in an ask/tell search. The
        evaluation has failed if it returns ``None``, or NaN or ±inf in an output that a formula
        reads. Such outputs must have the same shape at every design.
    by_name
        Whether `fun` takes a dict of each variable's name to its float, int or level.
    noise
        ``"auto"`` if a repeated run gives other outputs, or their standard deviation: one number,
        an array like the outputs, or a dict of these by name.
    jac
        As on `Expensive`. The Jacobian of an array has its shape and then an axis for the
        variables. That of a dict is a dict, which may leave outputs out.
    fidelities
        Cheaper stand-ins for `fun`, each a `Fidelity`.
    """

    fun: Callable[[Any], Any] | None
    _: KW_ONLY
    by_name: bool = False
    noise: SimulationNoise = None
    jac: Callable[[Any], Any] | bool | None = None
    fidelities: Sequence[Fidelity] = ()

    def __post_init__(self) -> None:
        if self.fun is not None:
            _check_callable(self.fun)
        _check_jac(self)
        _freeze_fidelities(self)
        check_flag("by_name", self.by_name)
        read_output_noise(self.noise)


@dataclass(frozen=True)
class Formula:
    """Objectives or constraints that are computed from the outputs of a `Simulation`.

    Parameters
    ----------
    fun
        A cheap function ``fun(x, y)`` of the design and of what the simulation returned. The
        solvers also call it with outputs that their models predict. Without `reduce` it returns
        one value or several.
    of
        The simulation.
    reduce
        ``"squares"``, ``"max"`` or ``"min"``. Then `fun` returns terms, in an array or a dict, and
        the one value is their sum of squares, their largest or their least.
    names
        One name per value.
    maximize
        One flag, or one per objective.
    limits
        A dict of name to ``(low, high)``, as on `Expensive`. It may cover all the values.
    by_name
        Whether `x` is a dict of each variable's name to its float, int or level.
    """

    fun: Callable[[Any, Any], Any]
    _: KW_ONLY
    of: Simulation
    reduce: Literal["squares", "max", "min"] | None = None
    names: str | Sequence[str] | None = None
    maximize: bool | Sequence[bool] = False
    limits: Mapping[str, tuple[float | None, float | None]] | None = field(default=None, hash=False)
    by_name: bool = False

    def __post_init__(self) -> None:
        _check_callable(self.fun)
        _check_takes_outputs(self.fun)
        if not isinstance(self.of, Simulation):
            raise TypeError(f"of = {shown(self.of)} must be a Simulation, as in Simulation(fun).")
        if self.reduce is not None:
            check_choice("reduce", self.reduce, ("squares", "max", "min"))
        _freeze_labels(self, len(self.limits) if isinstance(self.limits, Mapping) else 0)
        if self.reduce and max(len(self.names or ()), np.size(self.maximize)) > 1:
            raise ValueError(
                f"reduce = {self.reduce!r} gives one value, so names = {shown(self.names)} and "
                f"maximize = {shown(self.maximize)} must have one entry. To name the terms, return "
                "them in a dict."
            )
        if self.limits is not None:
            object.__setattr__(self, "limits", read_limits(self))


def read_limits(objective: Expensive | Formula) -> dict[str, Interval]:
    """Its limits under its own spelling of the names, with infinities for open ends."""
    limits, names = objective.limits, objective.names or ()
    if limits is not None and not isinstance(limits, Mapping):
        raise TypeError(f"limits = {shown(limits)} must be a dict of name to (low, high).")
    if not limits or (named := labelled(limits)) is None:
        return {}
    if isinstance(objective, Expensive) and objective.constraints:
        raise ValueError(
            f"limits excludes constraints = {objective.constraints}. Give each of those a name "
            "and the limits (None, 0)."
        )
    if not names:
        raise ValueError(f"limits = {shown(limits)} needs names, one for every value.")
    found = named.places(names, "limits")
    named.refuse_others(found, names, "limits")
    flags = objective.maximize
    if isinstance(flags, tuple) and len(flags) != len(names) - len(limits):
        limited = [flag for flag, i in zip(flags, found, strict=False) if i is not None]
        if len(flags) != len(names) or any(limited):
            raise ValueError(f"maximize = {flags} must have one flag per value without limits.")
    pairs = zip(names, found, strict=True)
    return {name: _interval(name, named.entries[i]) for name, i in pairs if i is not None}


def _interval(name: str, pair: object) -> Interval:
    given = f"limits[{name!r}] = {shown(pair)}"
    if not isinstance(pair, list | tuple | np.ndarray) or np.shape(pair) != (2,):
        raise TypeError(f"{given} must be a pair (low, high), with None for an open end.")
    ends = [-np.inf if pair[0] is None else pair[0], np.inf if pair[1] is None else pair[1]]
    low, high = real_array(f"limits[{name!r}]", ends).tolist()
    if not low < high or np.isinf([low, high]).all():
        raise ValueError(
            f"{given} must have low < high, and a finite end. For an equality, allow a tolerance."
        )
    return low, high


def _check_callable(fun: object) -> None:
    if not callable(fun):
        raise TypeError(f"fun = {shown(fun)} must be callable.")


def _check_jac(declared: Expensive | Simulation) -> None:
    jac: object = declared.jac
    if not (jac is None or callable(jac) or isinstance(jac, bool | np.bool_)):
        raise TypeError(
            f"jac = {shown(jac)} must be a callable, or True if fun returns (values, jacobian). "
            "Without it the solvers build their own models, which need no differences from you."
        )
    if callable(jac) and declared.fun is None:
        raise ValueError(
            f"jac = {shown(jac)} would never be called, since fun is None. Pass jac=True, and tell "
            "the pair (values, jacobian)."
        )


def _freeze_fidelities(declared: Expensive | Simulation) -> None:
    given: object = declared.fidelities
    listed = given if isinstance(given, list | tuple) else [] if given is None else [given]
    if not all(isinstance(entry, Fidelity) for entry in listed):
        raise TypeError(
            f"fidelities = {shown(given)} must be a list of Fidelity(fun, cost=...) or "
            "Fidelity(data=...)."
        )
    object.__setattr__(declared, "fidelities", tuple(listed))


def _check_takes_outputs(fun: Callable[..., Any]) -> None:
    try:
        signature = inspect.signature(fun, follow_wrapped=False)
    except (TypeError, ValueError):  # Some built-in functions have none.
        return
    try:
        signature.bind("x", "y")
    except TypeError:
        raise TypeError(
            f"fun = {shown(fun)} must take two arguments, the design and the simulation's "
            "outputs, as in lambda x, y: y - measured."
        ) from None


def _freeze_labels(objective: Expensive | Cheap | Formula, constraints: int) -> None:
    """Check `names` and `maximize`, and replace the caller's lists by tuples."""
    check_flag("by_name", objective.by_name)
    names, flags = objective.names, objective.maximize
    if isinstance(names, set | frozenset) and len(names) > 1:
        raise TypeError(f"names = {shown(names)} is a set, which has no order. Pass a list.")
    if names is not None:
        listed = isinstance(names, Iterable) and not isinstance(names, str)
        names = tuple(names) if listed else (names,)  # type: ignore[assignment]
        if not names or not all(isinstance(name, str) and name for name in names):
            raise TypeError(f"names = {shown(objective.names)} must be non-empty strings.")
        check_count("names", len(names), MAX_OUTPUTS)
        object.__setattr__(objective, "names", names)
    listed = isinstance(flags, list | tuple | np.ndarray)
    for flag in flags if listed else [flags]:  # type: ignore[union-attr]
        check_flag("maximize", flag)
    if listed:
        flags = tuple(np.asarray(flags, dtype=bool).tolist())
        object.__setattr__(objective, "maximize", flags)
        if names is not None and abs(len(names) - len(flags)) not in (0, constraints):
            raise ValueError(f"maximize = {flags} must have one flag for each of {names}.")
