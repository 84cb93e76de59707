"""Learns from a study's trials which parameters exist only at certain values of another."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution

from paretrust.integrations._distributions import number_of

MOST_SWITCH_VALUES = 16
"""An integer with at most so many values may decide which others exist, as a count of layers does.
One with more would seem to explain any parameter for many trials."""


class Dependence(NamedTuple):
    """A parameter exists where `parent` has one of these numbers."""

    parent: str
    numbers: frozenset[float]


def infer_dependences(
    space: Mapping[str, BaseDistribution], trials: Sequence[Mapping[str, Any]]
) -> dict[str, Dependence | None]:
    """The parameters of `space` whose presence in the trials is explained; None means always.

    Each trial has its parameters in the order in which they were drawn, so parents come first.
    """
    found: dict[str, Dependence | None] = {}
    for name in dict.fromkeys(name for trial in trials for name in trial if name in space):
        having = [trial for trial in trials if name in trial]
        if len(having) == len(trials):
            found[name] = None
            continue
        parents = [other for other in found if other in having[0] and _may_switch(space[other])]
        parents.sort(key=lambda other: not isinstance(space[other], CategoricalDistribution))
        for parent in parents:
            numbers = [(name in t, number_in(space, t, parent)) for t in trials]
            present = {number for exists, number in numbers if exists}
            if None not in present and present.isdisjoint(n for exists, n in numbers if not exists):
                found[name] = Dependence(parent, frozenset(n for n in present if n is not None))
                break
    return found


def explains(
    found: Mapping[str, Dependence | None],
    space: Mapping[str, BaseDistribution],
    trial: Mapping[str, Any],
) -> bool:
    """Whether the trial has just those of the explained parameters that it should have."""
    return all(
        (name in trial) == (rule is None or number_in(space, trial, rule.parent) in rule.numbers)
        for name, rule in found.items()
    )


def number_in(
    space: Mapping[str, BaseDistribution], trial: Mapping[str, Any], name: str
) -> float | None:
    return number_of(space[name], trial[name]) if name in trial else None


def _may_switch(distribution: BaseDistribution) -> bool:
    if isinstance(d := distribution, IntDistribution):
        return (d.high - d.low) // d.step < MOST_SWITCH_VALUES
    return isinstance(distribution, CategoricalDistribution)
