"""Shares the budget among the moves by probability matching on what each has lately gained."""

from typing import NamedTuple

import numpy as np

from paretrust._front.bayesian.parameters import FrontParameters
from paretrust._types import Array


class MoveShare(NamedTuple):
    first: float
    """A move's weight early in a run, when the models of the whole box do best."""
    floor: float
    """The share that it keeps later without any gain, so that a change of luck is noticed."""


SHARES = {
    "local": MoveShare(1.0, 0.05),
    "wide": MoveShare(0.5, 0.05),
    "fine": MoveShare(0.05, 0.04),
    "subspace": MoveShare(0.02, 0.04),
    "mutation": MoveShare(0.0, 0.08),
    "crossover": MoveShare(0.0, 0.03),
    "differential": MoveShare(0.0, 0.02),
    "restart": MoveShare(0.0, 0.1),
}
MOVES = tuple(SHARES)
_FIRST, _FLOORS = np.array(list(SHARES.values())).T
_RESTART = MOVES.index("restart")

OPENING = 8, 30
"""Between these multiples of n + 1 steps, the first weights give way to earned ones. Doing so
sooner would cost smooth problems, and later would cost rugged ones."""

REWARD_POWER = 0.7
"""A reward is this power of the gain. At 1, one lucky step would decide the shares."""

RESTART_CREDIT = 0.06
"""Restarts pay late or never. They are credited with at least this gain over all steps so far."""

MEMORY = 0.1
"""Rewards fade over 30 steps plus this share of all steps so far."""


class Allocation:
    def __init__(self, n: int, parameters: FrontParameters) -> None:
        self._n, self._parameters = n, parameters
        self._steps, self._success = 0, 1.0
        self._used = ~np.isin(MOVES, parameters.without_moves)
        self._rewards, self._tries, self._owed = np.zeros((3, len(MOVES)))

    def choose(self) -> str:
        """The move that is farthest behind its share."""
        self._owed += self._shares()
        move = int(self._owed.argmax())
        self._owed[move] -= 1
        return MOVES[move]

    def reward(self, move: str, gain: float) -> None:
        self._steps += 1
        if move == "local":
            self._success += ((gain > 0) - self._success) / (10 + self._n / 2)
        kept = 1 - 1 / (30 + MEMORY * self._steps)
        self._rewards *= kept
        self._tries *= kept
        self._rewards[MOVES.index(move)] += min(gain, 1.0) ** REWARD_POWER
        self._tries[MOVES.index(move)] += 1

    def _shares(self) -> Array:
        age = (self._steps / (self._n + 1) - OPENING[0]) / (OPENING[1] - OPENING[0])
        age = min(max(age, 0.0), 1.0)
        opening = min(max(age, 3 * (self._parameters.trusted_success - self._success)), 1.0)
        weights = _FIRST + opening * (1 - _FIRST)
        # One imagined try at the mean reward keeps the rate of a seldom tried move from extremes.
        mean = self._rewards.sum() / (self._tries.sum() + 1e-9) + 1e-100
        rates = (self._rewards + mean) / (self._tries + 1)
        # Poor models are no reason to restart, so restarts join by age alone.
        weights[_RESTART] = age
        rates[_RESTART] = max(rates[_RESTART], (RESTART_CREDIT / (self._steps + 1)) ** REWARD_POWER)
        earned = self._used * weights * (rates / rates.max()) ** (self._parameters.greed * opening)
        floors = self._used * age * _FLOORS
        shares: Array = floors + (1 - floors.sum()) * earned / earned.sum()
        return shares
