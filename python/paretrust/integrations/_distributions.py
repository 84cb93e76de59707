"""Optuna's distributions as variables, and its parameters as their numbers."""

from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from paretrust._variables.checking import checked_axis
from paretrust._variables.kinds import Choice, Integer, Real, Variable


def is_searchable(distribution: BaseDistribution) -> bool:
    try:
        checked_axis(variable_of(distribution))
    except ValueError:
        return False
    return not distribution.single()


def variable_of(distribution: BaseDistribution) -> Variable:
    """Choices go by their index, as in Optuna, so they may be any objects."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)), ordered=False)
    if isinstance(d := distribution, IntDistribution):
        return Integer(d.low, d.high, log=d.log, step=d.step)
    if isinstance(d, FloatDistribution):
        return Real(d.low, d.high, log=d.log, step=d.step)
    raise ValueError("is of an unknown kind")


def number_of(distribution: BaseDistribution, value: Any) -> float | None:
    """None if the distribution does not hold the value."""
    try:
        number = distribution.to_internal_repr(value)
    except (TypeError, ValueError):
        return None
    return number if distribution._contains(number) else None
