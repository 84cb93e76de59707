"""Shares the budget among the moves by what each has lately gained: probability matching."""

from typing import NamedTuple

import numpy as np

from paretrust._types import Array


class Prior(NamedTuple):
    first: float
    """A move's weight at first, when the models of the whole box do best."""
    floor: float
    """The share that it keeps later without any gain, so that a change of luck is noticed."""


PRIORS = {
    "local": Prior(1.0, 0.05),
    "wide": Prior(0.5, 0.05),
    "fine": Prior(0.05, 0.04),
    "subspace": Prior(0.02, 0.04),
    "mutate": Prior(0.0, 0.08),
    "cross": Prior(0.0, 0.03),
    "differential": Prior(0.0, 0.02),
    "restart": Prior(0.0, 0.1),
}
MOVES = tuple(PRIORS)
_FIRST, _FLOORS = np.array(list(PRIORS.values())).T

OPENING = 8, 30
"""Between these multiples of n + 1 steps, the first weights give way to earned ones. Sooner would
cost smooth problems, and later rugged ones."""

TRUSTED_SUCCESS = 0.6
"""If fewer trust-region steps gain, the models are poor, and all but restarts open sooner."""

TEMPER = 0.7
"""A reward is this power of the gain. At 1, one lucky step would decide the shares."""

GREED = 1.4
"""Earned shares follow this power of the mean rewards."""

RESTART_HOPE = 0.06
"""Restarts pay late or never, so they count as if all steps so far could have gained this."""

MEMORY = 0.1
"""Rewards fade over 30 steps and this share of all steps."""


class Allocation:
    def __init__(self, n: int) -> None:
        self._n, self._steps, self._success = n, 0, 1.0
        self._rewards, self._tries, self._credit = np.zeros((3, len(MOVES)))

    def choose(self) -> str:
        """The move that is farthest behind its share."""
        self._credit += self._shares()
        move = int(self._credit.argmax())
        self._credit[move] -= 1
        return MOVES[move]

    def reward(self, move: str, gain: float) -> None:
        self._steps += 1
        if move == "local":
            self._success += ((gain > 0) - self._success) / (10 + self._n / 2)
        kept = 1 - 1 / (30 + MEMORY * self._steps)
        self._rewards *= kept
        self._tries *= kept
        self._rewards[MOVES.index(move)] += min(gain, 1.0) ** TEMPER
        self._tries[MOVES.index(move)] += 1

    def _shares(self) -> Array:
        age = (self._steps / (self._n + 1) - OPENING[0]) / (OPENING[1] - OPENING[0])
        age = min(max(age, 0.0), 1.0)
        opening = min(max(age, 3 * (TRUSTED_SUCCESS - self._success)), 1.0)
        weights = _FIRST + opening * (1 - _FIRST)
        # One imagined try at the mean reward keeps a move that is seldom tried from extremes.
        mean = self._rewards.sum() / (self._tries.sum() + 1e-9) + 1e-100
        rates = (self._rewards + mean) / (self._tries + 1)
        weights[-1], rates[-1] = age, max(rates[-1], (RESTART_HOPE / (self._steps + 1)) ** TEMPER)
        earned, floors = weights * (rates / rates.max()) ** (GREED * opening), age * _FLOORS
        shares: Array = floors + (1 - floors.sum()) * earned / earned.sum()
        return shares
