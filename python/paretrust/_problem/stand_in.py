"""A cheaper source of the values or outputs of one expensive call."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from paretrust._problem.layout import Called

TRUTH = "truth"
"""What users call the source that is no stand-in. A spreadsheet would make "true" a flag."""


@dataclass(frozen=True, eq=False)
class StandIn:
    """A `Fidelity`, as a part of one problem."""

    name: str
    cost: float
    """The share of one true evaluation that each run takes; 0 for `data`."""
    call: Called
    fun: Callable[..., Any] | None
    data: object = None


def with_distinct_names(stand_ins: Sequence[StandIn]) -> tuple[StandIn, ...]:
    """One that has no name of its own, or shares it, is called by its place: "fidelity 2"."""
    counts = Counter([TRUTH, "", *(stand_in.name.casefold() for stand_in in stand_ins)])
    named = []
    for place, stand_in in enumerate(stand_ins, 1):
        if counts[stand_in.name.casefold()] > 1:
            name = f"fidelity {place}"
            while name in counts:
                name += "+"
            stand_in = replace(stand_in, name=name)
        named.append(stand_in)
    return tuple(named)
