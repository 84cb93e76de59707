"""Checks `AtMost` against the variables that it names."""

import numbers
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from paretrust._checks import check_integer, shown
from paretrust._variables.bounds import Bounds, Sparsity
from paretrust._variables.kinds import AtMost


def with_at_most(bounds: Bounds, rules: Mapping[str, AtMost]) -> Bounds:
    """`bounds` with these rules. Each one's key is its label in an error."""
    found = tuple(_checked(bounds, label, rule) for label, rule in rules.items())
    return replace(bounds, at_most=found) if found else bounds


def _checked(bounds: Bounds, label: str, rule: AtMost) -> Sparsity:
    count = check_integer(f"{label}.count", rule.count, 0)
    subject = f"{label} = {shown(rule)}"
    if not isinstance(rule.names, tuple) or not rule.names:
        raise TypeError(f"{subject} must have a list of the variables' names.")
    variables: list[int] = []
    for name in rule.names:
        by_place = isinstance(name, numbers.Integral) and 0 <= int(name) < len(bounds.names)
        if not (by_place or name in bounds.names):
            raise ValueError(
                f"{subject} names {shown(name)}, which is none of the variables "
                f"{shown(list(bounds.names))}."
            )
        i = int(name) if by_place else bounds.names.index(name)
        if i in variables:
            raise ValueError(f'{subject} names "{bounds.names[i]}" twice.')
        if (axis := bounds.axes[i]) is not None and axis.indexed:
            raise ValueError(
                f'{subject} names "{bounds.names[i]}", whose levels are not numbers, so none of '
                "them is zero."
            )
        variables.append(i)
    never_zero = [bounds.names[i] for i in np.sort(variables) if bounds.rest[i] != 0]
    if len(never_zero) > count:
        raise ValueError(
            f"No design meets {subject}, since zero is no allowed value of {shown(never_zero)}. "
            "Let their bounds and steps include 0."
        )
    return Sparsity(count, tuple(sorted(variables)))
