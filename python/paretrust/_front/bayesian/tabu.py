"""A tabu list of objective values: gaps in the front that steps keep failing to fill.

Where values are counts, sit on a floor or jump, a smooth model promises gains between them for
ever. Such a promise counts as met for a while, so that the search turns to other gaps.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from paretrust._front.bayesian.normalization import Normalization
from paretrust._types import Array

OPTIMISM = 0.6
"""A step is taken to aim so many standard deviations below its predicted objectives."""

SAME_GAP = 0.3
"""Two aims within this share of the front's range are in the same gap. One miss mostly mends the
model, so only the second miss in a gap makes it tabu."""

TENURE = 10
"""An aim stays tabu for so many designs. By then a better model may be able to fill its gap."""


class _Miss(NamedTuple):
    until: int
    aim: Array
    repeated: bool


class TabuList:
    """`now` is the number of designs."""

    def __init__(self) -> None:
        self._misses: deque[_Miss] = deque()

    def note_miss(self, aim: Array, scale: Normalization, now: int) -> None:
        """A feasible step gained nothing. `aim` is in the units of `scale`."""
        known = (scale.apply(miss.aim) for miss in self._misses)
        repeated = any(np.abs(other - aim).max() < SAME_GAP for other in known)
        self._misses.append(_Miss(now + TENURE, scale.ideal + scale.range * aim, repeated))

    def aims(self, scale: Normalization, now: int) -> list[Array]:
        """Those that are tabu, in the units of `scale`."""
        while self._misses and self._misses[0].until <= now:
            self._misses.popleft()
        return [scale.apply(miss.aim) for miss in self._misses if miss.repeated]
