"""One entry of the log."""

from dataclasses import dataclass

from paretrust._types import Array


@dataclass(slots=True)
class Evaluation:
    """One measurement of one design. Its place in the archive's log is its *run*."""

    row: int
    """Its design, in the archive's table."""
    asked: bool
    """Whether a solver asked for it. Earlier data was not."""
    charged: bool = False
    """Whether it has finished, and counts towards the budget."""
    values: Array | None = None
    """What was measured, in the layout's measured columns; None while it is pending."""
    message: str = ""
    """Why it failed; empty unless it did."""
