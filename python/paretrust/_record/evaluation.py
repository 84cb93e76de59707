"""One entry of the log, and the same apart from any archive."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from paretrust._record.details import Details
from paretrust._types import Array

Timing: TypeAlias = tuple[float, float]
"""How many seconds an evaluation took, and the Unix time at which it finished."""


@dataclass(slots=True)
class Evaluation:
    """One measurement of one design. Its place in the archive's log is its *run*."""

    row: int
    """Its design, in the archive's table."""
    asked: bool
    """Whether a solver asked for it. Earlier data was not."""
    number: int = 0
    """The run number that users see, from when it is handed out or told."""
    charged: bool = False
    """Whether it has finished, and counts towards the budget."""
    values: Array | None = None
    """What was measured, in the layout's measured columns; None while it is pending."""
    message: str = ""
    """Why it failed; empty unless it did. Without it, NaN is a value that was not measured."""
    planned: Array | None = None
    """The design that was handed out, if another was run."""
    details: Details | None = None
    timing: Timing | None = None


class Run(NamedTuple):
    """A numbered evaluation with its design. It outlasts the archive, and the study."""

    number: int
    x: Array
    values: Array | None = None
    message: str = ""
    charged: bool = True
    planned: Array | None = None
    outside: float = 0.0
    """The most by which `x` breaks a bound or a linear constraint."""
    details: Details | None = None
    timing: Timing | None = None
    source: str = ""
    """The name of its stand-in; empty for a true evaluation."""
