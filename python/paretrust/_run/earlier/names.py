"""Finds a problem's columns among those of a table."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence

from paretrust._checks import shown
from paretrust._record.table import as_text


class Header:
    """A name matches itself first, and then whatever differs only in case, spaces or marks."""

    def __init__(self, cells: Sequence[str], label: str) -> None:
        self.cells = cells
        self._label = label
        self._exact: dict[str, list[int]] = defaultdict(list)
        self._loose: dict[str, list[int]] = defaultdict(list)
        for i, cell in enumerate(cells):
            self._exact[cell].append(i)
            self._loose[folded(cell)].append(i)

    def count(self, names: Sequence[str]) -> int:
        return sum(folded(name) in self._loose or as_text(name) in self._exact for name in names)

    def find(self, names: Sequence[str]) -> list[int | None]:
        """The column of each name, or None."""
        alike = Counter(map(folded, names))
        found: list[int | None] = []
        for name in names:
            columns = self._exact.get(as_text(name)) or self._exact.get(name)
            if alike[folded(name)] == 1:
                columns = columns or self._loose.get(folded(name))
            if columns and len(columns) > 1:
                raise ValueError(
                    f"{self._label} has {len(columns)} columns named {shown(name)}. Keep one."
                )
            found.append(columns[0] if columns else None)
        return found


def folded(name: str) -> str:
    text = unicodedata.normalize("NFKC", name).casefold().strip().lstrip("'#\ufeff")
    return re.sub(r"[\s_\u200b]+", " ", text.strip()) or name


def is_default(name: str) -> bool:
    """Whether the name only gives a position."""
    return re.fullmatch(r"[xfc]\d+", name) is not None


def paired(wanted: Sequence[str], present: Sequence[str], *, in_place: bool) -> list[int | None]:
    """Match by name; with `in_place`, a default name also matches whatever has its position."""
    places, names = {name: i for i, name in enumerate(present)}, set(wanted)
    found: list[int | None] = []
    for i, name in enumerate(wanted):
        other = present[i] if in_place and i < len(present) else None
        if name in places and (in_place or not is_default(name)):
            found.append(places[name])
        elif other is not None and other not in names and (is_default(name) or is_default(other)):
            found.append(i)
        else:
            found.append(None)
    return found
