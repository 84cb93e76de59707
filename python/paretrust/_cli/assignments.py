"""Reads the NAME=VALUE arguments of ``paretrust correct`` and ``paretrust ask``."""

import math
from typing import Any

from paretrust._checks import shown
from paretrust._cli.section import suggestion
from paretrust._tables.cells import FAILED
from paretrust._tables.names import Header
from paretrust._tables.numbers import parse_alone
from paretrust._tables.table import BLANK
from paretrust._variables.bounds import Bounds


def read_assignments(words: list[str], bounds: Bounds, measured: list[str]) -> dict[str, Any]:
    """The new set points and results by name. A value is spelled as in a cell of a run sheet."""
    names = [*bounds.names, *measured]
    readers = bounds.level_readers(or_index=False)
    values: dict[str, Any] = {}
    for word in words:
        i, text = _split(word, names)
        if names[i] in values:
            raise ValueError(f"{shown(names[i])} is given twice. Give it once.")
        if (axis := bounds.axes[i] if i in readers else None) is not None:
            if (index := readers[i].number(text)) is None:
                raise ValueError(f"In {shown(word)}, the value must be {readers[i].allowed}.")
            values[names[i]] = axis.level(index)
        else:
            values[names[i]] = _number(word, text, is_result=i >= len(bounds.names))
    return values


def read_variable_names(words: list[str], bounds: Bounds) -> list[str]:
    """The variables that these words name."""
    header, names = Header(bounds.names, "The study"), []
    for word in words:
        if (i := header.find([word])[0]) is None:
            raise ValueError(f"{shown(word)} is no variable. {suggestion(word, bounds.names)}")
        names.append(bounds.names[i])
    return list(dict.fromkeys(names))


def _split(word: str, names: list[str]) -> tuple[int, str]:
    """The place of its name, and its value. Either of the two may hold an equals sign."""
    header = Header(names, "The study")
    for at in (at for at, character in enumerate(word) if character == "="):
        if (found := header.find([word[:at].strip()])[0]) is not None:
            return found, word[at + 1 :].strip()
    raise ValueError(
        f"{shown(word)} must be NAME=VALUE, with no blank around the sign. The names are "
        f"{', '.join(names[:30])}{', ...' * (len(names) > 30)}."
    )


def _number(word: str, text: str, *, is_result: bool) -> Any:
    if is_result and text.casefold() in ("", FAILED):
        return math.nan if text else BLANK
    if (number := parse_alone(text)) is None:
        others = f', "{FAILED}", or nothing if it was not measured' * is_result
        raise ValueError(f"In {shown(word)}, the value must be a number such as 1234.5{others}.")
    return number
