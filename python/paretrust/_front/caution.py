"""How far a step keeps clear of a modelled limit."""

import math

BROKEN_SHARE = 0.3
"""The share of steps that should break it. Fewer would keep too far from the edge."""

RATE = 0.15
"""Of the caution's logarithm, per step. Faster would follow chance."""

MOST = 3.0


class Caution:
    """A number of deviations, which rises after a step that broke the limit, and else falls."""

    def __init__(self, first: float, least: float) -> None:
        self.deviations, self._least = first, least

    def note(self, broken: bool) -> None:
        wanted = self.deviations * math.exp(RATE * (broken - BROKEN_SHARE))
        self.deviations = min(max(wanted, self._least), MOST)
