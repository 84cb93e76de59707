"""The state of a descent."""

from dataclasses import dataclass

from paretrust._record.status import Status
from paretrust._types import Array


@dataclass
class Iterate:
    """The centre of the trust region, and how wide the models about it are."""

    row: int
    x: Array
    values: Array
    radius: float
    spacing: float
    """The distance of close geometry points."""
    last_feasible: int | None = None
    """The row of the latest iterate that met every constraint."""
    last_step: Array | None = None
    """The latest accepted step."""
    rejections: int = 0
    """Unacceptable iterations in a row."""

    @property
    def feasible(self) -> bool:
        return self.row == self.last_feasible


class Stop(Exception):
    """Ends the descent from wherever its reason shows."""

    def __init__(self, status: Status, note: str = "") -> None:
        self.status = status
        self.note = note
