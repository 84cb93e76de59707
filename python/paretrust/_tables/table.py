"""A table's cells under its header, whichever kind of file or frame they came from."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from paretrust._tables.names import Header
from paretrust._types import Array, Mask


class Percentage(float):
    """What a workbook shows as 85% and stores as 0.85. Its value is 85."""


class Unclear(str):
    """A workbook's cell that does not hold what a person sees in it. The text says why."""


class Blank:
    """A value that was not measured, where None would mean a failure or a level."""

    def __str__(self) -> str:
        return ""


BLANK = Blank()


def is_blank(value: object) -> bool:
    """pandas' NA is known by its name, since pandas may not be there to import."""
    return isinstance(value, Blank) or type(value).__name__ == "NAType"


Cell: TypeAlias = str | float | None
Column: TypeAlias = Sequence[Cell] | Array
Columns: TypeAlias = Sequence[tuple[str, Array | Sequence[Any]]]
"""A table to write. Each column has a name, and floats or other cells: ints, levels, or `BLANK`."""
Record: TypeAlias = tuple[int, Sequence[Cell]]
"""A row's place and its cells."""
Skipped: TypeAlias = list[tuple[int, str]]
"""The place of each row that was left out, and the reason."""


class LevelReader(NamedTuple):
    """For a column that holds levels."""

    number: Callable[[Cell], float | None]
    allowed: str


@dataclass
class Table:
    header: Header
    column: Callable[[int], Column]
    places: Sequence[int]
    unit: str = "row"
    """What `places` count: "line" or "row"."""
    skipped: Skipped = field(default_factory=list)
    usual_mark: str = "."
    """The decimal mark to assume where no number shows it."""
    row_labels: Sequence[Cell] = ()
    """A frame's index."""
    titles: Sequence[Record] = ()
    """A file's rows above the header."""
    comments: Sequence[Record] = ()
    width: int = 0
    """The number of cells in a file's longest row."""
    worksheets: Sequence[str] = ()
    """The titles of a workbook's other sheets that are not empty."""
    attachments: str = ""
    """What else a workbook holds, such as formulas or pictures."""

    def without(self, rows: Collection[int]) -> "Table":
        kept = [row for row in range(len(self.places)) if row not in rows]

        def part(cells: Any) -> Any:
            is_array = isinstance(cells, np.ndarray)
            return cells[kept] if is_array else [cells[row] for row in kept if row < len(cells)]

        places, labels = part(self.places), part(self.row_labels)
        return replace(
            self, column=lambda i: part(self.column(i)), places=places, row_labels=labels
        )

    @classmethod
    def of_records(cls, header: Header, records: list[Record], **fields: Any) -> "Table":
        def column(i: int) -> Column:
            return [cells[i] if i < len(cells) else None for _, cells in records]

        width = max((len(cells) for _, cells in records), default=0)
        return cls(header, column, [place for place, _ in records], width=width, **fields)


@dataclass
class NumberTable:
    """Numbers from a table, with where each row came from."""

    numbers: Array
    unit: str
    places: Sequence[int]
    skipped: Skipped = field(default_factory=list)
    messages: Sequence[str] = ()
    """Why each row failed, if that is known."""
    blank: Mask = field(default_factory=lambda: np.empty((0, 0), dtype=bool))
    """Which numbers are NaN because their cells were blank. It is empty if none is."""
    unreadable: Skipped = field(default_factory=list)
    """Those of `skipped` that are no comment or summary."""
