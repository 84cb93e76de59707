"""How far a step keeps clear of a modelled limit."""

import math

FIRST, LEAST, MOST = 1.2, 0.7, 3.0
"""The margin starts at the first number of standard deviations, and stays between the others."""

BROKEN_SHARE = 0.3
"""The share of the steps that should break a limit. With fewer, they would keep too far from it."""


class AdaptiveMargin:
    """It rises after a step that broke a limit, and otherwise falls, by `rate` in its logarithm."""

    def __init__(self, rate: float) -> None:
        self.deviations, self._rate = FIRST, rate

    def note(self, *, broken: bool) -> None:
        wanted = self.deviations * math.exp(self._rate * (broken - BROKEN_SHARE))
        self.deviations = min(max(wanted, LEAST), MOST)
