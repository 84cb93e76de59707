"""What the pictures of several panels share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from paretrust._checks import shown
from paretrust._extras import require
from paretrust._record.history import History, context
from paretrust._results.front import Front
from paretrust._types import Array
from paretrust._variables.axis import Axis
from paretrust.plot._axes import label

MOST_PANELS = 64
_MOST_LEVEL_TICKS, _MOST_LOG_TICKS = 12, 5
_PANEL = 2.5, 2.1
"""The usual width and height of a panel, in inches."""


def checked(result: Any) -> Front:
    if not isinstance(result, Front):
        raise TypeError(f"result = {shown(result)} must be a Front.")
    return result


def grid(
    ax: Any, rows: int, columns: int, size: tuple[float, float] = _PANEL, **sharing: Any
) -> Any:
    """The caller's Axes as a table, or those of a new figure."""
    if ax is not None:
        if np.size(ax) != rows * columns:
            raise ValueError(f"ax holds {np.size(ax)} Axes, but must hold {rows} × {columns}.")
        return np.reshape(np.array(ax, dtype=object), (rows, columns))
    if rows * columns > MOST_PANELS:
        raise ValueError(
            f"The picture would have {rows} × {columns} panels, but at most {MOST_PANELS} are "
            "readable. Name fewer variables or values."
        )
    size = (max(0.8 + size[0] * columns, 4.8), max(0.6 + size[1] * rows, 3.6))
    figure = require("matplotlib.pyplot", "plot").figure(figsize=size, layout="constrained")
    return figure.subplots(rows, columns, squeeze=False, **sharing)


def wrapped(ax: Any, count: int, columns: int = 4, size: tuple[float, float] = _PANEL) -> Any:
    """`count` panels, in rows that are about equally full."""
    if ax is not None:
        return grid(ax, 1, count)[0]
    rows = -(-count // columns)
    panels = grid(None, rows, -(-count // rows), size).ravel()
    for spare in panels[count:]:
        spare.remove()
    return panels[:count]


def places(argument: str, wanted: str | Sequence[str], names: Sequence[str]) -> list[int]:
    listed = [wanted] if isinstance(wanted, str) else list(wanted)
    if not listed or any(name not in names for name in listed):
        raise ValueError(f"{argument} = {shown(wanted)} must name some of {shown(list(names))}.")
    return [names.index(name) for name in listed]


def _label_logarithmic(ruler: Any) -> None:
    """Whole round numbers. Over less than two decades, matplotlib's own labels collide."""
    ticker = require("matplotlib.ticker", "plot")
    low, high = sorted(ruler.get_view_interval())
    for digits in ((1, 2, 5), (1, 3), (1,)):
        ticks = ticker.LogLocator(subs=digits, numticks=99).tick_values(low, high)
        if (count := np.count_nonzero((ticks >= low) & (ticks <= high))) <= _MOST_LOG_TICKS:
            break
    logarithmic = ticker.LogLocator(
        subs=digits, numticks=99 if len(digits) > 1 else _MOST_LOG_TICKS
    )
    ruler.set_major_locator(logarithmic if count > 1 else ticker.MaxNLocator(3))
    ruler.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    ruler.set_minor_formatter(ticker.NullFormatter())


def _axis(history: History, i: int) -> Axis | None:
    return bounds.axes[i] if (bounds := context(history).bounds) else None


def _is_long_list(axis: Axis | None) -> bool:
    return axis is not None and not axis.ordered and axis.count > _MOST_LEVEL_TICKS


def placed(history: History, i: int, values: Any, among: Array) -> Any:
    """Where these values of a variable are drawn. A long list has only the levels `among`."""
    return np.searchsorted(np.unique(among), values) if _is_long_list(_axis(history, i)) else values


def show_variable(
    panel: Any, side: str, history: History, i: int, among: Array | None = None
) -> None:
    """Make the "x" or "y" axis that of a variable, on its own scale and with its levels.

    With `among`, its values were `placed`.
    """
    axis = _axis(history, i)
    ruler = getattr(panel, f"{side}axis")
    ruler.set_label_text(label(history.variable_names[i], 28))
    if axis is None:
        return
    if axis.log:
        panel.set(**{f"{side}scale": "log"})
        _label_logarithmic(ruler)
    if axis.levels and axis.values is not None:
        ranked = among is not None and _is_long_list(axis)
        values = axis.values if among is None or not ranked else np.unique(among)
        ticks = values[:: max(1, -(-len(values) // _MOST_LEVEL_TICKS))]
        texts = [label(str(axis.level(value)), 14) for value in ticks]
        slant = {"rotation": 45, "ha": "right"} if side == "x" and len("".join(texts)) > 22 else {}
        ruler.set_ticks(np.searchsorted(values, ticks) if ranked else ticks, texts, **slant)
        ruler.set_ticks([], minor=True)
        if axis.indexed or ranked:
            panel.set(**{f"{side}lim": (-0.5, max(len(values), 1) - 0.5)})
    elif axis.integer and not axis.log:
        panel.locator_params(axis=side, integer=True, min_n_ticks=1)
