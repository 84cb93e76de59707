"""Variables that exist only at certain levels of a `Choice`."""

import graphlib
from collections.abc import Mapping, Sequence, Set
from typing import Any, NamedTuple

import numpy as np

from paretrust._checks import shown
from paretrust._variables.axis import Axis


class Condition(NamedTuple):
    """`variable` exists only if `parent` does, and has one of `values` in `x`."""

    variable: int
    parent: int
    values: tuple[float, ...]


def read_conditions(
    names: Sequence[str], axes: Sequence[Axis | None], whens: Sequence[Any]
) -> tuple[Condition, ...]:
    """The conditions of all variables. Those of a parent come before those of its children."""
    found: list[Condition] = []
    for i, when in enumerate(whens):
        try:
            found += [] if when is None else _read(i, when, names, axes)
        except ValueError as rule:
            raise ValueError(f'"{names[i]}" has when = {shown(when)}, {rule}.') from None
    parents: dict[int, list[int]] = {}
    for condition in found:
        parents.setdefault(condition.variable, []).append(condition.parent)
    try:
        order = list(graphlib.TopologicalSorter(parents).static_order())
    except graphlib.CycleError as error:
        circle = ", which depends on ".join(f'"{names[i]}"' for i in reversed(error.args[1]))
        raise ValueError(
            f"The conditions run in a circle: {circle}. A variable's when must not lead back to it."
        ) from None
    ranks = {variable: rank for rank, variable in enumerate(order)}
    conditions = tuple(sorted(found, key=lambda c: (ranks[c.variable], c.parent)))
    _check_possible(names, conditions)
    return conditions


def requirements(conditions: Sequence[Condition]) -> dict[int, dict[int, set[float]]]:
    """For each conditional variable, the values that its parents and their ancestors must have."""
    needs: dict[int, dict[int, set[float]]] = {}
    for variable, parent, values in conditions:
        own = needs.setdefault(variable, {})
        for ancestor, allowed in {**needs.get(parent, {}), parent: set(values)}.items():
            own[ancestor] = own.get(ancestor, allowed) & allowed
    return needs


def _read(i: int, when: Any, names: Sequence[str], axes: Sequence[Axis | None]) -> list[Condition]:
    if not isinstance(when, Mapping):
        raise ValueError('which must be a dict such as {"kind": "tree"}')
    conditions = []
    for name, given in when.items():
        if name not in names:
            raise ValueError(f"but {shown(name)} is none of the variables {shown(list(names))}")
        axis = axes[parent := names.index(name)]
        if axis is None or not axis.levels or axis.values is None:
            raise ValueError(f'but "{name}" is no Choice; a condition names levels of a Choice')
        several = isinstance(given, list | tuple | range | Set | np.ndarray)
        if not (levels := list(given) if several else [given]):
            raise ValueError(f'which names no level of "{name}", so it would never exist')
        places = set()
        for level in levels:
            try:
                places.add(axis.index(level.item() if isinstance(level, np.generic) else level))
            except ValueError:
                raise ValueError(f'but "{name}" is never {shown(level)}; it is {axis}') from None
        conditions.append(Condition(i, parent, tuple(axis.values[sorted(places)].tolist())))
    return conditions


def _check_possible(names: Sequence[str], conditions: Sequence[Condition]) -> None:
    for variable, needs in requirements(conditions).items():
        for ancestor in (ancestor for ancestor, values in needs.items() if not values):
            raise ValueError(
                f'"{names[variable]}" would never exist: its when, and those of the variables that '
                f'it depends on, ask for different levels of "{names[ancestor]}".'
            )
