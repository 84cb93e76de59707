"""Numbers from a table, with where each row came from."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from paretrust._types import Array

Skipped: TypeAlias = list[tuple[int, str]]
"""The place of each row that was left out, and the reason."""


@dataclass
class Rows:
    numbers: Array
    """The variables, and then the expensive values in the order in which they are returned."""
    unit: str
    """What `places` count: "line" or "row"."""
    places: Sequence[int]
    skipped: Skipped = field(default_factory=list)
    messages: Sequence[str] = ()
    """Why each row failed, if that is known."""
