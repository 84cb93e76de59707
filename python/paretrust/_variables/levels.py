"""Reads designs in which levels stand as themselves, and not as the numbers that `x` holds."""

import numbers
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._tables.names import folded
from paretrust._tables.numbers import parse_alone
from paretrust._variables.axis import Axis


def index_of(axis: Axis, cell: Any, *, or_index: bool) -> float | None:
    """The index of the level that `cell` shows; None if it shows none, or may show several.

    With `or_index` it may be the index itself, where no level could be mistaken for one.
    """
    table = axis.spellings
    if isinstance(cell, str):
        keys = [("text", cell), ("text", cell.strip()), ("folded", folded(cell))]
        keys.append(("number", parse_alone(cell) if cell.strip() else None))  # type: ignore[arg-type]
    elif cell is None or isinstance(cell, bool | np.bool_):
        keys = [("text", str(cell)), ("folded", folded(str(cell)))]
    elif isinstance(cell, numbers.Real):
        # pandas holds None as NaN, and reads the text "None" so.
        keys = [("number", float(cell)) if cell == cell else ("text", "None")]  # type: ignore[list-item]
    else:
        return None
    for key in keys:
        if len(found := table.get(key, ())) == 1:
            return float(min(found))
    is_index = isinstance(cell, numbers.Real) and not isinstance(cell, bool)
    is_index = is_index and 0 <= cell < axis.count and cell == int(cell)
    return float(cell) if is_index and or_index and not axis.resembles_indices else None


def unknown_level(axis: Axis, cell: object) -> str:
    return f"is {shown(cell)}, but must be {axis}"
