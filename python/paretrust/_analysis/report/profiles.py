"""How the report shows designs that have too many variables for a column each."""

from collections.abc import Callable
from typing import Any

import numpy as np

from paretrust._analysis.summary import Summary
from paretrust._record.history import History, context
from paretrust._types import Array, Indices

MOST_COLUMNS, COLUMNS_OF_MANY = 100, 12
"""With more variables than the first number, the table has only as many as the second."""
MOST_STORED = 400_000
"""The page holds all variables of as many designs as make up so many numbers."""


def shown_variables(summary: Summary) -> list[int]:
    """All; or, of many, the one in each stretch that changes most along the front for its range.

    Neighbours in a field change alike, so the leading ones of all would show one spot only.
    """
    history = summary.front.history
    if len(history.variable_names) <= MOST_COLUMNS or not len(history):
        return list(range(min(len(history.variable_names), MOST_COLUMNS)))
    designs = summary.front.x if len(summary.front.x) > 1 else history.x
    low, high = _ranges(history)
    spread = designs.std(axis=0) / np.where(high > low, high - low, 1.0)
    stretches = np.array_split(np.arange(len(spread)), COLUMNS_OF_MANY)
    return [int(stretch[spread[stretch].argmax()]) for stretch in stretches]


def profiles(
    summary: Summary, rows: Indices, preferred: Callable[[int], list[int]]
) -> dict[str, Any] | None:
    """Whole designs, by the table's row. `preferred` gives about so many rows as matter most."""
    history, n = summary.front.history, len(summary.front.history.variable_names)
    if n <= MOST_COLUMNS or not len(rows):
        return None
    low, high = _ranges(history)
    alike = not (np.ptp(low) or np.ptp(high))
    origin, width = (0.0, 1.0) if alike else (low, np.where(high > low, high - low, 1.0))
    bounds = context(history).bounds

    def drawn(x: Array) -> list[float]:
        return [float(f"{value:.4g}") for value in ((x - origin) / width).tolist()]

    def own(x: Array) -> list[float]:
        return drawn(np.where(bounds.active(x), x, np.nan) if bounds else x)

    most, front = MOST_STORED // n, summary.front.x if len(summary.front.x) else history.x
    places = range(len(rows)) if len(rows) <= most else preferred(most)
    return {
        "names": history.variable_names,
        "label": "value" if alike else "share of its range",
        "lowest": drawn(front.min(axis=0)),
        "highest": drawn(front.max(axis=0)),
        "designs": {str(place): own(history.x[rows[place]]) for place in places},
    }


def _ranges(history: History) -> tuple[Array, Array]:
    """The bounds. Where one is missing, the values that the variables took stand in."""
    low, high = history.x.min(axis=0), history.x.max(axis=0)
    if (bounds := context(history).bounds) is None:
        return low, high
    return (
        np.where(np.isfinite(bounds.lower), bounds.lower, low),
        np.where(np.isfinite(bounds.upper), bounds.upper, high),
    )
