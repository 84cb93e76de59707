"""Reads `fixed` and `shared`, which say what the designs of one batch have in common."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from paretrust._checks import real_array, shown
from paretrust._types import Array
from paretrust._variables.bounds import Bounds
from paretrust._variables.branches import Branches
from paretrust._variables.levels import index_of, unknown_level

SHARED_STEP = 0.25
"""A shared value lies at most this share of its range beyond those that were tried. A whole batch
is too much to risk on a model's guess about a far end."""


def read_fixed(bounds: Bounds, fixed: Any) -> dict[int, float]:
    """The numbers that `x` must hold, by the variables' positions."""
    if fixed is None:
        return {}
    if not hasattr(fixed, "items"):
        raise TypeError(f"fixed = {shown(fixed)} must be a dict of a variable's name to its value.")
    return {
        (i := _position(bounds, "fixed", name)): _number(bounds, i, value)
        for name, value in fixed.items()
    }


def read_shared(bounds: Bounds, shared: Any, fixed: Mapping[int, float]) -> list[int]:
    if shared is None:
        return []
    if isinstance(shared, str | Mapping) or not isinstance(shared, Iterable):
        raise TypeError(f"shared = {shown(shared)} must be a list of the variables' names.")
    variables = sorted({_position(bounds, "shared", name) for name in shared})
    for i in filter(fixed.__contains__, variables):
        raise ValueError(
            f'"{bounds.names[i]}" is both fixed and shared. Its value is either given, or chosen '
            "by the search."
        )
    return variables


def shared_values(
    branches: Branches, voters: Array, tried: Array, shared: list[int]
) -> dict[int, float]:
    """The values to fix, from the designs of a free batch and those that were `tried` before."""
    bounds, axes = branches.bounds, [branches.bounds.axes[i] for i in shared]
    unordered = np.array([axis is not None and not axis.ordered for axis in axes])
    gaps = np.abs(voters[:, None, shared] - voters[:, shared]) / branches.sizes[shared]
    central = voters[np.where(unordered, gaps > 0, gaps).sum(axis=(1, 2)).argmin()]
    x = central.copy()
    for i in np.array(shared)[~unordered].tolist():
        if len(known := tried[bounds.active(tried)[:, i], i]):
            x[i] = _near_tried(bounds, i, x[i], voters[:, i], known)
    found = branches.changed(x, shared)
    return _values_of(bounds, central if found is None else found, shared)


def _near_tried(bounds: Bounds, i: int, value: float, votes: Array, known: Array) -> float:
    """`value`, within a step of the `known` ones; a whole step away if these are all alike."""
    log = (axis := bounds.axes[i]) is not None and axis.log
    numbers = np.r_[bounds.lower[i], bounds.upper[i], value, known.min(), known.max(), votes]
    numbers = numbers.clip(bounds.lower[i], bounds.upper[i])
    lower, upper, wanted, least, most, *others = np.log(numbers) if log else numbers
    step = SHARED_STEP * (upper - lower)
    if axis is not None and axis.count:
        step = max(step, (upper - lower) / max(axis.count - 1, 1))
    if most - least < step / 10:  # No model can tell what a variable does that has never changed.
        rises = least - step / 2 < lower or (np.mean(others) >= least and most + step / 2 <= upper)
        moved = most + step if rises else least - step
    elif (moved := np.clip(wanted, least - step, most + step)) == wanted:
        return value
    return float(np.exp(moved) if log else moved)


def _values_of(bounds: Bounds, x: Array, shared: list[int]) -> dict[int, float]:
    """What must be fixed for other designs to share these variables with `x`.

    One that does not exist in `x` is kept from existing, by the levels of its ancestors.
    """
    active, wanted = bounds.active(x), set(shared)
    for variable, parent, _ in reversed(bounds.conditions):
        if variable in wanted and not active[variable]:
            wanted.add(parent)
    return {i: float(x[i]) for i in sorted(wanted) if active[i]}


def _position(bounds: Bounds, argument: str, name: Any) -> int:
    if name not in bounds.names:
        raise ValueError(
            f"{argument} names {shown(name)}, which is none of the variables "
            f"{shown(list(bounds.names))}."
        )
    return bounds.names.index(name)


def _number(bounds: Bounds, i: int, value: Any) -> float:
    name, axis = bounds.names[i], bounds.axes[i]
    if axis is not None and axis.indexed:
        if (index := index_of(axis, value, or_index=False)) is None:
            raise ValueError(f'In fixed, "{name}" {unknown_level(axis, value)}.')
        return index
    given = real_array(f'fixed["{name}"]', value)
    if given.ndim:
        raise ValueError(f'fixed["{name}"] = {shown(value)} must be one number, for all designs.')
    x = np.full(len(bounds.names), np.nan)  # Without its parents' levels, it is taken to exist.
    x[i] = given
    x = bounds.tidied(x)
    if not bounds.allows(x)[i]:
        raise ValueError(f'In fixed, "{name}" = {shown(value)} {bounds.rule(i, x[i])}.')
    return float(x[i]) + 0.0
