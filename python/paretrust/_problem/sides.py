"""Turns values that have limits into constraints that must be ≤ 0."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from paretrust._types import Array

Interval: TypeAlias = tuple[float, float]

NOT_POSITIVE: Interval = (-np.inf, 0.0)
"""The limits of a constraint that states none."""

_LARGEST = float(np.finfo(np.float64).max)


class Sides:
    """One side for each finite limit: value − high, and then low − value."""

    def __init__(self, limits: Sequence[Interval]) -> None:
        sides = [
            (i, end, sign)
            for i, (low, high) in enumerate(limits)
            for end, sign in ((high, 1.0), (low, -1.0))
            if np.isfinite(end)
        ]
        self.origins = np.array([side[0] for side in sides], dtype=np.intp)
        """The value that each side belongs to."""
        self.ends = np.array([side[1] for side in sides])
        self.signs = np.array([side[2] for side in sides])

    def excess(self, measured: Array) -> Array:
        """By how much each side is broken, for one row of values or several."""
        values = measured[..., self.origins]
        with np.errstate(over="ignore"):
            excess = (values - self.ends) * self.signs
        kept: Array = np.where(np.isfinite(values), np.clip(excess, -_LARGEST, _LARGEST), excess)
        return kept
