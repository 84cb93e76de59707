"""Refuses a formula that computes with a variable in a design that lacks it."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._cli.formulas.tree import FormulaError, Node
from paretrust._variables.bounds import Bounds

MOST_COMBINATIONS = 256
"""So many combinations of levels are tried. In any other, a missing variable fails the run."""


def require_present(node: Node, bounds: Bounds) -> None:
    """One with a `when` may stand only in a branch of ``if`` that is taken where it exists."""
    places = {name: i for i, name in enumerate(bounds.names)} if bounds.conditions else {}
    used = {places[name] for name in _needed(node, None)} if places else set()
    for i in sorted(i for i in used if bounds.conditional[i]):
        for x in _choices_for(i, bounds):
            named = bounds.named(x)
            known = {
                n: v if places[n] in _parents(i, bounds) else math.nan for n, v in named.items()
            }
            if bounds.names[i] not in named and bounds.names[i] in _needed(node, known):
                raise FormulaError(
                    f"computes with {shown(bounds.names[i])}, which exists only when "
                    f"{bounds.condition(i)}. Say what holds otherwise, with if(condition, a, b)."
                )


def _parents(i: int, bounds: Bounds) -> set[int]:
    found = {i}
    for condition in reversed(bounds.conditions):
        found |= {condition.parent} if condition.variable in found else set()
    return found - {i}


def _choices_for(i: int, bounds: Bounds) -> Iterator[Any]:
    parents = sorted(_parents(i, bounds))
    values = [axis.values for j in parents if (axis := bounds.axes[j]) and axis.values is not None]
    for chosen in itertools.islice(itertools.product(*values), MOST_COMBINATIONS):
        x = bounds.rest.copy()
        x[parents] = chosen
        yield x


def _needed(node: Node, known: Mapping[str, Any] | None) -> set[str]:
    """The variables whose values it takes. NaN in `known` stands for one that may be anything."""
    if node.kind in ("variable", "property"):
        return {node.detail if node.kind == "variable" else node.detail[0]}
    args = node.args
    if node.kind == "if" and known is not None and not args[0].outputs:
        with np.errstate(all="ignore"):
            condition = args[0].value(known, {})
        if not np.isnan(condition).any():
            args = (args[0], *[args[1]] * bool(condition.any()), *[args[2]] * (not condition.all()))
    return set().union(*(_needed(arg, known) for arg in args))
