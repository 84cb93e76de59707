"""The one interface of the ways to choose a design."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from paretrust._front.focus import Focus
from paretrust._types import Array


class Trial(NamedTuple):
    x: Array | None
    """None if the move sees nothing new to try."""
    parent: int
    """The row whose trust region the new design inherits."""
    judge: Callable[[int | None, float], None] = lambda row, gain: None
    """Gets its row, or None if there is no new one, and its gain."""
    repeat: bool = False
    """Whether `x` is a known design, to be run again."""


class Move(Protocol):
    def __call__(self, focus: Focus) -> Trial: ...
