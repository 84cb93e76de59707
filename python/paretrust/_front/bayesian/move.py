"""The one interface of the moves, which are the ways to choose the next design."""

from collections.abc import Callable
from typing import NamedTuple

from paretrust._front.bayesian.incumbents import Incumbents
from paretrust._types import Array


class Suggestion(NamedTuple):
    x: Array | None
    """None if the move sees nothing new to try."""
    parent: int = -1
    """The row whose trust region the new design inherits, or -1 for none."""
    judge: Callable[[int | None, float], None] = lambda row, gain: None
    """It is called with the design's row and its gain, or with None if no design was run."""
    repeat: bool = False
    """Whether `x` is a known design, to be run again."""
    information: Array | None = None
    """Per stand-in, what its run at `x` would tell. Without it, the truth is asked."""


Move = Callable[[Incumbents], Suggestion]
