"""Reads `fixed` and `shared`, which say what the designs of one batch have in common."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from paretrust._checks import real_array, shown
from paretrust._variables.bounds import Bounds
from paretrust._variables.levels import index_of, unknown_level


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
