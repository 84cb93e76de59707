"""Finds a table's header among its first rows."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from paretrust._limits import MAX_OUTPUTS, MAX_VARIABLES
from paretrust._tables.names import Header
from paretrust._tables.table import Cell, Record

MAX_ROWS = 1_000_000
MAX_COLUMNS = 4 * (MAX_VARIABLES + MAX_OUTPUTS)
MAX_TITLE_ROWS = 100

_NUMERIC = re.compile(r"[-+.,;|\s\d]*\d[eE][-+]?\d+|[-+.,;|\s\d]*")


def _bare(cells: Sequence[Cell]) -> list[str]:
    """The cells that are filled, without the mark of a comment."""
    texts = (str(cell).strip().lstrip("#%/ ") for cell in cells if cell is not None)
    return [text for text in texts if text]


def _words(cells: Sequence[Cell]) -> int:
    return sum(isinstance(cell, str) and cell[:1] not in "0123456789-+.," for cell in cells)


class Wanted(NamedTuple):
    """The names by which a header is known."""

    variables: Sequence[str]
    outputs: Sequence[str]
    levels: Collection[object] = ()
    """Of all variables. A row that begins with one is no comment."""
    noun: str = "variables"
    """What an error calls the names."""

    def rank(self, place: int, cells: Sequence[Cell]) -> tuple[int, int, bool, int, int]:
        """Highest for the first row with the names and something more: a title may have some."""
        texts, filled = self._texts(cells), sum(cell not in ("", None) for cell in cells)
        matches = texts.count(self.variables)
        return matches, texts.count(self.outputs), filled > matches, -place, filled

    def refuse_other_header(
        self, body: list[Record], header: Sequence[str], label: str, unit: str
    ) -> None:
        """Joined files may have their columns in different orders, also under a comment."""
        count, first = len(self.variables), _bare(header)
        # Rows with a single text, such as a level, are passed over quickly.
        least = max(count, min(2, _words(header)))
        for place, cells in body:
            if _words(cells) < least or _bare(cells) == first:
                continue
            # A comment may mention the variables, but a header has values' names too.
            texts, comment = self._texts(cells), str(cells[0]).lstrip()[:1] in ("#", "/")
            fitting = len(_bare(cells)) == len(first) and texts.count(self.outputs)
            if texts.count(self.variables) == count and (fitting or not comment):
                raise ValueError(
                    f"{label} has a second, different header in {unit} {place}. Keep one table."
                )

    def _texts(self, cells: Sequence[Cell]) -> Header:
        """Rows of numbers are passed over quickly, though a name may be a number too."""
        texts = {cell for cell in cells if isinstance(cell, str)}
        numbers = {text for text in texts if _NUMERIC.fullmatch(text)}
        return Header(list(texts - numbers.difference(self.variables)), "")
