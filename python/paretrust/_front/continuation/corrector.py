"""What the continuation asks of a corrector."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from paretrust._front.continuation.outline import Gap
from paretrust._record.protocol import Search
from paretrust._types import Mask


class Action(NamedTuple):
    urgency: float
    """The length of a gap that is as urgent to fill."""
    key: object
    """No two actions with the same key are under way at once."""
    start: Callable[[], Search[None]]


class Corrector(Protocol):
    def most_urgent(self, busy: set[object]) -> Action | None:
        """An action that moves a design onto the front, or an end outwards."""

    def fill(self, gap: Gap) -> Search[None]:
        """Seek a design of the front in the middle of `gap`."""

    def seek(self, row: int, objectives: Mask) -> Search[None]:
        """Lower these objectives from a good row, even though other designs dominate it."""

    def criticality(self, row: int) -> float:
        """ω at a good row, in the objectives' own units; NaN if it was not measured."""

    def has_converged(self) -> bool:
        """Whether every design of interest was shown to be critical."""
